"""Refuses a job that this machine can't hold as processes, before any is forked."""

import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.limits import raise_descriptor_limit, raise_soft_limit
from matchcover.coordinator.server import SPARE_DESCRIPTORS
from matchcover.jobs.job import Job

_TASKS_PER_NODE = 3  # Its main thread, and ZeroMQ's two.
_DESCRIPTORS_PER_NODE = 14
_NODE_BYTES = 3_000_000
_CONNECTION_END_BYTES = 40_000  # ZeroMQ's buffers and pipes, and the kernel's socket.
_EDGE_END_BYTES = {"i": 30, "q": 50, "any": 150}


class _Need(NamedTuple):
    what: str
    needed: int
    available: int | None  # None where this system doesn't say.
    limit: str


def check_capacity(job: Job) -> None:
    """Raise this process's soft limits as far as the job needs, or else raise `InputError`."""
    for need in _needs(job):
        if need.available is not None and need.needed > need.available:
            remedy = "--workers N, which packs many vertices into a process"
            raise InputError(
                f"{job.nodes:,} node processes need about {need.needed:,} {need.what}, but "
                f"{need.limit} leaves {max(0, need.available):,}. "
                f"Raise that limit, or use {remedy if job.per_vertex else 'fewer --workers'}"
            )


def _needs(job: Job) -> Iterator[_Need]:
    nodes, edge_ends = job.nodes, 2 * job.graph.edge_count
    link_ends = min(edge_ends, nodes * (nodes - 1))
    # The coordinator has a connection to every node, which is more than any hub has.
    files = nodes + SPARE_DESCRIPTORS
    yield _Need("open files", files, raise_descriptor_limit(2 * files), "the hard ulimit -n")
    tasks = _TASKS_PER_NODE * nodes + 8
    threads = "processes and threads"
    # Only Linux counts threads against this limit.
    what, counted = (threads, tasks) if sys.platform == "linux" else ("processes", nodes + 2)
    allowed = raise_soft_limit(resource.RLIMIT_NPROC, counted + 100_000)
    yield _Need(what, counted, allowed, "the hard ulimit -u")
    running = _number("/proc/loadavg", field=3) or 0
    for name in ("pid_max", "threads-max"):
        most = _number(f"/proc/sys/kernel/{name}")
        yield _Need(threads, tasks, most and most - running, f"the sysctl kernel.{name}")
    yield _Need(threads, tasks, _cgroup_room("pids", "max", "current"), "the cgroup's pids.max")
    all_files = link_ends + _DESCRIPTORS_PER_NODE * nodes
    yield _Need("open files", all_files, _number("/proc/sys/fs/file-max"), "the sysctl fs.file-max")
    memory = nodes * _NODE_BYTES + link_ends * _CONNECTION_END_BYTES
    megabytes = (memory + edge_ends * _EDGE_END_BYTES[job.arithmetic.cell]) // 10**6
    for room, limit in (
        (_free_memory_bytes(), "the machine's free memory"),
        # What a cgroup uses now is mostly cache that it can drop, so compare with all of it.
        (_cgroup_room("memory", "max", None), "the cgroup's memory.max"),
        (_cgroup_room("memory", "limit_in_bytes", None), "the cgroup's memory limit"),
    ):
        yield _Need("MB of memory", megabytes, room and room // 10**6, limit)


def _free_memory_bytes() -> int:
    try:
        lines = Path("/proc/meminfo").read_text().splitlines()
        return next(int(line.split()[1]) * 1024 for line in lines if "MemAvailable" in line)
    except (OSError, StopIteration):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _cgroup_room(controller: str, limit: str, usage: str | None) -> int | None:
    """The least room under this process's cgroup and those above it, version 1 or 2."""
    try:
        entries = [
            line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()
        ]
    except OSError:
        return None
    rooms = []
    for _, controllers, group in entries:
        if controllers in ("", controller):
            own = Path("/sys/fs/cgroup", controllers, group.lstrip("/"))
            for folder in (own, *own.parents):
                if (most := _number(f"{folder}/{controller}.{limit}")) is not None:
                    used = usage and _number(f"{folder}/{controller}.{usage}")
                    rooms.append(most - (used or 0))
    return min(rooms, default=None)


def _number(path: str, field: int = 0) -> int | None:
    """A number from a system file; of '3/812', the second."""
    try:
        return int(Path(path).read_text().split()[field].rpartition("/")[2])
    except (OSError, ValueError, IndexError):
        return None
