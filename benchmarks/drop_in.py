"""The networkx backend beside networkx's own `min_weighted_vertex_cover`, in one process.

    python benchmarks/drop_in.py [--vertices 200000] [--repeats 3]

Graphs are random, with five edges a vertex. Times are medians of calls taken in turn. The first
large call also loads LLVM, and is shown apart. Needs the extra `fast`.
"""

import argparse
import random
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
from measuring import in_turn, verdict, warm

_MOST_SMALL_MILLISECONDS = 50


class Call(NamedTuple):
    seconds: float
    weight: float


def weighted(vertices: int, name: Callable[[int], object], weigh: Callable[[], float]) -> Any:
    draw, names = random.Random(1), [name(v) for v in range(vertices)]
    graph = nx.Graph()
    graph.add_nodes_from((v, {"weight": weigh()}) for v in names)
    graph.add_edges_from(draw.sample(names, 2) for _ in range(5 * vertices))
    return graph


def call(graph: Any, backend: str) -> Call:
    began_at = time.perf_counter()
    cover = nx.approximation.min_weighted_vertex_cover(graph, "weight", backend=backend)
    seconds = time.perf_counter() - began_at
    if not all(v in cover or cover.issuperset(graph[v]) for v in graph):
        sys.exit(f"{backend} left an edge bare")
    return Call(seconds, sum(graph.nodes[v]["weight"] for v in cover))


def both(graph: Any, repeats: int) -> tuple[Call, Call]:
    """networkx's, and ours."""
    theirs, ours = (
        Call(median(each.seconds for each in calls), calls[0].weight)
        for calls in in_turn(
            lambda backend: call(graph, backend), ("networkx", "matchcover"), repeats
        )
    )
    return theirs, ours


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vertices", type=int, default=200_000)
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    if flags.vertices < 2 or flags.repeats < 1:
        parser.error("give at least 2 vertices and 1 repeat")
    warm()
    draw, verdicts = random.Random(2), []
    for vertices in 10, 99:
        _, ours = both(weighted(vertices, int, lambda: draw.randint(1, 200)), 9)
        title = f"{vertices} vertices, ms"
        verdicts.append(verdict(title, 1000 * ours.seconds, most=_MOST_SMALL_MILLISECONDS))
    for title, name, weigh in (
        ("integers", int, lambda: draw.randint(1, 200)),
        ("strings and floats", "v{}".format, lambda: draw.uniform(1, 200)),
    ):
        graph = weighted(flags.vertices, name, weigh)
        first = call(graph, "matchcover")
        theirs, ours = both(graph, flags.repeats)
        print(
            f"{title}: networkx {theirs.seconds:.2f} s, "
            f"ours {ours.seconds:.2f} s (at first {first.seconds:.2f} s)"
        )
        verdicts.append(verdict("ours / networkx, time", ours.seconds / theirs.seconds, most=5))
        verdicts.append(verdict("ours / networkx, weight", ours.weight / theirs.weight, most=1))
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
