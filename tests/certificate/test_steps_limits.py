"""Bombs are refused within the allowances, and extreme but honest logs fit in them."""

from itertools import combinations

import pytest
from steps_support import Case, clique, input_size, lookups, path, peak_bytes, star, step

from matchcover.certificate import proof_graph, proof_log
from matchcover.certificate.claims import Fault


@pytest.fixture(autouse=True)
def no_floors(monkeypatch):
    """The rates are the real ones. The floors would only make these inputs larger."""
    monkeypatch.setattr(proof_graph, "WORK_FLOOR", 0)
    monkeypatch.setattr(proof_graph, "ROOM_FLOOR", 0)


def assert_refused_for_memory(case, log):
    with pytest.raises(Fault, match="more memory"):
        case.replay(log)
    assert peak_bytes(case, log) < 2 * 64 * proof_graph.ROOM_RATE * input_size(case, log)


def test_a_search_of_a_billion_sets_is_cut_short():
    case = star(30, *[1] * 60)
    case.edges.extend((v, v + 30) for v in range(1, 31))
    with pytest.raises(Fault, match=r"step 1 \(struction\): it needs more work"):
        case.replay("s 0;e 1;")
    assert lookups(case, "s 0;e 1;") < proof_graph.WORK_RATE * input_size(case, "s 0;e 1;")


def test_the_search_stops_at_the_first_set_too_many():
    case = star(1, *[2] * 100)
    with pytest.raises(Fault, match="not the sets"):
        case.replay("s 0, 1;e 1;")
    assert lookups(case, "s 0, 1;e 1;") < 100 * input_size(case, "")


def test_a_deep_search_is_charged_for_its_stack(monkeypatch):
    monkeypatch.setattr(proof_graph, "ROOM_RATE", 4)
    assert_refused_for_memory(star(1000, *[1] * 2000), "s 0;e 1;")


def test_a_struction_that_copies_a_hub_for_every_set():
    """Vertex 1 is the hub. It outweighs vertex 0 with any one of a clique of others."""
    others, leaves = range(2, 82), range(82, 4082)
    edges = [(0, v) for v in (1, *others)] + [(1, v) for v in leaves]
    case = Case([1] * leaves.stop, [*edges, *combinations(others, 2)])
    assert_refused_for_memory(case, step("s", [0], *([v, 1] for v in others)) + "e 1;")


def test_structions_that_each_fit_but_together_blow_the_graph_up():
    """Each doubles the copies of a hub, which all have its edges to 1,000 leaves."""
    centres = range(1001, 1017, 2)
    edges = [(0, v) for v in (*range(1, 1001), *centres)] + [(v, v + 1) for v in centres]
    case, hubs, log = Case([100] + [1] * 1016, edges), [0], ""
    for centre in centres:
        copies = range(1016 + len(hubs), 1016 + 2 * len(hubs))
        groups = [[copy, hub, centre + 1] for copy, hub in zip(copies, hubs, strict=True)]
        log += step("s", [centre], *([hub] for hub in hubs), *groups)
        hubs += copies
    with pytest.raises(Fault, match=r"step 6 \(struction\)"):
        case.replay(log + "e 1;")
    assert_refused_for_memory(case, log + "e 1;")


def test_nested_branches_are_charged_for_their_copies():
    log = "".join(step("b", [v]) for v in range(500)) + "e 1;" * 501
    assert_refused_for_memory(Case([1] * 500, []), log)


def test_branches_one_after_another_take_work_but_no_room(monkeypatch):
    case = Case([1] * 300, [])
    log = "".join(step("b", [v]) + "e 1;" for v in range(300)) + "e 1;"
    assert case.value(log) == 300
    monkeypatch.setattr(proof_graph, "WORK_RATE", 64)
    with pytest.raises(Fault, match=r"\(branch\): it needs more work"):
        case.replay(log)


