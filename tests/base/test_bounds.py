"""Compiled kernels check no index, so one pass runs them all with Numba's checks turned on."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("numba")


def every_kernel(folder, *flags, checks="1"):
    """Numba's cache doesn't tell checked code from unchecked, so it gets an empty one."""
    folder.mkdir()
    env = os.environ | {"NUMBA_BOUNDSCHECK": checks, "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-P", Path(__file__).with_name("every_kernel.py"), *flags]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)


@pytest.mark.timeout(1200)
def test_no_kernel_goes_out_of_bounds(tmp_path):
    done = every_kernel(tmp_path / "run")
    assert done.returncode == 0, done.stderr
    found = json.loads((tmp_path / "run/found.json").read_text())
    assert found == {"checked": True, "not compiled": [], "left out": []}


def test_the_checks_catch_a_planted_overrun_that_goes_unseen_without_them(tmp_path):
    checked = every_kernel(tmp_path / "checked", "--plant-overrun")
    assert "IndexError: index is out of bounds" in checked.stderr
    unchecked = every_kernel(tmp_path / "unchecked", "--plant-overrun", checks="0")
    assert unchecked.returncode == 0, unchecked.stderr
