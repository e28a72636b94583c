"""The README's first command in a fresh copy of the working tree, beside that of a commit.

    python benchmarks/first_command.py [--against COMMIT] [--repeats 1]

Each copy installs from your package index with an empty pip cache, and then runs the command five
times more, under PYTHONDONTWRITEBYTECODE so that only what the install compiled can help. Times
are medians, and processor time is that of all processes. A ratio is the working tree's time over
the commit's.

It exits with 1 if the first run takes more than half of the commit's time, or a later one is the
slower. Needs the git history, and the extra `bench`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from measuring import Measure, in_turn, measure, verdict

_ROOT = Path(__file__).parents[1]
_COMPILES_EVERYTHING = "220529a"  # A commit whose install has pip compile every file.
_LATER_RUNS = 5
_MOST_FIRST_RATIO = 0.5
_MOST_LATER_RATIO = 1.05  # A round allowance for noise.


def _git(*arguments: str) -> str:
    return measure(["git", "-C", _ROOT, *arguments]).output.strip()


def _fresh_copy(commit: str, parent: str) -> Path:
    folder = Path(tempfile.mkdtemp(dir=parent))
    _git("archive", f"--output={folder / 'tree.tar'}", "--end-of-options", commit)
    subprocess.run(["tar", "-xf", "tree.tar"], cwd=folder, check=True)
    return folder


def _run(folder: Path) -> Measure:
    own = {"PIP_CACHE_DIR": str(folder / "pip-cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    own |= {"MATCHCOVER_VENV": "", "PYTHONPATH": ""}
    return measure(["scripts/run", "--seed", "7", "--quiet"], cwd=folder, env=os.environ | own)


def _compare(title: str, runs: list[list[Measure]], most: float) -> bool:
    passes = True
    for kind, field in (("wall", "seconds"), ("processor", "processor_seconds")):
        ours, theirs = (median(getattr(run, field) for run in each) for each in runs)
        name = f"{title}, {kind} time, {ours:.2f} s / {theirs:.2f} s"
        passes &= verdict(name, ours / theirs, most=most)
    return passes


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--against", default=_COMPILES_EVERYTHING, metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=1)
    flags = parser.parse_args()
    if flags.repeats < 1:
        parser.error("--repeats must be above 0")
    # `stash create` makes a commit of the tracked files as they are, and changes nothing.
    commits = [_git("stash", "create") or "HEAD", flags.against]
    with tempfile.TemporaryDirectory() as parent:
        copy = partial(_fresh_copy, parent=parent)
        copies = in_turn(copy, commits, flags.repeats)
        first = in_turn(lambda left: _run(next(left)), list(map(iter, copies)), flags.repeats)
        later = in_turn(_run, [folders[0] for folders in copies], _LATER_RUNS)
    verdicts = [
        _compare("first run", first, _MOST_FIRST_RATIO),
        _compare("later runs", later, _MOST_LATER_RATIO),
    ]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
