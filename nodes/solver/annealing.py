"""Simulated annealing, a vertex at a time.

A move takes an inside vertex outside and pushes its outside neighbours in, or takes an outside
vertex in. With a loss of L, it is made with a chance of 1 / (1 + e^(L / T)). T is the temperature
times the vertex's own weight, so one schedule suits light and heavy regions alike.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, flags
from matchcover.nodes.randomness import word
from matchcover.nodes.solver.graph import SLICE_STEPS, Adjacency

TEMPERATURE_UNIT = 256
_NOISE_UNIT, _NOISE_ZERO = 8, 128  # A draw is a byte: a logistic variate in eighths, plus 128.
_NOISE_STEP = 74_262  # e^(1 / _NOISE_UNIT), in 65,536ths.
_DRAWS = 1 << 14  # A table of draws is far quicker than a generator, and this fits a core's cache.
_STRETCH = 1 << 10  # So many vertices in a row read their draws from one random place.
_QUENCH_SWEEPS = 2  # The last take no losses, so that a run ends near a local minimum.
_STEPS_PER_MOVE, _STEPS_PER_END = 20, 2  # Rough costs.

LARGEST_FACTOR = _NOISE_ZERO * TEMPERATURE_UNIT
"""No sum of weights is multiplied by more."""


class SweepSchedule(NamedTuple):
    """One annealing run, in which 1 / temperature rises evenly."""

    sweeps: int
    hot: int
    cold: int
    key: int


class AnnealingRun:
    """It changes `outside`, for better or worse."""

    def __init__(
        self, tools: Tools, graph: Adjacency, outside: Column, schedule: SweepSchedule
    ) -> None:
        self.outside, self._tools, self._schedule = outside, tools, schedule
        self._graph = Adjacency(graph.weight, _unsigned(graph.offsets), _unsigned(graph.neighbours))
        self._loss, self._sweep = zeros(len(outside), tools.cell), 0
        self._noise = _noise(tools.jit(_fill_noise))

    @property
    def done(self) -> bool:
        return self._sweep == self._schedule.sweeps

    def advance(self) -> int:
        """Returns the steps that it took."""
        self._sweep, steps = self._tools.jit(_sweep)(
            self._graph, self.outside, self._loss, self._noise, *self._schedule, self._sweep
        )
        return int(steps)


def _unsigned(indices: Column) -> Column:
    """Spares compiled code the test for an index that counts from the end."""
    return indices.cast("B").cast("I") if isinstance(indices, memoryview) and indices else indices


@functools.cache
def _noise(fill: Callable[[Column], None]) -> Column:
    noise = flags(_DRAWS + _STRETCH)
    fill(noise)
    return noise


@kernel
def _fill_noise(noise: Column) -> None:
    """The quantiles of the logistic distribution, shuffled."""
    level, odds = 0, 1 << 16
    for at in range(_DRAWS // 2):
        above = _DRAWS - 2 * at - 1
        while (odds * _NOISE_STEP >> 16) * above <= (2 * _DRAWS - above) << 16:
            level, odds = level + 1, odds * _NOISE_STEP >> 16
        noise[2 * at], noise[2 * at + 1] = _NOISE_ZERO + level, _NOISE_ZERO - 1 - level
    for at in range(_DRAWS):
        other = word(0, at) % (at + 1)
        noise[at], noise[other] = noise[other], noise[at]
    for at in range(_STRETCH):
        noise[_DRAWS + at] = noise[at]


@kernel
def _sweep(
    graph: Adjacency,
    outside: Column,
    loss: Column,
    noise: Column,
    sweeps: int,
    hot: int,
    cold: int,
    key: int,
    sweep: int,
) -> tuple[int, int]:
    """Go on from `sweep`, making each move whose loss is at most T times a logistic draw. Returns
    the next sweep, and the steps taken."""
    count, steps = len(outside), _price(graph, outside, loss) if sweep == 0 else 0
    enough = steps + SLICE_STEPS
    while sweep < sweeps and steps < enough:
        temperature = hot * cold * sweeps // (cold * sweeps + (hot - cold) * sweep)
        temperature *= sweep < sweeps - _QUENCH_SWEEPS
        for first in range(0, count, _STRETCH):
            draws = noise[word(key, sweep * count + first) % _DRAWS :]
            for at in range(min(_STRETCH, count - first)):
                bearable = (draws[at] - _NOISE_ZERO) * temperature * graph.weight[first + at]
                if loss[first + at] * (_NOISE_UNIT * TEMPERATURE_UNIT) <= bearable:
                    steps += _move(graph, outside, loss, first + at)
        sweep, steps = sweep + 1, steps + count
    return sweep, steps


@kernel
def _price(graph: Adjacency, outside: Column, loss: Column) -> int:
    """Work out what each vertex's move would lose."""
    for v in range(len(outside)):
        total = graph.weight[v] * (2 * outside[v] - 1)
        for e in range(graph.offsets[v], graph.offsets[v + 1]):
            total += graph.weight[graph.neighbours[e]] * outside[graph.neighbours[e]]
        loss[v] = total
    return _STEPS_PER_END * len(graph.neighbours)


@kernel
def _move(graph: Adjacency, outside: Column, loss: Column, v: int) -> int:
    weight, offsets, neighbours = graph
    own, first, end = weight[v], offsets[v], offsets[v + 1]
    if outside[v]:
        return _push_in(graph, outside, loss, v)
    in_the_way, steps, u = loss[v] + own, _STEPS_PER_END * (end - first), neighbours[0]
    for e in range(first, end):
        loss[neighbours[e]] += own
        u = neighbours[e] if outside[neighbours[e]] else u
    outside[v] = 1
    loss[v] += 2 * own
    while in_the_way:
        while not outside[u]:
            u, first = neighbours[first], first + 1
        in_the_way -= weight[u]
        steps += _push_in(graph, outside, loss, u)
    return steps


@kernel
def _push_in(graph: Adjacency, outside: Column, loss: Column, v: int) -> int:
    own, first, end = graph.weight[v], graph.offsets[v], graph.offsets[v + 1]
    outside[v] = 0
    loss[v] -= 2 * own
    for e in range(first, end):
        loss[graph.neighbours[e]] -= own
    return _STEPS_PER_MOVE + _STEPS_PER_END * (end - first)
