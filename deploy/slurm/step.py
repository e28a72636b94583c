"""One call of srun, and what its output tells of its tasks."""

import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from matchcover.base.errors import RunError
from matchcover.deploy.following import Log, lines_in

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
_EXIT_SECONDS = 10  # For srun to end before each harder signal. A round figure.


class TaskExit(NamedTuple):
    blocks: list[int]
    host: str | None  # None if the whole step ended.
    cause: str


class JobStep:
    """Starts `task` once for each of `blocks`, with the options `host_flags` for srun."""

    def __init__(
        self,
        blocks: Sequence[int],
        host_flags: Sequence[str],
        task: Sequence[str],
        environment: Mapping[str, str],
    ) -> None:
        self._running = dict(enumerate(blocks))  # By rank.
        self._lines: dict[int | None, list[str]] = defaultdict(list)  # By block; None is srun.
        self._blocks = blocks
        command = [*_SRUN, f"--ntasks={len(blocks)}", *host_flags, *task]
        try:
            # In a session of its own, since Ctrl-C is for the launcher to act on.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"cannot start srun: {error.strerror}") from None

    def log(self, block: int | None) -> Log:
        """What a block's task has said, or with None what srun has."""
        return Log(self._lines[block])

    @property
    def has_begun(self) -> bool:
        return any(lines for block, lines in self._lines.items() if block is not None)

    def exits(self) -> Iterator[TaskExit]:
        """Waits for each, until srun ends."""
        assert self._process.stdout is not None
        with self._process.stdout as output:
            for line in lines_in(output):
                if (said := _TASK_LINE.match(line)) and int(said[1]) < len(self._blocks):
                    self._lines[self._blocks[int(said[1])]].append(said[2])
                elif died := _EXIT_LINE.match(line):
                    ranks = [rank for rank in _listed(died[2]) if rank in self._running]
                    if ranks:
                        yield TaskExit(
                            [self._running.pop(rank) for rank in ranks], died[1], died[3]
                        )
                else:
                    self._lines[None].append(line)
        if (code := self._process.wait()) and self._running:
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            yield TaskExit(list(self._running.values()), None, f"srun ended with {how}")

    def release(self) -> None:
        """Have the tasks leave. Slurm then records the step as completed, not as cancelled."""
        assert self._process.stdin is not None
        self._process.stdin.close()

    def finish(self) -> None:
        """Wait for srun after `release`. SIGTERM has it kill the tasks that linger."""
        for stop in (self._process.terminate, self._process.kill):
            try:
                self._process.wait(_EXIT_SECONDS)
            except subprocess.TimeoutExpired:
                stop()
        self._process.wait()


def _listed(ranges: str) -> Iterator[int]:
    """The numbers in '0-2,5'."""
    for first, last in re.findall(r"(\d+)(?:-(\d+))?", ranges):
        yield from range(int(first), int(last or first) + 1)
