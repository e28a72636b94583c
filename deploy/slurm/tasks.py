"""Keeps a live task for each block, on a live host.

srun can't be relied on to tell of a death. It tells of only a step's first for want of memory, and
of a lost host only when Slurm notices, which by default takes 300 s. So each task says that it is
alive, and one that falls silent gets a successor. If it speaks again, one of the two stands by.
"""

import contextlib
import os
import socket
import threading
import time
from collections import Counter, defaultdict

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.progress import Progress
from matchcover.base.text import printable
from matchcover.coordinator.handout import timing_for
from matchcover.coordinator.server import Server
from matchcover.deploy.commands import RESTARTS
from matchcover.deploy.following import Log
from matchcover.deploy.local.interpreter import PYTHON, import_path
from matchcover.deploy.retries import SETTING_UP
from matchcover.deploy.slurm.allocation import Allocation, Component
from matchcover.deploy.slurm.step import JobStep, Task, finish
from matchcover.graphs.split.graph import SplitGraph
from matchcover.nodes.links.keys import TOKEN_VARIABLE

_CHECK_SECONDS, _SLOWEST_PULSE_SECONDS = 0.5, 10
_START_SECONDS = 120  # A round figure. At first, every task may load Python from one file server.
_BUSY_SECONDS = 3  # At the least, from one try of srun to the next while the controller is busy.


