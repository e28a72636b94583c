"""Every condition of the checker is needed: without it, some certificate does harm.

The conditions are found in the source, as the calls of `require`, `spend` and `grow`. A new one
fails here until it has a certificate of its own.
"""

import ast
import sys
from itertools import combinations
from pathlib import Path

import pytest
from steps_support import Case, clique, input_size, lookups, path, peak_bytes, ring, star, step

from matchcover.certificate import proof_graph, proof_log, proof_search, steps
from matchcover.certificate.claims import Fault

MODULES = [steps, proof_graph, proof_log, proof_search]
RATE = 8  # Both allowances are this low here, with no floor, so that small bombs exceed them.


def nodes(kind):
    """Each of the checker's syntax nodes of that kind, with its file and its function's name."""
    for module in MODULES:
        for function in ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))):
            if isinstance(function, ast.FunctionDef):
                for node in ast.walk(function):
                    if isinstance(node, kind):
                        yield node, module.__file__, function.name


def conditions():
    """The file and lines of each, by its message's last words, or else by who charges what."""
    for call, file, function in nodes(ast.Call):
        lines = range(call.lineno, call.end_lineno + 1)
        called = ast.unparse(call.func).rpartition(".")[2]
        if called == "require":
            message = call.args[1]
            yield getattr(message, "values", [message])[-1].value.strip(), (file, lines)
        elif called in ("spend", "grow"):
            yield f"{function}: {called}", (file, lines)


def remove(condition, monkeypatch):
    file, lines = dict(conditions())[condition]

    def skipping(function):
        def call(*arguments):
            caller = sys._getframe(1)
            if caller.f_code.co_filename != file or caller.f_lineno not in lines:
                function(*arguments)

        return call

    allowance = proof_graph.Allowance
    for owner, name in [
        *((m, "require") for m in MODULES),
        (allowance, "spend"),
        (allowance, "grow"),
    ]:
        monkeypatch.setattr(owner, name, skipping(getattr(owner, name)))


FORGERIES = {
    "the two are not neighbours": (Case([1, 1], []), "d 0 1;e 1;"),
    "the first is too light": (path(2, 3, 2), "d 1 0;d 1 2;e 1;"),
    "the two are one vertex": (path(1), "t 0 0;e 1;"),
    "their neighbours differ": (Case([1, 2, 1], [(0, 1)]), "t 0 2;s 0;e 1;"),
    "the groups are not the sets that outweigh it": (star(3, 2, 2), "s 0;e 1;"),
    "two groups have one name": (star(1, 2, 3), "s 0, 1 2, 1, 2;s 2;e 1;"),
    "a group is neither a clique nor a cycle": (path(1, 1, 1), "e 1, 1 0 1 2;"),
    "stops before its proof's end": (path(1), "s 0;"),
    "a piece has a vertex that is not in the graph": (
        Case([5, 5, 1], [(0, 2)]),
        [([-2, 0], "s 0;e 1;")],
    ),
    "the pieces list a vertex twice": (path(1, 1), [([0, 1], "s 0;e 1;")] * 2),
    "is malformed": (ring(1, 1, 1), "e 1, -3;"),
    "a case names a vertex that is not there": (path(1, 1, 1), "x 1 7,;"),
    "a case outweighs the target": (path(2), "x 1 0,;"),
    "the cliques of a case leave a vertex unpaid": (path(1, 1, 1), "x 1;"),
    "its commas don't match its cases": (path(1, 1, 1), "x 1 1;"),
}
CRASHES = {
    "it names a vertex that is not there": (path(1), "s 0;s 0;e 1;", KeyError),
    "it lists a vertex twice": (path(1), "c 0 0;e 1;e 1;", KeyError),
    "its scale is 0": (path(1), "e 0;", ZeroDivisionError),
    "it comes after the proof's end": (path(1), "e 1;e 1;", IndexError),
}
# Without these a search is still sound, but costs more than its text has earned.
COSTLY_SEARCHES = {
    "its graph has too many numbers": (Case([1] * 1025, []), "x 1025;"),
    "it needs more work than so few cases may": (ring(*[1] * 5), "x 2;"),
    "prepared: spend": (path(1), "x 1;"),
}


def hub_scanned_for_each_leaf(leaves=300):
    log = "".join(step("d", [0, v + 1]) for v in range(leaves))
    return star(leaves, *[1] * leaves), log + "e 1;"


