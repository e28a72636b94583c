"""The working tree beside released versions, so that a loss of speed shows.

    python benchmarks/releases.py [CASE ...] [--against COMMIT ...] [--repeats 5] [--scale 1]
                                  [--keep FOLDER]

processes-off      1,000 processes with --refine off, on the graph of per_vertex.py
processes-default  100 processes with the default refinement
file-off           a million vertices and five million edges on two workers, with --refine off
file-default       the same with the default refinement
parts-run          the same from a split graph, to a .parts result
parts-verify       `verify` of that result
drop-in            the first call of min_weighted_vertex_cover, on 200,000 vertices in networkx
start-up           `matchcover --version`

Each version is byte-compiled in a virtual environment of its own, with its own cache of machine
code. `warm` fills that, or where a release lacks it, the first, untimed run of each case, which
also gives the cover. Then the versions take turns.
Times are medians, and processor time is that of all processes. A ratio is the working tree's time
over the release's.

It exits with 1 if a cover differs from the first release's, or if the working tree is the slower. A
release with another cover or another default refinement did other work, so its time isn't judged.
Needs the git history, and the extras `fast` and `bench`, which brings the releases their Numba.
"""

import argparse
import compileall
import importlib.util
import json
import os
import shutil
import site
import subprocess
import sys
import tempfile
import venv
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

import per_vertex
import scale
from measuring import MATCHCOVER, Measure, in_turn, measure, verdict

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from release_support import RELEASES, ROOT, unpack

_MOST_RATIO = 1.05  # A round allowance for noise.
_DROP_IN = [sys.executable, str(Path(__file__).with_name("drop_in_call.py"))]
_LIST_MODULES = """
import sys, matchcover.api, matchcover.cli, matchcover.coordinator, matchcover.deploy
import matchcover.nodes.runtime
for name, module in list(sys.modules.items()):
    if name.partition(".")[0] == "matchcover":
        print(module.__file__)
"""


class Version:
    """A copy of a commit, or of the working tree, whose commands run in its own folder."""

    def __init__(self, commit: str | None, parent: Path) -> None:
        self.name = commit or "working tree"
        self.folder = parent / (commit or "working-tree").replace("/", "-")
        code = self.folder / "code"
        shutil.rmtree(code, ignore_errors=True)
        code.mkdir(parents=True)
        # Both ways keep the files' times, which a release's Numba cache goes by.
        if commit:
            unpack(commit, code)
        else:
            unwanted = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / "matchcover", code / "matchcover", ignore=unwanted)
        if not compileall.compile_dir(code, quiet=1):
            sys.exit(f"{self.name} has a file that doesn't compile")
        self._python = _environment(self.folder / "venv", code)
        self.cache = self.folder / "cache"
        own = dict.fromkeys(("MATCHCOVER_CACHE_DIR", "NUMBA_CACHE_DIR"), str(self.cache))
        own["PYTHONPATH"] = ""
        self._options = {"env": os.environ | own, "cwd": self.folder}
        for path in self.run(sys.executable, "-P", "-c", _LIST_MODULES).output.splitlines():
            if not Path(path).is_relative_to(code):
                sys.exit(f"{self.name} imports {path}, which is not its own")
        if self.has_command("warm"):
            self.run(*MATCHCOVER, "warm", "--quiet")
        elif not importlib.util.find_spec("numba"):
            sys.exit(f"{self.name} would run uncompiled without Numba: install the extra `bench`")

    def run(self, *command: str | Path) -> Measure:
        """The command's first word is a Python, which this version's own replaces."""
        return measure([self._python, *command[1:]], **self._options)

    def has_command(self, name: str) -> bool:
        command = [self._python, *MATCHCOVER[1:], name, "--help"]
        return subprocess.run(command, capture_output=True, **self._options).returncode == 0


