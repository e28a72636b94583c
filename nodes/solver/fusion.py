"""Makes one cover of two: the lightest that agrees with both wherever they agree.

Where two covers differ, every edge joins a vertex that only the one leaves outside to a vertex
that only the other does. That graph is bipartite, so its best cover is a minimum cut. Weight
flows from the vertices that are *held* outside to their rivals, each of which can absorb its own.
In the end, every vertex that could still reach a rival with room changes sides.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency, around
from matchcover.nodes.solver.log import GROUP

_STEPS_PER_END = 6  # A rough cost.


class _Network(NamedTuple):
    """The vertices on which two covers differ, numbered afresh."""

    members: Column
    held: Column
    excess: Column  # Weight that has yet to flow on; below 0, room for more.
    level: Column  # 1 + the distance to room, or 0 if there is no path.
    order: Column  # The vertices that may still have a path, nearest first.
    offsets: Column
    target: Column  # By edge end, as are the next two.
    twin: Column
    flow: Column


class Fuser:
    def __init__(self, tools: Tools, graph: Adjacency) -> None:
        count, ends = len(graph.weight), len(graph.neighbours)
        self._tools, self._graph, self._place = tools, graph, zeros(count, "i")
        self._network = _Network(
            members=zeros(count, "i"),
            held=flags(count),
            excess=zeros(count, tools.cell),
            level=zeros(count, "i"),
            order=zeros(count, "i"),
            offsets=zeros(count + 1, "i"),
            target=zeros(ends, "i"),
            twin=zeros(ends, "i"),
            flow=zeros(ends, tools.cell),
        )

    def fuse(self, outside: Column, rival: Column) -> Work[int]:
        """Take into `outside` just what saves weight. Returns the steps that it took."""
        jit, network = self._tools.jit, self._network
        count, steps = jit(_lay_out)(self._graph, outside, rival, self._place, network)
        while True:
            count, taken = jit(_flow)(network, count, outside)
            steps += taken
            if not count:
                return int(steps)
            yield Pause()

    def flows(self, vertices: int) -> Column:
        """After a fusion of covers that differed at so many vertices: each edge's flow, as a
        group of the log. No answer outweighs those values and the weight that they leave unpaid."""
        groups = zeros(2 * self._network.offsets[vertices], self._tools.cell)
        return groups[: self._tools.jit(_list_flows)(self._network, vertices, groups)]


@kernel
def _lay_out(
    graph: Adjacency, outside: Column, rival: Column, place: Column, network: _Network
) -> tuple[int, int]:
    """Build the network. Returns its count of vertices, and the steps taken."""
    count = ends = steps = 0
    for v in range(len(outside)):
        network.members[count], place[v] = v, count
        count += outside[v] ^ rival[v]
    cursor = network.level
    for at in range(count):
        v = network.members[at]
        network.held[at], network.order[at] = outside[v], at
        network.excess[at] = graph.weight[v] * (2 * outside[v] - 1)
        cursor[at] = ends
        for u in around(graph, v):
            ends += outside[u] ^ rival[u]
        network.offsets[at + 1] = ends
        steps += len(around(graph, v))
    for at in range(count):
        if network.held[at]:
            for u in around(graph, network.members[at]):
                if rival[u]:
                    here, there = cursor[at], cursor[place[u]]
                    network.target[here], network.target[there] = place[u], at
                    network.twin[here], network.twin[there] = there, here
                    network.flow[here] = network.flow[there] = 0
                    cursor[at], cursor[place[u]] = here + 1, there + 1
    return count, len(outside) + _STEPS_PER_END * steps


@kernel
def _flow(network: _Network, count: int, outside: Column) -> tuple[int, int]:
    """Returns how many vertices are still in play, 0 once `outside` is done, and the steps."""
    steps = 0
    while steps < SLICE_STEPS:
        count, ends, any_excess = _find_paths(network, count)
        steps += 2 * _STEPS_PER_END * (count + ends)
        if not any_excess:
            for at in range(count):
                outside[network.members[network.order[at]]] ^= 1
            return 0, steps
        for at in range(count - 1, -1, -1):
            _pass_on(network, network.order[at])
    return count, steps


@kernel
def _find_paths(network: _Network, in_play: int) -> tuple[int, int, bool]:
    """Search back from the vertices with room. One that isn't found never will be again."""
    level, order = network.level, network.order
    done = found = ends = 0
    for at in range(in_play):
        v = order[at]
        order[found], level[v] = v, int(network.excess[v] < 0)
        found += level[v]
    any_excess = False
    while done < found:
        v, done = order[done], done + 1
        any_excess |= network.excess[v] > 0
        ends += network.offsets[v + 1] - network.offsets[v]
        for e in range(network.offsets[v], network.offsets[v + 1]):
            u = network.target[e]
            if not level[u] and (network.held[u] or network.flow[e]):
                level[u], order[found] = level[v] + 1, u
                found += 1
    return found, ends, any_excess


@kernel
def _pass_on(network: _Network, v: int) -> None:
    """A held vertex may send any amount to a rival; a rival can only send back what it got."""
    for e in range(network.offsets[v], network.offsets[v + 1]):
        if network.excess[v] <= 0:
            return
        u = network.target[e]
        if 0 < network.level[u] < network.level[v]:
            amount = network.excess[v]
            if not network.held[v]:
                amount = min(amount, network.flow[e])
            network.flow[e] += amount if network.held[v] else -amount
            network.flow[network.twin[e]] = network.flow[e]
            network.excess[v] -= amount
            network.excess[u] += amount


@kernel
def _list_flows(network: _Network, vertices: int, groups: Column) -> int:
    count = 0
    for v in range(vertices):
        for e in range(network.offsets[v], network.offsets[v + 1]):
            if network.held[v] and network.flow[e]:
                groups[count], groups[count + 1] = GROUP, network.flow[e]
                groups[count + 2] = network.members[v]
                groups[count + 3] = network.members[network.target[e]]
                count += 4
    return count