def exponential_search(pairs=12):
    """No set outweighs the hub, but only a choice from nearly every pair shows it."""
    case = star(pairs, *[1] * 2 * pairs)
    case.edges.extend((v, v + pairs) for v in range(1, pairs + 1))
    return case, "s 0;e 1;"


def clique_checked_again_and_again(size=100):
    return clique(*[1] * size), step("e", [1], *[[0, *range(size)]] * 150)


def nested_copies(count=200):
    log = "".join(step("b", [v]) for v in range(count))
    return Case([1] * count, []), log + "e 1;" * (count + 1)


def clique_of_subsets(leaves=9):
    sets = [s for size in range(leaves) for s in combinations(range(1, leaves + 1), size + 1)]
    groups = [[leaves + 1 + at, *members] for at, members in enumerate(sets)]
    return star(1, *[2] * leaves), step("s", [0], *groups) + "e 1;"


TOO_SLOW = {
    "it needs more work than a log of this length may": exponential_search,
    "neighbours: spend": hub_scanned_for_each_leaf,
    "_heavy_sets: spend": exponential_search,
    "_capacity: spend": clique_checked_again_and_again,
}
TOO_LARGE = {
    "it needs more memory than a log of this length may": nested_copies,
    "grow: spend": clique_of_subsets,
    "copy: grow": nested_copies,
    "_stand_in: grow": clique_of_subsets,
}


def test_every_condition_has_a_certificate_here():
    found = [name for name, _ in conditions()]
    assert sorted(found) == sorted([*FORGERIES, *CRASHES, *TOO_SLOW, *TOO_LARGE, *COSTLY_SEARCHES])


def test_the_checker_refuses_in_no_other_way():
    assert [name for _, _, name in nodes((ast.Raise, ast.Assert))] == ["_blame", "require"]
    files = Path(steps.__file__).parent.glob("proof_*.py")
    assert set(map(str, files)) <= {module.__file__ for module in MODULES}


@pytest.mark.parametrize("condition", FORGERIES)
def test_without_it_a_false_bound_is_proven(condition, monkeypatch):
    case, certificate = FORGERIES[condition]
    with pytest.raises(Fault, match=condition):
        case.replay(certificate)
    remove(condition, monkeypatch)
    assert case.replay(certificate).bound > case.lightest_cover()


@pytest.mark.parametrize("condition", CRASHES)
def test_without_it_the_checker_crashes(condition, monkeypatch):
    case, log, error = CRASHES[condition]
    with pytest.raises(Fault, match=condition):
        case.replay(log)
    remove(condition, monkeypatch)
    with pytest.raises(error):
        case.replay(log)


@pytest.mark.parametrize("condition", TOO_SLOW)
def test_without_it_the_work_passes_its_limit(condition, monkeypatch):
    monkeypatch.setattr(proof_graph, "WORK_FLOOR", 0)
    monkeypatch.setattr(proof_graph, "WORK_RATE", RATE)
    case, log = TOO_SLOW[condition]()
    limit = 4 * RATE * input_size(case, log)  # An operation may hash its vertex more than once.
    with pytest.raises(Fault, match="more work"):
        case.replay(log)
    assert lookups(case, log) < limit
    remove(condition, monkeypatch)
    assert lookups(case, log) > limit


@pytest.mark.parametrize("condition", TOO_LARGE)
def test_without_it_the_memory_passes_its_limit(condition, monkeypatch):
    monkeypatch.setattr(proof_graph, "ROOM_FLOOR", 0)
    monkeypatch.setattr(proof_graph, "ROOM_RATE", RATE)
    case, log = TOO_LARGE[condition]()
    limit = 2 * 64 * RATE * input_size(case, log)  # An entry is 64 bytes only roughly.
    with pytest.raises(Fault, match="more memory"):
        case.replay(log)
    assert peak_bytes(case, log) < limit
    remove(condition, monkeypatch)
    assert peak_bytes(case, log) > limit


@pytest.mark.parametrize("condition", COSTLY_SEARCHES)
def test_without_it_a_search_is_not_held_to_its_limits(condition, monkeypatch):
    case, log = COSTLY_SEARCHES[condition]
    if "work" in condition:
        monkeypatch.setattr(proof_search, "TURNS_PER_NUMBER", 1)
    if "spend" in condition:
        monkeypatch.setattr(proof_graph, "WORK_FLOOR", 0)
        monkeypatch.setattr(proof_graph, "WORK_RATE", RATE)
    with pytest.raises(Fault, match="more work" if "spend" in condition else condition):
        case.replay(log)
    remove(condition, monkeypatch)
    assert case.value(log) == int(log[2:-1])
