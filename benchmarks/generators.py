"""Checks that each generator's time grows about as fast as the graph that it writes.

    python benchmarks/generators.py [--vertices 4000] [--repeats 3]

Each figure is the processor time for a vertex or an edge, as a ratio between a graph and one about
eight times smaller. Linear growth gives 1, and quadratic growth 8.
"""

import argparse
import io
import math
import sys
import time
from typing import NamedTuple

from measuring import in_turn, verdict

from matchcover.graphs.formats.writing.writers import write_graph
from matchcover.graphs.generators import KINDS, generate

GROWTH = 8
MOST = 2  # Leaves room for sorting, and for a graph that outgrows the processor's caches.
WITH_A_DENSITY = ("random", "geometric", "scale-free", "small-world", "backbone")


class Case(NamedTuple):
    kind: str
    vertices: int
    edges: int | None = None
    degree: float | None = None


def seconds_each(case: Case) -> float:
    began_at = time.process_time()
    graph = generate(**case._asdict(), seed=1)
    write_graph(graph, io.BytesIO(), "json")
    return (time.process_time() - began_at) / (graph.vertex_count + graph.edge_count)


def pairs_of_cases(vertices: int) -> dict[str, list[Case]]:
    sparse = (vertices, GROWTH * vertices)
    dense = [math.isqrt(10 * count) for count in sparse]  # Their edges grow with the square.
    cases = {
        kind: [Case(kind, n) for n in (dense if kind == "complete" else sparse)] for kind in KINDS
    }
    for kind in WITH_A_DENSITY:
        cases[f"{kind}, as many edges as vertices"] = [Case(kind, n, edges=n) for n in sparse]
        cases[f"{kind}, degree 12"] = [Case(kind, n, degree=12) for n in sparse]
        cases[f"{kind}, 90% of all pairs"] = [Case(kind, n, degree=0.9 * n) for n in dense]
    return cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=4000)
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    met = []
    for name, cases in pairs_of_cases(flags.vertices).items():
        small, large = map(min, in_turn(seconds_each, cases, flags.repeats))
        met.append(verdict(name, large / small, most=MOST))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
