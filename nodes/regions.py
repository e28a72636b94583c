"""The return to a placement, on workers. It takes near-linear work, whatever shape a region has.

Each worker finds the *pieces* of the regions that lie in its block, by union-find. A piece that
touches no cut is a whole region, and is decided on the spot. The rest go to the root of the team,
which joins them in the same way and sends back a verdict for each.
"""

from functools import partial
from typing import NamedTuple

from matchcover.base.columns import Column, pack, unpack, zeros
from matchcover.base.kernels import kernel
from matchcover.base.rows import counting, take
from matchcover.base.union_find import unite
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import Halo, fill_ghosts, learn_halo
from matchcover.nodes.blocks.packing import pack_bits, read, unpack_bits, unpack_weights
from matchcover.nodes.blocks.team import Team, form_team
from matchcover.nodes.blocks.tools import Tools, Work, flags, tools_for, write
from matchcover.nodes.constraints import is_placed
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Checkpoint, Script, Space
from matchcover.nodes.transport import scatter

_EITHER = 0  # The state that the placement asks of a vertex on a bare link.


class _Forest(NamedTuple):
    """A union-find forest, in which each tree's root is its lowest member."""

    root: Column
    saved: Column  # The weight that leaving the placement takes out of the cover,
    added: Column  # and that it puts in. After `_add_up`, a root holds its whole tree's.


class _Pieces(NamedTuple):
    """A block's pieces that touch a cut."""

    saved: bytes
    added: bytes
    links: int
    pairs: bytes  # The team's numbers for two pieces that an edge joins, link after link.


class Regions:
    """Serves one run of one block. All the workers of a team must make the same calls."""

    def __init__(self) -> None:
        self._team = Team(None, [])
        self._wanted: Column | None = None  # By vertex: the state that the placement asks for.

    def revert(self, block: Block, space: Space) -> Work[None]:
        """Take `block.state` back to the placement in every region that saves no weight."""
        tools, own = tools_for(space), space.vertices
        if self._wanted is None:
            nodes = space.settings.nodes
            self._team = yield from form_team(block.number[0], space.cuts, nodes, ends_early=True)
            self._wanted = yield from _wanted_states(tools, block, space)
        same, saved, added = flags(own), zeros(own, tools.cell), zeros(own, tools.cell)
        tools.jit(_compare)(block, self._wanted, same, saved, added)
        halo = yield from learn_halo(tools, block, space, left_out=same)
        forest = _Forest(counting(0, halo.vertices), saved, added)
        tools.jit(_join)(forest.root, halo.pairs(tools))
        tools.jit(_add_up)(forest, saves := flags(own))
        pieces, verdicts = yield from self._ask_root(tools, block.number[0], halo, forest)
        tools.jit(scatter)(verdicts, pieces, saves)
        tools.jit(_revert)(block.state, same, forest.root, saves)

    def at_checkpoints(self, script: Script, block: Block, space: Space) -> Work[None]:
        """Follow `script`, but answer at each checkpoint with a reverted copy of its cover. A
        region may span any blocks, so one whose script has ended goes on taking part."""
        steps, copy = script(block, space), block._replace(state=flags(space.vertices))
        while True:
            for step in steps:
                if isinstance(step, Checkpoint):
                    yield from self._team.add(1)
                    break
                yield step
            else:
                if not (yield from self._team.add(0)):
                    return
            write(copy.state, 0, block.state)
            yield from self.revert(copy, space)
            yield Checkpoint(copy.state)

    def _ask_root(
        self, tools: Tools, name: int, halo: Halo, forest: _Forest
    ) -> Work[tuple[Column, Column]]:
        """The roots of the pieces that touch a cut, and 1 for each whose region saves weight."""
        own, ghosts = len(forest.saved), halo.vertices - len(forest.saved)
        pieces, pairs = zeros(ghosts, "i"), zeros(2 * ghosts, "i")
        pieces = pieces[: tools.jit(_list_cut_pieces)(forest.root, flags(own), pieces)]
        counted = yield from self._team.gather("pieces", mine := wire.dumps([name, len(pieces)]))
        counts: list[int] = [read(list[int], data)[-1] for data in counted]
        first, number = sum(counts[: counted.index(mine)]), zeros(halo.vertices, "i")
        tools.jit(scatter)(counting(first, len(pieces)), pieces, number)
        number = take(number, forest.root)
        yield from fill_ghosts(halo, number, sum(counts))
        links = tools.jit(_list_links)(forest.root, own, number, pairs)
        saved, added = (pack(take(each, pieces)) for each in forest[1:])
        report = wire.dumps(_Pieces(saved, added, links, pack(pairs[: 2 * links])))
        verdicts = yield from self._team.ask("regions", report, partial(_decide, tools, counts))
        return pieces, unpack_bits(verdicts, sum(counts))[first : first + len(pieces)]


