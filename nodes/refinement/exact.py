"""The optimum and its proof: `best`'s pooled stage, straight after the algorithm and to the end.

Under a time limit `quick` runs first, and its cover stands until the search has caught up.

The short form has a fixed budget of work, for callers that expect an answer at once.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column
from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.blocks.tools import Tools, Work, compiling_late, copied, tools_for, write
from matchcover.nodes.model import (
    Block,
    Checkpoint,
    Exchange,
    Output,
    Pause,
    Settings,
    Space,
    Stage,
    Step,
)
from matchcover.nodes.refinement import quick
from matchcover.nodes.refinement.best.census import inside_weight, take_census
from matchcover.nodes.refinement.best.pooled import Pool, Section, pooling_stage
from matchcover.nodes.solver.core import PLAIN_PASSES, STEPS_PER_LOOK, TRIAL_PASSES

# The short form's budgets. Ten million steps take about a second of plain Python.
_SHORT_PASS = PLAIN_PASSES[-1]._replace(most_looks=20_000, looks_per_removal=2_000)
_FEWEST_STEPS, _STEPS_PER_SIZE, _MOST_STEPS = 3_000_000, 500, 40_000_000
_SMALL_SIZE = 1_000  # A larger core gets any steps only if most of the graph has gone.
_SMALL_COMPONENT = 64  # The most steps are nearly always enough for so many vertices.
_USUAL_ROUNDS = 15  # It takes about as long as `quick`.
_EASY_ROUNDS = 25  # The long form, on a graph that the reductions finish.


def stages(settings: Settings) -> list[Stage]:
    if not settings.inserts_quick:
        return [pooling_stage("exact", _to_the_end, _EASY_ROUNDS)]
    [local_search], before_quick = quick.stages(settings), Output[Column]()

    def script(block: Block, space: Space) -> Iterator[Step | Exchange | Checkpoint | Pause]:
        before_quick.value = copied(block.state)
        return local_search.script(block, space)

    search = pooling_stage("exact", partial(_after_quick, before_quick), _EASY_ROUNDS)
    return [local_search._replace(script=script), search]


def short_stages() -> list[Stage]:
    return [pooling_stage("exact", _briefly, _USUAL_ROUNDS)]


def _to_the_end(section: Section, block: Block, space: Space) -> Work[None]:
    pool = yield from _pool(compiling_late(space), section, block, space)
    yield from pool.solve(PLAIN_PASSES + TRIAL_PASSES)


def _after_quick(
    before_quick: Output[Column], section: Section, block: Block, space: Space
) -> Work[None]:
    """It searches from the earlier cover, so a limit that isn't reached changes no answer."""
    tools, searched = compiling_late(space), block._replace(state=before_quick.take())
    pool = yield from _pool(tools, section, searched, space)
    quick_weight = yield from pool.team.add(inside_weight(tools, block))

    def catch_up() -> None:
        if pool.weight <= quick_weight:
            write(block.state, 0, searched.state)

    for step in pool.solve(PLAIN_PASSES + TRIAL_PASSES):
        if isinstance(step, Checkpoint):
            catch_up()
        yield step
    catch_up()


def _briefly(section: Section, block: Block, space: Space) -> Work[None]:
    pool = yield from _pool(tools_for(space), section, block, space)
    yield from pool.assemble()
    whole = pool.core.graph
    yield from pool.reduce(_SHORT_PASS)
    core, steps = pool.core.graph, 0
    if core.size() <= max(whole.size() // 2, _SMALL_SIZE):
        steps = min(max(_STEPS_PER_SIZE * whole.size(), _FEWEST_STEPS), _MOST_STEPS)
    if steps and pool.core.largest > _SMALL_COMPONENT:
        most_looks = steps // STEPS_PER_LOOK
        yield from pool.reduce(TRIAL_PASSES[0]._replace(most_looks=most_looks, looks_per_removal=0))
    if pool.core.largest <= _SMALL_COMPONENT:
        steps = _MOST_STEPS
    if steps:
        yield from pool.close(steps, anneals=False)
    else:
        yield from pool.improve()


def _pool(tools: Tools, section: Section, block: Block, space: Space) -> Work[Pool]:
    team = yield from form_team(block.number[0], space.cuts, space.settings.nodes, ends_early=True)
    census = yield from take_census(tools, block, space, team, bound=0)
    return Pool(tools, block, space, census, section)
