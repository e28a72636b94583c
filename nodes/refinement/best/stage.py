"""The stage, and its choice between pooling the blocks and searching them apart."""

from collections.abc import Sequence

from matchcover.base.extent import Extent
from matchcover.nodes import placement
from matchcover.nodes.model import Block, Magnitudes, Settings, Space, Stage
from matchcover.nodes.refinement import auto, proof
from matchcover.nodes.refinement.best import annealing
from matchcover.nodes.refinement.best.census import Entry, take_census
from matchcover.nodes.refinement.best.graph import Tools, Work
from matchcover.nodes.refinement.best.pooled import search_pooled
from matchcover.nodes.refinement.best.team import form_team
from matchcover.nodes.refinement.best.tiled import search_tiled

# A size is a count of vertices and edge ends.
LARGEST_TEAM = 64
ALWAYS_POOLED_SIZE = 2_000_000
LARGEST_POOLED_SIZE = 16_000_000
_LARGEST_SIZE_OF_ALL_COPIES = 256_000_000
_BAD_CUT = 20  # Blocks are badly cut if more than one part in this many of their size is cut ends.
_FRAME_BYTES = 1 << 28
_USUAL_ROUNDS = 100


def stages(settings: Settings) -> list[Stage]:
    """The default's stages as far as its proof. The search soon outdoes those that follow."""
    search = Stage("search", _script, _magnitudes, _USUAL_ROUNDS, frame_bytes=_FRAME_BYTES)
    earlier = auto.stages(settings)
    while earlier and earlier[-1].clique_decimals is None:
        earlier.pop()
    # A time limit usually ends the search, and then no later stage can return to a placement.
    return [*earlier, *[placement.STAGE] * settings.placed, search]


def _magnitudes(extent: Extent) -> Magnitudes:
    return Magnitudes(1, extent.vertices * extent.max_weight * annealing.LARGEST_FACTOR)


def _script(block: Block, space: Space) -> Work[None]:
    tools, census = Tools(space.jit, "any" if space.cell == "any" else "q"), None
    proof.forget(space)
    if space.settings.nodes <= LARGEST_TEAM:
        team = yield from form_team(block.number[0], space.cuts.keys(), space.settings.nodes)
        census = yield from take_census(tools, block, space, team)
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
