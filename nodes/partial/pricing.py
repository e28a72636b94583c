"""Bounds from a price on weight, and the search for the price that bounds a goal best.

At a price, a set's *loss* is the price of its weight plus the value that it leaves uncovered. If no
set loses less than L, then none that weighs B covers more than total - L + price * B.

The linear relaxation of the least loss is a minimum cut in the graph's bipartite double, with the
links' values as capacities. The flow gives the duals, and the cut puts each vertex outside, inside
or half inside.
"""

import math
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Work, flags, write
from matchcover.nodes.partial.problem import IN, OUT, Links, Problem, Valued, ends
from matchcover.nodes.partial.records import Goal
from matchcover.nodes.solver.flow import Network, settle


class Point(NamedTuple):
    """A set in which vertices may be half inside. All three are doubled, to keep them whole."""

    halves: Column
    weight: int
    covered: int


class Bracket:
    """Two points, one on each side of a goal. The best price is the slope of the curve between."""

    def __init__(self, goal: Goal, light: Point, heavy: Point) -> None:
        self._goal, self.light, self.heavy = goal, light, heavy
        self.settled = light.weight // 2  # At first it has just the vertices that are fixed inside.

    def is_light(self, point: Point) -> bool:
        if self._goal.is_budget:
            return point.weight <= 2 * self._goal.most_weight
        return point.covered < 2 * self._goal.least_covered

    def narrow(self, point: Point) -> bool:
        """Take a point that is the best at some price. Returns whether it lies between the two."""
        if not self.light.weight < point.weight < self.heavy.weight:
            return False
        if self.is_light(point):
            self.light = point
        else:
            self.heavy = point
        return True

    def slope(self, scale: int) -> int:
        rise, run = self.heavy.covered - self.light.covered, self.heavy.weight - self.light.weight
        return -(-max(rise, 0) * scale // max(run, 1))


class Payment(NamedTuple):
    duals: Column  # By link.
    unpaid: Column  # By vertex: what they leave of its price.
    total: int


class Pricing:
    """`relax` at a price, and then ask for the rest. Each time it starts from the last flow.

    Prices and capacities are even. So all flows are, and the mean of two is whole.
    """

    def __init__(self, problem: Problem) -> None:
        graph, cell = problem.graph, problem.tools.cell
        count, edge_ends = 2 * len(graph.weight), 2 * graph.offsets[-1]
        self.price = 0
        self._problem, self._room = problem, zeros(len(graph.weight), cell)
        self._network = Network(
            flags(count),
            zeros(count, cell),
            *(zeros(length, "i") for length in (count, count, count + 1, edge_ends, edge_ends)),
            *(zeros(edge_ends, cell) for _ in range(2)),
        )
        problem.tools.jit(_double)(graph, problem.scale, self._network)

    def bracket(self, goal: Goal, fixed: Column) -> Bracket:
        """With all free vertices outside, and with all inside."""
        tables = (bytes([free, 2, 0]).ljust(256) for free in (0, 2))
        halves = (memoryview(bytearray(fixed).translate(table)) for table in tables)
        return Bracket(goal, *map(self._point, halves))

    def relax(self, price: int, fixed: Column) -> Work[Point]:
        problem, network, jit = self._problem, self._network, self._problem.tools.jit
        most = problem.total_value * problem.scale + 2  # No vertex is worth so high a price.
        self.price = min(price - price % 2, most)
        jit(_reprice)(problem.graph, problem.scale, fixed, self.price, most, self._room, network)
        yield from settle(problem.tools, network, len(network.held))
        jit(_read_cut)(network.level, halves := flags(len(fixed)))
        return self._point(halves)

    def pay(self, spared: Column | None = None) -> Payment:
        """A link between two vertices of which `spared` holds a half pays nothing."""
        problem, cell = self._problem, self._problem.tools.cell
        duals, unpaid = zeros(len(problem.links.values), cell), zeros(len(self._room), cell)
        write(unpaid, 0, self._room)
        spared = flags(len(unpaid)) if spared is None else spared
        total = problem.tools.jit(_pay)(
            problem.graph, problem.links, problem.scale, self._network, spared, unpaid, duals
        )
        return Payment(duals, unpaid, total)

    def promise(self, goal: Goal, settled: int, loss: int) -> float:
        """The most merit that a set can have, if what it adds to the `settled` weight loses at
        least `loss`. It is -inf if none can meet the goal."""
        problem, price = self._problem, self.price
        top = problem.total_value * problem.scale - loss
        if goal.is_budget:
            most = (top + price * (goal.most_weight - settled)) // problem.scale
            return most - most % problem.value_step if settled <= goal.most_weight else -math.inf
        if (lacking := goal.least_covered * problem.scale - top) <= 0:
            return -settled
        step = problem.weight_step
        return -lacking // (price * step) * step - settled if price else -math.inf

    def promise_through(self, goal: Goal, settled: int, point: Point) -> float:
        """The same, if no set loses less than this one."""
        problem = self._problem
        uncovered = (2 * problem.total_value - point.covered) * problem.scale
        return self.promise(
            goal, settled, (self.price * (point.weight - 2 * settled) + uncovered) // 2
        )

    def _point(self, halves: Column) -> Point:
        problem = self._problem
        return Point(
            halves, *problem.tools.jit(_add_up)(problem.graph.weight, problem.links, halves)
        )


@kernel
def _double(graph: Valued, scale: int, network: Network) -> None:
    """Each vertex is there twice: held, and then as a rival."""
    count, edge_ends = len(graph.weight), graph.offsets[len(graph.weight)]
    for v in range(count):
        network.held[v] = 1
        network.offsets[v + 1] = graph.offsets[v + 1]
        network.offsets[count + v + 1] = edge_ends + graph.offsets[v + 1]
    for e in range(edge_ends):
        network.target[e], network.twin[e] = count + graph.neighbours[e], edge_ends + graph.twin[e]
        network.target[edge_ends + e] = graph.neighbours[e]
        network.twin[edge_ends + e] = graph.twin[e]
        network.capacity[e] = network.capacity[edge_ends + e] = graph.value[e] * scale


@kernel
def _reprice(
    graph: Valued, scale: int, fixed: Column, price: int, most: int, room: Column, network: Network
) -> None:
    """`room` gets each vertex's price: 0 if it is fixed inside, and `most` if outside."""
    count, edge_ends, heaviest = len(room), graph.offsets[len(room)], most // max(price, 1)
    for v in range(count):
        if fixed[v] == IN:
            room[v] = 0
        elif fixed[v] == OUT or (price > 0 and graph.weight[v] > heaviest):
            room[v] = most
        else:
            room[v] = price * graph.weight[v]
        sent = received = 0
        for e in ends(graph, v):
            sent, received = sent + network.flow[e], received + network.flow[edge_ends + e]
        spare = room[v] - graph.loop[v] * scale - 2 * (room[v] == 0)  # Below 0, it is inside.
        network.excess[v], network.excess[count + v] = spare - sent, received - spare
        network.order[v], network.order[count + v] = v, count + v


@kernel
def _read_cut(level: Column, halves: Column) -> None:
    for v in range(len(halves)):
        halves[v] = int(level[v] > 0) + int(level[len(halves) + v] == 0)


@kernel
def _add_up(weights: Column, links: Links, halves: Column) -> tuple[int, int]:
    weight = covered = 0
    for v in range(len(halves)):
        weight += weights[v] * halves[v]
    for at in range(len(links.values)):
        v, u = links.tails[at], links.heads[at]
        covered += links.values[at] * min(halves[v] + halves[u] * (v != u), 2)
    return weight, covered


@kernel
def _pay(
    graph: Valued,
    links: Links,
    scale: int,
    network: Network,
    spared: Column,
    unpaid: Column,
    duals: Column,
) -> int:
    """The mean of each link's two flows, cut back where they overpay. Self-loops pay first."""
    paid = 0
    for at in range(len(duals)):
        v = links.tails[at]
        if v == links.heads[at]:
            duals[at] = min(links.values[at] * scale, unpaid[v])
            unpaid[v] -= duals[at]
            paid += duals[at]
    for v in range(len(unpaid)):
        for e in ends(graph, v):
            u = graph.neighbours[e]
            if v < u and not (spared[v] == 1 and spared[u] == 1):
                mean = (network.flow[e] + network.flow[graph.twin[e]]) // 2
                dual = min(mean, unpaid[v], unpaid[u])
                duals[graph.link[e]], paid = dual, paid + dual
                unpaid[v] -= dual
                unpaid[u] -= dual
    return paid
