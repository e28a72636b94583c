"""The ways to run a job, behind one call."""

import importlib
import time

from ..coordinator.certificate import check
from ..coordinator.job import Job
from ..coordinator.progress import Progress
from ..coordinator.result import Result
from ..nodes.errors import InputError, RunError, VerificationError
from ..nodes.text import quoted

# Imported when chosen, since the Docker SDK alone takes longer than a small run.
PLACES = {
    "processes": "processes",
    "docker": "containers",
    "swarm": "swarm",
    "simulator": "simulator",
}


def check_place(on: str) -> None:
    if on not in PLACES:
        raise InputError(f"cannot run on {quoted(str(on))}; choose {', '.join(PLACES)}")


def launch(job: Job, on: str, progress: Progress) -> Result:
    """Run `job`, and return its result once that has been checked."""
    check_place(on)
    began_at = time.monotonic()
    place = on if job.nodes else "simulator"  # The empty graph has no node to start.
    module = importlib.import_module(f".{PLACES[place]}", __package__)
    result: Result = getattr(module, f"run_on_{place}")(job, progress)
    check_own(result, progress)
    result.stats["seconds"] = round(time.monotonic() - began_at, 3)
    return result


def check_own(result: Result, progress: Progress) -> None:
    progress.step("checking the proof")
    try:
        check(result)
    except VerificationError as error:
        raise RunError(
            f"the nodes' answer for seed {result.seed} failed its check: {error}"
        ) from None
