"""The ways to run a job, behind one call."""

import importlib.util
import pkgutil
import time
from typing import NamedTuple, Protocol

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.base.text import quoted
from matchcover.deploy.local.starting import Supervisor
from matchcover.jobs.job import Job, Options
from matchcover.results.result import Result


class Launcher(Protocol):
    """Starts a job's nodes and coordinator somewhere, and returns the result, checked.

    It restarts nodes that die, tells `progress` what happens, and removes what it made however it
    ends. It raises `InputError` for a job that won't fit there, and else `RunError`.

    The coordinator is a `Server` in this process, or else the command that `commands` gives, whose
    output a `Follower` reads.
    """

    def __call__(self, job: Job, progress: Progress) -> Result: ...


class _LauncherEntry(NamedTuple):
    """Functions under `deploy`, by name, since importing the Docker SDK outlasts a small run."""

    launcher: str
    adapt_options: str = ""  # See the function of that name. Called before the graph is read.
    extra: str = ""  # One that the launcher needs, named after the module that it installs.


LAUNCHERS = {
    "processes": _LauncherEntry("local.processes:run_on_processes"),
    "docker": _LauncherEntry("docker.containers:run_on_docker"),
    "swarm": _LauncherEntry("docker.swarm:run_on_swarm"),
    "kubernetes": _LauncherEntry("kubernetes.launcher:run_on_kubernetes", extra="kubernetes"),
    "slurm": _LauncherEntry(
        "slurm.launcher:run_on_slurm", adapt_options="slurm.allocation:adapt_options"
    ),
    "simulator": _LauncherEntry("simulator:run_on_simulator"),
}


def _entry(on: str) -> _LauncherEntry:
    if on not in LAUNCHERS:
        raise InputError(f"cannot run on {quoted(str(on))}; choose {', '.join(LAUNCHERS)}")
    return LAUNCHERS[on]


def _load(on: str) -> Launcher:
    name, _, extra = _entry(on)
    if extra and not importlib.util.find_spec(extra):
        raise InputError(f"--on {on} needs the extra: pip install 'matchcover[{extra}]'")
    launcher: Launcher = pkgutil.resolve_name(f"{__package__}.{name}")
    return launcher


def adapt_options(options: Options, on: str, progress: Progress) -> Options:
    """`options`, with what the launcher itself settles, such as an allocation's tasks and time."""
    if hook := _entry(on).adapt_options:
        options = pkgutil.resolve_name(f"{__package__}.{hook}")(options, progress)
    return options


def launch(job: Job, on: str, progress: Progress, started: Supervisor | None = None) -> Result:
    """Run `job`, and return its result once that has been checked. `started` is from `prestart`."""
    began_at = time.monotonic()
    if started and on == "processes" and job.nodes:
        from matchcover.deploy.local.processes import run_on_processes

        result = run_on_processes(job, progress, started)
    else:
        result = _load(on if job.nodes else "simulator")(job, progress)  # No node to start.
    result.stats["seconds"] = round(time.monotonic() - began_at, 3)
    return result
