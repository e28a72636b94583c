"""A worker that keeps to its block, and searches a *tile* at a time with the rest held still.

In each epoch, one side of every border *leads*. It may take its vertices there outside, and pays
for the ghosts that this pushes in. The side that follows takes none there outside. So all can
move at once, and the cover stays valid and gets no heavier.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, pack, zeros
from matchcover.base.kernels import kernel
from matchcover.base.rows import take
from matchcover.nodes import wire
from matchcover.nodes.blocks.halo import Border, Halo, learn_halo
from matchcover.nodes.blocks.packing import pack_bits, read, unpack_bits, unpack_weights
from matchcover.nodes.blocks.team import swap
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.model import Block, Checkpoint, Pause, Space
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement.best.census import Census, inside_weight
from matchcover.nodes.refinement.best.epochs import Epochs
from matchcover.nodes.solver.core import PLAIN_PASSES, reduce
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import (
    Adjacency,
    adopt,
    around,
    free_weights,
    from_edges,
    grow,
    in_order,
    outside_of,
    part,
    tidy,
    weigh,
)
from matchcover.nodes.solver.search import Search
from matchcover.nodes.solver.selector import ScheduleSelector
from matchcover.nodes.transport import scatter

TILE_SIZE = 200_000  # Vertices and edge ends. Such a tile fits a core's cache.
_STEPS_PER_PASS = 300  # By size: what a tile's search gets in the first pass, and more in each.
_STEPS_TO_CUT, _STEPS_PER_TILE = 100, 500_000  # Spent beside the search: by size, and on any tile.
_MOST_SWEEPS = 600  # A longer annealing run would keep the peers waiting.
_OWN, _LENT, _LEADING, _ENDED = range(4)  # A ghost's peer follows, leads or has stopped.


class _Greeting(NamedTuple):
    name: int
    weight: bytes
    outside: bytes


class _News(NamedTuple):
    outside: bytes
    ended: bool


def search_tiled(tools: Tools, block: Block, space: Space, census: Census | None) -> Work[None]:
    """A team stops together. Without one, each worker stops when its own block has stalled."""
    halo = yield from learn_halo(tools, block, space, block.looped)
    own, name, borders = len(block.weight), block.number[0], halo.borders
    weight, outside = zeros(halo.vertices, tools.cell), flags(halo.vertices)
    write(weight, 0, free_weights(tools, block))
    write(outside, 0, outside_of(block))
    graph = from_edges(tools, weight, halo.pairs(tools))
    if not space.settings.placed:
        tools.jit(_try_pattern)(graph, own, in_order(tools, graph), outside)
    names = yield from _greet(tools, halo, name, weight, outside)
    del halo
    tiler = _Tiler(tools, graph, own, block.stream[0], space.settings.placed)
    cover = census.weight if census else inside_weight(tools, block)
    epochs = Epochs(max(entry.size for entry in census.entries) if census else graph.size(), cover)
    role, epoch = flags(len(outside)), 0
    while not epochs.stalled and not (census and cover <= census.bound):
        epoch += 1
        for peer, border in borders.items():
            code = _ENDED if peer not in names else _role(epoch, name, names[peer])
            write(role, border.first_ghost, bytes([code]) * border.ghosts)
        saved = yield from tiler.improve(outside, role, epochs.epoch_steps)
        if not census:
            epochs.end_epoch(saved)
        yield from _swap_news(borders, names, outside, epochs.stalled)
        tools.jit(_give_way)(graph, role, own, outside)
        adopt(tools, block, outside)
        yield Checkpoint()
        if census:
            before, cover = cover, (yield from census.team.add(inside_weight(tools, block)))
            epochs.end_epoch(before - cover)


def _role(epoch: int, name: int, peer_name: int) -> int:
    leads = (word(epoch, name), name) > (word(epoch, peer_name), peer_name)
    return _LENT if leads else _LEADING


def _swap_news(
    borders: dict[int, Border], names: dict[int, int], outside: Column, ends: bool
) -> Work[None]:
    """Bring the ghosts up to date, and drop from `names` the peers that have ended."""
    news = {
        peer: wire.dumps(_News(pack_bits(take(outside, borders[peer].own)), ends)) for peer in names
    }
    for peer, data in (yield from swap("border", news)).items():
        border, (packed, ended) = borders[peer], read(_News, data)
        write(outside, border.first_ghost, unpack_bits(packed, border.ghosts))
        if ended:
            del names[peer]


def _greet(
    tools: Tools, halo: Halo, name: int, weight: Column, outside: Column
) -> Work[dict[int, int]]:
    """Learn about the ghosts. Returns each peer's name."""
    messages = {
        peer: wire.dumps(
            _Greeting(
                name,
                pack(take(weight, border.own)),
                pack_bits(take(outside, border.own)),
            )
        )
        for peer, border in halo.borders.items()
    }
    names = {}
    for peer, data in (yield from swap("border", messages)).items():
        border, greeting = halo.borders[peer], read(_Greeting, data)
        names[peer] = greeting.name
        write(weight, border.first_ghost, unpack_weights(tools, greeting.weight, border.ghosts))
        write(outside, border.first_ghost, unpack_bits(greeting.outside, border.ghosts))
    return names


