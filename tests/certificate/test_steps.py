"""Each step of the certificate has the value that the format gives it, and no log proves more."""

import json
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from steps_support import Case, Prover, clique, path, random_case, ring, star, step

from matchcover.certificate import proof_log
from matchcover.certificate.claims import Fault
from matchcover.certificate.steps import FORMAT, Tally

LETTERS = proof_log.KINDS.keys() - {"x"}  # test_search_step.py draws those.
PAGE = (Path(__file__).parents[2] / "docs/certificate.md").read_text(encoding="utf-8")
HUGE = 10**200


@pytest.mark.parametrize(
    ("case", "log", "value"),
    [
        (path(), "e 1;", 0),
        (path(3, 2), "e 1;", 5),
        (path(3, 3), "d 0 1;e 1;", 3),
        (clique(3, 2, 9), "d 0 1;e 1;", 12),  # A common neighbour doesn't count against it.
        (path(2, 3, 2), "t 0 2;d 0 1;e 1;", 4),
        (Case([2, 3], []), "t 0 1;s 0;e 1;", 5),
        (star(4, 2, 2), "s 0;e 1;", 4),
        (path(2, 5, 1), "s 0, 1;e 1;", 2 + 3 + 1),
        (path(2, 5, 1), "s 0, 1;d 1 2;e 1;", 2 + 3),  # The name kept its edge.
        (path(1, 2, 3, 2, 1), "s 2, 1 3;t 0 4;d 0 1;e 1;", 3 + 2),  # And gained the other's.
        (path(1, 2, 3, 2, 1), "s 2, 5 1 3;t 0 4;d 0 5;e 1;", 3 + 2),
        (star(1, 2, 3), "s 0, 1, 3 2, 2 1;e 1;", 1 + 1 + 2 + 4),
        (star(1, 2, 3), "s 0, 3 1, 4 2, 5 2 1;s 5;e 1;", 1 + 4),  # The new vertices are a clique.
        (Case([1, 5, 2], [(1, 2)]), "c 1 2;d 0 1;e 1;e 1;", 6),
        (path(4, 5), "c 1;e 1;e 1;", 9),  # An edge that leaves the set is lost.
        (star(1, 2, 3, 0), "c 2 1 0;s 2, 3 0, 4 1, 5 0 1;s 5;e 1;e 1;", 5),
        (path(2), "c;e 1;e 1;", 2),
        (path(2, 3, 2), "b 1;e 1;e 1;", 4),
        (path(2, 5, 2), "b 1;e 1;e 1;", 5),
        (Case([7, 5, 2], [(1, 2)]), "s 0;b 1;e 1;e 1;", 12),  # A case includes the gain so far.
        (Case([7, 5, 2], [(1, 2)]), "b 1;e 1;s 0;e 1;", 12),  # But not what is gained after it.
        (Case([1, 2, 1], [(0, 1)]), "b 2;s 0, 3 1;e 1;s 0, 3 1;e 1;", 3),  # Each side has a 3.
        (clique(2, 2, 3), "e 1, 2 0 1 2;", 3),  # A triangle is a clique.
        (clique(2, 2, 2, 2), "e 1, 2 0 1 2 3;", 2),
        (ring(1, 1, 1, 1, 1), "e 1, 1 0 1 2 3 4;", 2),
        (ring(1, 1, 1, 1, 1), "e 2, 1 0 1, 1 1 2, 1 2 3, 1 3 4, 1 4 0;", 2),  # Rounded down.
        (path(2, 2), "e 1, 1 0 1 0 1;", 2),  # Each place counts in the load and in the capacity.
        (path(1, 1), "e 1, 5 0 1;", 5),  # Paying too much earns nothing.
        (path(HUGE, HUGE + 1), f"e {HUGE}, {HUGE**2} 0 1;", HUGE + 1),
    ],
)
def test_value(case, log, value):
    assert case.value(log) == value


def test_forced_and_weightless_vertices_have_a_number_but_are_absent():
    case = Case([9, 0, 8, 3, 2], [(0, 0), (0, 3), (1, 3), (2, 3), (3, 4)], required=(2,))
    assert case.replay("s 3;e 1;") == (9 + 8 + 2, Tally(struction=2, absent=3))
    for absent in (0, 1, 2, 5):
        with pytest.raises(Fault, match="not there"):
            case.replay(f"b {absent};e 1;e 1;")


