"""The stage, and its choice between pooling the blocks and searching them apart."""

from collections.abc import Sequence
from functools import partial

from matchcover.base.extent import Extent
from matchcover.nodes.blocks.team import form_team
from matchcover.nodes.blocks.tools import Work, tools_for
from matchcover.nodes.model import FRAME_BYTES, Block, Magnitudes, Settings, Space, Stage
from matchcover.nodes.refinement import auto, proof
from matchcover.nodes.refinement.best import annealing
from matchcover.nodes.refinement.best.census import Entry, take_census
from matchcover.nodes.refinement.best.pooled import search_pooled
from matchcover.nodes.refinement.best.tiled import search_tiled

# Round figures. A size is a count of vertices and edge ends, and a pooled graph is copied whole.
LARGEST_TEAM = 64  # Every epoch waits for a message to go up the team's tree and down again.
ALWAYS_POOLED_SIZE = 2_000_000
LARGEST_POOLED_SIZE = 16_000_000
_LARGEST_SIZE_OF_ALL_COPIES = 256_000_000
_BAD_CUT = 20  # Blocks are badly cut if more than one part in this many of their size is cut ends.


def stages(settings: Settings) -> list[Stage]:
    """The default's stages as far as its proof. The search soon outdoes those that follow."""
    earlier, proved = auto.until_proof(settings)
    search = Stage("search", partial(_script, proved), _magnitudes, 100, frame_bytes=FRAME_BYTES)
    return [*earlier, search._replace(has_checkpoints=True)]


def _magnitudes(extent: Extent) -> Magnitudes:
    return Magnitudes(1, extent.vertices * extent.max_weight * annealing.LARGEST_FACTOR)


def _script(proved: proof.Proved, block: Block, space: Space) -> Work[None]:
    tools, census = tools_for(space), None
    proved.solver.take()
    if space.settings.nodes <= LARGEST_TEAM:
        team = yield from form_team(block.number[0], space.cuts.keys(), space.settings.nodes)
        census = yield from take_census(tools, block, space, team, proved.bound.value)
        if census.weight <= census.bound:
            return
    if census and _should_pool(census.entries):
        yield from search_pooled(tools, block, space, census)
    else:
        yield from search_tiled(tools, block, space, census)


def _should_pool(blocks: Sequence[Entry]) -> bool:
    """Tiles suit a large graph that falls into compact regions, and pooling all else that fits."""
    size = sum(each.size for each in blocks)
    if size > LARGEST_POOLED_SIZE or size * len(blocks) > _LARGEST_SIZE_OF_ALL_COPIES:
        return False
    cut_ends = sum(each.cut_ends for each in blocks)
    return size <= ALWAYS_POOLED_SIZE or len(blocks) == 1 or cut_ends * _BAD_CUT > size