class _Tiler:
    """Goes over the block again and again, in tiles that fall differently each time."""

    def __init__(
        self, tools: Tools, graph: Adjacency, own: int, key: int, keeps_ties: bool
    ) -> None:
        count, self._keeps_ties = len(graph.weight), keeps_ties
        self._tools, self._graph, self._own, self._key = tools, graph, own, key
        self._selector = ScheduleSelector(key, _MOST_SWEEPS)
        self._seen, self._found, self._place = flags(count), zeros(count, "i"), zeros(count, "i")
        self._passes = self._root = self._left = 0

    def improve(self, outside: Column, role: Column, steps: int) -> Work[int]:
        """Search the next tiles, for about this long. Returns the weight saved."""
        saved = 0
        while steps > 0:
            gain, spent = yield from self._search(outside, self._next_tile(outside, role), steps)
            saved, steps = saved + gain, steps - spent
            yield Pause()
        return saved

    def _search(self, outside: Column, members: Column, most_steps: int) -> Work[tuple[int, int]]:
        """Returns the weight saved, and the steps taken."""
        tools, jit = self._tools, self._tools.jit
        tile, held = part(tools, self._graph, members, self._place), take(outside, members)
        spared = jit(weigh)(tile, held)
        core = yield from reduce(tools, tile, PLAIN_PASSES)
        search = Search(tools, core.graph, core.lower(tools, held), self._selector)
        due = min(most_steps, self._passes * _STEPS_PER_PASS * core.graph.size())
        spent = yield from search.advance(due, whole_runs=True)
        jit(tidy)(tile, found := core.lift(tools, search.outside))
        after, rival = (held, found) if self._keeps_ties else (found, held)
        yield from Fuser(tools, tile).fuse(after, rival)
        jit(scatter)(after, members, outside)
        spent += _STEPS_TO_CUT * tile.size() + _STEPS_PER_TILE
        return jit(weigh)(tile, after) - spared, spent

    def _next_tile(self, outside: Column, role: Column) -> Column:
        jit, found = self._tools.jit, self._found
        if not self._left:
            write(self._seen, 0, bytes(self._own) + b"\1" * (len(found) - self._own))
            self._passes, self._left = self._passes + 1, self._own
            self._root = word(self._key, -self._passes) % self._own
        count, self._root = jit(grow)(self._graph, self._seen, self._root, TILE_SIZE, found)
        self._left -= count
        return found[: jit(_keep_free)(self._graph, outside, role, self._place, found, count)]


@kernel
def _try_pattern(graph: Adjacency, own: int, pattern: Column, outside: Column) -> None:
    """Take the pattern for the whole block if that saves weight, with none new on the border."""
    saved = 0
    for v in range(own):
        for u in around(graph, v):
            if u >= own:
                pattern[v] &= outside[v]
        saved += graph.weight[v] * pattern[v] - graph.weight[v] * outside[v]
    if saved > 0:
        for v in range(own):
            outside[v] = pattern[v]


@kernel
def _keep_free(
    graph: Adjacency, outside: Column, role: Column, in_tile: Column, found: Column, count: int
) -> int:
    """Add the lent ghosts that are outside, and then keep just the vertices that may be outside
    whatever the rest of the graph does. Returns their count."""
    for v in found[:count]:
        in_tile[v] = 1
    for v in found[:count]:
        for u in around(graph, v):
            if role[u] == _LENT and outside[u] and not in_tile[u]:
                in_tile[u], found[count] = 1, u
                count += 1
    kept = 0
    for at in range(count):
        v, barred = found[at], False
        for u in around(graph, v):
            barred |= role[u] == _LEADING or (outside[u] == 1 and in_tile[u] == 0)
        if outside[v] or not barred:
            found[at], found[kept] = found[kept], v
            kept += 1
    for v in found[:count]:
        in_tile[v] = 0
    return kept


@kernel
def _give_way(graph: Adjacency, role: Column, own: int, outside: Column) -> None:
    """Where both ends of an edge are now outside, the follower's goes in."""
    for ghost in range(own, len(outside)):
        if outside[ghost]:
            for v in around(graph, ghost):
                if outside[v]:
                    outside[v if role[ghost] == _LEADING else ghost] = 0
