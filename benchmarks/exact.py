"""Times --refine exact beside the last release's default, KaMIS, HiGHS and CP-SAT.

    python benchmarks/exact.py FOLDER ... [--peers PEER ...] [--only NAME ...] [--time-limit 10]
                                          [--repeats 3] [--keep FOLDER] [--refine exact]
    python benchmarks/exact.py FOLDER ... --count [--time-limit 10]

Each FOLDER holds graphs and a manifest.json. Cases marked `hard_core` are left out. Our command and
the release's are timed whole, with warm caches, and take turns. Our solving and each other solver
run in a process of their own, which times the call alone and is ended at the limit. Our solving
is the paper's algorithm and then the stage `exact`, which is also timed alone. All times are
medians. KaMIS has two exact solvers, and neither is always the quicker, so each case counts the
quicker one. CP-SAT uses every core, and the others one.

--count runs only our command, once on every case, and counts those that it proves optimal.

Exits with 1 if a target is missed, or if a proven weight contradicts the manifest. Needs the git
history, and the extras `fast` and `bench`.
"""

import argparse
import json
import math
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

import numpy
import quality
from measuring import MATCHCOVER, in_turn, verdict
from quality import Case, print_row
from releases import Version

from matchcover.graphs.formats.reading import read
from matchcover.graphs.graph import Graph
from matchcover.graphs.read_options import ReadOptions

RELEASE = "987b943"
OURS, SOLVING, STAGE = "Our command", "Our solving", "Its last stage"
PEERS = {  # Each one's title, and its solvers in exact_peer.py.
    "release": (f"{RELEASE}'s default", ()),
    "kamis": ("KaMIS", ("branch-reduce", "learn-and-reduce")),
    "highs": ("HiGHS", ("highs",)),
    "cp-sat": ("CP-SAT", ("cp-sat",)),
}
_PEER = [sys.executable, str(Path(__file__).with_name("exact_peer.py"))]
_MOST_OVER_RELEASE, _MOST_OVER_KAMIS, _LARGE_EDGES = 0.5, 3, 100_000  # The targets.


class Timing(NamedTuple):
    seconds: float
    proven: Fraction | None = None  # The weight of a cover that it proved lightest.
    failure: str = ""  # Why it gave no answer.


class Row(NamedTuple):
    case: Case
    edges: int
    timings: dict[str, Timing]  # By title.


def name_of(case: Case) -> str:
    return f"{case.path.name.partition('.')[0]}, {case.weighting}"


def reading_flags(case: Case) -> list[str]:
    return [f"--{key.replace('_', '-')}={value}" for key, value in case.reading.items()]


def command(case: Case, *flags: str) -> list[str | Path]:
    return [*MATCHCOVER, "run", case.path, *reading_flags(case), "--seed=1", "--quiet", *flags]


def save_for_peers(graph: Graph, folder: Path) -> Path:
    columns = {key: getattr(graph, key) for key in ("weights", "looped", "offsets", "neighbours")}
    numpy.savez(arrays := folder / "graph.npz", **columns)
    return arrays


def warm_run(version: Version, words: list[str | Path]) -> tuple[float, dict[str, Any]]:
    """The seconds and the result of the first run that adds nothing to the version's cache."""
    cached = set(version.cache.rglob("*"))
    run = version.run(*words, "--json")
    if set(version.cache.rglob("*")) - cached:
        return warm_run(version, words)
    return run.seconds, json.loads(run.output, parse_float=Fraction)


def proven_by(result: dict[str, Any]) -> Fraction | None:
    return Fraction(result["weight"]) if result["optimal"] else None


def contradicts(case: Case, proven: Fraction | None) -> bool:
    best = Fraction(str(case.best))
    return proven is not None and (proven > best or (proven < best and case.is_optimum))


def time_solver(solver: str, arrays: Path, unit: int, limit: float, repeats: int) -> Timing:
    answer, seconds = arrays.with_name("answer.json"), []
    for _ in range(repeats):
        ended = subprocess.run([*_PEER, solver, arrays, str(limit), answer], capture_output=True)
        if ended.returncode == -signal.SIGALRM:
            return Timing(limit, failure=f"over {limit:g}")
        if ended.returncode:
            last = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            print(f"{solver} ended with code {ended.returncode}: {last}", file=sys.stderr)
            return Timing(math.nan, failure="failed")
        took, cover = json.loads(answer.read_text())
        seconds.append(took)
    return Timing(median(seconds), None if cover is None else Fraction(cover, unit))


def compare(case: Case, versions: dict[str, Version], flags: argparse.Namespace) -> Row:
    own = f"--refine={flags.refine}", f"--time-limit={flags.time_limit}"
    words = {title: command(case, *own * (title == OURS)) for title in versions}
    results = [warm_run(version, words[title])[1] for title, version in versions.items()]
    if dict(zip(versions, results, strict=True))[OURS]["optimal"]:
        words[OURS] = command(case, own[0])  # Under a limit, `exact` would run `quick` as well.
    runs = in_turn(lambda title: versions[title].run(*words[title]), [*versions], flags.repeats)
    timings = {
        title: Timing(median(run.seconds for run in each), proven_by(result))
        for title, each, result in zip(versions, runs, results, strict=True)
    }
    graph = read(case.path, ReadOptions(**case.reading)).graph
    arrays = save_for_peers(graph, versions[OURS].folder)
    terms = arrays, 10**graph.decimals, flags.time_limit, flags.repeats
    # Alone, our solver has no limit on its first call, so it gets only what it is known to finish.
    if flags.refine == "exact" and timings[OURS].proven is not None:
        timings[SOLVING] = time_solver("matchcover", *terms)
        timings[STAGE] = time_solver("matchcover-stage", *terms)
    else:
        timings[SOLVING] = timings[STAGE] = Timing(math.nan, failure="not run")
    for title, solvers in map(PEERS.__getitem__, flags.peers):
        if each := [time_solver(solver, *terms) for solver in solvers]:
            timings[title] = min(each, key=lambda one: (math.isnan(one.seconds), one.seconds))
    return Row(case, graph.edge_count, timings)


