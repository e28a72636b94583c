"""Reads any saved result back, and checks one that is in shares a part at a time."""

import dataclasses
import hashlib
import tempfile
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from matchcover.base.columns import column, zeros
from matchcover.base.errors import InputError, PeerError, VerificationError
from matchcover.base.exact import spell
from matchcover.base.parts.audit import Audit, Fault, Sums, claims_in, load_claims, own_sums
from matchcover.base.parts.folders import SPLIT_RESULT
from matchcover.base.parts.shares import ResultShare, Units, dump
from matchcover.base.progress import Progress
from matchcover.base.text import quoted
from matchcover.graphs.graph import Graph
from matchcover.graphs.split.graph import SplitGraph
from matchcover.results import reader
from matchcover.results.constraints import Constraints
from matchcover.results.fields import Fields, field, number
from matchcover.results.result import Proof, Result
from matchcover.results.split import (
    FORMAT,
    NO_CLIQUES,
    NO_DUALS,
    Shares,
    SplitResult,
    joined,
    totals,
    unshared,
)

_MOST_DECIMALS = 1400
_NAMED_FIELDS = ("lost", "matching", "required", "forbidden", "added")


def read(path: Path, graph: Graph, given: Constraints, progress: Progress) -> Result:
    """A result file or a folder of shares. It raises as `reader.parse` does."""
    if not path.is_dir():
        return reader.read(path, _whole(graph), given)
    manifest = SPLIT_RESULT.manifest(path)
    if manifest.get("format") != FORMAT:
        raise InputError(f"{path} is in a format unknown to this matchcover, which reads {FORMAT}")
    fields, shares = field(manifest, "result", dict), _shares_in(path, manifest, graph)
    bound = number(field(fields, "proof", dict).get("bound"), "the proof's bound")
    proof = Proof(bound, NO_CLIQUES) if field(manifest, "has_cliques", bool) else None
    is_plain = not given and not any(name in fields for name in _NAMED_FIELDS)
    if is_plain and isinstance(graph, SplitGraph) and graph.firsts == shares.firsts[:-1]:
        result = _checked_in_parts(fields, graph, shares, proof, progress)
    else:
        loaded = [_load(shares, at, graph) for at in range(len(shares.firsts) - 1)]
        duals, cliques = unshared(loaded, graph, shares.units)
        inside = joined([zeros(0, "B"), *(share.inside for share in loaded)])
        proof = proof and Proof(bound, cliques)
        result = reader.claimed(fields, _whole(graph), given, inside, duals, proof)
    reader.confirm(fields, result, given)
    if proof is None and bound != result.bound:
        raise VerificationError(
            f"the duals give the bound {spell(result.bound)}, not {spell(bound)}"
        )
    return result


def cover_in(folder: Path, graph: Graph) -> list[str]:
    """The names inside. Shares hold only numbers, so they must check out against this graph."""
    fields = field(SPLIT_RESULT.manifest(folder), "result", dict)
    try:
        lists = (field({key: [], **fields}, key, list) for key in ("required", "forbidden"))
        given = Constraints.named(graph, *([str(name) for name in names] for names in lists))
        return [graph.names[v] for v in read(folder, graph, given, Progress()).cover()]
    except VerificationError as error:
        raise InputError(
            f"{folder} holds no names, and is not a result for this very graph ({error}); "
            "give a .csv or .json output instead"
        ) from None


def _whole(graph: Graph) -> Graph:
    return graph.whole if isinstance(graph, SplitGraph) else graph


def _shares_in(folder: Path, manifest: Fields, graph: Graph) -> Shares:
    listed = [field({"share": each}, "share", dict) for each in field(manifest, "shares", list)]
    counts = [field(each, "vertices", int) for each in listed]
    firsts = list(accumulate(counts, initial=0))
    if firsts[-1] != graph.vertex_count or min(counts, default=1) < 1:
        raise VerificationError(
            f"the result is for a graph with {firsts[-1]} vertices, and this one has "
            f"{graph.vertex_count}"
        )
    units = Units(*(field(field(manifest, "decimals", dict), name, int) for name in Units._fields))
    if not 0 <= min(units) <= max(units) <= _MOST_DECIMALS:
        raise VerificationError("'decimals' is out of range")

    def chunks(at: int) -> Iterator[bytes]:
        path = folder / Path(field(listed[at], "file", str)).name
        try:
            data = path.read_bytes()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
        if hashlib.sha256(data).hexdigest() != listed[at].get("sha256"):
            raise VerificationError(f"{path} is damaged, or belongs to another result")
        yield data

    return Shares(firsts, units, chunks)


def _load(shares: Shares, at: int, graph: Graph) -> ResultShare:
    try:
        return shares.load(at, graph)
    except PeerError as error:
        raise VerificationError(
            f"share {at} of the result doesn't fit the graph: {error}"
        ) from None


def _checked_in_parts(
    fields: Fields, graph: SplitGraph, shares: Shares, proof: Proof | None, progress: Progress
) -> Result:
    try:
        with tempfile.TemporaryFile() as spool:
            sums = _audit(graph, shares, spool, progress)
    except Fault as fault:
        names = (quoted(graph.names[v]) for v in fault.vertices)
        raise VerificationError(fault.words.format(*names)) from None
    except OSError as error:
        raise InputError(f"cannot use the temporary folder: {error.strerror}; set TMPDIR") from None
    claim = reader.claimed(fields, graph, Constraints(), shares.inside(), NO_DUALS, proof)
    weight, paid, bound = totals(sums, shares.units, graph)
    for what, true, said in (
        ("the cover weighs", weight, claim.weight),
        ("the duals add up to", paid, claim.lower_bound),
        ("the proof's cliques give the bound", bound, proof.bound if proof else bound),
    ):
        if true != said:
            raise VerificationError(f"{what} {spell(true)}, not {spell(said)}")
    values = {each.name: getattr(claim, each.name) for each in dataclasses.fields(claim)}
    return SplitResult(**values, shares=shares, sums=sums)


def _audit(graph: SplitGraph, shares: Shares, spool: BinaryIO, progress: Progress) -> Sums:
    """The first pass files each claim under the part that it is about; the second hears them."""
    parts, firsts, sums = graph.manifest.parts, column(graph.firsts, "i"), Sums()
    filed: list[list[tuple[int, int]]] = [[] for _ in parts]
    for at, part in enumerate(parts):
        progress.step(f"reading share {at + 1} of {len(parts)}")
        share = _load(shares, at, graph)
        sums = sums.plus(own_sums(share))
        for holder, claims in claims_in(share, graph.stretch(part), firsts):
            filed[holder].append((spool.tell(), spool.write(dump(claims._asdict()))))
    for at, part in enumerate(parts):
        progress.step(f"checking part {at + 1} of {len(parts)}")
        audit = Audit(graph.stretch(part), _load(shares, at, graph).inside, shares.units)
        for data in _read_back(spool, filed[at]):
            audit.hear(load_claims(data, graph.extent, shares.units))
        sums = sums.plus(audit.conclude())
    return sums


def _read_back(spool: BinaryIO, spans: list[tuple[int, int]]) -> Iterator[bytes]:
    for position, size in spans:
        spool.seek(position)
        yield spool.read(size)
