"""What runs in the calling process: the stand-ins for networkx, and `exact` on a small graph."""

import math
import random
import signal
import subprocess
import sys
from itertools import combinations

import networkx as nx
import pytest

import matchcover
from matchcover import api, max_weight_independent_set, min_weighted_vertex_cover
from matchcover.base.events import Standing
from matchcover.deploy import simulator

HARD = nx.gnm_random_graph(400, 4_000, seed=1)  # No search proves it while a test waits.


def test_no_negative_vertex_is_kept_and_none_blocks_its_neighbours():
    for seed in range(60):
        draw, G = random.Random(seed), nx.gnp_random_graph(8, 0.3, seed)
        weights = {v: draw.choice([-math.inf, -2, -1e-300, 0, 0.5, 1, 3]) for v in G}
        nx.set_node_attributes(G, weights, "weight")
        kept = max_weight_independent_set(G)
        sets = (each for size in range(9) for each in combinations(G, size))
        free = (each for each in sets if not any(G.has_edge(*p) for p in combinations(each, 2)))
        assert sum(map(weights.get, kept)) == max(sum(map(weights.get, each)) for each in free)
        assert all(weights[v] >= 0 for v in kept) and not G.subgraph(kept).edges
        assert all(v in kept or weights[v] < 0 or kept & set(G[v]) for v in G)


def test_many_negative_floats_are_left_out_too():
    G, weights = nx.empty_graph(1_500), [v - 99.5 for v in range(1_500)]
    assert max_weight_independent_set(G, weights=weights) == set(range(100, 1_500))


def test_they_read_a_file_as_solve_does(tmp_path):
    (path := tmp_path / "links.csv").write_text("x;y;p;q\nu;v;a;b\nu;w;b;c\n")
    (costs := tmp_path / "costs.csv").write_text("id,cost\na,1\nb,5\nc,1\nd,1\n")
    assert min_weighted_vertex_cover(path, ends="p,q", header=True) == {"b"}
    assert max_weight_independent_set(path, ends="p,q", weights=costs) == {"b", "d"}
    assert max_weight_independent_set(path, ends="p,q", weights={"a": -1, "b": 1, "c": 2}) == {"c"}
    with pytest.raises(TypeError, match="'seed'"):
        min_weighted_vertex_cover(path, seed=1)


def test_only_a_networkx_graph_may_lack_the_attribute_altogether():
    assert min_weighted_vertex_cover(nx.path_graph(3), "cost") == {1}
    with pytest.raises(matchcover.InputError, match="give weights="):
        min_weighted_vertex_cover([(0, 1)], "cost")


@pytest.mark.filterwarnings("error")
def test_the_backend_finds_an_independent_set_as_networkx_means_it():
    G = nx.Graph([(0, 1), (1, 2), (2, 2)])
    G.nodes[1]["weight"] = 9
    for _ in range(2):
        assert nx.approximation.maximum_independent_set(G, backend="matchcover") == {0, 2}
    assert nx.approximation.maximum_independent_set(G) == {0, 2}
    assert nx.approximation.maximum_independent_set(nx.Graph(), backend="matchcover") == set()


@pytest.mark.parametrize(
    ("options", "starts"),
    [
        ("refine='exact'", False),
        ("refine='exact', workers=1", True),
        ("refine='exact', on='processes'", True),
        ("", True),
    ],
)
def test_only_exact_starts_no_process_unless_asked(options, starts):
    program = f"""
import sys, matchcover
events, starting = set(), {{"subprocess.Popen", "os.fork", "os.posix_spawn"}}
sys.addaudithook(lambda event, _: events.add(event))
assert matchcover.solve([(0, 1), (1, 2)], {options}).cover == {{1}}
print(bool(events & starting))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == f"{starts}\n"


def test_a_larger_graph_goes_to_workers(monkeypatch):
    monkeypatch.setattr(api, "_MOST_SIZE_HERE", 6)
    monkeypatch.setattr(simulator, "run_on_simulator", None)
    assert matchcover.solve(nx.path_graph(3), refine="exact").cover == {1}


def test_a_time_limit_gives_the_best_cover_so_far():
    solution = matchcover.solve(HARD, refine="exact", time_limit=0.01)
    assert solution.stopped_at and not solution.optimal
    assert matchcover.verify(HARD, solution)


def test_a_timeout_counts_real_seconds_and_no_simulated_ones(monkeypatch):
    with pytest.raises(matchcover.RunError, match=r"timed out after 0\.01 s"):
        matchcover.solve(HARD, refine="exact", timeout=0.01)
    monkeypatch.setattr(simulator.time, "monotonic", lambda: 0.0)
    assert matchcover.solve(nx.cycle_graph(31), refine="deep", on="simulator", timeout=1e-6).cover


def test_ctrl_c_ends_the_search(monkeypatch):
    def hear(self, event):
        if isinstance(event, Standing):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(api._Logged, "hear", hear)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            matchcover.solve(HARD, refine="exact")
    finally:
        signal.signal(signal.SIGINT, earlier)
