"""The pages of partial covers, their curve, a checked placement, and a cost of change."""

import io
import re
from fractions import Fraction

import pytest
from partial_support import with_values
from report.runs import BACKBONE, cells, download, graph_of, number, run, select, settle
from support import cli

from matchcover.graphs.formats.writing.covers import write_cover
from matchcover.results.coverage import percent, uncovered

# The links are a-b 9, b-c 4, c-d 1.5, d-d 0.5 and d-e 3.
CHAIN = graph_of([*"abcde"], [5, 2, 5, 5, 5], [(0, 1), (1, 2), (2, 3), (3, 3), (3, 4)])
CHAIN = with_values(CHAIN, [90, 40, 15, 5, 30], decimals=1)
TRAFFIC = with_values(BACKBONE, [(7 * v + 13 * u) % 40 + 1 for v, u in BACKBONE.edges()])


@pytest.fixture(scope="module")
def curve():
    return run(TRAFFIC, curve=True, workers=1, refine="quick", record=False)


def figures(page):
    return page.inner_text("#figures").split("\n")


def lines(page):
    """The width of each straight line in the drawing, as those that are solid and those dashed."""
    settle(page)
    page.evaluate(
        """() => {
            const pen = document.getElementById("canvas").getContext("2d");
            window.lines = [[], []];
            pen.lineTo = () => lines[Number(pen.getLineDash().length > 0)].push(pen.lineWidth);
            document.getElementById("zoom-fit").click();
        }"""
    )
    settle(page)
    return page.evaluate("lines")


def test_a_partial_cover_cannot_pass_for_a_full_one(show):
    page = show(run(CHAIN, budget=3, workers=1, forbid=["c"]))
    assert figures(page) == [
        *("Partial cover", "72.22%", "Weight", "2", "Upper bound", "72.22%", "Proven", "optimal")
    ]
    assert "It leaves 3 links unwatched" in page.inner_text("#verdict")
    assert page.inner_text("#proof-title") == "3 unwatched links, worth 5"
    assert page.inner_text("#bare").split() == [*"de3cd", "1.5", "d", "self-loop", "0.5"]
    assert cells(page, "#rows")[::3] == [
        ["b", "inside", "2", "2", "2", "", "13"],
        ["d", "outside", "5", "3", "", "3", "5"],
    ]
    select(page, "c")
    assert page.locator("#why h3").all_inner_texts() == [
        "No monitor watches 1 of its links, worth 1.5",
        "Neighbours watch 1 of its links, worth 4",
    ]
    said = page.inner_text("body")
    assert not re.search("factor|algorithm|clique|the cover|every link|Play", said, re.IGNORECASE)


def test_unwatched_links_are_dashed_and_valuable_ones_thick(show):
    solid, dashed = lines(show(run(CHAIN, budget=3, workers=1)))
    assert len(solid) == 2 and solid[0] != solid[1]
    assert len(dashed) == 3 and dashed[0] < dashed[2]  # They are worth 1.5 and 3.


def test_a_coverage_has_a_lower_bound_on_the_cost_with_changes(show):
    page = show(run(CHAIN, coverage=70, workers=1, placement=["d"], change_cost=Fraction(1, 4)))
    assert figures(page)[2:6] == ["Cost with changes", "2.5", "Lower bound", "2.5"]
    assert page.inner_text("#verdict").endswith("No set that watches 70% is cheaper.")
    assert page.inner_text("#saving") == (
        "The placement weighs 5 and watches 27.77%. "
        "These changes save 2.5, net of 2 changes at 0.25 each."
    )


