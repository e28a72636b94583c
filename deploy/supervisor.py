"""Forks nodes from a lean parent, restarts those that die, and leaves none behind.

`matchcover node --count` calls `supervise`. The local launcher runs this module as a process of
its own, so that nodes share none of the launcher's graph, threads or imports.
"""

import contextlib
import fcntl
import gc
import os
import select
import signal
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

from ..nodes import runtime, wire
from ..nodes.errors import RunError
from ..nodes.kernels import warm_up
from ..nodes.messages import Timing

MAX_RESTARTS = 3


class Orders(NamedTuple):
    """What the launcher writes to the supervisor's standard input, after their length."""

    port: int
    token: bytes
    nodes: int
    timing: Timing


def supervise(
    configs: Sequence[runtime.Config], on_end: Callable[[int, int], None] = lambda node, code: None
) -> int:
    """Run a node for each of `configs`, and return the worst exit code.

    A node that a signal kills is restarted, at most `MAX_RESTARTS` times. `on_end` hears of each
    that has ended for good, with its exit code or minus the signal.
    """
    lifeline, held = os.pipe()  # Closes however this process ends, and then the nodes leave.
    running: dict[int, int] = {}
    restarts, worst = Counter[int](), 0

    def start(node: int) -> None:
        try:
            pid = os.fork()
        except OSError as error:
            raise RunError(f"cannot start more than {len(running):,} nodes: {error}") from None
        if pid == 0:
            os.close(held)
            os.dup2(2, 1)  # The launcher learns of this process's death when its output closes.
            _be_node(configs[node], lifeline)
        running[pid] = node

    gc.freeze()  # A collection would write to, and so copy, every page shared with the parent.
    try:
        for node in range(len(configs)):
            start(node)
        while running:
            pid, status = os.wait()
            node, code = running.pop(pid), os.waitstatus_to_exitcode(status)
            if code < 0 and restarts[node] < MAX_RESTARTS:
                restarts[node] += 1
                start(node)
            else:
                worst = max(worst, code if code >= 0 else 1)
                on_end(node, code)
        return worst
    finally:
        for pid in running:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        for pid in running:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(pid, 0)
        os.close(lifeline)
        os.close(held)


def _be_node(config: runtime.Config, lifeline: int) -> NoReturn:
    code = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on.
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.signal(signal.SIGIO, signal.SIG_DFL)
        code = runtime.run(config, lifeline)
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        os._exit(code)


def _main() -> None:
    if "--compile" in sys.argv:
        warm_up()  # Once for all nodes, and while the launcher is still busy with the graph.
    length = int.from_bytes(os.read(0, 4), "little")
    if not length:
        return
    orders: Orders = wire.builder(Orders)(wire.loads(os.read(0, length)))
    configs = [
        runtime.Config(
            "127.0.0.1",
            orders.port,
            wants=block,
            give_up_seconds=float("inf"),  # They leave with the launcher, however long it pauses.
            supervised=True,
            quiet=True,
            local_token=orders.token,
            timing=orders.timing,
        )
        for block in range(orders.nodes)
    ]
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # A woken node waits its turn, and finds more to do.
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    _interrupt_when_input_closes()
    supervise(configs, on_end=lambda node, code: _tell_launcher(f"ended {node} {code}"))


def _interrupt_when_input_closes() -> None:
    """The launcher holds the other end, so that happens even if it is killed outright."""

    def interrupt(*_: object) -> None:
        if select.select([0], [], [], 0)[0]:
            signal.signal(signal.SIGIO, signal.SIG_IGN)
            raise KeyboardInterrupt

    signal.signal(signal.SIGIO, interrupt)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    interrupt()  # It may have closed already.


def _tell_launcher(line: str) -> None:
    os.write(1, f"{line}\n".encode())


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        try:
            _main()
        except RunError as failure:
            _tell_launcher(f"failed {failure}")
    os._exit(0)