def test_pieces_number_their_own_vertices_and_the_rest_count_in_full():
    case = path(1, 2, 4, 8, 16)
    replayed = case.replay([([3, 2], "d 0 1;e 1;"), ([0, 1], "s 1;e 1;")])
    assert replayed == (4 + 1, Tally(dominance=1, struction=2, bounded=1, absent=1))
    assert case.replay([]) == (0, Tally(absent=5))


def test_a_fault_names_its_piece_its_step_and_the_kind():
    with pytest.raises(Fault) as raised:
        path(1, 2, 3).replay([([0], "e 1;"), ([1, 2], "c 0 1;d 0 1;e 1;e 1;")])
    assert str(raised.value) == "piece 2, step 2 (dominance): the first is too light"


@pytest.mark.parametrize(
    "text",
    [
        *["e -1;", "e +1;", "e 1_0;", "e 1.0;", "e 0x1;", "e \u0661;", "e \u00b2;", "e \uff11;"],
        *["e  1;", "e1;", "e 1 ;", " e 1;", "e\t1;", "e 1", "\n", "e 1\n;", ";", "\0", "\ud800"],
        *["E 1;", "y 1;", "e;", "e 1 1;", "e 1,;", "e 1,, 1;", "e 1 , 1;", "e {};", "s;", "s 0 1;"],
        *["d 0;", "d 0 1 1;", "d 0, 1;", "t 0;", "b;", "b 0 1;", "c 0, 1;", "s 0,;"],
        pytest.param(f"e {'1' * (proof_log.MOST_DIGITS + 1)};", id="too many digits"),
    ],
    ids=ascii,
)
def test_malformed(text):
    with pytest.raises(Fault, match="piece 1, step 2 is malformed"):
        path(1, 1).replay("c 0 1;" + text)


@pytest.mark.parametrize(
    "groups",
    [
        "1, 2",  # One is missing.
        "1, 2, 3 1 2, 4 1 2",  # One is there twice.
        "1, 2, 3 1 2 2",  # A member is there twice.
        "1, 2, 3 1 2, 4",  # One is empty.
        "1, 2, 3 1 2, 0",  # The centre is no member.
        "1, 2, 4 1 2",  # A new name skips a number.
        "1, 2, 3 1 2 3",  # A new name is no member.
    ],
)
def test_a_struction_lists_just_its_sets(groups):
    with pytest.raises(Fault, match=r"step 1 \(struction\)"):
        star(1, 2, 3).replay(f"s 0, {groups};e 1;")


@pytest.mark.parametrize("chunk", [1, 2, 5, 6, 7])
def test_a_log_reads_alike_however_it_is_chunked(chunk, monkeypatch):
    monkeypatch.setattr(proof_log, "CHUNK", chunk)
    read = [("d", [[10, 2]]), ("c", [[]]), ("s", [[1], [2, 3]]), ("e", [[1]])]
    assert list(proof_log.steps("d 10 2;c;s 1, 2 3;e 1;")) == read


@pytest.mark.parametrize("complete", [True, False])
def test_random_proofs_have_their_value_and_their_tally(complete):
    seen = Counter()
    for seed in range(1000):
        prover = Prover(seed, complete)
        bound, tally = prover.case.replay(prover.pieces)
        lightest = prover.case.lightest_cover()
        assert (bound, tally) == (prover.bound, Tally(**prover.tally)), seed
        assert bound == lightest if complete else bound <= lightest, seed
        assert sum(tally) - tally.branches == len(prover.case.weights), seed
        seen += prover.seen + Counter(re.findall("[a-z]", "".join(p[1] for p in prover.pieces)))
    wanted = [*LETTERS, "new name", "name taken over"]
    assert min(seen[kind] for kind in wanted + ["clique", "cycle"] * (not complete)) > 100


def test_complete_proofs_of_larger_graphs_reach_the_optimum():
    """These leave enough in a branch's case for its steps to add edges."""
    for seed in range(150):
        prover = Prover(seed, complete=True, larger=True)
        assert prover.case.replay(prover.pieces).bound == prover.case.lightest_cover(), seed


def test_an_edge_that_a_case_adds_is_not_there_after_it():
    case, fold, edge = path(1, 2, 3, 2, 1, 0, 1), "b 6;s 2, 1 3;", "e 1, 1 1 4;"
    assert case.value(fold + edge + "e 1;") == 9
    with pytest.raises(Fault, match="neither a clique nor a cycle"):
        case.replay(fold + "e 1;" + edge)


def accepted(case, pieces, lightest):
    try:
        bound, tally = case.replay(pieces)
    except Fault:
        return False
    assert bound <= lightest, (case, pieces)
    assert sum(tally) - tally.branches == len(case.weights), (case, pieces)
    return True


