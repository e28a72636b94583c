"""The ways to run a job, behind one call."""

import contextlib
import functools
import importlib.util
import os
import time
from collections.abc import Callable, Iterator
from typing import Protocol

from matchcover.base.errors import InputError, RunError, VerificationError
from matchcover.base.kernels import can_compile
from matchcover.base.progress import Progress
from matchcover.base.text import quoted
from matchcover.jobs.job import Job, Options
from matchcover.results.checker import check
from matchcover.results.result import Result

_BYTES_WORTH_A_HEAD_START = 1 << 20


class Launcher(Protocol):
    """Starts a job's nodes and coordinator somewhere, and returns the result, yet to be checked.

    It restarts nodes that die, tells `progress` what happens, and removes what it made however it
    ends. It raises `InputError` for a job that the place can't hold, and else `RunError`.

    The coordinator is a `Server` in this process, or else the command that `commands` gives, whose
    output a `Follower` reads.
    """

    def __call__(self, job: Job, progress: Progress) -> Result: ...


def _processes() -> Launcher:
    from matchcover.deploy.local.processes import run_on_processes

    return run_on_processes


def _docker() -> Launcher:
    from matchcover.deploy.docker.containers import run_on_docker

    return run_on_docker


def _swarm() -> Launcher:
    from matchcover.deploy.docker.swarm import run_on_swarm

    return run_on_swarm


def _kubernetes() -> Launcher:
    if not importlib.util.find_spec("kubernetes"):
        raise InputError("--on kubernetes needs the extra: pip install 'matchcover[kubernetes]'")
    from matchcover.deploy.kubernetes.launcher import run_on_kubernetes

    return run_on_kubernetes


def _slurm() -> Launcher:
    from matchcover.deploy.slurm.launcher import run_on_slurm

    return run_on_slurm


def _simulator() -> Launcher:
    from matchcover.deploy.simulator import run_on_simulator

    return run_on_simulator


# Imported when chosen, since the Docker SDK alone takes longer than a small run.
PLACES: dict[str, Callable[[], Launcher]] = {
    "processes": _processes,
    "docker": _docker,
    "swarm": _swarm,
    "kubernetes": _kubernetes,
    "slurm": _slurm,
    "simulator": _simulator,
}


def check_place(on: str) -> None:
    if on not in PLACES:
        raise InputError(f"cannot run on {quoted(str(on))}; choose {', '.join(PLACES)}")


def fitted(options: Options, on: str) -> Options:
    """`options`, with what the place itself settles, such as an allocation's tasks and time."""
    if on == "slurm":
        from matchcover.deploy.slurm import allocation

        return allocation.fitted(options)
    return options


@contextlib.contextmanager
def head_start(on: str, source: str | os.PathLike[str] | None) -> Iterator[Launcher | None]:
    """While a large file is read on one core, have the nodes' parent load Numba on another."""
    size = 0
    with contextlib.suppress(OSError, ValueError):  # The reader will say what is wrong.
        size = os.stat(source or "").st_size  # noqa: PTH116
    if on == "processes" and size >= _BYTES_WORTH_A_HEAD_START and can_compile():
        from matchcover.deploy.local.processes import Supervisor, run_on_processes

        with contextlib.closing(Supervisor(compile=True)) as supervisor:
            yield functools.partial(run_on_processes, started=supervisor)
    else:
        yield None


def launch(job: Job, on: str, progress: Progress, started: Launcher | None = None) -> Result:
    """Run `job`, and return its result once that has been checked. See `head_start`."""
    check_place(on)
    began_at = time.monotonic()
    launcher = (started or PLACES[on]()) if job.nodes else _simulator()  # With no node to start.
    result = launcher(job, progress)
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
