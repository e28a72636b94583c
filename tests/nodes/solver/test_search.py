"""The search's parts, each against brute force."""

import itertools
import random

import pytest
from solver_support import PLAIN, drawn, is_valid, outcome, searchable, some_outside

from matchcover.base.columns import column
from matchcover.base.errors import PeerError
from matchcover.nodes.blocks.packing import pack_bits, unpack_bits
from matchcover.nodes.blocks.team import Team
from matchcover.nodes.blocks.tools import flags
from matchcover.nodes.refinement.best import tiled
from matchcover.nodes.refinement.best.annealer import Annealer
from matchcover.nodes.refinement.best.epochs import Epochs
from matchcover.nodes.solver import annealing, flow, search
from matchcover.nodes.solver.annealing import TEMPERATURE_UNIT, AnnealingRun, SweepSchedule
from matchcover.nodes.solver.fusion import Fuser
from matchcover.nodes.solver.graph import weigh
from matchcover.nodes.solver.search import Search
from matchcover.nodes.solver.selector import ScheduleSelector


def heaviest_outside(graph, choices):
    valid = (each for each in itertools.product(*choices) if is_valid(graph, each))
    return column(max(valid, key=lambda each: weigh(graph, each)), "B")


def test_what_a_second_line_finds_is_fused_into_the_first(monkeypatch):
    """Here annealing changes nothing in the first line, and finds the optimum in the second."""

    class Lucky:
        done = True

        def __init__(self, tools, graph, outside, schedule):
            self.outside = outside if any(outside) else column([0, 1], "B")

        def advance(self):
            return 1

    monkeypatch.setattr(search, "AnnealingRun", Lucky)
    found = Search(PLAIN, searchable([1, 2], [(0, 1)]), column([1, 0], "B"), ScheduleSelector(1))
    outcome(found.advance(40 * search._STEPS_PER_RUN))
    assert list(found.outside) == [0, 1]


def test_the_root_of_a_team_takes_in_what_its_children_found(monkeypatch):
    graph = searchable([1, 2, 2, 1], [(0, 1), (2, 3)])
    monkeypatch.setattr(Search, "advance", lambda self, steps: iter(()))
    annealer = Annealer(PLAIN, Team(None, [7]), graph, [slice(0, 4)], weight=3, key=1)
    for exchange in annealer.advance(outside := column([1, 0, 1, 0], "B"), spare_steps=0):
        exchange.received[7] = pack_bits(column([0, 1, 0, 1], "B"))
    assert list(unpack_bits(exchange.messages[7], 4)) == list(outside) == [0, 1, 1, 0]


def test_where_both_ends_went_outside_the_follower_gives_way():
    graph = searchable([1] * 4, [(0, 2), (1, 3)])  # 2 and 3 are ghosts.
    role, outside = column([0, 0, tiled._LEADING, tiled._LENT], "B"), column([1] * 4, "B")
    tiled._give_way(graph, role, 2, outside)
    assert list(outside) == [0, 1, 1, 0]


def test_fusion_gives_the_best_mixture_and_changes_nothing_for_a_tie():
    beat_both = 0
    for seed in range(600):
        graph, draw = searchable(*drawn(seed, 16)), random.Random(seed)
        one, other = some_outside(graph, draw), some_outside(graph, draw)
        best = heaviest_outside(graph, [{a, b} for a, b in zip(one, other, strict=True)])
        fused = column(one, "B")
        outcome(Fuser(PLAIN, graph).fuse(fused, other))
        assert is_valid(graph, fused), seed
        assert weigh(graph, fused) == weigh(graph, best), seed
        assert fused == one or weigh(graph, fused) > weigh(graph, one), seed
        beat_both += weigh(graph, fused) > max(weigh(graph, one), weigh(graph, other))
    assert beat_both > 20


def test_an_annealing_run_orders_a_grid_that_greed_leaves_in_patches():
    side = 12
    edges = [(v, v + 1) for v in range(side**2) if (v + 1) % side]
    graph = searchable([1] * side**2, edges + [(v, v + side) for v in range(side**2 - side)])
    outside = some_outside(graph, random.Random(1))
    assert sum(outside) < 66
    cooling = AnnealingRun(
        PLAIN,
        graph,
        outside,
        SweepSchedule(2000, TEMPERATURE_UNIT // 2, TEMPERATURE_UNIT // 14, key=1),
    )
    while not cooling.done:
        cooling.advance()
        assert is_valid(graph, outside)
    assert sum(outside) == 72


def test_slices_too_short_for_the_graph_still_get_the_work_done(monkeypatch):
    def fused_runs():
        covers = [flags(len(graph.weight)) for _ in range(2)]
        for key, outside in enumerate(covers):
            cooling = AnnealingRun(PLAIN, graph, outside, SweepSchedule(10, 80, 18, key))
            for _ in range(10):
                if not cooling.done:
                    cooling.advance()
            assert cooling.done
        outcome(Fuser(PLAIN, graph).fuse(*covers))
        return covers[0]

    graph = searchable(range(1, 201), [(v, (v * k + 1) % 200) for v in range(200) for k in (3, 7)])
    usual = fused_runs()
    for module in (annealing, flow):
        monkeypatch.setattr(module, "SLICE_STEPS", 1)
    assert fused_runs() == usual


def test_a_tile_is_not_left_in_the_middle_of_an_annealing_run(monkeypatch):
    monkeypatch.setattr(annealing, "SLICE_STEPS", 1)
    graph = searchable([1] * 9, [(v, (v + 1) % 9) for v in range(9)])
    for whole_runs in (False, True):
        found = Search(PLAIN, graph, flags(9), ScheduleSelector(1))
        outcome(found.advance(1, whole_runs))
        assert any(found.outside) == whole_runs


def epochs_until_stalled(epochs, saved):
    for epoch in range(1000):
        if epochs.stalled:
            return epoch
        epochs.end_epoch(saved)
    return None


def test_the_search_goes_on_just_while_it_saves_enough():
    assert epochs_until_stalled(Epochs(size=0, weight=5), saved=0) == 0
    assert epochs_until_stalled(Epochs(size=100, weight=50), saved=0) == 8
    assert epochs_until_stalled(Epochs(size=100, weight=50), saved=1) is None
    assert epochs_until_stalled(Epochs(size=100, weight=10**9), saved=1) == 8


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 20_000])
def test_bits_survive_packing_and_another_count_is_refused(count):
    bits = column(random.Random(count).choices([0, 1], k=count), "B")
    assert len(pack_bits(bits)) == count // 8 + 1
    assert unpack_bits(pack_bits(bits), count) == bits
    with pytest.raises(PeerError):
        unpack_bits(pack_bits(bits), count + 1)
