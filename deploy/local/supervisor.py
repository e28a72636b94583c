"""Forks nodes from a lean parent, restarts those that die, and leaves none behind.

`matchcover node --count` calls `supervise`. The local launcher runs this module as a process of
its own, so that nodes share none of the launcher's graph, threads or imports.
"""

import contextlib
import fcntl
import gc
import os
import resource
import select
import signal
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

from matchcover.base import events, streams
from matchcover.base.errors import MatchcoverError, RunError
from matchcover.base.kernels import warm_up
from matchcover.deploy.local import rehearsal
from matchcover.deploy.local.orders import Orders
from matchcover.nodes import catalogue, runtime, wire

MAX_RESTARTS = 3
_LAUNCHER_CHECK_SECONDS = 1.0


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
            # The launcher learns of the parent's death when its input closes.
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            _be_node(configs[node], lifeline)
        running[pid] = node

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If ignored, no exit could be waited for.
    gc.freeze()  # A collection would write to, and so copy, every page shared with the parent.
    try:
        for node in range(len(configs)):
            start(node)
        while running:
            pid, status = os.wait()
            if pid not in running:  # Left by a shell's `exec`, or an orphan if this is PID 1.
                continue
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
        if signal.getsignal(signal.SIGTERM) is not signal.SIG_IGN:  # See `_main`.
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        code = runtime.run(config, lifeline)
    except BaseException as error:
        sys.excepthook(type(error), error, error.__traceback__)
    finally:
        os._exit(code)


def _main() -> None:
    # systemd signals every process of a unit, and the launcher needs its nodes to wind the run up.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_IGN)
    streams.protect()
    os.dup2(2, 1)  # What a plug-in prints must not mix with the answer.
    sys.stdout = sys.stderr
    os.set_blocking(0, True)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # The caller's thread may have blocked some.
    _interrupt_when_orphaned(launcher=os.getppid())
    if "--compile" in sys.argv:
        gc.disable()  # Imports make many objects and few cycles.
        warm_up()  # Once for all nodes, and while the launcher is still busy with the graph.
        gc.freeze()
        gc.enable()
    length = int.from_bytes(os.read(0, 4), "little")
    if not length:
        return
    orders: Orders = wire.builder(Orders)(wire.loads(os.read(0, length)))
    for kind, soft in (
        (resource.RLIMIT_NOFILE, orders.open_files),
        (resource.RLIMIT_NPROC, orders.tasks),
    ):
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(kind, (soft, resource.getrlimit(kind)[1]))
    plugin = None
    if orders.plugin_path:
        from matchcover.nodes import plugins

        plugin = plugins.load(os.fsdecode(orders.plugin_path))
    with contextlib.suppress(KeyError):  # A plug-in that was edited since. Its nodes will say so.
        catalogue.stages(orders.settings)  # Imports the run's code, once for all nodes.
    configs = [
        runtime.Config(
            "127.0.0.1",
            orders.port,
            wants=block,
            give_up_seconds=float("inf"),  # They leave with the launcher, however long it pauses.
            supervised=True,
            quiet=True,
            plugin=plugin,
            allowed=[Path(os.fsdecode(orders.parts_folder))] if orders.parts_folder else [],
            local_token=orders.token,
            timing=orders.timing,
        )
        for block in range(orders.settings.nodes)
    ]
    if orders.settings.nodes >= rehearsal.NODES_WORTH_IT:
        rehearsal.rehearse()
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # A woken node waits its turn, and finds more to do.
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    _interrupt_when_input_closes()
    supervise(configs, on_end=lambda node, code: _tell_launcher(events.Ended(node, code)))


def _interrupt_when_input_closes() -> None:
    """The launcher holds the other end, and shuts it once the run is over."""

    def interrupt(*_: object) -> None:
        if select.select([0], [], [], 0)[0]:
            _interrupt_once()

    signal.signal(signal.SIGIO, interrupt)
    fcntl.fcntl(0, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    interrupt()  # It may have closed already.


def _interrupt_when_orphaned(launcher: int) -> None:
    """A launcher that is killed outright may leave a forked child that holds our input open."""

    def interrupt(*_: object) -> None:
        if os.getppid() != launcher:
            _interrupt_once()

    signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, _LAUNCHER_CHECK_SECONDS, _LAUNCHER_CHECK_SECONDS)


def _interrupt_once() -> NoReturn:
    for cause in (signal.SIGIO, signal.SIGALRM):
        signal.signal(cause, signal.SIG_IGN)
    raise KeyboardInterrupt


def _tell_launcher(event: events.Event) -> None:
    os.write(0, f"{events.encode(event)}\n".encode())


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, ConnectionError):
        try:
            _main()
        except MatchcoverError as failure:
            _tell_launcher(events.Failed(str(failure)))
    os._exit(0)
