"""The Python interface. It works from a notebook, a thread, or a script with no main guard."""

import contextlib
import dataclasses
import logging
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from matchcover.base import speedups
from matchcover.base.errors import VerificationError
from matchcover.base.events import Event, Notice, Warned
from matchcover.base.progress import Progress
from matchcover.base.text import quoted, some
from matchcover.deploy.launch import adapt_options, launch
from matchcover.deploy.local.starting import prestart
from matchcover.graphs import rounding
from matchcover.graphs.graph import Graph
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.nxgraphs import to_networkx
from matchcover.graphs.read_options import READ_OPTIONS, EndColumns, ReadOptions
from matchcover.jobs.job import Job
from matchcover.jobs.options import DEFAULT_REFINEMENT, Options
from matchcover.naming import Naming
from matchcover.outputs import Outputs
from matchcover.results import folder, reader
from matchcover.results.constraints import Constraints
from matchcover.results.result import Result
from matchcover.solution import Solution, fields_of, solution_from

if TYPE_CHECKING:
    import networkx

__all__ = [
    "Solution",
    "max_weight_independent_set",
    "min_weighted_vertex_cover",
    "read_graph",
    "solve",
    "verify",
]

_Path: TypeAlias = str | os.PathLike[str]
_Vertices: TypeAlias = Iterable[Hashable] | _Path
_Number: TypeAlias = float | str | Decimal | Fraction
_log = logging.getLogger("matchcover")
# Vertices and edge ends. Up to here, starting workers takes longer than reducing most graphs does.
_MOST_SIZE_HERE = 100_000


