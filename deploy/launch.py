"""The ways to run a job, behind one call."""

import contextlib
import importlib
import os
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..coordinator.certificate import check
from ..coordinator.job import Job
from ..coordinator.progress import Progress
from ..coordinator.result import Result
from ..nodes.errors import InputError, RunError, VerificationError
from ..nodes.kernels import can_compile
from ..nodes.text import quoted

if TYPE_CHECKING:
    from .processes import Supervisor

_BYTES_WORTH_A_HEAD_START = 1 << 20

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


@contextlib.contextmanager
def head_start(on: str, source: str | os.PathLike[str] | None) -> Iterator["Supervisor | None"]:
    """While a large file is read on one core, have the nodes' parent load Numba on another."""
    size = 0
    with contextlib.suppress(OSError, ValueError):  # The reader will say what is wrong.
        size = os.stat(source or "").st_size  # noqa: PTH116
    if on == "processes" and size >= _BYTES_WORTH_A_HEAD_START and can_compile():
        from .processes import Supervisor

        with contextlib.closing(Supervisor(compile=True)) as supervisor:
            yield supervisor
    else:
        yield None


def launch(job: Job, on: str, progress: Progress, started: "Supervisor | None" = None) -> Result:
    """Run `job`, and return its result once that has been checked. See `head_start`."""
    check_place(on)
    began_at = time.monotonic()
    place = on if job.nodes else "simulator"  # The empty graph has no node to start.
    module = importlib.import_module(f".{PLACES[place]}", __package__)
    run = getattr(module, f"run_on_{place}")
    result: Result = run(job, progress, started) if place == "processes" else run(job, progress)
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
