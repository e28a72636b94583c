"""What the system lets this process use: its resource limits, its cgroups and the machine."""

import os
import resource
from pathlib import Path
from typing import NamedTuple

from matchcover.base.errors import InputError

_ROOT = Path("/")  # Where /proc and /sys are.
_SMALL_BYTES = 1 << 24  # About what Python itself takes, so not worth reading the system's files.
# Each limit, the option that sets it, and the field of /proc/self/statm that counts against it.
_MEMORY_RLIMITS = ((resource.RLIMIT_AS, "ulimit -v", 0), (resource.RLIMIT_DATA, "ulimit -d", 5))


class MemoryLimit(NamedTuple):
    bytes: int
    name: str


def memory_limit(new_processes: int = 0) -> MemoryLimit:
    """The tightest limit on what this process can still allocate, or that many new ones in all."""
    page = os.sysconf("SC_PAGE_SIZE")
    limits = [MemoryLimit(os.sysconf("SC_PHYS_PAGES") * page, "the machine's memory")]
    if new_processes and (free := _free_bytes()):
        limits.append(MemoryLimit(free, "the machine's free memory"))
    # Much of what a cgroup uses now is cache that it can drop, so all of its limit counts.
    for file in ("max", "limit_in_bytes"):  # Versions 2 and 1.
        if (most := cgroup_room("memory", file)) is not None:
            limits.append(MemoryLimit(most, f"the cgroup's memory.{file}"))
    for kind, name, field in _MEMORY_RLIMITS:
        if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            used = page * (system_number("proc/self/statm", field) or 0)
            limits.append(MemoryLimit(most * new_processes or max(most - used, 0), name))
    return min(limits)


def check_memory(needed_bytes: int, what: str) -> None:
    """Raise `InputError` if `what`, a plural, can't fit. Call it before allocating."""
    if needed_bytes > _SMALL_BYTES and needed_bytes > (limit := memory_limit()).bytes:
        raise InputError(
            f"{what} need over {needed_bytes // 10**6:,} MB of memory, past the limit of "
            f"{limit.bytes // 10**6:,} MB that {limit.name} leaves"
        )


def usable_cores() -> int:
    if affinity := getattr(os, "sched_getaffinity", None):
        return len(affinity(0))
    return os.cpu_count() or 1


def cgroup_room(controller: str, limit: str, usage: str | None = None) -> int | None:
    """The least of `limit` less `usage`, over this process's cgroup and those above it."""
    rooms = []
    for line in _system_text("proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):  # Version 2 names none.
            # A container may see only its own cgroup, mounted in the place of the topmost.
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents):
                stem = Path("sys/fs/cgroup", controllers, folder, controller)
                if (most := system_number(f"{stem}.{limit}")) is not None:
                    used = usage and system_number(f"{stem}.{usage}")
                    rooms.append(most - (used or 0))
    return min(rooms, default=None)


def system_number(path: str, field: int = 0) -> int | None:
    """A number from a file of /proc or /sys, or None if it has none. Of '3/812', the second."""
    try:
        return int(_system_text(path).split()[field].rpartition("/")[2])
    except (ValueError, IndexError):
        return None


def _free_bytes() -> int | None:
    _, found, rest = _system_text("proc/meminfo").partition("MemAvailable:")
    return int(rest.split()[0]) * 1024 if found else None


def _system_text(path: str) -> str:
    try:
        return os.fsdecode((_ROOT / path).read_bytes())
    except OSError:
        return ""


def raise_soft_limit(kind: int, wanted: int) -> int:
    """Raise a soft limit to `wanted`, or as near as allowed. Returns what may then be used."""
    soft, hard = resource.getrlimit(kind)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    target = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    try:
        resource.setrlimit(kind, (target, hard))
    except (OSError, ValueError):  # macOS has a ceiling below its hard limit.
        return soft
    return target


def raise_descriptor_limit(wanted: int) -> int:
    return raise_soft_limit(resource.RLIMIT_NOFILE, wanted)
