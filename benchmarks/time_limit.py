"""How well `--time-limit` holds, and how the cover compares with `--refine quick`'s.

    python benchmarks/time_limit.py [CASE ...] [--refine LEVEL ...] [--limits 1 3 10] [--cold]

A whole command, which writes its result, may end 2 s past the limit, and its cover may weigh as
much as `quick`'s for that seed. A limit that `quick` itself overruns by more is shown, not judged.
With `--cold` each command starts on an empty cache. For plain Python, set MATCHCOVER_COMPILE=never.
"""

import argparse
import itertools
import json
import os
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from measuring import MATCHCOVER, measure, verdict, warm

from matchcover.jobs.time_limit import GRACE_SECONDS

LEVELS = ("auto", "deep", "best", "exact")
SMALL = {
    "random-8k": "random --vertices=8000 --edges=32000",
    "scale-free-8k": "scale-free --vertices=8000 --edges=32000",
    "grid-8k": "grid --vertices=8000",
}
CASES = SMALL | {
    "random-25k": "random --vertices=25000 --edges=100000",
    "random-200k": "random --vertices=200000 --edges=1000000",
    "scale-free-300k": "scale-free --vertices=300000 --edges=900000",
    "random-1m": "random --vertices=1000000 --edges=5000000",
}


class Run(NamedTuple):
    seconds: float
    weight: int
    stopped_at: str | None


def command(graph: Path, *flags: str) -> list[str]:
    return [*MATCHCOVER, "run", str(graph), "--workers=2", "--seed=1", "--quiet", *flags]


def run(graph: Path, cold: bool, *flags: str) -> Run:
    output = graph.with_name("result.json")
    with tempfile.TemporaryDirectory() as empty:
        cache = {"MATCHCOVER_CACHE_DIR": empty} if cold else {}
        ended = measure(command(graph, f"--output={output}", *flags), env=os.environ | cache)
    result = json.loads(output.read_bytes())
    return Run(ended.seconds, result["weight"], result.get("stopped_at"))


def compare(case: str, graph: Path, flags: argparse.Namespace) -> bool:
    measure([*MATCHCOVER, "generate", *CASES[case].split(), "--seed=1", "--quiet", "-o", graph])
    if not flags.cold:
        warm()
    quick, met = run(graph, flags.cold, "--refine=quick"), True
    print(f"{case}: quick takes {quick.seconds:.2f} s")
    for level, limit in itertools.product(flags.refine, flags.limits):
        cut = run(graph, flags.cold, f"--refine={level}", f"--time-limit={limit}")
        ratio, overrun = Fraction(cut.weight, quick.weight), max(cut.seconds - limit, 0)
        ending = f"stopped at {cut.stopped_at}" if cut.stopped_at else "finished"
        name = f"  {level} for {limit:g} s, {ending}: {float(ratio):.4f} of quick's weight"
        if quick.seconds > limit + GRACE_SECONDS:
            print(f"{name}, overrun: {overrun:.2f} (too short for quick)", flush=True)
        else:
            name += " (MISSED)" * (ratio > 1)
            met &= verdict(f"{name}, overrun", overrun, most=GRACE_SECONDS) and ratio <= 1
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=[*SMALL], help="default: the three smallest")
    parser.add_argument("--refine", nargs="+", choices=LEVELS, default=LEVELS)
    parser.add_argument("--limits", nargs="+", type=float, default=[1, 3, 10], metavar="SECONDS")
    parser.add_argument("--cold", action="store_true", help="give each command an empty cache")
    flags = parser.parse_args()
    if not set(flags.cases) <= set(CASES):
        parser.error(f"choose cases from {', '.join(CASES)}")
    if not all(limit > 0 for limit in flags.limits):
        parser.error("--limits must be above 0")
    with tempfile.TemporaryDirectory() as folder:
        verdicts = [compare(case, Path(folder, f"{case}.graph"), flags) for case in flags.cases]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