class Tasks:
    """Call `check` whenever `alarm` can be read."""

    def __init__(self, server: Server, token: str, granted: Allocation, progress: Progress) -> None:
        self._server, self._granted, self._progress = server, granted, progress
        self._job, self._timing = server.coordinator.job, timing_for(server.coordinator.job)
        self._environment = os.environ | {
            TOKEN_VARIABLE: token,
            events.VARIABLE: "1",
            "PYTHONPATH": import_path(),
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._shares = granted.shares
        self._steps: list[JobStep] = []
        self._tasks = defaultdict[int, list[Task]](list)  # By block, unless it is given up on.
        self._failures = Counter[int]()
        self._lost_hosts: set[str] = set()
        self._pulse_seconds = min(self._timing.heartbeat_seconds / 2, _SLOWEST_PULSE_SECONDS)
        self._began_at = self._checked_at = time.monotonic()
        self._last_refusal = ""
        self.alarm, self._bell = socket.socketpair()
        self._bell.setblocking(False)
        self._closing = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def start(self) -> None:
        """A step for each component of the job, with blocks in proportion to its tasks."""
        granted = first = 0
        for component in self._granted.components:
            granted += component.tasks
            last = -(-self._job.nodes * granted // self._granted.tasks)
            if last > first:
                self._start(list(range(first, last)), component)
            first = last

    def check(self) -> None:
        self.alarm.recv(1 << 16)
        now = time.monotonic()
        # A long gap means that this process was held up too, and heard nobody.
        passed, self._checked_at = min(now - self._checked_at, 2 * _CHECK_SECONDS), now
        for step in self._steps:
            self._lost_hosts.update(step.failed_hosts)
            for task in step.tasks:
                task.silent_seconds += passed
        for block in self._server.coordinator.handout.lost:
            self._tasks.pop(block, None)
        gone = [each[-1] for each in self._tasks.values() if not any(map(self._is_live, each))]
        if gone and not self._server.coordinator.done:
            self._replace(gone)

    def close(self) -> None:
        self._closing.set()
        self._ticker.join()
        finish(self._steps, self._is_responsive)
        self.alarm.close()
        self._bell.close()

    def _is_live(self, task: Task) -> bool:
        if task.is_refused:  # It keeps its place until the next try is due.
            return task.step.may_start_later and task.silent_seconds < _BUSY_SECONDS
        is_early = not task.has_begun and not self._server.coordinator.started
        allowed_seconds = _START_SECONDS if is_early else self._timing.redial_seconds
        return not task.end and task.silent_seconds < allowed_seconds

    def _is_responsive(self, step: JobStep) -> bool:
        return all(task.end or (task.has_begun and self._is_live(task)) for task in step.tasks)

    def _replace(self, gone: list[Task]) -> None:
        refused = [task for task in gone if task.is_refused and not task.step.may_start_later]
        self._lost_hosts.update(task.host for task in refused if task.host)
        load, silent = self._survey()
        by_cause, by_host = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
        for task in gone:
            cause = self._cause(task, silent)
            if host := self._next_host(task, cause, load, silent):
                load[host] += 1
                by_host[host].append(task.block)
                if cause != self._last_refusal:
                    by_cause[f"on {printable(host)}: {cause}"].append(task.block)
        self._last_refusal = self._cause(gone[-1], silent) if gone[-1].is_refused else ""
        for cause, blocks in by_cause.items():
            names = self._server.coordinator.watch.names(blocks)
            self._progress.notice(f"restarting {names} {cause}")
        for host, blocks in by_host.items():
            self._start(blocks, self._granted.component_of(host), host)

    def _survey(self) -> tuple[Counter[str | None], set[str | None]]:
        """The live tasks on each host, and the hosts where all have fallen silent."""
        tasks = [task for step in self._steps for task in step.tasks if not task.end]
        # The tasks of a lost host reach the limit one by one, up to a pulse apart.
        recent = self._timing.redial_seconds / 2
        heard = {task.host for task in tasks if task.has_begun and task.silent_seconds < recent}
        silent = {task.host for task in tasks if not self._is_live(task)} - heard
        return Counter(task.host for task in tasks if self._is_live(task)), silent

    def _cause(self, task: Task, silent: set[str | None]) -> str:
        if not task.has_begun:
            return task.step.explain(task.end or "srun has not started it")
        if task.end:
            return task.end
        if task.step.has_lacked_memory and task.host not in silent:
            return "Out Of Memory, it seems: its task is silent, and another of its step ran out"
        who = printable(task.host) if task.host in silent and task.host else "its task"
        return f"{who} has been silent for {self._timing.redial_seconds:.0f} s"

    def _next_host(
        self, task: Task, cause: str, load: Counter[str | None], silent: set[str | None]
    ) -> str | None:
        """Where the task's block goes next. None if it is given up on."""
        block, shares = task.block, self._shares
        if task.is_refused and not self._may_try_again(task):
            raise RunError(cause)
        self._failures[block] += not task.is_refused and task.host not in self._lost_hosts
        hosts = [host for host in shares if host not in self._lost_hosts]
        if self._failures[block] > RESTARTS:
            self._give_up(task, f"failed {RESTARTS + 1} times: {cause}", load)
        elif not hosts:
            self._give_up(task, f"has no host left: {cause}", load)
        else:
            tries = Counter(each.host for each in self._tasks[block] if each.has_begun)
            return min(hosts, key=lambda h: (h in silent, tries[h] > 1, load[h] / shares[h]))
        return None

    def _may_try_again(self, task: Task) -> bool:
        """After srun has refused it. Once the run has begun, its patience is the limit."""
        if task.step.may_start_later:
            is_early = time.monotonic() < self._began_at + SETTING_UP.seconds
            return is_early or self._server.coordinator.started
        return bool(task.host or task.step.failed_hosts)  # If no host is to blame, the job is.

    def _give_up(self, task: Task, reason: str, load: Counter[str | None]) -> None:
        coordinator = self._server.coordinator
        message = f"{self._job.describe(task.block)} {reason}"
        if not coordinator.started or not (load or task.has_begun):
            raise RunError(Log(task.lines.copy()).explain(message))
        self._progress.notice(message)
        if all(each.end for each in self._tasks.pop(task.block)):  # A silent one may yet return.
            coordinator.watch.abandon(task.block)

    def _start(self, blocks: list[int], component: Component, host: str | None = None) -> None:
        flags = [f"--nodelist={host}", "--nodes=1"] if host else [f"--nodes=1-{len(blocks)}"]
        flags += ["--overcommit"] * (host is not None or len(blocks) > component.tasks)
        command = [*PYTHON, "-m", f"{__package__}.task", str(self._server.port)]
        command += [str(self._pulse_seconds), ",".join(map(str, blocks)), "--quiet", "--stand-by"]
        if self._job.plugin:
            command.append(f"--algorithm={self._job.plugin.path}")
        if isinstance(self._job.graph, SplitGraph):
            command.append(f"--allow={self._job.graph.folder.absolute()}")
        flags += component.flags
        self._steps.append(JobStep(blocks, host, flags, command, self._environment, self._ring))
        for task in self._steps[-1].tasks:
            self._tasks[task.block].append(task)

    def _tick(self) -> None:
        pulse_at = 0.0
        while not self._closing.wait(min(_CHECK_SECONDS, self._pulse_seconds)):
            self._ring()
            if (now := time.monotonic()) >= pulse_at:
                pulse_at = now + self._pulse_seconds
                for step in self._steps:
                    step.pulse()

    def _ring(self) -> None:
        with contextlib.suppress(OSError):  # It has been rung enough, or the run is over.
            self._bell.send(b"!")