def _environment(folder: Path, code: Path) -> Path:
    """A Python that finds `code`, and then this one's libraries but not its editable installs.

    PYTHONPATH would not do. 092e7a2 drops its first entry when it starts nodes, and an editable
    install then silently supplies the working tree's code.
    """
    venv.create(folder, clear=True, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    folders = [str(code), *site.getsitepackages(), site.getusersitepackages()]
    (packages / "folders.pth").write_text("\n".join(folders))
    return folder / "bin" / "python"


class Trial(NamedTuple):
    """One case on one version, ready to be timed."""

    run: Callable[[], Measure]
    cover: frozenset[str] | None = None  # None where the case makes none.
    refine: str | None = None


class Cases:
    """Each case returns a version's `Trial` with its cache warm, or None if it lacks the case."""

    def __init__(self, folder: Path, factor: float) -> None:
        self._folder, self._factor = folder, factor
        self._split: dict[Version, Trial | None] = {}

    def processes_off(self, version: Version) -> Trial:
        return _solving(version, *per_vertex.command(self._small_graph(1000), "off"))

    def processes_default(self, version: Version) -> Trial:
        return _solving(version, *per_vertex.command(self._small_graph(100), None))

    def file_off(self, version: Version) -> Trial:
        return self.file_default(version, "--refine=off")

    def file_default(self, version: Version, *flags: str) -> Trial:
        return _solving(version, *scale.command(self._large_graph(), "--workers=2", *flags))

    def parts_run(self, version: Version) -> Trial | None:
        if version not in self._split:
            self._split[version] = None
            if version.has_command("split"):
                flags = ["--parts=16", "--weight-rule=mod200", "--output=graph", "--quiet"]
                version.run(*MATCHCOVER, "split", self._large_graph(), *flags)
                flags = ["--workers=2", "--seed=1", "--output=result.parts", "--quiet"]
                self._split[version] = _solving(version, *MATCHCOVER, "run", "graph", *flags)
        return self._split[version]

    def parts_verify(self, version: Version) -> Trial | None:
        if self.parts_run(version) is None:
            return None
        return _warmed(version, *MATCHCOVER, "verify", "graph", "result.parts", "--quiet")

    def drop_in(self, version: Version) -> Trial:
        def call() -> Measure:
            output = version.run(*_DROP_IN, str(self._scaled(200_000))).output
            seconds, processor_seconds, _ = json.loads(output)
            return Measure(seconds, output, processor_seconds)

        return Trial(call, frozenset(map(str, json.loads(call().output)[-1])))

    def start_up(self, version: Version) -> Trial:
        return _warmed(version, *MATCHCOVER, "--version")

    def _scaled(self, vertices: int) -> int:
        return max(10, round(self._factor * vertices))  # Fewer have no room for their edges.

    def _small_graph(self, vertices: int) -> Path:
        return per_vertex.write_graph(self._folder, self._scaled(vertices))[0]

    def _large_graph(self) -> Path:
        vertices = self._scaled(1_000_000)
        if not (path := self._folder / f"random-{vertices}.txt").exists():
            scale.write_edges(scale.random_ends(vertices), path)
        return path


CASES = [name.replace("_", "-") for name in vars(Cases) if not name.startswith("_")]


def _solving(version: Version, *command: str | Path) -> Trial:
    result = json.loads(version.run(*command, "--json").output)
    cover = frozenset(map(str, result["cover"]))
    return Trial(partial(version.run, *command), cover, result["refine"])


def _warmed(version: Version, *command: str | Path) -> Trial:
    version.run(*command)
    return Trial(partial(version.run, *command))


def compare(case: Callable[[Version], Trial | None], versions: list[Version], repeats: int) -> bool:
    """Print one case's figures, and return whether it passes. The working tree comes first."""
    trials = {version: trial for version in versions if (trial := case(version))}
    runs = in_turn(lambda trial: trial.run(), list(trials.values()), repeats)
    wall, processor = {}, {}
    for version, each in zip(trials, runs, strict=True):
        wall[version] = median(run.seconds for run in each)
        processor[version] = median(run.processor_seconds for run in each)
        times = ", ".join(f"{run.seconds:.2f}" for run in each)
        print(
            f"  {version.name}: {wall[version]:.2f} s ({times}), "
            f"{processor[version]:.2f} s of processor time"
        )
    (ours, *releases), passes = versions, True
    for release in releases:
        if release not in trials:
            print(f"  {release.name} lacks this case")
            continue
        mine, theirs = trials[ours], trials[release]
        facts = [f"processor time {processor[ours] / processor[release]:.2f}", "wall time"]
        if mine.refine != theirs.refine:
            facts.insert(0, f"--refine {mine.refine} / {theirs.refine}")
        if mine.cover is not None:
            facts.insert(0, "the same cover" if mine.cover == theirs.cover else "ANOTHER COVER")
        title, ratio = f"  ours / {release.name}: {'; '.join(facts)}", wall[ours] / wall[release]
        if (mine.cover, mine.refine) == (theirs.cover, theirs.refine):
            passes &= verdict(title, ratio, most=_MOST_RATIO)
        else:
            print(f"{title}: {ratio:.2f}")
            passes &= mine.cover == theirs.cover or release is not releases[0]
    return passes


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", default=CASES, metavar="CASE", help="default: all")
    parser.add_argument("--against", nargs="+", default=RELEASES, metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every graph's size")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep caches and graphs there")
    flags = parser.parse_args()
    if not set(flags.cases) <= set(CASES):
        parser.error(f"choose cases from {', '.join(CASES)}")
    if flags.repeats < 1 or not flags.scale > 0:
        parser.error("--repeats and --scale must be above 0")
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(flags.keep or temporary).resolve()
        try:
            versions = [Version(commit, folder) for commit in (None, *flags.against)]
        except LookupError as error:
            parser.error(str(error))
        cases, verdicts = Cases(folder, flags.scale), []
        for name in flags.cases:
            print(name, flush=True)
            case = getattr(cases, name.replace("-", "_"))
            verdicts.append(compare(case, versions, flags.repeats))
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
