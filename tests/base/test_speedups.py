"""A large run, through the command and the API, with a part of the fast extra gone or broken."""

import json
import os
import re
import subprocess
import sys

import pytest
from support import cli

from matchcover.base.speedups import COMPILING

pytest.importorskip("llvmlite")
pytest.importorskip("pyarrow")

PAIRS = 76_000  # Enough for the arrays' reader and writer, and for compiling.
FLAGS = ["--refine=off", "--workers=2", "--seed=1"]
SOLVE = (
    "import matchcover; "
    "matchcover.solve('pairs.txt', refine='off', workers=2, seed=1, output='out.json')"
)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "pairs.txt").write_text("".join(f"left{v} right{v}\n" for v in range(PAIRS)))
    return tmp_path


def notices(folder, how="command", **env):
    """On speed-ups, from a run that must succeed with `folder` first on every process's path."""
    env |= {"PYTHONPATH": str(folder)}
    if how == "command":
        done = cli("run", "pairs.txt", *FLAGS, "-o", "out.json", cwd=folder, env=env)
    else:
        options = {"env": os.environ | env, "capture_output": True, "text": True}
        done = subprocess.run([sys.executable, "-c", SOLVE], cwd=folder, check=False, **options)
    assert done.returncode == 0, done.stderr
    result = json.loads((folder / "out.json").read_text())
    assert result["lower_bound"] == len(result["duals"]) == PAIRS
    lines = (line.removeprefix("warning: ") for line in done.stderr.splitlines())
    return [line for line in lines if re.search("compil|load", line)]


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize(("library", "how"), [("llvmlite", "api"), ("pyarrow", "command")])
def test_a_library_that_will_not_load_costs_one_notice(folder, library, how):
    (folder / f"{library}.py").write_text("raise OSError('built for another NumPy')")
    (notice,) = [line for line in notices(folder, how) if line != COMPILING]
    assert notice.endswith(": built for another NumPy") and f"won't load: {library}" in notice


@pytest.mark.xdist_group("compiled")
def test_llvmlite_without_pyarrow_is_no_failure(folder):
    (folder / "sitecustomize.py").write_text("import sys; sys.modules['pyarrow'] = None")
    assert notices(folder) in ([], [COMPILING])


def test_compiling_in_nodes_alone_is_told_once_and_other_weights_need_none(tmp_path):
    (tmp_path / "ring.txt").write_text("".join(f"{v} {(v + 1) % 40_000}\n" for v in range(40_000)))
    told = []
    for scale in (1, 1000):
        weights = "".join(f"{v} {(v % 200 + 1) * scale}\n" for v in range(40_000))
        (tmp_path / "weights.txt").write_text(weights)
        env = {"MATCHCOVER_CACHE_DIR": str(tmp_path / "cache")}
        # The algorithm alone may compile too soon to be worth a warning.
        flags = ["--weights=weights.txt", *FLAGS, "--refine=auto"]
        done = cli("run", "ring.txt", *flags, cwd=tmp_path, env=env)
        assert done.returncode == 0, done.stderr
        told.append([line for line in done.stderr.splitlines() if "compil" in line])
    assert told == [[f"warning: {COMPILING}"], []]
