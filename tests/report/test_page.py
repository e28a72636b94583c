"""The verdict, the proof, the charts and the player, for every kind of run."""

from fractions import Fraction
from pathlib import Path

import pytest
from report.runs import (
    BACKBONE,
    assert_sound,
    cells,
    number,
    path_graph,
    picture,
    run,
    run_with_a_death,
    select,
)

from matchcover.graphs.generators import generate
from matchcover.jobs.options import parse_mark
from matchcover.nodes.catalogue import ALGORITHMS, REFINEMENTS

HANDSHAKE = str(Path(__file__).parents[2] / "examples" / "handshake.py")
RUNS = {
    **{name: {"algorithm": name, "refine": "off"} for name in ALGORITHMS},
    **{name: {"refine": name, "effort": 0.1 if name == "deep" else 1} for name in REFINEMENTS},
    "plug-in": {"algorithm": HANDSHAKE, "refine": "quick"},
    "constrained": {"require": ["1"], "forbid": ["7"], "placement": ["2", "3"]},
    "constrained duals": {"require": ["1"], "forbid": ["7"], "refine": "off"},
    "cut short": {"stop_at": parse_mark("3")},
}


@pytest.mark.parametrize("kind", RUNS)
def test_every_kind_of_run_has_a_sound_page(show, kind):
    result = run(BACKBONE, workers=1, **RUNS[kind])
    page = show(result)
    assert ("--stop-at 3" in page.inner_text("#warning")) == (kind == "cut short")
    assert ("promises a factor of 2" in page.inner_text("#facts")) == (kind == "plug-in")
    assert_sound(page, result)


def test_the_verdict_comes_first_and_rests_on_the_proof(show, backbone):
    assert backbone.lower_bound < backbone.bound == backbone.weight
    page, weight = show(backbone), f"{backbone.weight:,}"
    words = page.inner_text("body").split("\n")
    assert words[:6] == ["Cover weight", weight, "Lower bound", weight, "Proven", "optimal"]
    assert page.inner_text("#gap") == f"The optimum is {weight}"
    assert "Triangles" in page.inner_text("#terms")
    charts = page.locator("figcaption h2").all_inner_texts()
    assert charts == [
        "Weight and bound",
        "Active vertices",
        "Potential",
        "Messages",
        "Weight inside",
    ]


def test_the_ratio_never_claims_too_much(show):
    result = run(BACKBONE, workers=1, refine="off")
    excess = number(show(result).inner_text("#ratio").removesuffix("%")) / 100
    assert 0 <= 1 + excess - Fraction(result.weight, result.bound) < Fraction(1, 1000)


def test_an_independent_set_leads_with_itself_and_its_upper_bound(show):
    result = run(BACKBONE, workers=1, refine="off", independent_set=True)
    weight, bound = result.total_weight - result.weight, result.total_weight - result.bound
    page = show(result)
    words = page.inner_text("body").split("\n")
    assert words[:4] == ["Set weight", f"{weight:,}", "Upper bound", f"{bound:,}"]
    assert 0 <= Fraction(weight, bound) - number(words[5].removesuffix("%")) / 100 < 0.001
    assert page.inner_text("#gap") == f"The optimum lies between {weight:,} and {bound:,}"
    assert cells(page, "#sums")[-1] == ["That leaves at most", f"{bound:,}"]
    members = [row[0] for row in cells(page, "#rows") if row[1] == "in the set"]
    assert members == [BACKBONE.names[v] for v in result.outside()]


def test_buttons_step_a_round_and_the_chart_follows(show, backbone):
    page, first = show(backbone), backbone.stats["stages"][0]
    assert page.inner_text("#round") == "Final result"
    page.fill("#slider", str(first["rounds"] - 1))
    assert f"between 0 and {backbone.total_weight:,}" in page.inner_text("#gap")
    page.click("#forward")
    assert page.inner_text("#round") == "End of gkp"
    assert f"between {first['bound']:,} and {first['weight']:,}" in page.inner_text("#gap")
    page.click("#back", click_count=2)
    assert page.inner_text("#round").startswith(f"Round {first['rounds'] - 1} of ")