def test_what_a_component_made_is_freed_at_its_end():
    """The count of memory looks only at proofs that are open."""
    sets = [s for size in range(7) for s in combinations(range(1, 8), size + 1)]
    proof = step("s", [0], *([8 + at, *members] for at, members in enumerate(sets))) + "e 1;"
    case = Case(([1] + [2] * 7) * 10, [(v - v % 8, v) for v in range(80) if v % 8])
    logs = [step("c", range(v, v + 8)) + proof for v in range(0, 80, 8)]
    assert case.value("".join(logs) + "e 1;") == 10 * (1 + sum(2 * len(s) - 1 for s in sets))
    assert peak_bytes(case, "".join(logs) + "e 1;") < 2 * peak_bytes(case, logs[0] + "e 1;")


def test_only_numbers_earn_an_allowance():
    case, log = Case([1] * 500, []), "".join(f"b {v:0500};" for v in range(500)) + "e 1;" * 501
    assert_refused_for_memory(case, log)
    with pytest.raises(Fault, match="malformed"):
        case.replay(log + " " * 10**6)


def test_weights_cannot_be_doubled():
    """So no weight ever passes the graph's total, and none grows wide."""
    for log in ("t 1 1;", "s 0, 1 1;", "s 0, 1, 2 1 1;", "s 0, 2 1 1;"):
        with pytest.raises(Fault, match="step 1 "):
            path(1, 2).replay(log + "e 1;")


def test_the_widest_numbers_are_read_and_wider_ones_never_converted():
    widest = 10**proof_log.MOST_DIGITS - 1
    assert path(1, 1).value(f"e {widest}, {widest} 0 1;") == 1
    with pytest.raises(Fault, match="not there"):
        path(1, 1).replay(f"s {widest};e 1;")
    with pytest.raises(Fault, match="malformed"):
        path(1, 1).replay(f"e {'9' * 10**6};")


def test_a_long_log_is_not_held_twice(monkeypatch):
    monkeypatch.setattr(proof_log, "CHUNK", 100)
    log = "c;e 1;" * 10_000 + "e 1;"
    assert path(1).value(log) == 1
    assert peak_bytes(path(1), log) < len(log) / 4


def test_components_nest_deeply():
    assert path(3, 2).value("c 0 1;" * 20_000 + "s 0;" + "e 1;" * 20_001) == 3


def test_branches_nest_deeper_than_python_recurses():
    count = 1050
    log = "".join(step("c", range(left)) + step("b", [left - 1]) for left in range(count, 0, -1))
    assert Case([1] * count, []).value(log + "e 1;" * (2 * count + 1)) == count


def test_a_large_clique_needs_no_floor():
    case = clique(*range(1, 301))
    assert case.value("s 299;e 1;") == 300
    assert case.value(step("s", [0], *([v] for v in range(1, 300))) + "s 299;e 1;") == 300
    assert case.value(step("e", [1], [300, *range(300)])) == 300


HUB, LEAVES = star(10**6, *[1] * 5000), range(1, 5001)


@pytest.mark.parametrize(
    "certificate",
    [
        "s 0;e 1;",
        "".join(step("s", [v], [0]) for v in LEAVES) + "e 1;",
        "".join(step("t", [1, v]) for v in LEAVES[1:]) + "e 1;",
        "".join(step("c", [v]) + "s 0;e 1;" for v in LEAVES) + "e 1;",
        step("e", [1], *([1, 0, v] for v in LEAVES), *([1, v, 0] for v in LEAVES)),
        step("e", [1], [1, *(u for v in LEAVES for u in (0, v))]),
        [([v], "s 0;e 1;") for v in range(5001)],
    ],
    ids=["heavy", "leaves", "twins", "components", "edges", "cycle", "pieces"],
)
def test_steps_beside_a_hub_do_not_cost_its_degree(certificate):
    assert HUB.replay(certificate).bound <= len(LEAVES)
    assert lookups(HUB, certificate) < 40 * len(LEAVES)
