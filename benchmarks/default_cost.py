"""What the default refinement costs in time, beside `--refine quick`.

    python benchmarks/default_cost.py [--baseline PYTHON] [--repeats 3] [CASE ...]

On workers it may take twice as long, per vertex three times, and always 5 s more. `--baseline`
takes `quick` from the matchcover of another interpreter, such as an earlier release's. Times are
medians of whole commands, taken in turn, once the machine code is cached.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import MATCHCOVER, in_turn, measure, verdict, warm

_GRACE_SECONDS = 5
PER_VERTEX, WORKERS = ("--per-vertex", 3), ("--workers=2", 2)
CASES = {  # Most lie just under a size at which the budget falls, where it costs the most.
    "grid-200": ("grid --vertices=200", PER_VERTEX),
    "dense-150": ("random --vertices=150 --edges=5000 --weights=heavy-tailed", PER_VERTEX),
    "random-500": ("random --vertices=500 --edges=1500", PER_VERTEX),
    "random-1k": ("random --vertices=1000 --edges=5000", PER_VERTEX),
    "random-3k": ("random --vertices=3000 --edges=9000", WORKERS),
    "dense-5k": ("geometric --vertices=5000 --edges=500000", WORKERS),
    "geometric-40k": ("geometric --vertices=40000 --edges=120000", WORKERS),
    "random-150k": ("random --vertices=150000 --edges=750000", WORKERS),
    "random-400k": ("random --vertices=400000 --edges=2000000", WORKERS),
    "grid-1m": ("grid --vertices=1000000", WORKERS),
}


def generated(folder: Path, case: str) -> Path:
    path = folder / f"{case}.graph"
    if not path.exists():
        measure([*MATCHCOVER, "generate", *CASES[case][0].split(), "--seed=1", "--output", path])
    return path


def compare(graph: Path, case: str, baseline: str, repeats: int, is_warm: bool) -> bool:
    placement, factor = CASES[case][1]
    run = ["run", str(graph), placement, "--seed=1", "--quiet"]
    commands = [baseline, *MATCHCOVER[1:], *run, "--refine=quick"], [*MATCHCOVER, *run]
    if not is_warm and (placement, factor) == WORKERS:
        for command in commands:
            measure(command)
    times = in_turn(lambda command: measure(command).seconds, commands, repeats)
    quick, default = map(median, times)
    most = round(max(factor * quick, quick + _GRACE_SECONDS), 2)
    return verdict(f"{case} {placement}: quick {quick:.2f} s, default", default, most=most)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=[*CASES], help="default: all")
    parser.add_argument("--baseline", default=sys.executable, metavar="PYTHON")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--graphs", type=Path, metavar="FOLDER", help="keep the graphs there")
    parser.add_argument("--warm", action="store_true", help="skip the runs that warm a baseline")
    flags = parser.parse_args()
    if not set(flags.cases) <= set(CASES):
        parser.error(f"choose cases from {', '.join(CASES)}")
    if flags.repeats < 1:
        parser.error("--repeats must be 1 or more")
    warm()
    with tempfile.TemporaryDirectory() as temporary:
        folder = flags.graphs or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        verdicts = [
            compare(generated(folder, case), case, flags.baseline, flags.repeats, flags.warm)
            for case in flags.cases
        ]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
