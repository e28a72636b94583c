"""The problem in the OPB format, and the ID that each edge's constraint has there."""

from bisect import bisect
from collections.abc import Iterator
from itertools import compress

from matchcover.graphs.graph import Graph
from matchcover.results.constraints import Constraints


class Formula:
    """A vertex's variable is 1 if it is inside. The edges' constraints come first."""

    def __init__(self, graph: Graph, constraints: Constraints) -> None:
        whole = self.whole = graph.part()
        self.variables = graph.vertex_count
        names = self.names = [f"x{at + 1}" for at in graph.file_order or range(self.variables)]
        inside = [*compress(range(self.variables), whole.looped), *sorted(constraints.required)]
        self._units = [f"+1 {names[v]} >= 1 ;\n" for v in inside]
        self._units += (f"-1 {names[v]} >= 0 ;\n" for v in sorted(constraints.forbidden))
        self._last_ids, edges = [], 0  # By vertex: that of the edge to its highest neighbour.
        for v in range(self.variables):
            edges += whole.offsets[v + 1] - self._beyond(v, v)
            self._last_ids.append(edges)
        self.constraints = edges + len(self._units)

    def lines(self) -> Iterator[str]:
        (_, offsets, neighbours, weights, *_), names = self.whole, self.names
        yield f"* #variable= {self.variables} #constraint= {self.constraints}\n"
        yield f"min: {''.join(f'+{weight} {names[v]} ' for v, weight in enumerate(weights))};\n"
        for v in range(self.variables):
            higher = neighbours[self._beyond(v, v) : offsets[v + 1]]
            yield "".join([f"+1 {names[v]} +1 {names[u]} >= 1 ;\n" for u in higher])
        yield from self._units

    def edge(self, v: int, higher: int) -> int:
        return self._last_ids[v] - (self.whole.offsets[v + 1] - self._beyond(v, higher))

    def _beyond(self, v: int, u: int) -> int:
        """Where v's neighbours above u begin."""
        return bisect(self.whole.neighbours, u, self.whole.offsets[v], self.whole.offsets[v + 1])
