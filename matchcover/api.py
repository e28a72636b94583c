"""The Python interface. It works from a notebook, a thread, or a script with no main guard."""

import dataclasses
import logging
import operator
import os
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .coordinator import formats, resultreader
from .coordinator.exact import parse_exact
from .coordinator.graph import Graph
from .coordinator.job import Job, Options
from .coordinator.nxgraphs import from_networkx, to_networkx
from .coordinator.progress import Progress
from .deploy.launch import head_start, launch
from .nodes.errors import InputError
from .outputs import Outputs
from .solution import Solution, fields_of, solution_from

if TYPE_CHECKING:
    import networkx

__all__ = ["Solution", "min_weighted_vertex_cover", "read_graph", "solve", "verify"]

_Path: TypeAlias = str | os.PathLike[str]
_log = logging.getLogger("matchcover")


def solve(
    G: "networkx.Graph[Any] | _Path",
    weight: str | None = "weight",
    *,
    seed: int | None = None,
    algorithm: str = "gkp",
    refine: str = "quick",
    effort: float = 1.0,
    epsilon: float | str | Decimal | Fraction | None = None,
    on: str = "processes",
    per_vertex: bool = False,
    workers: int | None = None,
    timeout: float | None = None,
    patience: float | None = None,
    output: _Path | None = None,
    report: _Path | None = None,
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: _Path | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> Solution:
    """Find a vertex cover that weighs at most twice the least, and a proof of how close it is.

    `G` is a networkx graph, or the path of a graph file, which is much the quicker for a large
    one. Directions and parallel edges are ignored. `weight` names the node attribute to weigh by;
    every vertex weighs 1 if it is None, or if it is the default and no vertex has one. The
    keywords are the options of `matchcover run`, and notices go to the logger 'matchcover'.

    The same graph, node order and seed give the same cover wherever it runs. Algorithm A takes
    O(log n + log W) rounds in expectation, W being the mean weight (Grandoni, Könemann and
    Panconesi, "Distributed weighted vertex cover via maximal matchings").

    Raises `InputError` for a bad graph or option, and `RunError` if the run can't be finished.

    >>> import networkx as nx
    >>> G = nx.path_graph("abc")
    >>> nx.set_node_attributes(G, {"a": 2, "b": 3, "c": 2}, "weight")
    >>> solution = solve(G, seed=7)
    >>> solution.cover, solution.weight, solution.lower_bound
    ({'b'}, 3, 3)
    """
    options = Options(
        seed=_integer(seed, "seed"),
        algorithm=algorithm,
        refine=refine,
        effort=effort,
        epsilon=None if epsilon is None else parse_exact(str(epsilon), "epsilon"),
        per_vertex=per_vertex,
        workers=_integer(workers, "workers"),
        timeout_seconds=timeout,
        patience_seconds=patience,
        record=report is not None,
    )
    source = Path(G) if isinstance(G, str | os.PathLike) else None
    results = [] if output is None else [Path(output)]
    outputs = Outputs(results, _path(report), source.name if source else "graph")
    outputs.check_paths([source, _path(weights)])
    reading = formats.ReadOptions(format, _path(weights), weight_attr, weight_rule, encoding)
    with head_start(on, source) as started:
        graph, nodes = _graph_of(G, weight, reading)
        outputs.check_formats(graph)
        job, progress = Job(graph, options), _Logged()
        for notice in job.notices:
            progress.notice(notice)
        result = launch(job, on, progress, started)
    if result.lost:
        _log.warning("degraded: %d vertices were lost, and are counted inside", len(result.lost))
    outputs.write(result, progress)
    return solution_from(result, nodes)


def min_weighted_vertex_cover(G: "networkx.Graph[Any]", weight: str | None = None) -> set[Any]:
    """A lighter stand-in for networkx's function of this name, with the same factor of 2.

    As there, a vertex without the attribute `weight` weighs 1, and so does every vertex if
    `weight` is None. It runs in this process, and always gives the same cover for the same graph.

    >>> import networkx as nx
    >>> min_weighted_vertex_cover(nx.star_graph(3))
    {0}
    """
    graph, nodes = from_networkx(G, weight, missing_is_one=True)
    job = Job(graph, Options(seed=0, workers=1))
    return {nodes[v] for v in launch(job, "simulator", Progress()).cover()}


def read_graph(
    path: _Path,
    *,
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: _Path | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> "networkx.Graph[str]":
    """Read a graph file as `matchcover run` would. Nodes are strings, with an exact `weight`."""
    options = formats.ReadOptions(format, _path(weights), weight_attr, weight_rule, encoding)
    return to_networkx(_graph_of(path, "weight", options)[0])


def verify(
    G: "networkx.Graph[Any] | _Path",
    result: Solution | Mapping[str, Any] | _Path,
    weight: str | None = "weight",
    *,
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: _Path | None = None,
    format: str | None = None,
    encoding: str | None = None,
) -> Literal[True]:
    """Check a `Solution`, a result file or its parsed JSON, exactly and trusting nothing in it.

    Returns True, or raises `VerificationError` naming the edge or vertex at fault. Give the
    weights as they were given to `solve`.
    """
    reading = formats.ReadOptions(format, _path(weights), weight_attr, weight_rule, encoding)
    graph, nodes = _graph_of(G, weight, reading)
    if isinstance(result, Solution):
        result = fields_of(result, dict(zip(nodes, graph.names, strict=True)))
    if isinstance(result, Mapping):
        resultreader.from_fields(dict(result), graph, "the result")
    else:
        resultreader.read(Path(result), graph)
    return True


def _graph_of(
    G: "networkx.Graph[Any] | _Path", weight: str | None, options: formats.ReadOptions
) -> tuple[Graph, Sequence[Hashable]]:
    attribute = options.weight_attr or weight
    if not isinstance(G, str | os.PathLike):
        if options.weights or options.format or options.encoding:
            raise InputError("weights, format and encoding are for files, not for networkx graphs")
        return from_networkx(G, attribute, rule=options.weight_rule)
    if attribute is None and not (options.weight_rule or options.weights):
        options = dataclasses.replace(options, weight_rule="unit")
    elif attribute != "weight":
        options = dataclasses.replace(options, weight_attr=attribute)
    reading = formats.read(Path(G), options)
    _log.info("%s", reading.summary)
    return reading.graph, reading.graph.names


def _path(path: _Path | None) -> Path | None:
    return None if path is None else Path(path)


def _integer(value: int | None, name: str) -> int | None:
    try:
        return None if value is None else operator.index(value)  # NumPy's integers too.
    except TypeError:
        raise InputError(f"{name} must be an integer, not {type(value).__name__}") from None


class _Logged(Progress):
    def notice(self, text: str) -> None:
        _log.info("%s", text)
