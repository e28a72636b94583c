"""The page of a run whose bound rests on a certificate's steps."""

import pytest
from report.runs import BACKBONE, assert_sound, cells, number, run, select
from written_steps import rings, run_with_steps

from matchcover.nodes.ledger import StepsSection

REDUCED = b"s 0, 1 4;d 1 2;d 1 3;s 1;"
BOUNDED = b"c 5 6 7 8 9;e 1, 1 0 1 2 3 4;"
SEARCHED = b"c 10 11 12 13 14;b 0;e 1, 1 2 3;e 1, 1 1 2, 1 3 4;"


def run_on_rings(count, log, still_open=(0, 0), **options):
    section = StepsSection(0, 0, [log], 3 * count, *still_open)
    return run_with_steps(rings(count), lambda _: section, workers=1, record=True, **options)


def counts(page):
    titles = page.eval_on_selector_all("#step-rows div", "all => all.map(e => e.firstChild.data)")
    return {title: row[1:] for title, row in zip(titles, cells(page, "#step-rows"), strict=True)}


def test_it_says_how_much_each_kind_of_step_settled(show):
    result = run_on_rings(3, REDUCED + BOUNDED + SEARCHED + b"e 1;")
    page = show(result)
    assert page.inner_text("#proof-title") == "Why no cover weighs less than 9"
    assert counts(page) == {
        "Safe to put in the cover": ["2", "13%"],
        "Folded away": ["3", "20%"],
        "Priced without a search": ["5", "33%"],
        "Left to search": ["5", "33%"],
    }
    assert "which it did once" in page.inner_text("#step-rows")
    assert page.inner_text("#open") == "Nothing is left open."
    assert page.inner_text("#proof summary").endswith(f"a weaker bound, {result.proof_bound}")
    assert not page.is_visible("#terms")
    assert_sound(page, result)
    assert "Where a cover meets the bound" not in page.text_content("#why")


def test_an_independent_set_gets_each_bound_as_an_upper_one(show):
    result = run_on_rings(3, REDUCED + BOUNDED + SEARCHED + b"e 1;", independent_set=True)
    page, weaker = show(result), 15 - result.proof_bound
    assert page.inner_text("#proof-title") == "Why no independent set weighs more than 6"
    assert page.inner_text("#gap") == "The optimum is 6"
    assert page.inner_text("#proof summary").endswith(f"a weaker bound, {weaker}")
    assert cells(page, "#sums")[-1] == ["That leaves at most", str(weaker)]


@pytest.mark.parametrize("options", [{}, {"independent_set": True}])
def test_weaker_steps_follow_the_cliques_and_say_what_is_open(show, options):
    result = run_on_rings(3, REDUCED + b"e 1;", still_open=(2, 10), **options)
    assert result.certificate.bound == 3 < result.proof_bound
    page = show(result)
    assert page.is_visible("#terms") and page.locator("#proof details").count() == 0
    assert page.inner_text("#steps-idea").endswith(f"a weaker bound, {12 if options else 3}.")
    assert page.inner_text("#open").startswith(
        "Still open: 10 vertices of the shrunken problem, in 2"
    )
    select(page, "0")
    assert "simpler proof" not in page.text_content("#why")


def test_a_run_without_steps_shows_none(show, backbone):
    assert show(backbone).locator("#steps").count() == 0


@pytest.mark.parametrize("options", [{}, {"require": ["1"], "placement": ["2", "3"]}])
def test_the_steps_of_a_real_run_account_for_every_vertex(show, options):
    result = run(BACKBONE, refine="exact", workers=2, **options)
    page = show(result)
    assert sum(number(count) for count, _ in counts(page).values()) == BACKBONE.vertex_count
    assert ("Given no step" in counts(page)) == bool(options)
    assert page.inner_text("#open") == "The steps left nothing to search."
    assert_sound(page, result)
