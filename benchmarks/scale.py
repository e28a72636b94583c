"""Large graphs, from file to answer, beside networkx.

    python benchmarks/scale.py [--vertices 1000000] [--repeats 3] [peer] [growth] [shapes]

Graphs are edge lists with five edges a vertex (a grid has two), weighed by the rule mod200. Times
are medians of whole commands, after `matchcover warm`. Memory comes from one more run.
"""

import argparse
import json
import math
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy
import pyarrow
import pyarrow.csv
from measuring import MATCHCOVER, in_turn, measure, peak_memory, verdict, warm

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


def write_edges(ends: Any, path: Path) -> None:
    table = pyarrow.table(list(ends), names=["tail", "head"])
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    pyarrow.csv.write_csv(table, path, options)


def command(graph: Path, *flags: str) -> list[str | Path]:
    return [*MATCHCOVER, "run", graph, "--weight-rule=mod200", "--seed=1", "-q", *flags]


def _result(graph: Path, *flags: str) -> dict[str, Any]:
    """Without its cover."""
    result: dict[str, Any] = json.loads(measure(command(graph, *flags, "--json")).output)
    del result["cover"]
    return result


class Bench:
    def __init__(self, folder: Path, vertices: int, repeats: int) -> None:
        self._folder, self._vertices, self._repeats = folder, vertices, repeats
        self._rows: dict[tuple[object, ...], Row] = {}

    def peer(self) -> list[bool]:
        graph = self._graph(random_ends, self._vertices)
        levels, peer = ("--refine=off", "--refine=quick", "--refine=auto"), [*PEER, graph]
        results = [_result(graph, level) for level in levels]
        commands = [*(command(graph, level) for level in levels), peer]
        runs = in_turn(measure, commands, self._repeats)
        *times, seconds = (median(run.seconds for run in each) for each in runs)
        off, quick, default = (
            self._add_row(graph, [level], result, time)
            for level, result, time in zip(levels, results, times, strict=True)
        )
        weight, megabytes = json.loads(runs[-1][0].output)["weight"], peak_memory(peer).pss
        print(f"networkx: {seconds:.1f} s, {megabytes:,.0f} MB PSS, weight {weight:,}")
        return [
            verdict("networkx / off, time", seconds / off.seconds, least=15),
            verdict("networkx / quick, time", seconds / quick.seconds, least=10),
            verdict("networkx / default, time", seconds / default.seconds, least=5),
            verdict("default / networkx, weight", default.result["weight"] / weight, most=1),
            verdict("quick / networkx, memory", quick.megabytes / megabytes, most=0.5),
            verdict("default / networkx, memory", default.megabytes / megabytes, most=1),
        ]

    def growth(self) -> list[bool]:
        met, sizes = [], (self._vertices // 10, self._vertices, 10 * self._vertices)
        for flags in (["--refine=off"], ["--refine=quick"]):  # The default's budget varies by size.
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

    def _graph(self, ends: Any, vertices: int) -> Path:
        path = self._folder / f"{ends.__name__.removesuffix('_ends')}-{vertices}.txt"
        if not path.exists():
            write_edges(ends(vertices), path)
        return path

    def _ours(self, graph: Path, *flags: str) -> Row:
        if (graph, *flags) in self._rows:
            return self._rows[graph, *flags]
        result = _result(graph, *flags)
        repeats = self._repeats if result["graph"]["vertices"] <= self._vertices else 1
        seconds = median(measure(command(graph, *flags)).seconds for _ in range(repeats))
        return self._add_row(graph, flags, result, seconds)

    def _add_row(
        self, graph: Path, flags: Sequence[str], result: dict[str, Any], seconds: float
    ) -> Row:
        pss, rss = peak_memory(command(graph, *flags))
        print(
            f"{graph.stem} {' '.join(flags)}: {seconds:.1f} s, {pss:,.0f} MB PSS, "
            f"{rss:,.0f} MB RSS, weight {result['weight']:,}, "
            f"ratio {result['proof']['ratio']:.3f}, {result['stats']['rounds']} rounds, "
            f"{result['stats']['wire_bytes'] / 1e6:,.2f} MB between workers",
            flush=True,
        )
        row = self._rows[graph, *flags] = Row(seconds, pss, result)
        return row


def main() -> int:
    parts = ["peer", "growth", "shapes"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("parts", nargs="*", default=parts, help="default: all")
    flags = parser.parse_args()
    if not set(flags.parts) <= set(parts):
        parser.error(f"choose parts from {', '.join(parts)}")
    warm()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), flags.vertices, flags.repeats)
        verdicts = [met for part in flags.parts for met in getattr(bench, part)()]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