def cell(row: Row, title: str) -> str:
    seconds, proven, failure = row.timings[title]
    if failure:
        return failure
    if contradicts(row.case, proven):
        return f"{seconds:.3f}, WRONG: {proven}"
    return f"{seconds:.3f}" + ", unproven" * (proven is None)


def judge(rows: list[Row], titles: list[str]) -> bool:
    """A solver that ran out of time counts as having taken the limit. One that failed makes a
    figure nan, which misses its target."""

    def ratios(chosen: Iterable[Row], ours: str, theirs: str) -> list[float]:
        both = (row.timings for row in chosen if theirs in row.timings)
        return [timings[ours].seconds / timings[theirs].seconds for timings in both]

    def count(title: str) -> int:
        found = ((row.case, row.timings[title].proven) for row in rows)
        return sum(proven is not None and not contradicts(case, proven) for case, proven in found)

    counts = (f"{title} {count(title)}" for title in titles if title not in (SOLVING, STAGE))
    print(f"\nProven optimal, of {len(rows)}: {'; '.join(counts)}")
    verdicts = [verdict("Proven by our command", count(OURS), least=len(rows))]
    if each := ratios(rows, OURS, PEERS["release"][0]):
        title = f"Our command / {RELEASE}'s default, geometric mean"
        verdicts.append(verdict(title, geometric_mean(each), most=_MOST_OVER_RELEASE))
    for title in SOLVING, STAGE:
        if each := ratios(rows, title, "KaMIS"):
            print(f"{title} / KaMIS, geometric mean: {geometric_mean(each):.2f}")
    if each := ratios((row for row in rows if row.edges > _LARGE_EDGES), SOLVING, "KaMIS"):
        title = f"Our solving / KaMIS's above {_LARGE_EDGES:,} edges, at worst"
        verdicts.append(verdict(title, numpy.max(each), most=_MOST_OVER_KAMIS))
    wrong = (contradicts(row.case, each.proven) for row in rows for each in row.timings.values())
    return all(verdicts) and not any(wrong)


def compare_all(cases: list[Case], folder: Path, flags: argparse.Namespace) -> bool:
    versions = {OURS: Version(None, folder)}
    if "release" in flags.peers:
        versions[PEERS["release"][0]] = Version(RELEASE, folder)
    titles, rows = [OURS, SOLVING, STAGE, *(PEERS[peer][0] for peer in flags.peers)], []
    print_row(["Case", "Edges", *(f"{title}, s" for title in titles)])
    print_row(["---"] * (2 + len(titles)))
    for case in cases:
        rows.append(row := compare(case, versions, flags))
        print_row([name_of(case), f"{row.edges:,}", *(cell(row, title) for title in titles)])
    return judge(rows, titles)


def count_proven(cases: list[Case], folder: Path, flags: argparse.Namespace) -> bool:
    version, proven, wrong = Version(None, folder), 0, 0
    print_row(["Case", "Edges", "Seconds", "Weight", "Bound", "Certified gap"])
    print_row(["---"] * 6)
    for case in cases:
        words = command(case, f"--refine={flags.refine}", f"--time-limit={flags.time_limit}")
        seconds, result = warm_run(version, words)
        weight, bound, best = result["weight"], result["bound"], Fraction(str(case.best))
        gap = "proven" if result["optimal"] else f"{float(1 - bound / weight):.3%}"
        is_wrong = bound > best or (weight < best and case.is_optimum)
        proven, wrong = proven + (result["optimal"] and not is_wrong), wrong + is_wrong
        figures = (f"{float(each):,.15g}" for each in (weight, bound))
        edges = f"{result['graph']['edges']:,}"
        print_row([name_of(case), edges, f"{seconds:.2f}", *figures, gap + ", WRONG" * is_wrong])
    print(f"\nProven optimal within {flags.time_limit:g} s: {proven} of {len(cases)}")
    return not wrong


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--count", action="store_true", help="only count the cases that we prove")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=[*PEERS], help="default: all")
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names start so")
    parser.add_argument("--time-limit", type=float, default=10, metavar="SECONDS")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the caches there")
    parser.add_argument("--refine", default="exact", help="another level to run as ours")
    flags = parser.parse_args()
    if not all((folder / "manifest.json").is_file() for folder in flags.folders):
        parser.error("give folders that hold a manifest.json")
    if flags.repeats < 1 or not flags.time_limit > 0:
        parser.error("--repeats and --time-limit must be above 0")
    cases = [case for folder in flags.folders for case in quality.cases(folder.resolve())]
    cases = [case for case in cases if flags.count or not case.is_hard_core]
    if not (cases := [case for case in cases if name_of(case).startswith(tuple(flags.only))]):
        parser.error("no case to run: check --only")
    with tempfile.TemporaryDirectory() as temporary:
        run = count_proven if flags.count else compare_all
        return not run(cases, Path(flags.keep or temporary).resolve(), flags)


if __name__ == "__main__":
    sys.exit(main())
