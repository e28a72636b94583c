"""No link is left bare: by spin for the design, and by the simulator for the code."""

import contextlib
import shutil
import subprocess
from pathlib import Path

import pytest
from agents.schedules import Schedule

from matchcover import VerificationError
from matchcover.agents.links.link import Link
from matchcover.agents.links.permission import Permission

MODEL = Path(__file__).with_name("permission.pml")


def model_check(folder, *flags):
    if not (shutil.which("spin") and shutil.which("gcc")):
        pytest.skip("the model check needs spin and gcc")
    options = {"cwd": folder, "check": True, "capture_output": True, "text": True}
    subprocess.run(["spin", *flags, "-a", MODEL], **options)
    subprocess.run(["gcc", "-DSAFETY", "-o", "pan", "pan.c"], **options)
    return subprocess.run(["./pan"], **options).stdout


def test_no_order_of_updates_and_restarts_leaves_a_link_bare(tmp_path):
    said = model_check(tmp_path)
    assert "errors: 0" in said
    assert "too small" not in said and "not completed" not in said


@pytest.mark.parametrize("flaw", ["KEEP_REQUEST", "GRANT_EARLY", "REUSE_REQUESTS", "ADOPT_EARLY"])
def test_the_model_needs_each_safeguard(tmp_path, flaw):
    assert "pan:1: assertion violated" in model_check(tmp_path, f"-D{flaw}")


def grant_and_keep_the_request(permission):
    permission.granted = permission._their_request or permission.granted


@pytest.mark.parametrize(
    "flaw",
    [
        pytest.param((Permission, "held", True), id="no permission"),
        pytest.param((Permission, "grant", grant_and_keep_the_request), id="keep request"),
        pytest.param(
            (Link, "known", property(lambda link: link.exists, lambda *_: None)), id="adopt early"
        ),
    ],
)
def test_the_schedules_find_a_bare_link_once_a_safeguard_is_switched_off(monkeypatch, flaw):
    monkeypatch.setattr(*flaw, raising=False)
    with pytest.raises(VerificationError, match="is bare"):
        for seed in range(300):
            with contextlib.suppress(AssertionError):  # A flaw may do lesser harm too.
                Schedule(seed).run()