@speedups.listening()
def solve(
    G: Any,
    weight: str | None = "weight",
    *,
    seed: int | None = None,
    algorithm: _Path = "gkp",
    refine: str = DEFAULT_REFINEMENT,
    effort: float = 1.0,
    epsilon: _Number | None = None,
    on: str | None = None,
    per_vertex: bool = False,
    workers: int | None = None,
    timeout: float | None = None,
    patience: float | None = None,
    time_limit: float | None = None,
    stop_at: str | None = None,
    require: _Vertices = (),
    forbid: _Vertices = (),
    start_from: "_Vertices | Solution | None" = None,
    by_name: bool = False,
    independent_set: bool = False,
    budget: _Number | None = None,
    coverage: _Number | None = None,
    change_cost: _Number | None = None,
    output: _Path | None = None,
    report: _Path | None = None,
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: Any = None,
    link_values: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    ends: EndColumns | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    weights_sheet: str | None = None,
    comments: bool | None = None,
    where: str | Sequence[str] | None = None,
    skip_incomplete: bool = False,
    self_loops: str | None = None,
    drop_domain: str | Sequence[str] | None = None,
    keep_names: bool = False,
) -> Solution:
    """Find a vertex cover that weighs at most twice the least, and a proof of how close it is.

    `G` is the path of a graph file; a networkx, igraph or rustworkx graph; pairs of vertices; a
    pandas or Polars data frame or a PyArrow table, with a row for each edge; a Series indexed by
    pairs; or a matrix, whose diagonal is ignored if all of it is set. Directions and parallel edges
    are ignored. `where` chooses the edges, as in "kinship > 0.1", or for a matrix "value > 0.9".

    `weight` names the node attribute to weigh by; every vertex weighs 1 if it is None, or if it is
    the default and no vertex has one. `weights` is a file, a mapping, a Series, an array, pairs of
    a name and a weight, or a data frame of those, whose column `weight` may name. The keywords are
    the options of `matchcover run`. Notices and warnings go to the logger 'matchcover'.

    By default each vertex is a process. `refine="exact"` finds the optimum, and on a small graph it
    starts no process, unless `workers` or `on` is given.

    `require` and `forbid` take vertices. `start_from`, which is `--from`, takes vertices, an
    earlier `Solution` or a file. `algorithm` may be the path of a .py file of your own.

    `budget` or `coverage`, in percent, asks for a partial cover instead, which has no factor.
    `link_values` names the column or edge attribute that says what each link is worth to it.
    `change_cost` is charged for each vertex that is added to `start_from` or removed from it.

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
    given = dict(locals())  # The tables pick their own options out of the arguments.
    options = Options.from_keywords(given, record=report is not None, workers_if_dense=True)
    place, progress = "processes" if on is None else on, _Logged()
    options, reading = adapt_options(options, place, progress), ReadOptions.from_keywords(given)
    is_search = options.refine == "exact" or options.is_partial
    may_stay_here = on is None and is_search and options.workers is None
    source = Path(G) if isinstance(G, str | os.PathLike) else None
    results = [] if output is None else [Path(output)]
    outputs = Outputs(
        results, None if report is None else Path(report), source.name if source else "graph"
    )
    outputs.check_paths([source, reading.weights_path])
    with contextlib.ExitStack() as stack:
        files = [source] if source else []
        started = None if may_stay_here else stack.enter_context(prestart(place, files))
        naming = Naming(*graph_of(G, weight, reading, progress), progress)
        options = options.with_vertices(given, naming.names_in)
        naming = _for_run(naming, options, progress)
        outputs.check_formats(naming.graph, options)
        if may_stay_here and naming.graph.size <= _MOST_SIZE_HERE:
            place, options = "simulator", dataclasses.replace(options, workers=1)
        job = Job(naming.graph, options)
        for notice in outputs.notices() + job.notices:
            progress.notice(notice)
        result = launch(job, place, progress, started)
    if result.lost:
        _log.warning("degraded: %d vertices were lost, and are counted inside", len(result.lost))
    outputs.write(result, progress)
    return solution_from(result, naming.nodes_of(job.graph))


def _for_run(naming: Naming, options: Options, progress: Progress) -> Naming:
    """Vertices that have a weight but no pair take part only if the result must name them."""
    if not options.independent_set:
        return naming.holding([*options.require, *options.forbid, *(options.placement or ())])
    if refused := naming.whole.graph.unpaired:
        progress.warning(
            f"the independent set leaves out {some(map(quoted, map(str, refused)), len(refused))}, "
            "for want of a pair and of a weight of zero or more; give each such a weight to keep it"
        )
    return naming.whole


def min_weighted_vertex_cover(
    G: Any,
    weight: str | None = None,
    *,
    weights: Any = None,
    ends: EndColumns | None = None,
    **reading: Any,
) -> set[Any]:
    """A lighter stand-in for networkx's function of this name, with the same factor of 2.

    As there, a vertex without the attribute `weight` weighs 1, and so does every vertex if there
    is neither `weight` nor `weights`. It runs in this process, and always gives the same cover for
    the same graph. `G`, `weights`, `ends` and the other keywords for reading are those of `solve`.

    >>> import networkx as nx
    >>> min_weighted_vertex_cover(nx.star_graph(3))
    {0}
    """
    options = _reading(reading, weights=weights, ends=ends, rounding=rounding.in_proportion)
    graph, nodes = graph_of(G, weight, options, _Logged())
    return set(compress(nodes, _solve_here(graph, "quick").inside))


def max_weight_independent_set(
    G: Any,
    weight: str | None = "weight",
    *,
    weights: Any = None,
    ends: EndColumns | None = None,
    **reading: Any,
) -> set[Any]:
    """A heavy set of vertices of which no two are adjacent: what a light cover leaves outside.

    No factor is promised; `solve(G, independent_set=True)` also gives a proven bound. A vertex
    without the attribute `weight` weighs 1, and one of negative weight is left out. It runs in this
    process, with a fixed seed, and takes what `min_weighted_vertex_cover` takes.

    >>> scores = {"a": 2, "b": 3, "c": 2, "in no pair": 1, "harmful": -1}
    >>> sorted(max_weight_independent_set([("a", "b"), ("b", "c")], weights=scores))
    ['a', 'c', 'in no pair']
    """
    options = _reading(reading, weights=weights, ends=ends, rounding=rounding.with_negative_inside)
    graph, nodes = graph_of(G, weight, options, _Logged())
    free = {v for v, value in graph.unpaired.items() if not rounding.is_negative(value, str(v))}
    return free.union(nodes[v] for v in _solve_here(graph, DEFAULT_REFINEMENT).outside())


def _reading(keywords: Mapping[str, Any], **fields: Any) -> ReadOptions:
    for unknown in keywords.keys() - READ_OPTIONS.keys():
        raise TypeError(f"unexpected keyword argument {unknown!r}; for a run's options, call solve")
    return dataclasses.replace(ReadOptions.from_keywords(keywords), **fields)


def _solve_here(graph: Graph, refine: str) -> Result:
    job = Job(graph, Options(seed=0, refine=refine, workers=1), ends_exactly=True)
    return launch(job, "simulator", Progress())


def read_graph(
    path: _Path,
    *,
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: Any = None,
    link_values: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    ends: EndColumns | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    weights_sheet: str | None = None,
    comments: bool | None = None,
    where: str | Sequence[str] | None = None,
    skip_incomplete: bool = False,
    self_loops: str | None = None,
    drop_domain: str | Sequence[str] | None = None,
    keep_names: bool = False,
) -> "networkx.Graph[str]":
    """Read a graph file as `matchcover run` would. Nodes are strings, with an exact `weight`."""
    options = ReadOptions.from_keywords(locals())
    return to_networkx(graph_of(path, "weight", options, _Logged())[0])


def verify(
    G: Any,
    result: Solution | Mapping[str, Any] | _Path,
    weight: str | None = "weight",
    *,
    require: _Vertices = (),
    forbid: _Vertices = (),
    weight_attr: str | None = None,
    weight_rule: str | None = None,
    weights: Any = None,
    link_values: str | None = None,
    format: str | None = None,
    encoding: str | None = None,
    ends: EndColumns | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    weights_sheet: str | None = None,
    comments: bool | None = None,
    where: str | Sequence[str] | None = None,
    skip_incomplete: bool = False,
    self_loops: str | None = None,
    drop_domain: str | Sequence[str] | None = None,
    keep_names: bool = False,
) -> Literal[True]:
    """Check a `Solution`, a result file or its parsed JSON, exactly and trusting nothing in it.

    Returns True, or raises `VerificationError` naming the edge or vertex at fault. Give the
    weights and constraints as they were given to `solve`.
    """
    naming = Naming(*graph_of(G, weight, ReadOptions.from_keywords(locals()), _Logged()), _Logged())
    required, forbidden = naming.listed(require), naming.listed(forbid)
    naming = naming.holding(required + forbidden)

    def check(naming: Naming) -> None:
        graph = naming.graph
        given = Constraints.named(graph, required, forbidden, partial=True)  # The reader will know.
        fields = fields_of(result, naming.names) if isinstance(result, Solution) else result
        if isinstance(fields, Mapping):
            reader.from_fields(dict(fields), graph, "the result", given)
        else:
            folder.read(Path(fields), graph, given, _Logged())

    try:
        check(naming)
    except VerificationError as fault:  # The run may have had the unpaired vertices too.
        if not naming.graph.unpaired:
            raise
        try:
            check(naming.whole)
        except reader.OtherGraphError:
            raise fault from None
    return True


class _Logged(Progress):
    def hear(self, event: Event) -> None:
        match event:
            case Notice(text):
                _log.info("%s", text)
            case Warned(text):
                _log.warning("%s", text)
