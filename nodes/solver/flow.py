"""A minimum cut in a bipartite network, by moving weight from where it is in excess to where there
is room. It may start from any flow, so a small change of the weights is soon made good."""

from typing import NamedTuple

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work
from matchcover.nodes.model import Pause
from matchcover.nodes.solver.graph import SLICE_STEPS

STEPS_PER_END = 6  # A rough cost.


class Network(NamedTuple):
    """Each edge leads from a vertex that is *held* to a *rival*."""

    held: Column
    excess: Column  # Weight that has yet to flow on; below 0, room for more.
    level: Column  # 1 + the distance to room, or 0 if there is no path.
    order: Column  # The vertices that may still have a path, nearest first.
    offsets: Column
    target: Column  # By edge end, as are the rest.
    twin: Column
    flow: Column
    capacity: Column  # Empty if no edge has a limit.


def settle(tools: Tools, network: Network, count: int) -> Work[tuple[int, int]]:
    """Until no excess can reach room. `order` begins with the network's `count` vertices, and ends
    up beginning with those that have a path. Returns how many those are, and the steps taken."""
    steps = 0
    while True:
        count, is_settled, taken = tools.jit(_flow)(network, count)
        steps += taken
        if is_settled:
            return count, steps
        yield Pause()


@kernel
def _flow(network: Network, count: int) -> tuple[int, bool, int]:
    steps = 0
    while steps < SLICE_STEPS:
        count, ends, any_excess = _find_paths(network, count)
        steps += 2 * STEPS_PER_END * (count + ends)
        if not any_excess:
            return count, True, steps
        for at in range(count - 1, -1, -1):
            _pass_on(network, network.order[at])
    return count, False, steps


@kernel
def _find_paths(network: Network, in_play: int) -> tuple[int, int, bool]:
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
            if not level[u] and (
                _takes_more(network, e) if network.held[u] else network.flow[e] > 0
            ):
                level[u], order[found] = level[v] + 1, u
                found += 1
    return found, ends, any_excess


@kernel
def _takes_more(network: Network, e: int) -> bool:
    return len(network.capacity) == 0 or network.flow[e] < network.capacity[e]


@kernel
def _pass_on(network: Network, v: int) -> None:
    """A held vertex may fill an edge to a rival; a rival can only send back what it got."""
    for e in range(network.offsets[v], network.offsets[v + 1]):
        if network.excess[v] <= 0:
            return
        u = network.target[e]
        if 0 < network.level[u] < network.level[v]:
            amount = network.excess[v]
            if not network.held[v]:
                amount = min(amount, network.flow[e])
            elif len(network.capacity):
                amount = min(amount, network.capacity[e] - network.flow[e])
            network.flow[e] += amount if network.held[v] else -amount
            network.flow[network.twin[e]] = network.flow[e]
            network.excess[v] -= amount
            network.excess[u] += amount
