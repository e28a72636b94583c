"""Makes any set meet a goal by greedy steps, and improves it by swaps.

A vertex's *gain* is the value of the links that no other vertex inside watches. Its *score* is that
for each unit of its weight. Vertices come in by highest score, and leave by lowest.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Work, copied, flags
from matchcover.nodes.model import Pause
from matchcover.nodes.partial.problem import FREE, IN, Plan, Problem, Valued, ends, meets, merit
from matchcover.nodes.partial.records import Goal
from matchcover.nodes.randomness import word
from matchcover.nodes.solver.graph import SLICE_STEPS

SCORE_BITS = 24  # A typical score has at least so many.
_NEAR_PART = 16  # One greedy pass takes all scores within a part in so many of the best.
_STEPS_PER_LOOK = 4  # At a vertex. A rough cost.
_SHORTEST_REST, _RESTS = 2, 10  # A vertex that has moved rests for some moves. Tuned figures.
_WEIGHT, _COVERED, _BEST_WEIGHT, _BEST_COVERED = range(4)


class _State(NamedTuple):
    fixed: Column
    inside: Column
    gain: Column
    score: Column
    totals: Column
    factor: int  # Of the scores.


class Swaps:
    def __init__(self, problem: Problem) -> None:
        count, cell = len(problem.fixed), problem.tools.cell
        factor = (problem.total_weight << SCORE_BITS) // (problem.total_value + 1) + 1
        gain, score, totals = zeros(count, cell), zeros(count, cell), zeros(4, cell)
        self._jit, self._graph, self._placed = problem.tools.jit, problem.graph, problem.placed
        self._state = _State(problem.fixed, flags(count), gain, score, totals, factor)

    def measured(self, inside: Column) -> Plan:
        """The set as it is, but for what is required or forbidden."""
        self._jit(_start)(self._graph, self._state, inside)
        return self._plan()

    def fitted(self, goal: Goal, inside: Column) -> Work[Plan]:
        """A set much like `inside` that meets the goal, and to which no one step adds merit."""
        self._jit(_start)(self._graph, self._state, inside)
        passes = SLICE_STEPS // (_STEPS_PER_LOOK * len(inside)) + 4
        while not self._jit(_fit)(self._graph, self._state, goal, self._placed, passes):
            yield Pause()
        return self._plan()

    def improved(self, goal: Goal, plan: Plan, moves: int, key: int) -> Work[Plan]:
        """A tabu search that crosses the goal's limit to and fro. The best set that met it."""
        graph, state, best = self._graph, self._state, copied(plan.inside)
        self._jit(_start)(graph, state, best)
        rests_until = zeros(len(best), "i")
        stride = SLICE_STEPS // (_STEPS_PER_LOOK * len(best)) + 1
        for first in range(0, moves, stride):
            last = min(first + stride, moves)
            self._jit(_swap)(graph, state, goal, rests_until, best, first, last, key)
            yield Pause()
        return (yield from self.fitted(goal, best))

    def _plan(self) -> Plan:
        totals = self._state.totals
        return Plan(copied(self._state.inside), totals[_WEIGHT], totals[_COVERED])


@kernel
def _start(graph: Valued, state: _State, inside: Column) -> None:
    weight = covered = 0
    for v in range(len(inside)):
        state.inside[v] = inside[v] if state.fixed[v] == FREE else int(state.fixed[v] == IN)
    for v in range(len(inside)):
        gain = shared = 0
        for e in ends(graph, v):
            u = graph.neighbours[e]
            gain += graph.value[e] * (1 - state.inside[u])
            shared += graph.value[e] * state.inside[u] * (u < v)
        _set_gain(graph, state, v, graph.loop[v] + gain)
        weight += graph.weight[v] * state.inside[v]
        covered += (state.gain[v] + shared) * state.inside[v]
    state.totals[_WEIGHT] = state.totals[_BEST_WEIGHT] = weight
    state.totals[_COVERED] = state.totals[_BEST_COVERED] = covered


@kernel
def _set_gain(graph: Valued, state: _State, v: int, gain: int) -> None:
    state.gain[v] = gain
    state.score[v] = gain * state.factor // max(graph.weight[v], 1)


