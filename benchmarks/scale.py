"""Large graphs, from file to answer, beside networkx.

    python benchmarks/scale.py [--vertices 1000000] [--repeats 3] [peer] [growth] [shapes] [workers]

Graphs are edge lists with five edges a vertex (a grid has two), weighed by the rule mod200. Times
are medians of whole commands, once Numba's cache is warm. Memory comes from one more run.
"""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy
import pyarrow
import pyarrow.csv
from measuring import MATCHCOVER, measure, peak_memory, verdict

PEER = [sys.executable, str(Path(__file__).with_name("networkx_peer.py"))]


class Row(NamedTuple):
    seconds: float
    megabytes: float
    result: dict[str, Any]


def random_ends(vertices: int) -> Any:
    return numpy.random.default_rng(1).integers(vertices, size=(2, 5 * vertices), dtype="int32")


def scale_free_ends(vertices: int) -> Any:
    """Chung and Lu's model, with degrees that fall off by a power of 2.5."""
    draw = numpy.random.default_rng(1)
    ranks = (vertices * draw.random((2, 5 * vertices)) ** 3).astype("int32")
    return draw.permutation(vertices)[ranks]


def grid_ends(vertices: int) -> Any:
    side = math.isqrt(vertices)
    grid = numpy.arange(side * side).reshape(side, side)
    across, down = (grid[:, :-1], grid[:, 1:]), (grid[:-1], grid[1:])
    return numpy.hstack([numpy.reshape(ends, (2, -1)) for ends in (across, down)])


class Bench:
    def __init__(self, folder: Path, vertices: int, repeats: int) -> None:
        self._folder, self._vertices, self._repeats = folder, vertices, repeats
        self._rows: dict[tuple[object, ...], Row] = {}

    def peer(self) -> list[bool]:
        graph = self._graph(random_ends, self._vertices)
        off, quick = self._ours(graph, "--refine=off"), self._ours(graph)
        run, megabytes = measure([*PEER, graph]), peak_memory([*PEER, graph]).pss
        weight = json.loads(run.output)["weight"]
        print(f"networkx: {run.seconds:.1f} s, {megabytes:,.0f} MB PSS, weight {weight:,}")
        return [
            verdict("networkx / off, time", run.seconds / off.seconds, least=10),
            verdict("networkx / default, time", run.seconds / quick.seconds, least=5),
            verdict("default / networkx, weight", quick.result["weight"] / weight, most=1),
            verdict("off / networkx, memory", off.megabytes / megabytes, most=0.5),
            verdict("default / networkx, memory", quick.megabytes / megabytes, most=0.5),
        ]

    def growth(self) -> list[bool]:
        met, sizes = [], (self._vertices // 10, self._vertices, 10 * self._vertices)
        for flags in (["--refine=off"], []):
            rows = [self._ours(self._graph(random_ends, size), *flags) for size in sizes]
            for small, large in (rows[:2], rows[1:]):
                met.append(verdict("time grows", large.seconds / small.seconds, most=13))
                met.append(verdict("memory grows", large.megabytes / small.megabytes, most=13))
        return met

    def shapes(self) -> list[bool]:
        for ends in (scale_free_ends, grid_ends):
            for flags in (["--refine=off"], []):
                self._ours(self._graph(ends, self._vertices), *flags)
        return []

    def workers(self) -> list[bool]:
        for ends in (random_ends, grid_ends):
            graph = self._graph(ends, self._vertices)
            one, two = (self._ours(graph, f"--workers={count}") for count in (1, 2))
            print(f"one worker / two, time: {one.seconds / two.seconds:.2f}")
        return []

    def _graph(self, ends: Any, vertices: int) -> Path:
        path = self._folder / f"{ends.__name__.removesuffix('_ends')}-{vertices}.txt"
        if not path.exists():
            table = pyarrow.table(list(ends(vertices)), names=["tail", "head"])
            options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
            pyarrow.csv.write_csv(table, path, options)
        return path

    def _ours(self, graph: Path, *flags: str) -> Row:
        if (graph, *flags) not in self._rows:
            command = [*MATCHCOVER, "run", graph, "--weight-rule=mod200", "--seed=1", "-q", *flags]
            result = json.loads(measure([*command, "--json"]).output)  # It warms the cache too.
            repeats = self._repeats if result["graph"]["vertices"] <= self._vertices else 1
            seconds = median(measure(command).seconds for _ in range(repeats))
            pss, rss = peak_memory(command)
            print(
                f"{graph.stem} {' '.join(flags)}: {seconds:.1f} s, {pss:,.0f} MB PSS, "
                f"{rss:,.0f} MB RSS, weight {result['weight']:,}, "
                f"ratio {result['ratio_bound']:.3f}, {result['stats']['rounds']} rounds, "
                f"{result['stats']['wire_bytes'] / 1e6:,.2f} MB between workers",
                flush=True,
            )
            del result["cover"]
            self._rows[graph, *flags] = Row(seconds, pss, result)
        return self._rows[graph, *flags]


def main() -> int:
    parts = ["peer", "growth", "shapes", "workers"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("parts", nargs="*", default=parts, help="default: all")
    flags = parser.parse_args()
    if not set(flags.parts) <= set(parts):
        parser.error(f"choose parts from {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), flags.vertices, flags.repeats)
        verdicts = [met for part in flags.parts for met in getattr(bench, part)()]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
