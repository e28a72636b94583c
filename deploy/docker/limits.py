"""What one Docker host can hold. Past these limits a run would hang rather than fail."""

import contextlib
from pathlib import Path

from matchcover.base.errors import InputError
from matchcover.base.progress import Progress
from matchcover.jobs.job import Job

_BRIDGE_PORTS = 1_023  # Fixed in Linux.
_USUAL_ARP_ENTRIES = 1_024  # Linux's default.
_ARP_LIMIT = Path("/proc/sys/net/ipv4/neigh/default/gc_thresh3")
_CONTAINER_BYTES = 25 << 20  # A node's Python, its init and the engine's shim.


def check_hosts(job: Job, progress: Progress, memory_bytes: int, hosts: int, is_here: bool) -> None:
    """`memory_bytes` is the hosts' total. Only if the one host `is_here` is its ARP limit known."""
    check_memory(job, memory_bytes)
    limit = None
    with contextlib.suppress(OSError, ValueError):
        limit = int(_ARP_LIMIT.read_text()) if is_here else None
    for notice in check_arp_table(job, limit, hosts):
        progress.notice(notice)


def check_bridge(job: Job) -> None:
    if job.nodes + 1 > _BRIDGE_PORTS:
        raise InputError(
            f"{job.nodes:,} nodes and a coordinator are more than the {_BRIDGE_PORTS:,} containers "
            "that a Docker bridge connects; give fewer with --workers N, or spread them over "
            "several machines with run --on swarm"
        )


def check_memory(job: Job, memory_bytes: int) -> None:
    if (needed := job.nodes * _CONTAINER_BYTES) > memory_bytes:
        raise InputError(
            f"{job.nodes:,} containers need about {needed / 2**30:.1f} GiB, and Docker has "
            f"{memory_bytes / 2**30:.1f} GiB; give fewer with --workers N"
        )


def check_arp_table(job: Job, limit: int | None = None, hosts: int = 1) -> list[str]:
    """Refuses a job past a known limit. Where that is unknown, warns of one past the usual."""
    links = min(job.graph.edge_count, job.nodes * (job.nodes - 1) // 2)
    # Both ends of a link take an entry, and all the containers on a host share one table.
    entries = 2 * (links + job.nodes) // hosts
    if entries <= (limit or _USUAL_ARP_ENTRIES):
        return []
    wanted = 1 << (2 * entries).bit_length()
    need = f"these containers need up to {entries:,} entries in the Docker host's ARP table"
    remedy = (
        f"run `sudo sysctl -w net.ipv4.neigh.default.gc_thresh3={wanted}` there, "
        "or give fewer nodes with --workers N"
    )
    if limit is not None:
        raise InputError(f"{need}, which holds {limit:,}; {remedy}")
    return [f"{need}, which holds {_USUAL_ARP_ENTRIES:,} unless raised; {remedy}"]
