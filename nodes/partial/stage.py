"""The two stages of a partial cover: greedy sets at once, and then better ones with their proofs.

A budget ties all vertices together, so each worker holds the whole graph, and they share out the
work instead. They don't talk to each other, and the best offer for each goal wins.
"""

from collections.abc import Iterator

from matchcover.base.extent import Extent
from matchcover.base.kernels import invest
from matchcover.nodes.blocks.tools import Work, compiling_late, flags
from matchcover.nodes.model import (
    FRAME_BYTES,
    OUTSIDE,
    Block,
    Checkpoint,
    Magnitudes,
    OffersSection,
    Space,
    Stage,
)
from matchcover.nodes.partial.branching import branch
from matchcover.nodes.partial.planner import Planner
from matchcover.nodes.partial.pricing import Pricing
from matchcover.nodes.partial.problem import Problem
from matchcover.nodes.partial.records import Goal, Request
from matchcover.nodes.partial.swaps import Swaps
from matchcover.nodes.randomness import word

LOOPS_PER_SIZE = 300  # A rough count, for the choice to compile.


def stages() -> list[Stage]:
    planners: list[Planner] = []

    def magnitudes(extent: Extent) -> Magnitudes:
        return Magnitudes(1, 1)  # Of the blocks. The job works out those of the request.

    def section(block: Block, space: Space) -> OffersSection:
        return OffersSection([planner.offer for planner in planners])

    def greedy(block: Block, space: Space) -> Work[None]:
        block.state[0] = OUTSIDE  # Of the stand-in.
        planners[:] = yield from _start(block, space)

    def pricing(block: Block, space: Space) -> Work[None]:
        assert space.request is not None
        return _improve(planners, space.request)

    first = Stage("greedy", greedy, magnitudes, 1, section=section, frame_bytes=FRAME_BYTES)
    return [first, first._replace(name="pricing", script=pricing, has_checkpoints=True)]


def _start(block: Block, space: Space) -> Work[list[Planner]]:
    """This worker's planners. All have the one goal, or else each has its share of the curve's."""
    request, tools = space.request, compiling_late(space)
    assert request is not None
    if space.compile or tools.wider:
        invest(LOOPS_PER_SIZE * (request.vertices + 2 * request.links))
    problem = Problem(tools.wider or tools, request)
    pricing, swaps, planners = Pricing(problem), Swaps(problem), []
    goals = [request.goal]
    if request.budgets:
        lightest = swaps.measured(flags(request.vertices)).weight
        heaviest = (yield from swaps.fitted(request.goal, problem.placed)).weight
        goals[:0] = _budgets(lightest, heaviest, problem.weight_step, request.budgets)
        goals = goals[request.rank :: request.workers]
    for number, goal in enumerate(goals):
        plan = yield from swaps.fitted(goal, problem.placed)
        planners.append(Planner(problem, pricing, swaps, goal, plan, word(block.stream[0], number)))
    return planners


def _budgets(lightest: int, heaviest: int, step: int, count: int) -> Iterator[Goal]:
    """Every one that there is, unless those are many. The goal itself stands for the heaviest."""
    steps = (heaviest - lightest) // step
    count = steps if 2 * steps <= 3 * count else count
    return (Goal(True, lightest + at * steps // count * step, 0) for at in range(count))


def _improve(planners: list[Planner], request: Request) -> Work[None]:
    """Of several workers on one goal, the first branches and the others find corners."""
    is_shared, hint = request.workers > 1 and not request.budgets, None
    for planner in planners:
        yield from planner.relax(hint)
        hint = planner.root.case.price
        yield Checkpoint()
    for planner in planners if request.effort else ():
        if request.rank or not is_shared:
            yield from planner.find_corners(request.effort)
        if not (request.rank and is_shared):
            yield from branch(planner, request.effort)
