"""Seeds keep their answers. Each digest is of commit 987b943's cover, duals and cliques."""

import hashlib

import pytest
from hard_graphs import as_networkx
from small_graphs import sparse

import matchcover
from matchcover.nodes import model
from matchcover.nodes.refinement.best import epochs

PLACEMENT = [v for v in range(200) if v % 3]


def solution(seed=1, **options):
    G = as_networkx(sparse(1, 200, 800, heaviest=3))
    return matchcover.solve(G, seed=seed, on="simulator", **options)


def digest(**options):
    found = solution(**options)
    cliques = [(sorted(c), str(y)) for c, y in (found.proof.cliques if found.proof else ())]
    answer = sorted(found.cover), sorted((e, str(y)) for e, y in found.duals.items()), cliques
    return hashlib.sha256(repr(answer).encode()).hexdigest()[:8]


@pytest.mark.parametrize(
    ("refine", "plain", "placed"),
    [
        ("off", "555d1269", "1040437d"),
        ("quick", "3c5d8f73", "9b605643"),
        ("auto", "7fd803bb", "70c78b89"),
        ("deep", "66637610", "dc63fbce"),
    ],
)
def test_each_refinement(refine, plain, placed):
    options = {"refine": refine, "effort": 0.05, "workers": 2}
    assert (digest(**options), digest(start_from=PLACEMENT, **options)) == (plain, placed)


@pytest.mark.usefixtures("compile_search")
@pytest.mark.parametrize(("way", "plain", "placed"), [("pooled", 253, 253), ("tiled", 256, 255)])
def test_best_still_finds_covers_as_light(way, plain, placed, monkeypatch):
    """It reduces to another core now, so a seed draws another cover. These are that commit's
    weights for seed 1, with the same wait."""
    monkeypatch.setattr(epochs, "_LONGEST_WAIT", 8_000_000)
    if way == "tiled":
        monkeypatch.setattr(model, "LARGEST_POOLED_SIZE", 0)
    for start, weight in (None, plain), (PLACEMENT, placed):
        found = (solution(seed, refine="best", workers=2, start_from=start) for seed in range(1, 5))
        assert any(each.weight <= weight for each in found)