def test_the_page_follows_the_curve(show, curve, tmp_path):
    page, points = show(curve), curve.partial.curve
    page.select_option("#filter", "inside")

    def assert_shows(at):
        inside, weight, covered, bound = points[at]
        assert page.inner_text("#share") == percent(covered, curve.partial.total)
        assert number(page.inner_text("#weight")) == weight
        most = number(page.inner_text("#bound")[:-1]) / 100
        assert bound == covered or 0 <= most - Fraction(bound, curve.partial.total) < 1e-4
        assert (page.inner_text("#ratio") == "optimal") == (bound == covered)
        assert len(cells(page, "#rows")) == sum(inside)
        assert len(lines(page)[1]) == len(list(uncovered(TRAFFIC, inside)))
        write_cover(TRAFFIC, inside, written := io.BytesIO(), ".csv", is_partial=True)
        assert download(page, tmp_path / "plan.csv").read_bytes() == written.getvalue()

    assert_shows(len(points) // 2)
    page.fill("#slider", "0")
    assert_shows(0)
    page.locator("#bounds .dot").nth(3).hover(force=True)
    page.mouse.down()
    assert page.input_value("#slider") == "3"
    page.locator("#bounds .dot").nth(9).hover(force=True)
    page.mouse.up()
    page.keyboard.press("ArrowRight")
    assert_shows(10)
    page.press("#slider", "End")
    assert_shows(-1)
    assert (
        0
        < page.locator("#bounds .most").count()
        == sum(p.covered < p.covered_bound for p in points)
    )


@pytest.mark.parametrize("limit", ["LISTED_VERTICES", "_MOST_LINKS"])
def test_a_graph_too_large_to_draw_keeps_its_curve(show, curve, monkeypatch, limit):
    monkeypatch.setattr(f"matchcover.report.contents.{limit}", 29)
    page = show(curve)
    page.press("#slider", "End")
    assert (page.inner_text("#share"), page.locator("canvas").count()) == ("100%", 0)
    assert page.locator("#bounds .dot").count() == len(curve.partial.curve)
    assert "neither drawn nor listed" in page.inner_text("#warning")


@pytest.mark.parametrize("vertices", [0, 1])
def test_a_graph_with_no_link_has_a_curve(show, vertices):
    page = show(run(graph_of(["a"][:vertices], [0] * vertices, []), curve=True, workers=1))
    assert page.inner_text("#share") == "100%" and "NaN" not in page.inner_html("main")


@pytest.mark.parametrize("refine", ["off", "auto", "exact"])
def test_a_cost_of_change_is_proven_on_charged_weights(show, refine):
    options = {"placement": BACKBONE.names[:20], "change_cost": Fraction(15, 2), "refine": refine}
    result = run(BACKBONE, workers=1, **options)
    page, fixed = show(result), result.charges.fixed
    assert list(map(number, figures(page)[1:4:2])) == [result.cost, result.bound]
    assert page.inner_text("#proof-title").endswith(f"costs less than {page.inner_text('#bound')}")
    sums = [number(figure) for _, figure in cells(page, "#sums")]
    assert sums == [result.proof_bound, fixed, result.proof_bound + fixed]
    assert list(map(number, cells(page, "#stage-rows")[-1][2:])) == [result.cost, result.bound]
    assert "charged weights" in page.inner_text("#proof") and "charged" in page.inner_text(
        "#moment"
    )
    weights = {row[0]: number(row[2]) for row in cells(page, "#rows")}
    assert weights == dict(zip(BACKBONE.names, BACKBONE.weights, strict=True))
    select(page, "1")
    assert "weight 55" in page.inner_text("#vertex-facts")
    assert "charged weight of 47.5" in page.inner_text("#load")


@pytest.fixture
def check(tmp_path):
    (graph := tmp_path / "net.csv").write_text("source,target,load\na,b,1\nb,c,2\nc,d,3\nd,e,4\n")

    def checked(placement, *flags, report=tmp_path / "run.html"):
        (placed := tmp_path / "placed.txt").write_text("\n".join(placement))
        return cli("check", graph, placed, "--link-values", "load", "--report", report, *flags)

    return checked


def test_check_draws_the_placement(show, backbone, check):
    page = show(backbone)
    assert check("abc", "--require", "e", "--forbid", "a").returncode == 1
    page.reload()
    assert figures(page)[1::2] == ["60%", "3", "3", "not a cover"]
    assert page.inner_text("#proof-title") == "1 bare link, worth 4"
    found = {"missing": ["e"], "must-go": ["a"], "could-go": ["a", "b"]}
    assert {key: page.locator(f"#{key} .chip").all_inner_texts() for key in found} == found
    assert len(lines(page)[1]) == 1 and "against the constraints" in page.inner_text("#legend")
    assert check("bd").returncode == 0
    page.reload()
    assert figures(page)[1::2] == ["100%", "2", "2", "optimal"]


def test_check_says_that_its_page_could_not_be_written(check, tmp_path):
    full, nowhere = check("bd", report="/dev/full"), check("bd", report=tmp_path / "no" / "a.html")
    assert (full.returncode, nowhere.returncode) == (1, 2)
    assert "cannot write /dev/full" in full.stderr and "cannot write" in nowhere.stderr
    assert "2 vertices, a cover" in full.stdout
