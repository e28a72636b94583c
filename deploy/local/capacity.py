"""Refuses a job that this machine can't hold as processes, before any is forked."""

import resource
import sys
from collections.abc import Iterator
from typing import NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.limits import (
    cgroup_room,
    memory_limit,
    raise_descriptor_limit,
    raise_soft_limit,
    system_number,
)
from matchcover.coordinator.server import SPARE_DESCRIPTORS
from matchcover.jobs.job import Job

_TASKS_PER_NODE = 3  # Its main thread, and ZeroMQ's two.
# The rest are round estimates, which only need to catch a job that is far too large.
_DESCRIPTORS_PER_NODE = 14  # Besides its links.
_NODE_BYTES = 3_000_000  # What a forked node doesn't share with the others.
_LLVM_BYTES = 13_000_000  # Likewise, of LLVM and its machine code.
_SPARE_TASKS = 100_000  # All the user's other processes count against ulimit -u as well.
_CONNECTION_END_BYTES = 40_000  # ZeroMQ's buffers and pipes, and the kernel's socket.
_EDGE_END_BYTES = {"i": 30, "q": 50, "any": 150}  # By the width of the job's integers.
_PARTIAL_FACTOR = 3  # Each worker holds the whole graph, and its double.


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
    allowed = raise_soft_limit(resource.RLIMIT_NPROC, counted + _SPARE_TASKS)
    yield _Need(what, counted, allowed, "the hard ulimit -u")
    running = system_number("proc/loadavg", field=3) or 0
    for name in ("pid_max", "threads-max"):
        most = system_number(f"proc/sys/kernel/{name}")
        yield _Need(threads, tasks, most and most - running, f"the sysctl kernel.{name}")
    yield _Need(threads, tasks, cgroup_room("pids", "max", "current"), "the cgroup's pids.max")
    all_files = link_ends + _DESCRIPTORS_PER_NODE * nodes
    yield _Need(
        "open files", all_files, system_number("proc/sys/fs/file-max"), "the sysctl fs.file-max"
    )
    node_bytes = _NODE_BYTES + _LLVM_BYTES * job.arithmetic.compile
    memory = nodes * node_bytes + link_ends * _CONNECTION_END_BYTES
    edge_ends *= _PARTIAL_FACTOR * nodes if job.partial else 1
    megabytes = (memory + edge_ends * _EDGE_END_BYTES[job.arithmetic.cell]) // 10**6
    limit = memory_limit(new_processes=nodes)
    yield _Need("MB of memory", megabytes, limit.bytes // 10**6, limit.name)
