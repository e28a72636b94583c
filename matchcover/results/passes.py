"""Takes the checker over a whole graph, holding only some of its parts at a time.

A first pass files each claim under the parts that it is about, and a second hears them. A graph
that is one part, or small, needs neither the file nor the first pass.
"""

import contextlib
import tempfile
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import chain

from matchcover.base.columns import Column, column, largest, roomy_cell
from matchcover.base.errors import InputError, VerificationError
from matchcover.base.parts.part import Part
from matchcover.base.progress import Progress
from matchcover.base.rows import even_spans
from matchcover.base.text import quoted
from matchcover.certificate import checker, cover
from matchcover.certificate.checker import Checker, Sums
from matchcover.certificate.claims import LOAD, Claim, Fault
from matchcover.certificate.remainder import Remainder
from matchcover.certificate.shares import Limit, Share, dump, load
from matchcover.graphs.graph import MAX_VERTICES
from matchcover.graphs.source import GraphSource
from matchcover.results.shares import Shares

# Filing costs a little for each pair of spans, so small parts are taken together, and so are many.
_SMALLEST_SPAN = 1 << 20  # Vertices and edge ends.
_MOST_SPANS = 32


class Gathering:
    """Gathers the remainder of some vertices, as their parts go by."""

    def __init__(self, vertices: Iterable[int]) -> None:
        self._vertices = column(sorted(set(vertices)), "i")
        self.remainders: list[Remainder] = []

    def add(self, part: Part, checked: Checker) -> None:
        first, end = (bisect_left(self._vertices, part.first + at) for at in (0, len(part.looped)))
        self.remainders.append(checked.remainder(self._vertices[first:end]))


def add_up(
    graph: GraphSource,
    shares: Shares,
    roles: Column | None,
    progress: Progress | None = None,
    gathering: Gathering | None = None,
) -> Sums:
    """What the shares truly weigh and prove. Raises `VerificationError` for a false claim."""
    try:
        return _Passes(graph, shares, roles, progress or Progress(), gathering).run()
    except Fault as fault:
        names = (quoted(graph.names[v]) for v in fault.vertices)
        raise VerificationError(fault.words.format(*names)) from fault
    except OSError as error:
        raise InputError(f"cannot use the temporary folder: {error.strerror}; set TMPDIR") from None


class _Passes:
    def __init__(
        self,
        graph: GraphSource,
        shares: Shares,
        roles: Column | None,
        progress: Progress,
        gathering: Gathering | None,
    ) -> None:
        self._graph, self._shares, self._roles, self._progress = graph, shares, roles, progress
        self._most = min(graph.size // _SMALLEST_SPAN + 1, _MOST_SPANS)
        self._spans = even_spans(graph.part_count, max(min(graph.part_count, self._most), 1))
        self._sums, self._gathering = Sums(), gathering

    def run(self) -> Sums:
        if len(self._spans) == 1:
            part = self._part(self._spans[0])
            self._check(part, chain([self._cover_claim(part)], self._certificate_claims()))
            return self._sums
        with contextlib.closing(_ClaimFile(self._graph, self._spans)) as file:
            for span in self._spans:
                self._progress.step(f"reading part {span.start + 1} of {self._graph.part_count}")
                file.add(self._cover_claim(self._part(span)))
            for claim in self._certificate_claims():
                file.add(claim)
            for holder, span in enumerate(self._spans):
                self._progress.step(f"checking part {span.start + 1} of {self._graph.part_count}")
                self._check(self._part(span), file.claims_about(holder))
        return self._sums

    def _part(self, span: range) -> Part:
        part = self._graph.part(span)
        return part if self._roles is None else part._replace(roles=_within(part, self._roles))

    def _cover_claim(self, part: Part) -> Claim:
        return cover.claim(part, _within(part, self._shares.inside))

    def _certificate_claims(self) -> Iterator[Claim]:
        shares = self._shares
        for span in even_spans(len(shares), min(len(shares), self._most)):
            share = Share.joined([shares.load(at) for at in span])
            yield from checker.claims(share)
            self._sums = self._sums.plus(checker.own_sums(share))

    def _check(self, part: Part, claims: Iterator[Claim]) -> None:
        inside = _within(part, self._shares.inside)
        own = Checker(part, inside, self._shares.units, self._graph.decimals)
        for claim in claims:
            own.hear(claim)
        self._sums = own.conclude().plus(self._sums)
        if self._gathering:
            self._gathering.add(part, own)


class _ClaimFile:
    """A temporary file of claims, by the span of parts that they are about."""

    def __init__(self, graph: GraphSource, spans: list[range]) -> None:
        self._firsts = column((graph.firsts[span.start] for span in spans), "i")
        self._vertices = graph.vertex_count
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._filed: list[list[tuple[str, str, dict[str, Limit], int, int]]] = [[] for _ in spans]

    def close(self) -> None:
        self._file.close()

    def add(self, claim: Claim) -> None:
        most = largest(claim.values)
        limits: dict[str, Limit] = {"vertices": ("i", MAX_VERTICES)}
        limits["values"] = roomy_cell(most, self._vertices) if claim.kind == LOAD else "i", most
        for holder, (tag, kind, vertices, values) in claim.by_holder(self._firsts):
            place = self._file.tell()
            size = self._file.write(dump({"vertices": vertices, "values": values}))
            self._filed[holder].append((tag, kind, limits, place, size))

    def claims_about(self, holder: int) -> Iterator[Claim]:
        for tag, kind, limits, place, size in self._filed[holder]:
            self._file.seek(place)
            yield Claim(tag, kind, *load(self._file.read(size), limits))


def _within(part: Part, by_vertex: Column) -> Column:
    return by_vertex[part.first : part.first + len(part.looped)]
