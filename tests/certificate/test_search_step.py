"""The step `x`, against brute force and a literal reading of docs/certificate.md."""

import random
import threading
from itertools import combinations

import pytest
from steps_support import Case, path

from matchcover.certificate import proof_search
from matchcover.certificate.claims import Fault


def conflict(case, cliques, prices, v):
    """By their places among the cliques, or None."""
    blame, queue, to_blame = {}, [], None
    while True:
        near = {u for edge in case.edges if v in edge for u in edge} - {v, *blame}
        for u in sorted(near, key=lambda u: (u // 63, -u)):
            blame[u] = to_blame
            for at in reversed(range(len(cliques))):
                if prices[at] and u in cliques[at]:
                    if not (left := cliques[at] - blame.keys()):
                        found = [at]
                        for each in found:
                            found += {blame.get(x) for x in cliques[each]} - {None, *found}
                        return found
                    queue += [at] * (len(left) == 1)
        if not queue:
            return None
        [v] = cliques[to_blame := queue.pop(0)] - blame.keys()


def closes(case, began_with, still_has, room):
    debts, cliques, prices = {v: case.weights[v] for v in began_with}, [], []
    while room and any(debts.values()):
        clique = set()
        for v in sorted(filter(debts.get, debts), reverse=True):
            if all((v, u) in case.edges for u in clique):
                clique.add(v)
        cliques.append(clique)
        prices.append(price := min(room, *map(debts.get, clique)))
        debts, room = {v: debt - price * (v in clique) for v, debt in debts.items()}, room - price
    for v in sorted(still_has, reverse=True):
        while debts[v]:
            if (found := conflict(case, cliques, prices, v)) is None:
                return False
            debts[v] -= (amount := min(debts[v], *(prices[at] for at in found)))
            for at in found:
                prices[at] -= amount
    return True


def some_tree(case, draw, vertices, room, is_honest):
    """Its text, and whether it is a proof. It opens cases until it can close, or a while longer."""
    text, left, holds = "", set(vertices), room >= 0
    while holds and left and (draw.random() < 0.1 or not closes(case, vertices, left, room)):
        if not is_honest and draw.random() < 0.1:
            break
        left.remove(v := draw.choice(sorted(left)))
        apart = {u for u in left if (min(v, u), max(v, u)) not in case.edges}
        inner, holds = some_tree(case, draw, apart, room - case.weights[v], is_honest)
        text += f" {v}{inner},"
    return text, holds and closes(case, vertices, left, room)


def drawn(draw):
    """Some of its vertices are absent, so that the rest lie in several words."""
    count, density, heaviest = draw.choice([14, 130]), draw.uniform(0.2, 0.6), draw.choice([1, 9])
    present = sorted(draw.sample(range(count), 12))
    unit = draw.choice([1, 1, 2**64])
    weights = [unit * draw.randint(1, heaviest) * (v in present) for v in range(count)]
    edges = [pair for pair in combinations(present, 2) if draw.random() < density]
    best = Case([weights[v] for v in present], [tuple(map(present.index, e)) for e in edges])
    return Case(weights, edges), present, sum(weights) - best.lightest_cover()


def test_it_accepts_just_the_trees_that_the_documentation_does_and_none_is_false():
    verdicts = []
    for seed in range(400):
        case, present, best = drawn(draw := random.Random(seed))
        target = best - (seed % 3 == 0)
        text, holds = some_tree(case, draw, present, target, is_honest=seed % 3 == 1)
        if holds:
            assert best <= case.value(f"x {target}{text};") == target, seed
        else:
            with pytest.raises(Fault, match=r"step 1 \(search\)"):
                case.replay(f"x {target}{text};")
        verdicts.append((holds, bool(text)))
    assert min(map(verdicts.count, [(True, True), (True, False), (False, True)])) > 30


@pytest.mark.parametrize("log", ["x;", "x,;", "x 1 ,;", "x 1,,", "x -1;", "x 2,;", "x 2 1 9,,;"])
def test_a_malformed_search_is_refused(log):
    with pytest.raises(Fault):
        path(1, 1, 1).replay(log)


def test_a_search_ends_its_proof_and_adds_to_the_gain():
    replayed = path(2, 1, 1, 1, 1).replay("s 0;c 2 3 4;x 2 0 2,,;e 1;")
    assert replayed.bound == 6 - 2 - 2
    assert (replayed.tally.searched, replayed.tally.branches) == (3, 2)


def test_long_searches_go_to_other_threads_and_the_first_false_one_is_named(monkeypatch):
    threads, close = set(), proof_search._close

    def watched(*arguments):
        threads.add(threading.current_thread())
        return close(*arguments)

    monkeypatch.setattr(proof_search, "_SLICE_TURNS", 1)
    monkeypatch.setattr(proof_search, "_close", watched)
    monkeypatch.setattr(proof_search, "sized", lambda function, *_: function)
    case = Case([1] * 12, [])
    true, false = "x 3 0 1 2,,,;", "x 2 0 1,,;"
    pieces = [(range(at, at + 3), true) for at in range(0, 12, 3)]
    assert case.replay(pieces).bound == 0
    assert threads - {threading.current_thread()}
    pieces[1], pieces[3] = (pieces[1][0], false), (pieces[3][0], false)
    with pytest.raises(Fault, match=r"piece 2, step 1 \(search\): the cliques"):
        case.replay(pieces)
    assert not any(thread.is_alive() for thread in threads - {threading.current_thread()})