def altered(draw, items, others):
    """With one item dropped, repeated, moved, or replaced by one of `others`."""
    items, at = list(items), draw.randrange(len(items))
    item = items.pop(at)
    match draw.randrange(4):
        case 0:
            items[at:at] = [item, item]
        case 1:
            items.insert(draw.randint(0, len(items)), item)
        case 2:
            items.insert(at, draw.choice(others))
    return items


def random_step(draw):
    letter = draw.choice("dddtttsssscbe")
    sizes = {"d": [2], "t": [2], "b": [1], "c": [draw.randint(0, 3)]}.get(letter)
    sizes = sizes or [1] + [draw.randint(1, 4) for _ in range(draw.choice([0, 0, 1, 1, 2]))]
    return step(letter, *([draw.randrange(5) for _ in range(size)] for size in sizes))


def test_a_tampered_certificate_is_refused_or_still_true():
    draw, outcomes = random.Random(0), Counter()
    units = {  # What a log is cut into, and what one of those may become.
        r"[^;]*;": [random_step(draw) for _ in range(200)],
        r",[^,;]*|[^,]": [", 1", ", 0 1", ", 2 1 0"],
        r" \d+|.": [f" {number}" for number in range(10)],
        r".": "dtscbe ,;-09",
    }
    for seed in range(400):
        prover = Prover(seed, complete=seed % 4 > 0)
        lightest = prover.case.lightest_cover()
        for _ in range(40 if prover.pieces else 0):
            pieces = list(prover.pieces)
            vertices, log = pieces[at := draw.randrange(len(pieces))]
            if draw.random() < 0.1:
                vertices = altered(draw, vertices, range(-2, 10))
            else:
                unit, others = draw.choice(list(units.items()))
                log = "".join(altered(draw, re.findall(unit, log), others))
            pieces[at] = vertices, log
            if pieces != prover.pieces:
                outcomes[accepted(prover.case, pieces, lightest)] += 1
    assert min(outcomes[True], outcomes[False]) > 300


def test_the_proof_for_a_slightly_different_graph_is_refused_or_still_true():
    draw, outcomes = random.Random(0), Counter()
    for seed in range(600):
        prover = Prover(seed, complete=True)
        weights, edges, _ = prover.case
        for _ in range(6 if len(weights) > 1 else 0):
            v, u = sorted(draw.sample(range(len(weights)), 2))
            if draw.random() < 0.5:
                case = prover.case._replace(edges=sorted({*edges} ^ {(v, u)}))
            else:
                weight = draw.choice([weights[u], weights[v] + 1, weights[v] // 2, 2 * weights[v]])
                case = prover.case._replace(weights=[*weights[:v], weight, *weights[v + 1 :]])
            outcomes[accepted(case, prover.pieces, case.lightest_cover())] += 1
    assert min(outcomes[True], outcomes[False]) > 300


def test_a_random_log_is_refused_or_true():
    """Each log grows by any random step that the checker takes, so that it gets deep."""
    draw, taken = random.Random(0), Counter()
    for _ in range(400):
        case, log = random_case(draw), ""
        lightest = case.lightest_cover()
        for _ in range(50):
            longer = log + random_step(draw)
            depth = 1 + longer.count("b") + longer.count("c") - longer.count("e")
            if accepted(case, longer + "e 1;" * depth, lightest) and depth:
                log = longer
        taken.update(log)
    assert min(taken[letter] for letter in LETTERS) > 20


def example(weights, edges):
    pairs = [tuple(map(int, edge.split("-"))) for edge in edges.split()]
    return Case([*map(int, weights.split())], pairs)


def test_the_examples_in_the_manual():
    found = re.findall(r"weights +(.*)\n *edges +(.*)\n *log +(.*)\n *value +(\d+)", PAGE)
    assert len(found) == PAGE.count("    weights ")
    assert set(proof_log.KINDS) == {log[0] for _, _, log, _ in found}
    for weights, edges, log, value in found:
        case = example(weights, edges)
        assert case.value(log) == int(value) == sum(case.weights) - case.lightest_cover(), log


def test_the_whole_certificate_in_the_manual():
    [text] = re.findall(r"```json\n(.*?)```", PAGE, re.DOTALL)
    certificate = json.loads("{" + text + "}")["certificate"]
    pieces = [(map("abcde".index, p["vertices"]), p["log"]) for p in certificate["steps"]]
    case = Case([2, 3, 2, 5, 4], [(0, 1), (1, 2), (3, 4)])
    assert certificate["format"] == FORMAT
    assert case.replay(pieces).bound == certificate["bound"] == case.lightest_cover()
