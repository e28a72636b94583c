"""Runs --refine best and CHILS side by side, and plots weight against time.

    python benchmarks/side_by_side.py [FOLDER] [--large] [--only NAME ...] [--seed 1]
                                      [--records FILE] [--plot FILE.png]

FOLDER holds hard graphs and a manifest.json, which get 15 s each. --large adds a random graph and
a mesh of a million vertices, at 30 s. Ours runs first, as a whole command on two workers. CHILS
then gets as long for its search alone, on one thread and on two. A case that is already in
--records isn't run again. Exits with 1 if a target is missed. Needs the extras `fast` and `bench`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy
import quality
import scale
from matplotlib.figure import Figure
from measuring import MATCHCOVER, measure, warm
from scipy.spatial import Delaunay

from matchcover.base import events, speedups
from matchcover.graphs.formats.reading import read
from matchcover.graphs.read_options import ReadOptions

PEER = [sys.executable, str(Path(__file__).with_name("chils_peer.py"))]
SOLVERS = ("matchcover", "CHILS, 1 thread", "CHILS, 2 threads")
HARD_SECONDS, LARGE_SECONDS, LARGE_VERTICES = 15, 30, 1_000_000
Curve = list[tuple[float, int]]  # Seconds, and the weight by then.


class Case(NamedTuple):
    name: str
    path: Path
    rule: str | None
    seconds: int


class Record(NamedTuple):
    name: str
    seconds: int
    seed: int
    curves: list[Curve]  # By solver.

    @property
    def weights(self) -> list[int]:
        return [curve[-1][1] for curve in self.curves]

    def over(self, threads: int) -> float:
        return self.weights[0] / self.weights[threads]


def mesh_ends(vertices: int) -> Any:
    """The Delaunay triangles of random points, numbered from left to right."""
    points = numpy.random.default_rng(1).random((vertices, 2))
    corners = Delaunay(points[points[:, 0].argsort()]).simplices
    ends = numpy.sort([corners.ravel(), numpy.roll(corners, 1, axis=1).ravel()], axis=0)
    return numpy.unique(ends, axis=1)


LARGE = {"random": scale.random_ends, "mesh": mesh_ends}


def cases(hard: Path | None, large: bool, folder: Path) -> Iterator[Case]:
    for case in quality.cases(hard) if hard else ():
        name = f"{case.path.name.partition('.')[0]}, {case.weighting}"
        yield Case(name, case.path, case.reading.get("weight_rule"), HARD_SECONDS)
    for name in LARGE if large else ():
        yield Case(f"{name}, mod200", folder / f"{name}.txt", "mod200", LARGE_SECONDS)


def ours(case: Case, seed: int) -> Curve:
    """The weights that the command shows as it goes. A run that had to compile doesn't count."""
    flags = ["--refine=best", "--workers=2", f"--time-limit={case.seconds}", f"--seed={seed}"]
    command = [*MATCHCOVER, "run", case.path, *flags, "--json"]
    command += [f"--weight-rule={case.rule}"] if case.rule else []
    env, curve, is_warm = os.environ | {events.VARIABLE: "1"}, [], True
    with tempfile.TemporaryFile() as output:
        began_at = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, env=env) as run:
            for line in run.stderr or ():
                match events.decode(line.decode()):
                    case events.Standing(weight=str(weight)):
                        curve.append((time.perf_counter() - began_at, int(weight)))
                    case events.Warned(text) if text.startswith(speedups.COMPILING):
                        is_warm = False
        seconds = time.perf_counter() - began_at
        if run.returncode:
            sys.exit(f"exit code {run.returncode} from: {' '.join(map(str, command))}")
        output.seek(0)
        return [*curve, (seconds, json.load(output)["weight"])] if is_warm else ours(case, seed)


def compare(case: Case, seed: int, folder: Path) -> Record:
    if case.path.parent == folder:
        scale.write_edges(LARGE[case.path.stem](LARGE_VERTICES), case.path)
    graph, arrays = read(case.path, ReadOptions(weight_rule=case.rule)).graph, folder / "graph.npz"
    heads = numpy.asarray(graph.neighbours)
    tails = numpy.repeat(numpy.arange(graph.vertex_count), numpy.diff(graph.offsets))
    ends = {"tails": tails[tails < heads], "heads": heads[tails < heads]}
    numpy.savez(arrays, weights=graph.weights, looped=graph.looped, **ends)
    curves = [ours(case, seed)]
    # Ours may stop early. CHILS still gets the whole limit.
    seconds = max(curves[0][-1][0], case.seconds)
    for threads in (1, 2):
        run = measure([*PEER, arrays, str(seconds), str(threads), str(seed)])
        curves.append(json.loads(run.output))
    return Record(case.name, case.seconds, seed, curves)


def plot(records: list[Record], path: Path) -> None:
    rows = -(-len(records) // 4)
    figure = Figure(figsize=(12, 2.3 * rows + 0.6), layout="constrained")
    for at, record in enumerate(records, 1):
        axes, least = figure.add_subplot(rows, 4, at), min(record.weights)
        for solver, curve in zip(SOLVERS, record.curves, strict=True):
            seconds, above = [s for s, _ in curve], [100 * (w / least - 1) for _, w in curve]
            marked = [-1] if solver == SOLVERS[0] else None
            axes.step(seconds, above, "o-", where="post", markevery=marked, ms=4, label=solver)
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(title=record.name, xlim=0, ylim=(-0.003, 3))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("seconds")
    figure.supylabel("% above the lightest cover found")
    figure.savefig(path, dpi=80)


def judge(records: list[Record]) -> bool:
    hard = [record for record in records if record.seconds == HARD_SECONDS]
    verdicts = []
    for threads in (1, 2):
        if ratios := [record.over(threads) for record in hard]:
            mean, worst = geometric_mean(ratios), max(ratios)
            verdicts.append((f"hard, mean {mean:.5f}", threads, mean <= 1))
            verdicts.append((f"hard, worst {worst:.5f}", threads, worst < 1.003))
        for record in records:
            if record not in hard:
                ratio = record.over(threads)
                verdicts.append((f"{record.name} {ratio:.5f}", threads, ratio < 1))
    for figure, threads, met in verdicts:
        print(f"ours / {SOLVERS[threads]}: {figure} ({'met' if met else 'MISSED'})")
    return all(met for *_, met in verdicts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names start so")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--records", type=Path)
    parser.add_argument("--plot", type=Path)
    flags = parser.parse_args()
    kept = flags.records.read_text() if flags.records and flags.records.exists() else ""
    known = {(r.name, r.seed): r for r in (Record(*json.loads(row)) for row in kept.splitlines())}
    records = []
    warm()
    with tempfile.TemporaryDirectory() as name:
        chosen = cases(flags.folder, flags.large, folder := Path(name))
        if not (wanted := [case for case in chosen if case.name.startswith(tuple(flags.only))]):
            parser.error("no case to run: give a FOLDER or --large, and check --only")
        quality.print_row(["Case", "Seconds", *SOLVERS])
        quality.print_row(["---"] * 5)
        for case in wanted:
            if (record := known.get((case.name, flags.seed))) is None:
                record = compare(case, flags.seed, folder)
                if flags.records:
                    with flags.records.open("a") as file:
                        print(json.dumps(record), file=file)
            records.append(record)
            seconds = f"{record.curves[0][-1][0]:.1f}"
            quality.print_row([case.name, seconds, *(f"{w:,}" for w in record.weights)])
    if flags.plot:
        plot(records, flags.plot)
    return not judge(records)


if __name__ == "__main__":
    sys.exit(main())
