"""A result that stays in its shares, and the folder that `--output NAME.parts` writes."""

import dataclasses
import hashlib
import mmap
import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any

from matchcover.base.columns import Column, column, zeros
from matchcover.base.exact import Exact, exact
from matchcover.base.parts.audit import Sums
from matchcover.base.parts.folders import MANIFEST, SPLIT_RESULT
from matchcover.base.parts.shares import ResultShare, Units, dump, header_of, load_share
from matchcover.graphs.graph import Graph
from matchcover.results import writer
from matchcover.results.cliques import Cliques
from matchcover.results.result import Duals, Result

FORMAT = 1
NO_DUALS = Duals(zeros(0, "i"), zeros(0, "i"), zeros(0, "q"), 0)
NO_CLIQUES = Cliques(zeros(1, "i"), zeros(0, "i"), zeros(0, "q"), 0)


@dataclasses.dataclass(frozen=True)
class Shares:
    firsts: Sequence[int]  # Each share's first vertex, and then the count of vertices.
    units: Units
    chunks: Callable[[int], Iterator[bytes]]  # A share's bytes. The first chunk holds its header.

    def load(self, number: int, graph: Graph) -> ResultShare:
        vertices = self.firsts[number + 1] - self.firsts[number]
        return load_share(b"".join(self.chunks(number)), vertices, graph.extent, self.units)

    def inside(self) -> Column:
        """Mapped from a file, so that only the pages that are read take memory."""
        with tempfile.TemporaryFile() as file:
            for number in range(len(self.firsts) - 1):
                chunks = self.chunks(number)
                at, sizes = header_of(data := next(chunks))
                left = sizes["inside"][1]
                for chunk in chain([data[at:]], chunks):
                    if not (left := left - file.write(chunk[:left])):
                        break
            file.flush()
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class SplitResult(Result):
    """Its `duals` and its proof's cliques are empty: they come a share at a time, from `pieces`."""

    shares: Shares
    sums: Sums  # Which the check of the shares gave.

    is_checked = True

    @property
    def cover_size(self) -> int:
        return self.sums.size

    def pieces(self) -> Iterator[Result]:
        for number in range(len(self.shares.firsts) - 1):
            duals, cliques = unshared(
                [self.shares.load(number, self.graph)], self.graph, self.shares.units
            )
            proof = self.proof and self.proof._replace(cliques=cliques)
            yield dataclasses.replace(self._plain(), duals=duals, proof=proof)

    def _plain(self) -> Result:
        return Result(
            **{each.name: getattr(self, each.name) for each in dataclasses.fields(Result)}
        )


def totals(sums: Sums, units: Units, graph: Graph) -> tuple[Exact, Exact, Exact]:
    """The weight, the sum of the duals and the cliques' bound."""
    bound = max(-(-sums.proved // 10**units.cliques), 0)
    paid = exact(sums.paid, graph.decimals + units.duals)
    return exact(sums.weight, graph.decimals), paid, exact(bound, graph.decimals)


def unshared(shares: Sequence[ResultShare], graph: Graph, units: Units) -> tuple[Duals, Cliques]:
    if not shares:
        return NO_DUALS._replace(decimals=graph.decimals), NO_CLIQUES._replace(
            decimals=graph.decimals
        )
    _, tails, heads, duals, sizes, members, values = map(joined, zip(*shares, strict=True))
    offsets = column(accumulate(sizes, initial=0), "i")
    return (
        Duals(tails, heads, duals, graph.decimals + units.duals),
        Cliques(offsets, members, values, graph.decimals + units.cliques),
    )


def joined(columns: Sequence[Any]) -> Column:
    if isinstance(columns[0], list):
        return [value for values in columns for value in values]
    whole: Column = memoryview(bytearray().join(columns)).cast(columns[0].format)
    return whole


def write(result: Result, folder: Path, parts: Sequence[int] = ()) -> None:
    """`parts` are the first vertices of the graph's parts, if it was split."""
    shares = result.shares if isinstance(result, SplitResult) else _shares_of(result, parts)
    with SPLIT_RESULT.writing(folder) as draft:
        listed = []
        for number, (first, end) in enumerate(pairwise(shares.firsts)):
            name, digest = f"share-{number:04d}.columns", hashlib.sha256()
            with (draft / name).open("wb") as file:
                for chunk in shares.chunks(number):
                    file.write(chunk)
                    digest.update(chunk)
            sha256 = digest.hexdigest()
            listed.append({"file": name, "sha256": sha256, "first": first, "vertices": end - first})
        fields = {"kind": SPLIT_RESULT.kind, "format": FORMAT, "result": writer.head(result)}
        fields |= {"decimals": shares.units._asdict(), "has_cliques": result.proof is not None}
        (draft / MANIFEST).write_text(writer.json_text(fields | {"shares": listed}) + "\n")


def _shares_of(result: Result, parts: Sequence[int]) -> Shares:
    """A result in memory, cut at `parts`, or else as one share."""
    graph = result.graph
    firsts = [*(parts or [0] * bool(graph.vertex_count)), graph.vertex_count]
    tails, heads, duals, decimals = result.duals
    offsets, members, values, finer = result.proof.cliques if result.proof else NO_CLIQUES
    units = Units(decimals - graph.decimals, max(finer - graph.decimals, 0))

    def chunks(number: int) -> Iterator[bytes]:
        bounds = [first - 1 for first in firsts[number : number + 2]]
        paying = slice(*(bisect_right(tails, v) for v in bounds))
        low, high = (
            bisect_right(range(len(values)), v, key=lambda at: members[offsets[at]]) for v in bounds
        )
        sizes = column((b - a for a, b in pairwise(offsets[low : high + 1])), "i")
        share = ResultShare(
            result.inside[firsts[number] : firsts[number + 1]],
            tails[paying],
            heads[paying],
            duals[paying],
            sizes,
            members[offsets[low] : offsets[high]],
            values[low:high],
        )
        yield dump(share._asdict())

    return Shares(firsts, units, chunks)