@kernel
def _flip(graph: Valued, state: _State, v: int) -> None:
    sign = 1 - 2 * state.inside[v]
    state.inside[v] += sign
    state.totals[_WEIGHT] += sign * graph.weight[v]
    state.totals[_COVERED] += sign * state.gain[v]
    for e in ends(graph, v):
        u = graph.neighbours[e]
        _set_gain(graph, state, u, state.gain[u] - sign * graph.value[e])


@kernel
def _after_flip(graph: Valued, state: _State, v: int) -> tuple[int, int]:
    sign = 1 - 2 * state.inside[v]
    weight = state.totals[_WEIGHT] + sign * graph.weight[v]
    return weight, state.totals[_COVERED] + sign * state.gain[v]


@kernel
def _is_met(state: _State, goal: Goal) -> bool:
    return meets(goal, state.totals[_WEIGHT], state.totals[_COVERED])


@kernel
def _may_move(graph: Valued, state: _State, v: int, side: int) -> bool:
    """From that side. None comes in for no gain, and none leaves for no saving."""
    is_useful = graph.weight[v] > 0 if side else state.gain[v] > 0
    return state.inside[v] == side and state.fixed[v] == FREE and is_useful


@kernel
def _fit(graph: Valued, state: _State, goal: Goal, placed: Column, passes: int) -> bool:
    """Returns False if it must be called again. Weightless vertices stay if placed or of use."""
    for v in range(len(placed)):
        is_free = state.fixed[v] == FREE and graph.weight[v] == 0 and state.inside[v] == 0
        if is_free and (state.gain[v] > 0 or placed[v] == 1):
            _flip(graph, state, v)
    side = int(goal.is_budget)
    if not _move_greedily(graph, state, goal, side, True, passes):
        return False
    for _ in range(2):  # Vertices that come in may leave others idle.
        for v in range(len(placed)):
            is_idle = state.fixed[v] == FREE and state.inside[v] == 1 and state.gain[v] == 0
            if is_idle and (graph.weight[v] > 0 or placed[v] == 0):
                _flip(graph, state, v)
        if not _move_greedily(graph, state, goal, 1 - side, False, passes):
            return False
    return True


@kernel
def _move_greedily(
    graph: Valued, state: _State, goal: Goal, side: int, repairs: bool, passes: int
) -> bool:
    """Move vertices from a side: until the goal is met if it `repairs`, or else while it stays so.
    Returns False if that takes more passes."""
    sign, least = 1 - 2 * side, 0
    for done in range(passes):
        best, is_any = 0, False
        for v in range(len(state.inside)):
            if repairs and _is_met(state, goal):
                return True
            weight, covered = _after_flip(graph, state, v)
            if _may_move(graph, state, v, side) and (repairs or meets(goal, weight, covered)):
                rank = sign * state.score[v]
                if done > 0 and rank >= least:
                    _flip(graph, state, v)
                elif rank > best or not is_any:
                    best, is_any = rank, True
        if not is_any:
            return True
        least = best - abs(best) // _NEAR_PART
    return False


@kernel
def _swap(
    graph: Valued,
    state: _State,
    goal: Goal,
    rests_until: Column,
    best: Column,
    first: int,
    last: int,
    key: int,
) -> None:
    """A move that sets a record comes before any other, and even a resting vertex may make it."""
    totals = state.totals
    for move in range(first, last):
        side = int(_is_met(state, goal) != goal.is_budget)
        record, tie = merit(goal, totals[_BEST_WEIGHT], totals[_BEST_COVERED])
        chosen, highest, is_record, draw = -1, 0, False, word(key, move)
        v = draw % len(best)
        for _ in range(len(best)):
            v = v + 1 if v + 1 < len(best) else 0
            if not _may_move(graph, state, v, side):
                continue
            weight, covered = _after_flip(graph, state, v)
            own, own_tie = merit(goal, weight, covered)
            if (own > record or (own == record and own_tie > tie)) and meets(goal, weight, covered):
                chosen, record, tie, is_record = v, own, own_tie, True
            elif not is_record and rests_until[v] <= move:
                rank = (1 - 2 * side) * state.score[v]
                if chosen < 0 or rank > highest:
                    chosen, highest = v, rank
        if chosen >= 0:
            _flip(graph, state, chosen)
            rests_until[chosen] = move + _SHORTEST_REST + (draw >> 32) % _RESTS
        if is_record:
            totals[_BEST_WEIGHT], totals[_BEST_COVERED] = totals[_WEIGHT], totals[_COVERED]
            for v in range(len(best)):
                best[v] = state.inside[v]
