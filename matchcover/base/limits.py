"""Raises this process's soft limits, which are often far below what a hub needs."""

import resource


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
