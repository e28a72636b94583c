"""The optimum and its proof: `best`'s pooled stage, straight after the algorithm and to the end."""

from functools import partial

from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.blocks.tools import Work, compiling_late, tools_for
from matchcover.nodes.model import Block, Settings, Space, Stage
from matchcover.nodes.refinement.best.census import take_census
from matchcover.nodes.refinement.best.pooled import Plan, Pool, Section, pooling_stage
from matchcover.nodes.solver.core import PLAIN_PASSES, TRIAL_PASSES

_TO_THE_END = Plan(PLAIN_PASSES + TRIAL_PASSES)
# Round figures. At worst they come to a second or two of plain Python.
_SHORT = Plan(PLAIN_PASSES + TRIAL_PASSES[:1], 20_000_000, anneals=False, largest_core=4_000)


def stages(settings: Settings) -> list[Stage]:
    return [pooling_stage("exact", partial(_script, _TO_THE_END))]


def short_stages() -> list[Stage]:
    """With a fixed budget of work: enough for small graphs, and for those that reduce."""
    return [pooling_stage("exact", partial(_script, _SHORT))]


def _script(plan: Plan, section: Section, block: Block, space: Space) -> Work[None]:
    tools = compiling_late(tools_for(space)) if plan.anneals else tools_for(space)
    team = yield from form_team(block.number[0], space.cuts, space.settings.nodes, ends_early=True)
    census = yield from take_census(tools, block, space, team, bound=0)
    yield from Pool(tools, block, space, census, section).solve(plan)
