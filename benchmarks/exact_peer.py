"""The solvers that exact.py times, each on the arrays in an .npz file.

    python benchmarks/exact_peer.py SOLVER ARRAYS SECONDS ANSWER

Writes to the file ANSWER, as JSON, the seconds of the solver's call alone and the weight of the
cover that it proved lightest, or null. If the call takes SECONDS, SIGALRM ends the process.
"""

import json
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy
from scipy import sparse

_NEVER_SECONDS = 10**6  # As KaMIS's own limit. It doesn't say whether that is why it stopped.


class Problem(NamedTuple):
    """The graph without the vertices that have a self-loop, which not every solver knows."""

    weights: Any
    adjacency: Any  # A CSR array.

    def edges(self) -> Any:
        return numpy.column_stack(sparse.triu(self.adjacency).nonzero())


Call = Callable[[], int | None]
"""Returns the heaviest independent set's weight, or None if it proved none to be that."""


def kamis(problem: Problem, reduces_first: bool) -> Call:
    """Its weighted branch and reduce, alone or after the reductions of LearnAndReduce."""
    from chszlablib import Graph, IndependenceProblems, LearnAndReduceKernel

    graph = Graph.from_csr(problem.adjacency.indptr, problem.adjacency.indices, problem.weights)
    search = partial(IndependenceProblems.branch_reduce, time_limit=_NEVER_SECONDS)

    def reduce_and_search() -> int:
        reducer = LearnAndReduceKernel(graph, gnn_filter="never", time_limit=_NEVER_SECONDS)
        core = reducer.kernelize()
        return reducer.lift_solution(search(core).vertices if reducer.kernel_nodes else []).weight

    return reduce_and_search if reduces_first else lambda: search(graph).weight


def highs(problem: Problem) -> Call:
    from scipy.optimize import Bounds, LinearConstraint, milp

    edges, count = problem.edges(), len(problem.weights)
    entries = numpy.ones(edges.size), edges.ravel(), numpy.arange(0, edges.size + 1, 2)
    rows = LinearConstraint(sparse.csr_array(entries, shape=(len(edges), count)), ub=1)
    model = {"constraints": rows, "integrality": numpy.ones(count), "bounds": Bounds(0, 1)}

    def call() -> int | None:
        found = milp(-problem.weights, **model, options={"mip_rel_gap": 0})
        return round(-found.fun) if found.success else None

    return call


def cp_sat(problem: Problem) -> Call:
    from ortools.sat.python import cp_model

    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    outside = [model.new_bool_var("") for _ in problem.weights]
    for v, u in problem.edges().tolist():
        model.add_bool_or(~outside[v], ~outside[u])
    model.maximize(cp_model.LinearExpr.weighted_sum(outside, problem.weights.tolist()))
    return lambda: (
        round(solver.objective_value) if solver.solve(model) == cp_model.OPTIMAL else None
    )


def matchcover(problem: Problem, with_algorithm: bool) -> Call:
    """What one worker computes: the paper's algorithm, and then `exact` with its log."""
    from matchcover.base.columns import column, zeros
    from matchcover.graphs.graph import Graph
    from matchcover.jobs.job import SIZE_WORTH_PEELING
    from matchcover.jobs.layout import Layout
    from matchcover.nodes.computation import Computation
    from matchcover.nodes.model import Arithmetic, Settings

    count, weights = len(problem.weights), column(problem.weights, "q")
    tails, heads = (column(ends, "i") for ends in problem.edges().T)
    graph = Graph.from_edges(list(map(str, range(count))), tails, heads, weights, 0)
    subgraph = Layout(graph, zeros(count, "i"), 1).subgraph(0)

    def begin() -> Computation:
        settings = Settings(1, refine="exact", peels=graph.size >= SIZE_WORTH_PEELING)
        return Computation(subgraph, settings, Arithmetic("q", 1 << 61, True))

    def finish(run: Computation) -> int | None:
        while not run.finished:
            run.advance()
        last = run.outcomes[-1]
        return graph.total_weight - last.weight if last.steps.proved == last.weight else None

    finish(begin())  # Loads the compiled code, or compiles it.
    if with_algorithm:
        return lambda: finish(begin())
    begun = begin()
    while not begun.outcomes:
        begun.advance()
    return partial(finish, begun)


SOLVERS = {
    "matchcover": partial(matchcover, with_algorithm=True),
    "matchcover-stage": partial(matchcover, with_algorithm=False),
    "branch-reduce": partial(kamis, reduces_first=False),
    "learn-and-reduce": partial(kamis, reduces_first=True),
    "highs": highs,
    "cp-sat": cp_sat,
}


def _timed(call: Call, limit: float) -> tuple[float, int | None]:
    # Left unhandled, the signal ends even a solver that never returns to Python.
    signal.setitimer(signal.ITIMER_REAL, limit)
    began_at, found = time.perf_counter(), call()
    seconds = time.perf_counter() - began_at
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, found


def main(solver: str, path: str, limit: float, answer: Path) -> None:
    arrays = numpy.load(path)
    weights, neighbours, free = arrays["weights"], arrays["neighbours"], arrays["looped"] == 0
    entries = numpy.ones(len(neighbours)), neighbours, arrays["offsets"]
    whole = sparse.csr_array(entries, shape=(len(weights), len(weights)))
    problem = Problem(weights[free].astype("q"), whole[free][:, free].sorted_indices())
    seconds, outside = _timed(SOLVERS[solver](problem), limit)
    cover = None if outside is None else int(weights.sum()) - int(outside)
    answer.write_text(json.dumps([seconds, cover]))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), Path(sys.argv[4]))
