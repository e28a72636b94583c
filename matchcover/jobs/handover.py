"""Hands a job to a coordinator that runs elsewhere, as its options and the files that they name."""

import json

from matchcover.base.exact import spell
from matchcover.jobs.job import Job


def attachments(job: Job) -> dict[str, bytes]:
    """By name: the files that `flags` refers to, for a launcher to put beside the graph."""
    files = {
        f"{flag}.json": json.dumps([job.graph.names[v] for v in sorted(vertices)]).encode()
        for flag, vertices in _lists(job).items()
    }
    return files | ({job.plugin.name: job.plugin.source} if job.plugin else {})


def flags(job: Job, folder: str = ".", from_now: bool = True) -> list[str]:
    """The options that make `matchcover coordinator` run this same job, seed included, if it
    finds the attachments in `folder`. With `from_now` it gets just what is left of the time."""
    options, limit = job.options, job.options.time_limit_seconds
    if limit and from_now:
        limit = round(max(job.time_limit.seconds_left, 0.001), 3)
    values = {
        "seed": job.settings.seed,
        "algorithm": f"{folder}/{job.plugin.name}" if job.plugin else options.algorithm,
        "refine": job.settings.refine,
        "effort": options.effort if options.refine == "deep" else None,
        "epsilon": options.epsilon and job.epsilon and spell(job.epsilon),
        "workers": None if job.per_vertex else job.nodes,
        "timeout": options.timeout_seconds,
        "patience": options.patience_seconds,
        "time-limit": limit,
        "stop-at": options.stop_at,
    }
    values |= {flag: f"{'@' * (flag != 'from')}{folder}/{flag}.json" for flag in _lists(job)}
    switches = {
        "per-vertex": job.per_vertex,
        "by-name": options.by_name,
        "independent-set": options.independent_set,
    }
    flags = [f"--{name}={value}" for name, value in values.items() if value is not None]
    return flags + [f"--{name}" for name, is_on in switches.items() if is_on]


def _lists(job: Job) -> dict[str, frozenset[int]]:
    lists = {"require": job.constraints.required, "forbid": job.constraints.forbidden}
    placed = {} if job.placement is None else {"from": job.placement}
    return {flag: vertices for flag, vertices in lists.items() if vertices} | placed
