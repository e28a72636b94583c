"""Compiled kernels check no index, so one pass runs them all with the checks turned on."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("llvmlite")


@pytest.fixture
def every_kernel(tmp_path):
    def run(mode, *flags):
        env = os.environ | {"MATCHCOVER_COMPILE": mode, "MATCHCOVER_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-P", Path(__file__).with_name("every_kernel.py"), *flags]
        return subprocess.run(command, env=env, capture_output=True, text=True, check=False)

    return run


@pytest.mark.timeout(1200)
def test_every_kernel_compiles_and_none_goes_out_of_bounds(every_kernel):
    done = every_kernel("checked")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == []


def test_the_checks_catch_a_planted_overrun_that_goes_unseen_without_them(every_kernel):
    checked = every_kernel("checked", "--plant-overrun")
    assert checked.returncode and "IndexError" in checked.stderr
    unchecked = every_kernel("eagerly", "--plant-overrun")
    assert unchecked.returncode == 0, unchecked.stderr


def test_a_kernel_that_cannot_be_compiled_fails_the_pass(every_kernel):
    done = every_kernel("checked", "--plant-uncompilable")
    assert done.returncode and "cannot compile allocate" in done.stderr
