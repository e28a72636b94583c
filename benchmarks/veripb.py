"""Solves each case, exports its result with `verify --veripb`, and times VeriPB on that.

    python benchmarks/veripb.py FOLDER ... [--only NAME ...] [--refine exact] [--time-limit 60]
                                           [--hard-cores]

Each FOLDER holds graphs and a manifest.json. Cases marked `hard_core` are left out, unless you ask
for them. Each command runs once, and is timed whole. Exits with 1 if VeriPB doesn't confirm a
result's bounds, or takes over five minutes on a case of up to 10,000 vertices with no hard core.

Needs the extra `bench`, and `veripb` on the PATH or where scripts/test builds it.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import quality
from exact import command, name_of, reading_flags
from measuring import MATCHCOVER, measure, verdict
from quality import Case, print_row

from matchcover.veripb.export import paths

_MOST_SECONDS, _TARGET_VERTICES = 300, 10_000
_TITLES = "Case", "Vertices", "Edges", "Formula, MB", "Proof, MB", "Verify, s", "And export, s"


def seconds_to_check(case: Case, program: str, folder: Path, *flags: str) -> float:
    """Prints the case's row. A case outside the target counts as taking no time."""
    result, stem = folder / "result.json", str(folder / "proof")
    measure(command(case, *flags, f"--output={result}"))
    verify = [*MATCHCOVER, "verify", case.path, result, "--quiet", *reading_flags(case)]
    runs = measure(verify), measure([*verify, "--veripb", stem]), measure([program, *paths(stem)])
    fields = json.loads(result.read_text(), parse_float=Fraction)
    lower, upper = map(int, runs[-1].output.partition("s VERIFIED BOUNDS")[2].split("<= obj <="))
    if lower * fields["weight"] != upper * fields["bound"]:  # VeriPB's are in the weights' units.
        sys.exit(f"{name_of(case)}: VeriPB confirms {lower} and {upper}, not the result's bounds")
    counts = [fields["graph"][key] for key in ("vertices", "edges")]
    figures = [*(path.stat().st_size / 1e6 for path in paths(stem)), *(x.seconds for x in runs)]
    name = name_of(case) + ", unproven" * (lower < upper)
    print_row([name, *(f"{x:,}" for x in counts), *(f"{x:.2f}" for x in figures)])
    return runs[-1].seconds * (counts[0] <= _TARGET_VERTICES and not case.is_hard_core)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", default=[""], help="cases whose names start so")
    parser.add_argument("--refine", default="exact")
    parser.add_argument("--time-limit", default="60", metavar="SECONDS", help="for solving")
    parser.add_argument("--hard-cores", action="store_true", help="run those cases too")
    flags = parser.parse_args()
    folders = os.pathsep.join([*os.get_exec_path(), f"{sys.prefix}/programs/bin"])
    if not (program := shutil.which("veripb", path=folders)):
        parser.error("veripb is not installed")
    cases = [case for folder in flags.folders for case in quality.cases(folder.resolve())]
    cases = [case for case in cases if flags.hard_cores or not case.is_hard_core]
    if not (cases := [case for case in cases if name_of(case).startswith(tuple(flags.only))]):
        parser.error("no case to run: check --only")
    print_row([*_TITLES, "VeriPB, s"])
    print_row(["---"] * (len(_TITLES) + 1))
    solving = f"--refine={flags.refine}", f"--time-limit={flags.time_limit}"
    with tempfile.TemporaryDirectory() as folder:
        slowest = max(seconds_to_check(case, program, Path(folder), *solving) for case in cases)
    title = f"VeriPB's seconds on up to {_TARGET_VERTICES:,} vertices, at worst"
    return not verdict(title, slowest, most=_MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
