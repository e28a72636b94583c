"""Starts and stops the supervisor. It imports little, so that a command can do this first."""

import contextlib
import os
import signal
import socket
import subprocess
import threading
from collections.abc import Iterable, Iterator
from itertools import islice

from matchcover.base import events
from matchcover.base.kernels import can_compile
from matchcover.base.limits import usable_cores
from matchcover.deploy.local.interpreter import PYTHON, import_path

# About the packed size of the smallest graph that workers compile for. A wrong guess wastes only
# the time of an idle core.
_LEAST_BYTES_TO_COMPILE = 1 << 14
_FILES_SIZED = 3  # Of a folder. A manifest may be one of them.
_CLEAN_UP_SECONDS = 60

# A child that another of the caller's threads forked during a start would inherit the descriptors
# whose closing `Popen`, and later we, wait for.
_starting = threading.RLock()
os.register_at_fork(
    before=_starting.acquire, after_in_parent=_starting.release, after_in_child=_starting.release
)


class Supervisor:
    """The process that forks the nodes, once it has its orders. With `compile` it loads LLVM."""

    def __init__(self, compile: bool) -> None:
        # A fresh interpreter: forking the caller's would need it to be single-threaded and lean.
        command = [*PYTHON, "-m", f"{__package__}.supervisor"]
        command += ["--compile"] * compile
        environment = os.environ | {
            "PYTHONPATH": import_path(),
            "OPENBLAS_NUM_THREADS": "1",  # Else importing NumPy starts threads before the fork.
            "MALLOC_ARENA_MAX": "1",
        }
        if compile:  # Large messages are copied into new memory, and huge pages fault far less.
            environment.setdefault("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1")
        else:  # Link each C function once for all nodes, and fork no spare thread stacks.
            environment["LD_BIND_NOW"] = "1"
            environment.setdefault("GLIBC_TUNABLES", "glibc.pthread.stack_cache_size=0")
        with _starting:
            # Unlike a pipe, a socket can be shut while the caller's forked children hold copies.
            self.line, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    command, stdin=theirs.fileno(), env=environment, start_new_session=True
                )
        self.line.setblocking(True)  # Whatever default timeout the caller has set.
        self.compile, self._has_nodes = compile, False

    def order(self, data: bytes) -> None:
        """Send it its `Orders`, packed."""
        self._has_nodes = True
        with contextlib.suppress(ConnectionError):  # `news` will tell of it.
            self.line.sendall(len(data).to_bytes(4, "little") + data)

    def news(self) -> events.Event | None:
        """The next line's event. Call it when `line` is readable."""
        with contextlib.suppress(ConnectionError), self.line.makefile("rb", 0) as stream:
            if line := stream.readline():
                return events.decode(line.decode(errors="replace"))
        return events.Failed("the process that started the nodes has died")

    def stop(self) -> None:
        """Have it kill its nodes and end. `close` waits for that."""
        with contextlib.suppress(OSError):
            self.line.shutdown(socket.SHUT_WR)

    def close(self) -> None:
        if self.line.fileno() < 0:
            return
        process = self._process
        self.stop()
        try:
            if self._has_nodes:
                process.wait(_CLEAN_UP_SECONDS)
        finally:
            if process.returncode != 0:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
            self.line.close()


@contextlib.contextmanager
def prestart(on: str, files: Iterable[str | os.PathLike[str]]) -> Iterator[Supervisor | None]:
    """Start the supervisor on a second core, while the first imports and reads the graph.

    The graph is one of `files`, if it is in a file. Their sizes suggest whether to load LLVM.
    """
    if on != "processes" or usable_cores() < 2:
        yield None
        return
    is_large = any(_size_of(file) >= _LEAST_BYTES_TO_COMPILE for file in files)
    with contextlib.closing(Supervisor(is_large and can_compile())) as supervisor:
        yield supervisor


def _size_of(file: str | os.PathLike[str]) -> int:
    """A folder, such as a split graph, goes by a few of its files."""
    try:
        if os.path.isdir(file):  # noqa: PTH112
            with os.scandir(file) as entries:
                return sum(entry.stat().st_size for entry in islice(entries, _FILES_SIZED))
        return os.stat(file).st_size  # noqa: PTH116
    except (OSError, ValueError):  # The reader will say what is wrong.
        return 0
