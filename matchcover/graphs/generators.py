"""Weighted topologies to try things on. The same arguments always give the same graph."""

import dataclasses
import random
from array import array

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import check_room
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.weights.parsing import MAX_DIGITS, weight_column
from matchcover.graphs.graph import Graph, check_size
from matchcover.graphs.topologies import BUILDERS

KINDS = tuple(BUILDERS)
WEIGHTS = ("uniform", "heavy-tailed", "unit")

_USUAL_DEGREES = {"random": 4, "geometric": 6, "scale-free": 4, "small-world": 4, "backbone": 3}
# For each vertex and each edge, somewhat under the measured peaks. These kinds keep Python objects.
_LEAST_BYTES = {
    "backbone": (1500, 0),
    "geometric": (200, 100),
    "small-world": (200, 100),
    "fat-tree": (500, 0),
}
_LEAST_BYTES_IN_COLUMNS = (50, 16)
_MOST_POSITIONS = 100_000  # Each costs a Python object, and the report draws half as many at most.


def generate(
    kind: str,
    *,
    vertices: int = 30,
    edges: int | None = None,
    degree: float | None = None,
    weights: str = "uniform",
    max_weight: int = 100,
    seed: int,
) -> Graph:
    """A graph of one of `KINDS`, with integer weights from 1 to `max_weight`.

    `edges`, or the mean `degree`, sets the density of the kinds that have a choice: exactly for
    `random`, and as nearly as their construction allows for the rest.
    """
    if kind not in KINDS:
        raise InputError(f"{quoted(kind)} is not a kind of graph; choose from {', '.join(KINDS)}")
    if weights not in WEIGHTS:
        raise InputError(f"{quoted(weights)} is not a kind of weights; use {', '.join(WEIGHTS)}")
    if not 1 <= max_weight <= 10**MAX_DIGITS:
        raise InputError(f"--max-weight must be from 1 to 10^{MAX_DIGITS}")
    if vertices < 0:
        raise InputError("--vertices can't be negative")
    check_size(vertices, 0)
    wanted = _edge_count(kind, vertices, edges, degree)
    check_room(vertices, wanted, _LEAST_BYTES.get(kind, _LEAST_BYTES_IN_COLUMNS))
    # Edges and weights have a generator each, so --weights doesn't change the topology.
    shape = BUILDERS[kind](vertices, wanted, random.Random(f"edges {seed}"))
    names = shape.names or Numerals(range(1, vertices + 1))
    tails, heads = array("i"), array("i")
    for v, u in shape.pairs:
        tails.append(v)
        heads.append(u)
    units = _draw_weights(weights, len(names), max_weight, random.Random(f"weights {seed}"))
    graph = Graph.from_edges(names, memoryview(tails), memoryview(heads), weight_column(units))
    points = shape.positions if len(names) <= _MOST_POSITIONS else ()
    positions = {v: (round(x, 5) + 0.0, round(y, 5) + 0.0) for v, (x, y) in enumerate(points)}
    return dataclasses.replace(graph, positions=positions)


def _edge_count(kind: str, count: int, edges: int | None, degree: float | None) -> int:
    most = count * (count - 1) // 2
    if edges is None and degree is None:
        # The other kinds have about an edge a vertex or more. Only the size guard uses the figure.
        return most if kind == "complete" else min(most, count * _USUAL_DEGREES.get(kind, 2) // 2)
    if kind not in _USUAL_DEGREES:
        raise InputError(
            f"the edges of a {kind} graph follow from --vertices; "
            f"--edges and --degree are for {', '.join(_USUAL_DEGREES)}"
        )
    if edges is not None and degree is not None:
        raise InputError("--edges and --degree say the same thing; give one")
    if degree is not None and not 0 <= degree <= max(count - 1, 0):
        raise InputError(f"with {count:,} vertices, --degree is from 0 to {max(count - 1, 0):,}")
    if edges is not None and not 0 <= edges <= most:
        raise InputError(f"with {count:,} vertices, --edges is from 0 to {most:,}")
    return edges if edges is not None else round(count * (degree or 0) / 2)


def _draw_weights(kind: str, count: int, most: int, rng: random.Random) -> list[int]:
    if kind == "unit":
        return [1] * count
    if kind == "uniform":
        return [rng.randint(1, most) for _ in range(count)]
    # Pareto with exponent 1, cut off at `most`: a weight of w or more has a chance near 1/w.
    share = most / (most + 1)
    return [min(most, int(1 / (1 - rng.random() * share))) for _ in range(count)]
