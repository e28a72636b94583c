"""The CPU, memory and disk that a job's pods ask for."""

import math
import os
import re

from matchcover.base.errors import InputError
from matchcover.base.text import quoted
from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.job import Job

MEMORY_VARIABLES = {
    "node": "MATCHCOVER_NODE_MEMORY",
    "coordinator": "MATCHCOVER_COORDINATOR_MEMORY",
}
CPU_VARIABLE, STORAGE_VARIABLE = "MATCHCOVER_CPU", "MATCHCOVER_STORAGE"

# Requests are rough estimates, and the memory limit is three times the request.
_PYTHON_MIB = {"node": 32, "coordinator": 80}
_LLVM_MIB = 128  # Loading cached code takes about 60, and compiling 100. NumPy comes on top.
_ITEM_BYTES = 250  # For a vertex or an edge end. About twice what the default refinement takes.
_CONNECTION_BYTES = 40_000
_ITEMS_PER_MILLICORE = 400
# A pod may use more than it asks for. With a whole core each, a worker a core could not be
# scheduled beside the coordinator and the cluster's own pods.
_MIN_MILLICORES, _MAX_MILLICORES = 10, 250
_MIN_LIMIT_MIB = 512  # Room for the extra `fast`, which the image may have though we don't.
_SCRATCH_MIB = 64  # For a log, and for code that is compiled.
_RESULT_ITEM_BYTES = 32  # Beside the names, for which twice the graph's own size is allowed.

Resources = dict[str, dict[str, str]]


def for_node(job: Job) -> Resources:
    """The pods of a Job are alike, so this is for the largest block."""
    graph, degree = job.graph, job.graph.extent.max_degree
    if isinstance(graph, SplitGraph):
        items = _largest_part(graph) * math.ceil(graph.part_count / job.nodes)
    elif job.partial:
        items = 2 * graph.size  # The whole graph, and its double.
    else:
        items = 1 + degree + (0 if job.per_vertex else graph.size // job.nodes)
    peers = min(items, job.nodes)
    work = math.inf if job.searches else items
    return _resources(job, "node", items, peers, work)


def for_coordinator(job: Job, file_bytes: int = 0) -> Resources:
    """It holds the graph or one part at a time, and works only before and after the rounds. Its
    disk holds the job's files, of `file_bytes`, and the result."""
    items = job.graph.size
    if isinstance(job.graph, SplitGraph):
        items = _largest_part(job.graph) + job.graph.part_count**2  # The manifest counts each pair.
    stored = 3 * file_bytes + _RESULT_ITEM_BYTES * job.graph.size
    return _resources(job, "coordinator", items, job.nodes, items / 10, stored)


def _largest_part(graph: SplitGraph) -> int:
    return max(part.vertices + part.edge_ends for part in graph.files)


def _resources(
    job: Job, role: str, items: int, connections: int, work: float, stored_bytes: int = 0
) -> Resources:
    loads_llvm = job.arithmetic.compile or (role == "node" and job.searches)
    mebibytes = _PYTHON_MIB[role] + _LLVM_MIB * loads_llvm
    mebibytes += (items * _ITEM_BYTES + connections * _CONNECTION_BYTES) >> 20
    request, limit = f"{mebibytes}Mi", f"{max(3 * mebibytes, _MIN_LIMIT_MIB)}Mi"
    if chosen := _chosen(MEMORY_VARIABLES[role], "[MGT]i?", "a size such as 800Mi or 4Gi"):
        request = limit = chosen
    # One thread does the work. It has no limit, since a throttled node holds up all the others.
    millicores = int(min(max(work / _ITEMS_PER_MILLICORE, _MIN_MILLICORES), _MAX_MILLICORES))
    requests, limits = {"cpu": f"{millicores}m", "memory": request}, {"memory": limit}
    if chosen := _chosen(CPU_VARIABLE, "m?", "a number of cores such as 1 or 250m"):
        requests["cpu"] = limits["cpu"] = chosen
    requests["ephemeral-storage"] = f"{_SCRATCH_MIB + (stored_bytes >> 20)}Mi"
    if chosen := _chosen(STORAGE_VARIABLE, "[MGT]i?", "a size such as 800Mi or 4Gi"):
        requests["ephemeral-storage"] = limits["ephemeral-storage"] = chosen
    return {"requests": requests, "limits": limits}


def _chosen(variable: str, unit: str, expected: str) -> str:
    text = os.environ.get(variable, "")
    match = re.fullmatch(rf"([0-9]+(?:\.[0-9]+)?){unit}", text)
    if text and not (match and float(match[1])):
        raise InputError(f"{variable} must be {expected}, not {quoted(text)}")
    return text
