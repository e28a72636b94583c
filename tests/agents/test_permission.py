"""No link is left bare: by spin for the design, and by the simulator for the code."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from agents.schedules import Schedule

from matchcover import VerificationError
from matchcover.agents import handover
from matchcover.agents.agent import Agent
from matchcover.agents.links.link import Link
from matchcover.agents.links.permission import Permission
from matchcover.agents.messages import Answer
from matchcover.agents.monitor import Monitor

FLAWS = {
    "permission": "KEEP_REQUEST GRANT_EARLY REUSE_REQUESTS ADOPT_EARLY",
    "takeover": "NO_CHECK KEEP_GRANT DRAIN_AT_ONCE DONE_AT_ONCE STAY_DRAINED STOP_AT_ONCE "
    "DROP_SILENT",
}


def model_check(folder, model, *flags):
    if not (shutil.which("spin") and shutil.which("gcc")):
        pytest.skip("the model check needs spin and gcc")
    options = {"cwd": folder, "check": True, "capture_output": True, "text": True}
    subprocess.run(["spin", *flags, "-a", Path(__file__).with_name(f"{model}.pml")], **options)
    subprocess.run(["gcc", "-DSAFETY", "-o", "pan", "pan.c"], **options)
    return subprocess.run(["./pan"], **options).stdout


@pytest.mark.parametrize("model", FLAWS)
def test_no_order_of_events_leaves_a_link_bare(tmp_path, model):
    said = model_check(tmp_path, model)
    assert "errors: 0" in said
    assert "too small" not in said and "not completed" not in said


@pytest.mark.parametrize(("model", "flaw"), [(m, f) for m in FLAWS for f in FLAWS[m].split()])
def test_the_models_need_each_safeguard(tmp_path, model, flaw):
    assert "pan:1: assertion violated" in model_check(tmp_path, model, f"-D{flaw}")


def grant_and_keep_the_request(permission):
    permission.granted = permission._their_request or permission.granted


def pass_every_check(monitor, failure, now, finish=Monitor.finish):
    finish(monitor, "" if monitor._running == "check" else failure, now)


def go_outside_once_drained(agent, *arguments, target=Agent._target):
    return False if agent._aside == "drained" else target(agent, *arguments)


ALWAYS_KNOWN = property(lambda link: link.exists, lambda *_: None)
ONLY_WHILE_HEARD = property(lambda link: (link.listed or link.discovered) is not None)
BARE, STAYS_BARE = "is bare$", "is bare, and stays so"
SAFEGUARDS = {
    "permission": (Permission, "held", True, BARE),
    "withdrawing": (Permission, "grant", grant_and_keep_the_request, BARE),
    "late adoption": (Link, "known", ALWAYS_KNOWN, BARE),
    "checking": (Monitor, "finish", pass_every_check, STAYS_BARE),
    "revoking": (Permission, "revoke", lambda _: None, STAYS_BARE),
    "keeping cables": (Link, "claimed_here", ONLY_WHILE_HEARD, STAYS_BARE),
    "draining by permission": (Agent, "_target", go_outside_once_drained, BARE),
    "awaiting a drain": (Agent, "_progress_of_the_drain", lambda _: Answer("done", ""), "drained"),
    "awaiting a stop": (handover, "_obstacle_to_a_stop", lambda _: "", "without a warning"),
}


@pytest.mark.parametrize("safeguard", SAFEGUARDS)
def test_the_schedules_find_a_bare_link_once_a_safeguard_is_switched_off(monkeypatch, safeguard):
    *flaw, harm = SAFEGUARDS[safeguard]
    monkeypatch.setattr(*flaw, raising=flaw[1] != "known")
    for seed in range(1000):
        try:
            Schedule(seed).run()
        except VerificationError as error:
            if re.search(harm, str(error)):
                return
        except AssertionError:
            continue  # A flaw may do lesser harm too.
    pytest.fail("no schedule showed it")
