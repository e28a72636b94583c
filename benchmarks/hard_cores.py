"""--refine exact on graphs that reductions don't finish: solving, checking, and sharing the work.

    python benchmarks/hard_cores.py [FOLDER ...] [--only NAME ...] [--seconds 150]
                                    [--random VERTICES EDGES]

Each FOLDER holds graphs and a manifest.json, of which it takes the cases marked `hard_core`. One
that isn't proven within the seconds is run again with those as its time limit, for its gap. Then a
random graph is solved on one worker and on two. Commands are timed whole, once, with a warm cache.
Solving is the run less `verify`. Checking is `verify` less `inspect`, which starts and reads alike.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import networkx
import quality
from exact import name_of, reading_flags
from measuring import MATCHCOVER, measure, verdict, warm
from quality import Case, print_row


class Run(NamedTuple):
    result: dict[str, Any]
    seconds: float
    verify_seconds: float
    reading_seconds: float
    megabytes: float

    @property
    def checking_over_solving(self) -> float:
        return (self.verify_seconds - self.reading_seconds) / (self.seconds - self.verify_seconds)

    @property
    def gap(self) -> str:
        return gap_of(self.result)


def gap_of(result: dict[str, Any]) -> str:
    return "proven" if result["optimal"] else f"{result['weight'] / result['bound'] - 1:.3%}"


def solve(graph: list[str | Path], folder: Path, seconds: float | None, *flags: str) -> Run:
    output = folder / "result.parts"
    words = [*MATCHCOVER, "run", *graph, "--refine=exact", "--seed=1", "-q", f"--output={output}"]
    try:
        run = measure([*words, *flags], timeout=seconds)
    except subprocess.TimeoutExpired:
        run = measure([*words, *flags, f"--time-limit={seconds}"])
    verify = measure([*MATCHCOVER, "verify", *graph, output, "-q"])
    reading = measure([*MATCHCOVER, "inspect", *graph, "-q"])
    result = json.loads((output / "manifest.json").read_text())["result"]
    megabytes = (output / "certificate.steps").stat().st_size / 1e6
    return Run(result, run.seconds, verify.seconds, reading.seconds, megabytes)


def judge(cases: list[Case], folder: Path, seconds: float) -> list[bool]:
    titles = ["Case", "Weight", "Gap", "The default's", "Run, s", "`verify`, s", "Certificate, MB"]
    print_row(titles)
    print_row(["---"] * len(titles))
    runs = []
    for case in cases:
        graph = [case.path, *reading_flags(case)]
        runs.append(run := solve(graph, folder, seconds, "--workers=2"))
        usual = measure([*MATCHCOVER, "run", *graph, "--seed=1", "--workers=2", "-q", "--json"])
        weight, bound = run.result["weight"], run.result["bound"]
        if bound > case.best or (weight < case.best and case.is_optimum):
            sys.exit(f"{name_of(case)}: {bound} to {weight} contradicts the manifest")
        figures = (f"{each:.1f}" for each in (run.seconds, run.verify_seconds, run.megabytes))
        print_row(
            [name_of(case), f"{weight:,}", run.gap, gap_of(json.loads(usual.output)), *figures]
        )
    checking = max(run.checking_over_solving for run in runs)
    return [
        verdict("Checking / solving, at worst", checking, most=1),
        verdict("Largest certificate, MB", max(run.megabytes for run in runs), most=100),
    ]


def share(folder: Path, vertices: int, edges: int) -> list[bool]:
    path = folder / "random.txt"
    networkx.write_edgelist(networkx.gnm_random_graph(vertices, edges, seed=1), path, data=False)
    one, two = (solve([path], folder, None, f"--workers={count}") for count in (1, 2))
    print(f"\nA random graph of {vertices} vertices and {edges:,} edges")
    for title, run in ("One worker", one), ("Two", two):
        times = f"{run.seconds:.1f} s, `verify` {run.verify_seconds:.1f} s"
        print(f"{title}: {run.gap}, {times}, {run.megabytes:.1f} MB")
    return [
        verdict("One worker / two", one.seconds / two.seconds, least=1.6),
        verdict("Checking / solving, on two", two.checking_over_solving, most=1),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names start so")
    parser.add_argument("--seconds", type=float, default=150)
    parser.add_argument("--random", type=int, nargs=2, default=[265, 1550], help="0 0 for none")
    flags = parser.parse_args()
    cases = [case for folder in flags.folders for case in quality.cases(folder.resolve())]
    cases = [c for c in cases if c.is_hard_core and name_of(c).startswith(tuple(flags.only))]
    warm()
    with tempfile.TemporaryDirectory() as name:
        met = judge(cases, Path(name), flags.seconds) if cases else []
        met += share(Path(name), *flags.random) if all(flags.random) else []
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
