"""Makes one cover of two: the lightest that agrees with both wherever they agree.

Where two covers differ, every edge joins a vertex that only the one leaves outside to a vertex
that only the other does. That graph is bipartite, so its best cover is a minimum cut. Weight
flows from the vertices that are *held* outside to their rivals, each of which can absorb its own.
In the end, every vertex that could still reach a rival with room changes sides.
"""

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags
from matchcover.nodes.solver.flow import STEPS_PER_END, Network, settle
from matchcover.nodes.solver.graph import Adjacency, around
from matchcover.nodes.solver.log import GROUP


class Fuser:
    """Its network is the vertices on which two covers differ, its `members`, numbered afresh."""

    def __init__(self, tools: Tools, graph: Adjacency) -> None:
        count, ends = len(graph.weight), len(graph.neighbours)
        self._tools, self._graph, self._place = tools, graph, zeros(count, "i")
        self._members = zeros(count, "i")
        self._network = Network(
            held=flags(count),
            excess=zeros(count, tools.cell),
            level=zeros(count, "i"),
            order=zeros(count, "i"),
            offsets=zeros(count + 1, "i"),
            target=zeros(ends, "i"),
            twin=zeros(ends, "i"),
            flow=zeros(ends, tools.cell),
            capacity=zeros(0, tools.cell),
        )

    def fuse(self, outside: Column, rival: Column) -> Work[int]:
        """Take into `outside` just what saves weight. Returns the steps that it took."""
        jit, network, members = self._tools.jit, self._network, self._members
        count, steps = jit(_lay_out)(self._graph, outside, rival, self._place, members, network)
        count, taken = yield from settle(self._tools, network, count)
        jit(_change_sides)(network.order[:count], members, outside)
        return int(steps + taken)

    def flows(self, vertices: int) -> Column:
        """After a fusion of covers that differed at so many vertices: each edge's flow, as a
        group of the log. No answer outweighs those values and the weight that they leave unpaid."""
        groups = zeros(2 * self._network.offsets[vertices], self._tools.cell)
        return groups[
            : self._tools.jit(_list_flows)(self._network, self._members[:vertices], groups)
        ]


@kernel
def _lay_out(
    graph: Adjacency,
    outside: Column,
    rival: Column,
    place: Column,
    members: Column,
    network: Network,
) -> tuple[int, int]:
    """Build the network. Returns its count of vertices, and the steps taken."""
    count = ends = steps = 0
    for v in range(len(outside)):
        members[count], place[v] = v, count
        count += outside[v] ^ rival[v]
    cursor = network.level
    for at in range(count):
        v = members[at]
        network.held[at], network.order[at] = outside[v], at
        network.excess[at] = graph.weight[v] * (2 * outside[v] - 1)
        cursor[at] = ends
        for u in around(graph, v):
            ends += outside[u] ^ rival[u]
        network.offsets[at + 1] = ends
        steps += len(around(graph, v))
    for at in range(count):
        if network.held[at]:
            for u in around(graph, members[at]):
                if rival[u]:
                    here, there = cursor[at], cursor[place[u]]
                    network.target[here], network.target[there] = place[u], at
                    network.twin[here], network.twin[there] = there, here
                    network.flow[here] = network.flow[there] = 0
                    cursor[at], cursor[place[u]] = here + 1, there + 1
    return count, len(outside) + STEPS_PER_END * steps


@kernel
def _change_sides(changing: Column, members: Column, outside: Column) -> None:
    for v in changing:
        outside[members[v]] ^= 1


@kernel
def _list_flows(network: Network, members: Column, groups: Column) -> int:
    count = 0
    for v in range(len(members)):
        for e in range(network.offsets[v], network.offsets[v + 1]):
            if network.held[v] and network.flow[e]:
                groups[count], groups[count + 1] = GROUP, network.flow[e]
                groups[count + 2] = members[v]
                groups[count + 3] = members[network.target[e]]
                count += 4
    return count
