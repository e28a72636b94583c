"""Times a command as a whole process, and watches the memory of all that it starts."""

import contextlib
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

MATCHCOVER = [sys.executable, "-P", "-m", "matchcover"]

Case = TypeVar("Case")
Outcome = TypeVar("Outcome")


class Measure(NamedTuple):
    seconds: float
    output: str
    processor_seconds: float  # Of the command, and of every process that it waited for.


class Memory(NamedTuple):
    """In MB, the greatest sum over a command's processes at any one look."""

    pss: float  # Counts a shared page once in all.
    rss: float  # Counts it once for each process.


def measure(command: Sequence[str | Path], **options: Any) -> Measure:
    """`options` are for `subprocess.run`."""
    used, began_at = processor_seconds(resource.RUSAGE_CHILDREN), time.perf_counter()
    ended = subprocess.run(command, stdout=subprocess.PIPE, text=True, **options)
    seconds = time.perf_counter() - began_at
    _require_success(command, ended.returncode)
    return Measure(seconds, ended.stdout, processor_seconds(resource.RUSAGE_CHILDREN) - used)


def warm() -> None:
    """Fill the cache of machine code, which one run need not do. It is quick once that is full."""
    measure([*MATCHCOVER, "warm", "--quiet"])


def processor_seconds(*whose: int) -> float:
    return sum(used.ru_utime + used.ru_stime for used in map(resource.getrusage, whose))


def in_turn(
    run: Callable[[Case], Outcome], cases: Sequence[Case], repeats: int
) -> list[list[Outcome]]:
    """Each case's outcomes. They take turns, so that a slow spell falls on all alike."""
    turns = [[run(case) for case in cases] for _ in range(repeats)]
    return [list(outcomes) for outcomes in zip(*turns, strict=True)]


def peak_memory(command: Sequence[str | Path], every_seconds: float = 0.05) -> Memory:
    """Looking takes a good part of a core from the command, so it is never timed as well."""
    peak = Memory(0, 0)
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as root:
        while root.poll() is None:
            pss = rss = 0
            for process in [root, *root.children(recursive=True)]:
                with contextlib.suppress(psutil.Error):
                    info = process.memory_full_info()
                    pss, rss = pss + info.pss, rss + info.rss
            peak = Memory(max(peak.pss, pss / 1e6), max(peak.rss, rss / 1e6))
            time.sleep(every_seconds)
        _require_success(command, root.poll())
    return peak


def _require_success(command: Sequence[str | Path], code: int) -> None:
    if code:
        sys.exit(f"exit code {code} from: {' '.join(map(str, command))}")


def verdict(name: str, value: float, most: float | None = None, least: float = 0) -> bool:
    """Print a figure beside its target. Returns whether it is met."""
    met = value >= least and (most is None or value <= most)
    target = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{name}: {value:.2f} ({target}: {'met' if met else 'MISSED'})", flush=True)
    return met
