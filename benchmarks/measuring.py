"""Times a command as a whole process, and watches the memory of all that it starts."""

import contextlib
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import psutil

MATCHCOVER = [sys.executable, "-P", "-m", "matchcover"]


class Measure(NamedTuple):
    seconds: float
    megabytes: float  # The greatest sum over its processes at any one look.
    output: str


def measure(
    command: Sequence[str | Path],
    memory: Literal["rss", "pss"] | None = None,
    every_seconds: float = 0.05,
) -> Measure:
    """RSS counts a shared page once for each process, and is cheap to read. PSS counts it once in
    all, but reading it slows the command, so time it in another run."""
    ended, sums = threading.Event(), [0]

    def watch(root: psutil.Process) -> None:
        while memory and not ended.wait(every_seconds):
            with contextlib.suppress(psutil.Error):
                sums.append(sum(_bytes(each, memory) for each in [root, *root.children(True)]))

    with tempfile.TemporaryFile("w+") as output:
        began_at = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        watcher = threading.Thread(target=watch, args=[psutil.Process(process.pid)], daemon=True)
        watcher.start()
        code = process.wait()
        seconds = time.perf_counter() - began_at
        ended.set()
        watcher.join()
        if code:
            sys.exit(f"exit code {code} from: {' '.join(map(str, command))}")
        output.seek(0)
        return Measure(seconds, max(sums) / 1e6, output.read())


def _bytes(process: psutil.Process, memory: str) -> int:
    try:
        info = process.memory_full_info() if memory == "pss" else process.memory_info()
    except psutil.Error:
        return 0
    return int(getattr(info, memory))


def verdict(name: str, value: float, most: float | None = None, least: float = 0) -> bool:
    """Print a figure beside its target. Returns whether it is met."""
    met = value >= least and (most is None or value <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{name}: {value:.2f} ({target}: {'met' if met else 'MISSED'})", flush=True)
    return met