def test_the_keyboard_steps_selects_and_plays(show):
    page = show(run(BACKBONE, workers=1, refine="quick"))
    page.press("#slider", "Home")
    pictures = set()
    for heading in ("1 · residual", "1 · proposal", "1 · counter-proposal", "2 · residual"):
        assert page.inner_text("#round").endswith(f"phase {heading}")
        pictures.add(picture(page))
        page.keyboard.press("ArrowRight")
    assert len(pictures) == 4
    for key in ("Tab", "End"):  # To the fastest speed.
        page.keyboard.press(key)
    eastings = []
    for _ in range(2):
        page.press("#canvas", "ArrowRight")
        eastings.append(BACKBONE.positions[BACKBONE.numbers[page.inner_text("#vertex")]][0])
    assert eastings[1] > eastings[0]
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    page.wait_for_selector("#play:text-is('Play')")
    assert page.input_value("#slider") == page.get_attribute("#slider", "max")


def test_a_selected_vertex_lists_its_messages_exactly(show):
    heavy = 10**30 + 1
    page = show(run(path_graph(["a", "b", "c"], [2, heavy, 6]), refine="off"))
    select(page, "b")
    page.click("#log-tab")
    first, second = (page.locator("#log li").nth(at).inner_text().split() for at in range(2))
    assert first == ["Round", "1", "·", "residual", "a", f"{heavy:,}", "2", "c", f"{heavy:,}", "6"]
    assert (second[3], second[6], second[9]) == ("proposal", "1", "3")  # Half of 2, and of 6.


def test_refinement_is_told_in_words(show):
    page = show(run(path_graph(["a", "b", "c"], [2, 3, 2]), refine="quick"))
    select(page, "b")
    page.click("#log-tab")
    assert "inside" in page.locator("#log li", has_text="· state").inner_text()


def test_a_restart_is_shown(show):
    page = show(run_with_a_death(restart=True))
    assert "The node of 12 was restarted" in page.inner_text("#notes")
    select(page, "12")
    page.click("#log-tab")
    assert page.locator("#log .restart").count() == 1
    select(page, "13")
    assert page.locator("#log .restart").count() == 0


def test_a_lost_vertex_is_shown(show):
    result = run_with_a_death(restart=False)
    page = show(result)
    assert "lost 1 vertex" in page.inner_text("#warning")
    select(page, "12")
    assert "Its node was lost" in page.inner_text("#why")
    assert "lost" in page.inner_text("#legend")
    assert_sound(page, result)


@pytest.mark.parametrize("vertices", [0, 1, 2])
def test_the_smallest_graphs_have_a_page(show, vertices):
    page = show(run(path_graph(["a", "b"][:vertices], [0] * vertices)))
    page.click("summary")
    assert page.inner_text("#ratio") == "optimal"
    assert "NaN" not in page.inner_html("main")


def test_past_the_limit_the_proof_the_changes_and_the_charts_stay(show, monkeypatch):
    monkeypatch.setattr("matchcover.report.contents.LISTED_VERTICES", 29)
    monkeypatch.setattr("matchcover.coordinator.trace.DRAWN_VERTICES", 29)
    result = run(BACKBONE, workers=1, placement=BACKBONE.names)
    page = show(result)
    assert "neither drawn nor listed" in page.inner_text("#warning")
    assert page.locator("canvas, #vertices").count() == 0
    assert page.locator("#removed .chip").count() == len(result.changes.removed)
    assert cells(page, "#sums") == [["Every cover weighs at least", f"{result.bound:,}"]]
    page.click("#play")
    page.wait_for_selector("#round:has-text('Round 2 ')")


def test_a_phone_needs_no_scrolling_sideways(show):
    names = ["w" * 200, "b", "c"]
    page = show(run(path_graph(names, [10**40, 10**30, 1]), placement=names, refine="quick"))
    page.set_viewport_size({"width": 360, "height": 740})
    page.click("summary")
    for _ in range(2):
        picture(page)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        select(page, "b")


def test_a_phone_keeps_a_name_on_one_line(show):
    page = show(run(path_graph(["Ulm", "Saarbruecken"], [123_456, 654_321]), refine="off"))
    page.set_viewport_size({"width": 360, "height": 740})
    short, long = (name.bounding_box()["height"] for name in page.locator("#rows button").all())
    assert short == long


def test_long_refinement_is_thinned_and_says_so(show):
    result = run(generate("random", vertices=12, seed=1), refine="deep", workers=1)
    frames = result.trace["frames"]
    assert sum(frame["rounds"] for frame in frames) == result.stats["rounds"] > len(frames)
    assert frames[-1]["weight"] == result.weight
    assert "Long refinement is thinned" in show(result).inner_text("#notes")
