"""One call of srun, and what its output tells of its tasks."""

import contextlib
import os
import re
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from matchcover.base import events
from matchcover.base.errors import RunError
from matchcover.base.text import printable
from matchcover.deploy.following import Log, lines_in
from matchcover.deploy.slurm.calls import may_pass
from matchcover.deploy.slurm.lists import hosts_in, numbers_in

# Each overrides a default that a site or the user may have changed.
_SRUN = (
    "srun",
    "--job-name=matchcover",
    "--export=ALL",
    "--input=all",
    "--label",
    "--mpi=none",
    "--kill-on-bad-exit=0",  # The other tasks outlive one that dies,
    "--wait=0",  # for as long as they like,
    "--no-kill",  # and also if its whole host does.
    "--overlap",  # A restart takes the CPU that the earlier step still counts as its own,
    "--cpu-bind=none",  # whichever that is.
)
_TASK_LINE = re.compile(r" *(\d+): (.*)")
_EXIT_LINE = re.compile(r"srun: error: (\S+): tasks? (\d[\d,-]*): (.*)")
_HOST_LINE = re.compile(r"srun: error: (?:Node failure on|Task launch .* failed on node) ([^\s:]+)")
_OUT_OF_MEMORY = "Out Of Memory"
_KEPT_LINES = 50
# For srun to end by itself, and then after SIGTERM. Round figures.
_EXIT_SECONDS, _TERM_SECONDS = 10, 2


@dataclass(eq=False)
class Task:
    step: "JobStep"
    block: int
    host: str | None  # None until it is known.
    has_begun: bool = False
    silent_seconds: float = 0.0  # Whoever watches it counts these.
    end: str = ""  # The cause, once srun has told of it.
    lines: deque[str] = field(default_factory=lambda: deque(maxlen=_KEPT_LINES))

    @property
    def is_refused(self) -> bool:
        """Whether srun has ended without starting it."""
        return bool(self.end) and not self.has_begun


class JobStep:
    """Starts `command` once for each of `blocks`, with the options `flags` for srun.

    A thread keeps its attributes up to date, and calls `on_news` when a task has ended.
    """

    def __init__(
        self,
        blocks: Sequence[int],
        host: str | None,
        flags: Sequence[str],
        command: Sequence[str],
        environment: Mapping[str, str],
        on_news: Callable[[], None],
    ) -> None:
        self.tasks = [Task(self, block, host) for block in blocks]  # By rank.
        self.failed_hosts: tuple[str, ...] = ()
        self.has_lacked_memory = False  # srun tells of only the first task that does.
        self._lines = deque[str](maxlen=_KEPT_LINES)
        self._on_news = on_news
        try:
            # In a session of its own, since Ctrl-C is for the launcher to act on.
            self._process = subprocess.Popen(
                [*_SRUN, f"--ntasks={len(blocks)}", *flags, *command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env={**environment, "SLURM_SRUN_REDUCE_TASK_EXIT_MSG": "0"},
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"cannot start srun: {error.strerror}") from None
        assert self._process.stdin is not None
        self._input = self._process.stdin
        os.set_blocking(self._input.fileno(), False)
        threading.Thread(target=self._read, daemon=True).start()

    def explain(self, cause: str) -> str:
        """`cause`, with what srun itself last said."""
        return Log(self._lines.copy()).explain(cause)

    @property
    def may_start_later(self) -> bool:
        return may_pass("\n".join(self._lines.copy()))

    def pulse(self) -> None:
        """Tell the tasks that the launcher lives."""
        with contextlib.suppress(OSError):  # srun has ended, or isn't reading yet.
            os.write(self._input.fileno(), b"\n")

    def release(self) -> None:
        """Have the tasks leave. Slurm then records the step as completed, not as cancelled."""
        self._input.close()

    def wait(self, until: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, until - time.monotonic()))

    def terminate(self) -> None:
        """SIGTERM has srun kill the tasks that linger, but then it waits for a silent host."""
        self._process.terminate()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            for line in lines_in(output):
                self._take(line)
        code = self._process.wait()
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        self._end(self.tasks, f"srun ended with {how}")

    def _take(self, line: str) -> None:
        if (said := _TASK_LINE.match(line)) and int(said[1]) < len(self.tasks):
            task = self.tasks[int(said[1])]
            if isinstance(event := events.decode(said[2]), events.Alive):
                task.host, task.has_begun, task.silent_seconds = event.host, True, 0.0
            else:
                task.lines.append(said[2])
        elif died := _EXIT_LINE.match(line):
            tasks = [self.tasks[rank] for rank in numbers_in(died[2]) if rank < len(self.tasks)]
            for task in tasks:
                task.host, task.has_begun = task.host or died[1], True
            self.has_lacked_memory |= died[3] == _OUT_OF_MEMORY
            self._end(tasks, printable(died[3]))
        else:
            self._lines.append(line)
            if failure := _HOST_LINE.match(line):
                self.failed_hosts += tuple(hosts := hosts_in(failure[1]))
                for host in hosts:
                    there = [task for task in self.tasks if task.host == host]
                    self._end(there, f"Slurm has lost {printable(host)}")

    def _end(self, tasks: list[Task], cause: str) -> None:
        for task in tasks:
            task.end = task.end or cause
        self._on_news()


def finish(steps: Sequence[JobStep], is_responsive: Callable[[JobStep], bool]) -> None:
    """End them all together, in a time that doesn't grow with their number."""
    for step in steps:
        step.release()
    _wait_for(filter(is_responsive, steps), _EXIT_SECONDS)
    for step in steps:
        step.terminate()
    _wait_for(steps, _TERM_SECONDS)
    for step in steps:
        step.kill()


def _wait_for(steps: Iterable[JobStep], seconds: float) -> None:
    until = time.monotonic() + seconds
    for step in steps:
        step.wait(until)
