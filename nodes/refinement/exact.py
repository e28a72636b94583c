"""The optimum and its proof: `best`'s pooled stage, straight after the algorithm and to the end.

A large graph is peeled first, where it lies, and only the remainder is pooled. Under a time limit
`quick` runs before either, and its cover stands until the search has caught up.

The short form has a fixed budget of work, for callers that expect an answer at once.
"""

from collections.abc import Iterator
from functools import partial

from matchcover.base.columns import Column
from matchcover.nodes.blocks.team import Team, form_team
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
from matchcover.nodes.refinement.peeling import stage as peeling
from matchcover.nodes.refinement.peeling.stage import PeeledBlock
from matchcover.nodes.solver.core import PLAIN_PASSES, STEPS_PER_LOOK, TRIAL_PASSES

_PASSES = PLAIN_PASSES + TRIAL_PASSES
# The short form's budgets. Ten million steps take about a second of plain Python.
_SHORT_PASS = PLAIN_PASSES[-1]._replace(most_looks=20_000, looks_per_removal=2_000)
_FEWEST_STEPS, _STEPS_PER_SIZE, _MOST_STEPS = 3_000_000, 500, 40_000_000
_SMALL_SIZE = 1_000  # A larger core gets any steps only if most of the graph has gone.
_SMALL_COMPONENT = 64  # The most steps are nearly always enough for so many vertices.
_USUAL_ROUNDS = 15  # It takes about as long as `quick`.
_EASY_ROUNDS = 25  # The long form, on a graph that the reductions finish.


def stages(settings: Settings) -> list[Stage]:
    found, start, peeled = [], Output[Column | None](), Output[PeeledBlock | None]()
    start.value = peeled.value = None
    if settings.inserts_quick:
        [local_search] = quick.stages(settings)

        def script(block: Block, space: Space) -> Iterator[Step | Exchange | Checkpoint | Pause]:
            start.value = copied(block.state)
            return local_search.script(block, space)

        found.append(local_search._replace(script=script))
    if settings.peels:
        found.append(peeling.stage(peeled))
    return [*found, pooling_stage("exact", partial(_to_the_end, start, peeled), _EASY_ROUNDS)]


def short_stages() -> list[Stage]:
    return [pooling_stage("exact", _briefly, _USUAL_ROUNDS)]


def _to_the_end(
    start: Output[Column | None],
    peeled: Output[PeeledBlock | None],
    section: Section,
    block: Block,
    space: Space,
) -> Work[None]:
    """It starts from the cover before `quick`, so a limit that isn't reached changes no answer."""
    tools, remainder = compiling_late(space), peeled.take()
    searched = block._replace(state=copied(start.take() or block.state))
    if remainder is None:
        pool = yield from _pool(tools, section, searched, space)
        team, steps = pool.team, pool.solve(_PASSES)
    else:
        team, steps = remainder.team, remainder.solve(searched, section, _PASSES)
    yield from _keeping_the_lighter(tools, team, block, searched, steps)


def _keeping_the_lighter(
    tools: Tools, team: Team, block: Block, searched: Block, steps: Work[None]
) -> Work[None]:
    """The block takes the states of `searched` whenever their cover is as light as its own."""

    def catch_up() -> Work[None]:
        if (yield from team.add(inside_weight(tools, searched) - inside_weight(tools, block))) <= 0:
            write(block.state, 0, searched.state)

    for step in steps:
        if isinstance(step, Checkpoint):
            yield from catch_up()
        yield step
    yield from catch_up()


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
