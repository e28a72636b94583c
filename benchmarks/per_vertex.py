"""A process per vertex, beside a bare script with as many processes and ZeroMQ messages.

    python benchmarks/per_vertex.py [--vertices 1000] [--repeats 3] [--crowd 5000]

The graph is random, with three edges a vertex and weights from 1 to 200. Times are medians of whole
commands, taken in turn.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from statistics import median

import networkx as nx
from measuring import MATCHCOVER, measure, peak_memory, verdict

BARE = [sys.executable, str(Path(__file__).with_name("bare_zeromq.py"))]


def write_graph(folder: Path, vertices: int) -> tuple[Path, Path]:
    """As DIMACS, which keeps isolated vertices, and as an edge list for the bare script."""
    edges = nx.gnm_random_graph(vertices, 3 * vertices, seed=1).edges
    dimacs, edge_list = folder / f"{vertices}.col", folder / f"{vertices}.txt"
    lines = [f"p edge {vertices} {len(edges)}", *(f"e {v + 1} {u + 1}" for v, u in edges)]
    dimacs.write_text("\n".join(lines) + "\n")
    edge_list.write_text("".join(f"{v} {u}\n" for v, u in edges))
    return dimacs, edge_list


def command(graph: Path, refine: str | None) -> list[str | Path]:
    """With no `refine`, it leaves the level to the default."""
    flags = ["--per-vertex", "--weight-rule=mod200", "--seed=1", "--json", "--quiet"]
    return [*MATCHCOVER, "run", graph, *flags, *([f"--refine={refine}"] if refine else [])]


def compare(folder: Path, vertices: int, repeats: int) -> bool:
    graph, edge_list = write_graph(folder, vertices)
    seconds: dict[str, list[float]] = {"off": [], "quick": [], "bare": []}
    messages: dict[str, int] = {}
    for _ in range(repeats):
        for refine in ("off", "quick"):
            run = measure(command(graph, refine))
            seconds[refine].append(run.seconds)
            messages[refine] = json.loads(run.output)["stats"]["messages"]
        messages["bare"] = messages["off"]
        bare = [*BARE, str(edge_list), str(vertices), str(messages["bare"])]
        seconds["bare"].append(measure(bare).seconds)
    for name, times in seconds.items():
        each = ", ".join(f"{time:.1f}" for time in times)
        print(f"{name}: {median(times):.1f} s ({each}), {messages[name]:,} messages")
    off, quick, bare_seconds = map(median, seconds.values())
    megabytes = peak_memory(command(graph, "off"), every_seconds=0.2).pss
    return all(
        [
            verdict("off / bare", off / bare_seconds, most=1.5),
            verdict("quick / off", quick / off, most=3),
            verdict("MB of PSS a vertex", megabytes / vertices, most=4),
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--crowd", type=int, default=5000, help="one more, larger run; 0 for none")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        met = not flags.repeats or compare(Path(name), flags.vertices, flags.repeats)
        if flags.crowd:
            run = measure(command(write_graph(Path(name), flags.crowd)[0], "off"))
            processes = json.loads(run.output)["stats"]["processes"]
            print(f"{flags.crowd:,} vertices: {run.seconds:.0f} s on {processes:,} processes")
    return not met


if __name__ == "__main__":
    sys.exit(main())
