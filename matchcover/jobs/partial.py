"""What a job for a partial cover asks of its workers."""

import math

from matchcover.base.columns import Column, cell_for, column, fits_wide, pack, zeros
from matchcover.base.errors import InputError
from matchcover.base.exact import Exact, exact, spell
from matchcover.base.kernels import worth_compiling
from matchcover.base.limits import usable_cores
from matchcover.graphs.graph import Graph
from matchcover.jobs.options import Options
from matchcover.nodes.model import Arithmetic
from matchcover.nodes.partial.records import Goal, Request
from matchcover.nodes.partial.stage import LOOPS_PER_SIZE
from matchcover.nodes.partial.swaps import SCORE_BITS
from matchcover.nodes.solver.annealing import LARGEST_FACTOR
from matchcover.results.constraints import Constraints
from matchcover.results.coverage import Links, percent

_USEFUL_WORKERS = 2  # For one goal. Any more repeat the second's search with other draws.
_CURVE_BUDGETS = 40
# In percent of the usual work on corners and branches. A curve has many goals to share it.
_EFFORTS = {"off": 0, "quick": 0, "auto": 100, "deep": 400, "best": 1_000, "exact": 5_000}
_CURVE_PART = 3
_PRICE_STEPS = 10**5  # A typical price is at least so many units.


class PartialJob:
    """Raises `InputError`, saying what is possible, if the goal isn't. With a cost of change,
    `graph` is the charged one, and `fixed` is the cost that no choice avoids."""

    def __init__(
        self,
        graph: Graph,
        options: Options,
        constraints: Constraints,
        roles: Column | None,
        fixed: Exact,
    ) -> None:
        self._graph, self._links = graph, (links := Links(graph))
        usual = usable_cores() if options.curve else min(usable_cores(), _USEFUL_WORKERS)
        self.workers = (options.workers or min(usual, _CURVE_BUDGETS)) * bool(graph.vertex_count)
        self.notices: list[str] = []
        if options.coverage is not None and 0 < options.coverage <= 1:
            asked, likely = spell(options.coverage), spell(100 * options.coverage)
            self.notices.append(f"the coverage is {asked}%; for {likely}%, give {likely}")
        effort = _EFFORTS[options.refine] * (options.effort if options.refine == "deep" else 1)
        self.request = Request(
            vertices=graph.vertex_count,
            links=len(links.values),
            weights=pack(graph.weights),
            roles=pack(roles or zeros(graph.vertex_count, "B")),
            tails=pack(links.tails),
            heads=pack(links.heads),
            values=pack(links.values),
            finer=self._finer(),
            goal=self._goal(options, constraints, fixed),
            budgets=_CURVE_BUDGETS * options.curve,
            effort=round(effort / (_CURVE_PART if options.curve else 1)),
        )

    def arithmetic(self) -> Arithmetic:
        graph, duals = self._graph, sum(self._links.values) * 10**self.request.finer
        largest = max(4 * duals * LARGEST_FACTOR, graph.total_weight << SCORE_BITS + 1)
        repays = worth_compiling(LOOPS_PER_SIZE * graph.size)
        is_wide = cell_for(largest) == "any" and fits_wide(largest, largest)
        return Arithmetic(
            cell := cell_for(largest), 1, repays and (cell == "q" or is_wide), is_wide
        )

    def _finer(self) -> int:
        """Enough decimals for a typical price, and for the one at which all links get covered."""
        values, graph = self._links.values, self._graph
        typical = _PRICE_STEPS * graph.total_weight // (sum(values) or 1)
        lowest = 4 * graph.extent.max_weight // min(filter(None, values), default=1)
        return len(str(max(typical, lowest)))

    def _goal(self, options: Options, constraints: Constraints, fixed: Exact) -> Goal:
        """Its limit is moved to the nearest figure that a set could have."""
        graph, links = self._graph, self._links
        if options.budget is not None:
            least = fixed + exact(
                sum(graph.weights[v] for v in constraints.required), graph.decimals
            )
            if options.budget < least:
                what = "the required vertices alone weigh"
                if options.change_cost is not None:
                    what = "with its changes, even the cheapest plan costs"
                raise InputError(
                    f"a budget of {spell(options.budget)} is too small: {what} {spell(least)}; "
                    "give at least that"
                )
            most = min(
                math.floor((options.budget - fixed) * 10**graph.decimals), graph.total_weight
            )
            return Goal(True, most - most % (math.gcd(*graph.weights) or 1), 0)
        reach = links.reach(constraints.forbidden)
        if options.coverage is None:
            return Goal(False, graph.total_weight, int(reach * 10**links.decimals))
        if links.exact(needed := links.units_for(options.coverage)) > reach:
            raise InputError(
                f"{spell(options.coverage)}% can't be covered: without the forbidden vertices, the "
                f"most is {percent(reach, links.total)} ({spell(reach)} of {spell(links.total)})"
            )
        return Goal(False, graph.total_weight, needed + -needed % (math.gcd(*links.values) or 1))


def stand_ins(workers: int) -> Graph:
    """A lone vertex for each worker's block, since the request holds the true graph."""
    names, nothing = list(map(str, range(workers))), zeros(0, "i")
    return Graph.from_edges(names, nothing, nothing, column([1] * workers, "q"))
