"""The stage, and its choice between pooling the blocks and searching them apart."""

from collections.abc import Sequence
from functools import partial

from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.blocks.tools import Work, compiling_late
from matchcover.nodes.model import Block, Settings, Space, Stage, can_pool
from matchcover.nodes.refinement import auto, proof
from matchcover.nodes.refinement.best.census import Entry, take_census
from matchcover.nodes.refinement.best.pooled import LARGE_SIZE, Pool, Section, pooling_stage
from matchcover.nodes.refinement.best.tiled import search_tiled
from matchcover.nodes.solver.core import PLAIN_PASSES, TRIAL_PASSES

# Round figures. A size is a count of vertices and edge ends, and a pooled graph is copied whole.
LARGEST_TEAM = 64  # Every epoch waits for a message to go up the team's tree and down again.
ALWAYS_POOLED_SIZE = 2_000_000
_BAD_CUT = 20  # Blocks are badly cut if more than one part in this many of their size is cut ends.
_MOST_PROOF_STEPS = 300_000_000  # Some tenths of a second. The rest of the time is the search's.
_BRIEF_PASS = PLAIN_PASSES[-1]._replace(looks_per_removal=500, usual_looks=1)  # For a large graph.


def stages(settings: Settings) -> list[Stage]:
    """The default's stages as far as its proof. The search soon outdoes those that follow."""
    earlier, proved = auto.until_proof(settings)
    return [*earlier, pooling_stage("search", partial(_script, proved))]


def _script(proved: proof.Proved, section: Section, block: Block, space: Space) -> Work[None]:
    tools, census = compiling_late(space), None
    proved.solver.take()
    if space.settings.nodes <= LARGEST_TEAM:
        team = yield from form_team(block.number[0], space.cuts.keys(), space.settings.nodes)
        census = yield from take_census(tools, block, space, team, proved.bound.value)
        if census.is_met_by(census.weight):
            return
    if census and _should_pool(census.entries):
        pool = Pool(tools, block, space, census, section)
        if sum(entry.size for entry in census.entries) > LARGE_SIZE:
            yield from pool.solve([_BRIEF_PASS], most_proof_steps=0)
        else:
            yield from pool.solve(PLAIN_PASSES + TRIAL_PASSES[:2], _MOST_PROOF_STEPS)
    else:
        yield from search_tiled(tools, block, space, census)


def _should_pool(blocks: Sequence[Entry]) -> bool:
    """Tiles suit a large graph that falls into compact regions, and pooling all else that fits."""
    size = sum(each.size for each in blocks)
    if not can_pool(size, len(blocks)):
        return False
    cut_ends = sum(each.cut_ends for each in blocks)
    return size <= ALWAYS_POOLED_SIZE or len(blocks) == 1 or cut_ends * _BAD_CUT > size
