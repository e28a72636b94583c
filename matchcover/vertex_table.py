"""What a `Solution` keeps of its graph, to make a data frame with a row for each vertex."""

import math
import operator
from array import array
from collections.abc import Hashable, Sequence, Set
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from matchcover.graphs.graph import Graph

if TYPE_CHECKING:
    import pandas


class VertexTable:
    """It shares the graph's columns, and copies them only to be pickled."""

    def __init__(self, graph: Graph, nodes: Sequence[Hashable]) -> None:
        self.nodes, self.unpaired = nodes, graph.unpaired
        self.weights, self.decimals = graph.weights, graph.decimals
        self.offsets, self.neighbours = graph.offsets, graph.neighbours

    def __getstate__(self) -> dict[str, Any]:
        rows = {"offsets": array("i", self.offsets), "neighbours": array("i", self.neighbours)}
        return vars(self) | rows | {"nodes": list(self.nodes), "weights": list(self.weights)}

    def to_frame(self, cover: Set[Hashable]) -> "pandas.DataFrame":
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame needs pandas: pip install pandas", name="pandas") from error

        nodes = [*self.nodes, *self.unpaired]
        inside = [node in cover for node in nodes]
        because: list[Hashable] = [None] * len(nodes)
        for v in filter(inside.__getitem__, range(len(self.nodes))):
            near = self.neighbours[self.offsets[v] : self.offsets[v + 1]]
            if outside := [u for u in near if not inside[u]]:
                because[v] = nodes[max(outside, key=self.weights.__getitem__)]
        weights = self._numbers()
        are_whole = all(isinstance(each, int) and abs(each) < 1 << 63 for each in weights)
        frame = pandas.DataFrame(
            {
                "weight": pandas.Series(weights, dtype="int64" if are_whole else "float64"),
                "inside": pandas.Series(inside, dtype=bool),
                # Any other dtype would turn integers into floats, to make room for NaN.
                "because": pandas.Series(because, dtype=object),
            }
        )
        dtype = None if len(set(map(type, nodes))) == 1 else object
        return frame.set_axis(pandas.Index(nodes, dtype, name="vertex", tupleize_cols=False))

    def _numbers(self) -> list[int | float]:
        unit = 10**self.decimals
        own = [units / unit if self.decimals else units for units in self.weights]
        return own + list(map(_number, self.unpaired.values()))


def _number(value: Any) -> int | float:
    """An unpaired vertex's weight, which no run has checked."""
    try:
        return operator.index(value) if hasattr(value, "__index__") else float(str(value))
    except ValueError:
        return float(value) if isinstance(value, Fraction) else math.nan
