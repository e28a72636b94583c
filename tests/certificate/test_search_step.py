"""The step `x`, against brute force and a literal reading of docs/certificate.md."""

import random
import threading

import pytest
from search_support import drawn, some_tree
from steps_support import Case, path

from matchcover.certificate import proof_search
from matchcover.certificate.claims import Fault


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
