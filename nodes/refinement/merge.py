"""Joins a trial cover with the one before it, so that the result is no heavier than either.

The vertices on which two covers differ fall into connected regions, and either cover's choice is
valid in each region whatever the others take. A region elects its lowest-numbered vertex by echo
waves, which bring that vertex the region's total gain, and then hears its verdict. A region too
wide to finish in time keeps the earlier cover.
"""

from collections.abc import Iterator
from itertools import count

from matchcover.base.columns import Column
from matchcover.base.extent import Extent
from matchcover.base.kernels import kernel
from matchcover.nodes import model
from matchcover.nodes.model import INSIDE, OUTSIDE, Block, Magnitudes, Space, Step, broadcast, edges

_WAIT, _KEEP, _SWITCH = range(3)
_WAVE, _GAIN, _LOSS = range(3, 6)  # Plus _KINDS times a leader's number, or a sum of weights.
_KINDS = 3

VOCABULARY = {
    "difference": {0: "unchanged", 1: "changed"},
    "tally": {_WAIT: "wait", _KEEP: "keep", _SWITCH: "switch", _WAVE: "wave or sum"},
}

_NO_PARENT, _DECIDED = -1, -2


def merge(
    block: Block, space: Space, rounds: int | None, ties_keep_earlier: bool = False
) -> Iterator[Step]:
    """Follows `offer`, and ends the stage within `rounds` more rounds. With None it takes as many
    as the widest region needs."""
    args = space.per_vertex(), space.per_vertex(), space.per_vertex(), int(ties_keep_earlier)
    yield Step(find_regions, "tally", args)
    for age in count(1):
        # A wave has been out and back by the time of a verdict, which only has to go out.
        in_time = rounds is None or age + age // 2 < rounds
        yield Step(tally, None if age == rounds else "tally", (*args, in_time))
        if age == rounds:
            return


def magnitudes(extent: Extent) -> Magnitudes:
    largest = _LOSS + _KINDS * extent.vertices * max(extent.max_weight, 1)
    return Magnitudes(stored=largest, computed=max(largest, 1 << 48))


@kernel
def offer(block: Block, v: int, earlier: int) -> None:
    """Go back from the trial state to the `earlier` one, and say whether the two differ."""
    broadcast(block, v, int(block.state[v] != earlier))
    block.state[v] = earlier


@kernel
def offer_trial(block: Block, vertices: Column, round: int, trial: Column) -> None:
    """The step before `merge`, for a trial cover that is held in a column of its own."""
    for v in vertices:
        broadcast(block, v, int(trial[v] != block.state[v]))


@kernel
def find_regions(
    block: Block,
    vertices: Column,
    round: int,
    leader: Column,
    parent: Column,
    since: Column,
    least_gain: int,
) -> None:
    """Keep the edges whose ends both differ, and start a wave from each vertex."""
    for v in vertices:
        differs = block.outbox[block.offsets[v]]
        for e in edges(block, v):
            block.live[e] &= (differs == 1) & (block.inbox[e] == 1)
        if differs and not model.live_degree(block, v) and block.weight[v] >= least_gain:
            block.state[v] = OUTSIDE  # Its neighbours are inside in both covers.
        leader[v], parent[v], since[v] = block.number[v], _NO_PARENT, round
        broadcast(block, v, _WAVE + _KINDS * leader[v])


@kernel
def tally(
    block: Block,
    vertices: Column,
    round: int,
    leader: Column,
    parent: Column,
    since: Column,
    least_gain: int,
    in_time: bool,
) -> None:
    """Join the lowest wave heard, and echo a sum to the parent once all others have answered."""
    for v in vertices:
        verdict, complete = _WAIT, True
        gain = block.weight[v] if block.state[v] == INSIDE else -block.weight[v]
        for e in edges(block, v):
            said = block.inbox[e]
            if not block.live[e] or parent[v] == _DECIDED:
                block.live[e] = 0
            elif said == _WAIT:
                complete = False
            elif said < _WAVE:
                verdict, block.live[e] = said, 0
            else:
                value, kind = (said - _WAVE) // _KINDS, _WAVE + said % _KINDS
                if kind != _WAVE:
                    gain += value if kind == _GAIN else -value
                elif value < leader[v]:
                    leader[v], parent[v], since[v] = value, e, round
        if parent[v] == _DECIDED:
            continue
        complete &= round >= since[v] + 2  # Before that, the answers are to an older wave.
        if complete and in_time and parent[v] == _NO_PARENT:
            verdict = _SWITCH if gain >= least_gain else _KEEP
        if verdict != _WAIT:
            if verdict == _SWITCH:
                block.state[v] = INSIDE + OUTSIDE - block.state[v]
            parent[v] = _DECIDED
            broadcast(block, v, verdict)
            continue
        broadcast(block, v, _WAVE + _KINDS * leader[v])
        if parent[v] != _NO_PARENT:
            echo = (_GAIN if gain >= 0 else _LOSS) + _KINDS * abs(gain)
            block.outbox[parent[v]] = echo if complete else _WAIT