def _wanted_states(tools: Tools, block: Block, space: Space) -> Work[Column]:
    placed, wanted = flags(space.vertices), flags(space.vertices)
    tools.jit(_read_roles)(block, space.roles, placed, wanted)
    bare = yield from learn_halo(tools, block, space, left_out=placed)
    tools.jit(_free_ends)(bare.pairs(tools), wanted)
    return wanted


def _decide(tools: Tools, counts: list[int], reports: list[bytes]) -> bytes:
    """At the team's root: a bit for each piece, set if its region saves weight."""
    total, first = sum(counts), 0
    forest = _Forest(counting(0, total), zeros(total, tools.cell), zeros(total, tools.cell))
    for count, data in zip(counts, reports, strict=True):
        saved, added, links, pairs = read(_Pieces, data)
        write(forest.saved, first, unpack_weights(tools, saved, count))
        write(forest.added, first, unpack_weights(tools, added, count))
        if total:
            tools.jit(_join)(forest.root, unpack(pairs, 2 * links, "i", total - 1))
        first += count
    tools.jit(_add_up)(forest, saves := flags(total))
    return pack_bits(take(saves, forest.root))


@kernel
def _read_roles(block: Block, roles: Column, placed: Column, wanted: Column) -> None:
    for v in range(len(placed)):
        placed[v] = is_placed(block, roles, v)
        wanted[v] = INSIDE if placed[v] else OUTSIDE


@kernel
def _free_ends(bare: Column, wanted: Column) -> None:
    for v in bare:
        if v < len(wanted):
            wanted[v] = _EITHER


@kernel
def _compare(block: Block, wanted: Column, same: Column, saved: Column, added: Column) -> None:
    for v in range(len(same)):
        same[v] = wanted[v] == _EITHER or wanted[v] == block.state[v]
        if not same[v]:
            (saved if wanted[v] == INSIDE else added)[v] = block.weight[v]


@kernel
def _join(root: Column, pairs: Column) -> None:
    for at in range(0, len(pairs), 2):
        unite(root, pairs[at], pairs[at + 1])


@kernel
def _add_up(forest: _Forest, saves: Column) -> None:
    """Point every member at its root, and note in `saves` whether each root's tree saves weight."""
    root, saved, added = forest
    for v in range(len(root)):
        root[v] = root[root[v]]
    for v in range(len(saves) - 1, -1, -1):
        saves[v] = saved[v] > added[v]
        if root[v] != v:
            saved[root[v]] += saved[v]
            added[root[v]] += added[v]


@kernel
def _list_cut_pieces(root: Column, seen: Column, pieces: Column) -> int:
    count = 0
    for piece in root[len(seen) :]:  # Of each ghost.
        if piece < len(seen) and not seen[piece]:
            seen[piece], pieces[count] = 1, piece
            count += 1
    return count


@kernel
def _list_links(root: Column, own: int, number: Column, pairs: Column) -> int:
    """A ghost links the piece that it joined here to its piece in its own block."""
    links = 0
    for ghost in range(own, len(root)):
        if root[ghost] < own:
            pairs[2 * links], pairs[2 * links + 1] = number[root[ghost]], number[ghost]
            links += 1
    return links


@kernel
def _revert(state: Column, same: Column, root: Column, saves: Column) -> None:
    for v in range(len(state)):
        if not same[v] and not saves[root[v]]:
            state[v] = INSIDE + OUTSIDE - state[v]
