"""A certificate's pieces as stored: `[{"vertices": [...], "log": "..."}, ...]`.

A result file lists their vertices by name, and a folder of shares by number.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from matchcover.base.columns import column
from matchcover.base.errors import VerificationError
from matchcover.base.text import quoted
from matchcover.results.fields import Fields, field, number
from matchcover.results.result import Certificate

if TYPE_CHECKING:
    from matchcover.certificate.steps import Piece


def head(certificate: Certificate) -> Fields:
    """All of the field `certificate` but its steps."""
    from matchcover.certificate.steps import FORMAT

    fields: Fields = {"format": FORMAT, "bound": certificate.bound}
    return fields | {"after_cliques": True} if certificate.after_cliques else fields


def known_head(fields: Fields) -> Fields:
    """The field `certificate` of a result. Nothing in it means anything in an unknown format."""
    from matchcover.certificate.steps import FORMAT

    certificate: Fields = field(fields, "certificate", dict)
    if type(found := certificate.get("format")) is not int:
        raise VerificationError("the certificate's 'format' is missing, or is not a whole number")
    if found != FORMAT:
        raise VerificationError(
            f"certificate format {quoted(str(found))} is unknown to this matchcover, which checks "
            f"format {FORMAT}"
        )
    return certificate


def claimed(fields: Fields, pieces: Sequence["Piece"]) -> Certificate:
    """The certificate of a result with those pieces, as yet unchecked."""
    from matchcover.certificate.steps import Tally

    certificate = known_head(fields)
    bound = number(certificate.get("bound"), "the certificate's bound")
    return Certificate(bound, pieces, Tally(), field(certificate, "after_cliques", bool, False))


def spelt(pieces: Sequence["Piece"], known_as: Callable[[int], str | int]) -> Iterator[bytes]:
    """Each piece as JSON."""
    for vertices, log in pieces:
        yield json.dumps({"vertices": list(map(known_as, vertices)), "log": log}).encode()


def parsed(listed: object, vertex: Callable[[Any], int]) -> list["Piece"]:
    """Checks only their form. `vertex` gives a listed vertex's number, or raises."""
    from matchcover.certificate.steps import Piece

    if listed is None or listed == []:
        raise VerificationError(
            "the certificate has no steps, so it proves no bound; write it with --output, "
            "not --json"
        )
    if not isinstance(listed, list):
        raise VerificationError("the certificate's 'steps' is not a list")
    pieces = []
    for at, each in enumerate(listed, 1):
        try:
            if not isinstance(each, dict):
                raise VerificationError("it is not an object")
            vertices = column(map(vertex, field(each, "vertices", list)), "i")
            pieces.append(Piece(vertices, field(each, "log", str)))
        except VerificationError as error:
            raise VerificationError(f"piece {at} of the certificate: {error}") from None
    return pieces
