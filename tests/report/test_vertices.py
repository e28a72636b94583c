"""The table of vertices, its CSV, the changes, and why a vertex is where it is."""

import csv
import dataclasses
import io
import json
import re
from fractions import Fraction

import pytest
from report.runs import BACKBONE, cells, download, graph_of, path_graph, run, select
from support import cli, run_json

from matchcover.base.progress import Progress
from matchcover.graphs.formats.writing.covers import write_cover
from matchcover.graphs.generators import generate
from matchcover.outputs import Outputs
from matchcover.results.placements import read_names

HOSTILE = "</script><b>"
AWKWARD = [
    *("=1+1", "+1", "-2", "@a", " =b", "\uff1dc", "\x1f=d", "\x85+e", "\ufeff=f", "\tg", "'h"),
    *("a,b", 'say "x"', "two\nlines", "a;b", "a|b", "#1", "%2", " 3", "___", "007", "Zürich"),
    *("'=1+1", "''=1+1", "h", "a\rb", "a\nb", "Total", "vertex", "3 "),
]


def names_in(page):
    return [row[0] for row in cells(page, "#rows")]


def test_the_table_lists_the_cover_first_in_natural_order(show, backbone):
    def row(v):
        inside, near = backbone.inside[v], BACKBONE.adjacent(v)
        sole = sum(not backbone.inside[u] for u in near) if inside else ""
        state = "inside" if inside else "outside"
        return [BACKBONE.names[v], state, str(BACKBONE.weights[v]), str(len(near)), str(sole)]

    assert cells(show(backbone), "#rows") == [*map(row, (*backbone.cover(), *backbone.outside()))]


def test_the_table_is_searched_filtered_and_sorted(show):
    graph = path_graph(["r10", "r2", "xr1", "r1"], [10**20 + 1, 9, 10**20, 100])
    page = show(run(dataclasses.replace(graph, labels={2: "Zürich"}), refine="quick"))
    page.click("#headings th:has-text('Weight')")
    assert names_in(page) == ["r10", "Zürich xr1", "r1", "r2"]
    page.click("#headings th:has-text('Vertex')")
    assert names_in(page) == ["r1", "r2", "r10", "Zürich xr1"]
    page.click("#headings th:has-text('Vertex')")
    page.fill("#search", "R1")
    assert names_in(page) == ["r1", "Zürich xr1", "r10"]
    page.fill("#search", "zurich")
    assert names_in(page) == ["Zürich xr1"]
    page.select_option("#filter", "inside")
    assert page.inner_text("#rest") == "No vertex matches."
    page.fill("#search", "")
    page.click("#rows tr")
    assert (names_in(page), page.inner_text("#vertex")) == (["r2", "r1"], "r2")


def test_a_long_table_grows_as_it_is_scrolled(show):
    page = show(run(generate("ring", vertices=300, seed=1), workers=1, refine="off"))
    assert page.inner_text("#rest") == "The first 200 of 300 vertices"
    page.locator("#rest").scroll_into_view_if_needed()
    page.wait_for_selector("#rest:text-is('300 vertices')")
    assert len(set(names_in(page))) == 300


def test_the_csv_is_what_output_writes_and_reads_back(show, tmp_path):
    graph = path_graph(AWKWARD, [1050 + 10**v for v in range(len(AWKWARD))], decimals=2)
    graph = dataclasses.replace(graph, labels={0: "=cmd()", 5: "Rome, Italy"})
    result, written = run(graph, workers=1, refine="off"), io.BytesIO()
    write_cover(graph, result.inside, written, ".csv")
    page = show(result)
    page.fill("#search", "007")  # What the table shows makes no difference.
    path = download(page, tmp_path / "vertices.csv")
    assert path.read_bytes() == written.getvalue()
    assert path.read_bytes().startswith(b"vertex,weight,state,label\n'=1+1,10.51,")
    assert read_names(path, graph) == [graph.names[v] for v in result.cover()]


@pytest.mark.parametrize(
    "options",
    [
        {"placement": AWKWARD[::3]},
        {"budget": 20_000},
        {"coverage": 60, "placement": AWKWARD[::2], "change_cost": Fraction(1, 8)},
    ],
)
def test_the_csv_of_a_plan_is_what_output_writes(show, tmp_path, options):
    edges = [(v, (v * step) % len(AWKWARD)) for v in range(len(AWKWARD)) for step in (2, 7)]
    graph = graph_of(AWKWARD, [10 + 3**v for v in range(len(AWKWARD))], edges)
    graph = dataclasses.replace(graph, labels={2: "=cmd()", 14: "Rome", 28: "Rome", 4: ""})
    result = run(graph, workers=1, refine="quick", **options)
    Outputs([written := tmp_path / "plan.csv"], None, "").write(result, Progress())
    assert b"alone_watches" in written.read_bytes()
    assert download(show(result), tmp_path / "page.csv").read_bytes() == written.read_bytes()


def test_a_sample_of_the_links_is_not_passed_off_as_all(show, tmp_path, monkeypatch):
    monkeypatch.setattr("matchcover.report.contents._MOST_LINKS", 20)
    page = show(run(BACKBONE, workers=1, refine="off", placement=["1"]))
    assert download(page, tmp_path / "a.csv").read_text().startswith("vertex,weight,state,change\n")
    assert "lacks alone_watches" in page.inner_text("#notes")


def test_check_and_from_take_the_csv_of_a_real_run(browser, tmp_path):
    graph, report, placement = tmp_path / "net.csv", tmp_path / "run.html", tmp_path / "old.txt"
    graph.write_text("source,target\n=hub,a\n=hub,b\n=hub,c\nc,d\n")
    placement.write_text("a\nb\nc\n")
    options = "--workers", 2, "--seed", 1, "--refine", "quick"
    result = run_json(graph, *options, "--from", placement, "--forbid", "c", "--report", report)
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto(report.as_uri())
        path = download(page, tmp_path / "vertices.csv")
    assert list(csv.reader(path.read_text().splitlines())) == [
        ["vertex", "weight", "state", "change", "constraint", "alone_watches"],
        ["'=hub", "1", "inside", "added", "", "a; b; c"],
        ["d", "1", "inside", "added", "", "c"],
        ["a", "1", "outside", "removed", "", ""],
        ["b", "1", "outside", "removed", "", ""],
        ["c", "1", "outside", "removed", "forbidden", ""],
    ]
    checked = cli("check", graph, path, "--json")
    assert (checked.returncode, json.loads(checked.stdout)["weight"]) == (0, 2)
    again = run_json(graph, *options, "--from", path)
    assert (again["cover"], again["added"], again["removed"]) == (result["cover"], [], [])


@pytest.mark.parametrize(
    ("placement", "words", "added", "removed"),
    [
        (["a", "c"], "The placement weighs 9. These changes save 7.", ["b"], ["a", "c"]),
        (["b"], "Nothing changes. The placement weighs 2.", [], []),
        ([], "The placement weighs 0. These changes cost 2 more.", ["b"], []),
    ],
)
def test_the_changes_are_named(show, placement, words, added, removed):
    page = show(run(path_graph(["a", "b", "c"], [4, 2, 5]), placement=placement, refine="quick"))
    assert page.inner_text("#saving") == words
    assert page.locator("#added .chip").all_inner_texts() == added
    assert page.locator("#removed .chip").all_inner_texts() == removed


def test_many_changes_lead_to_the_table(show):
    star = graph_of([f"v{v}" for v in range(41)], [1] * 41, [(0, v) for v in range(1, 41)])
    page = show(run(star, placement=star.names, workers=1, refine="quick"))
    page.click("#removed :text('and 24 more')")
    assert names_in(page) == star.names[1:]


@pytest.mark.parametrize("refine", ["off", "auto"])
def test_a_vertex_names_the_links_that_only_it_covers_and_the_cliques_that_pay(show, refine):
    result = run(BACKBONE, workers=1, refine=refine)
    assert any(len(members) > 2 for members, _ in result.cliques()) == (refine == "auto")
    page = show(result)
    for v in list(result.cover())[::3]:
        select(page, BACKBONE.names[v])
        sole = [BACKBONE.names[u] for u in BACKBONE.adjacent(v) if not result.inside[u]]
        assert page.locator("#sole .chip").all_inner_texts() == sole
        shown = page.eval_on_selector_all(
            "#why .clique",
            """rows => rows.map(row => [
                [...row.querySelectorAll(".chip")].map(chip => chip.textContent),
                row.lastChild.title,
            ])""",
        )
        paying = [
            ([BACKBONE.names[u] for u in sorted(members)], value)
            for members, value in result.cliques()
            if v in members and value
        ]
        assert sorted((names, Fraction(value)) for names, value in shown) == sorted(paying)
        assert Fraction(page.get_attribute("#load span", "title")) == sum(y for _, y in paying)


def test_a_vertex_says_what_forces_it(show):
    graph = graph_of(["a", "b", "c", "d"], [1, 9, 1, 1], [(0, 1), (1, 2), (3, 3)])
    page = show(run(graph, forbid=["a"], require=["c"], workers=1))
    assert page.inner_text("#verdict").endswith("No cover that obeys the constraints is lighter.")
    reasons = {"a": "It is forbidden", "b": "a is forbidden", "c": "required", "d": "self-loop"}
    for name, words in reasons.items():
        select(page, name)
        assert words in page.inner_text("#why")
    assert "forbidden" in page.inner_text("#legend")


def test_counts_stay_exact_where_links_and_cliques_are_left_out(show, monkeypatch):
    monkeypatch.setattr("matchcover.report.contents._MOST_LINKS", 20)
    monkeypatch.setattr("matchcover.report.proof._MOST_MEMBERS", 20)
    edges = [(hub, v) for hub in range(5) for v in range(5, 35)]
    graph = graph_of([f"v{v}" for v in range(35)], [100] * 5 + [90] * 30, edges)
    result = run(graph, workers=1, refine="off")
    page = show(result)
    select(page, "v4")
    sole = sum(not result.inside[v] for v in range(5, 35))
    assert f"Only it covers the {sole} links" in page.inner_text("#why")
    assert 0 < (listed := page.locator("#sole .chip").count()) < sole
    assert re.search(r"and (\d+) more", page.inner_text("#sole"))[1] == str(sole - listed)
    load = sum(value for members, value in result.cliques() if 4 in members)
    assert Fraction(page.get_attribute("#load span", "title")) == load


def test_hostile_names_stay_text(show):
    names = [HOSTILE, "<!--<script>", "$script \u2028 \ud800 &amp;"]
    graph = dataclasses.replace(path_graph(names, [5, 3, 4]), labels={1: "<img src=x>"})
    page = show(run(graph, placement=names), title=f"</title>{HOSTILE}")
    assert page.inner_text("h1") == f"</title>{HOSTILE}"
    page.click("#rows tr")
    assert page.inner_text("#vertex") == "<img src=x>"
    for place in ("#removed", "#sole", "#rows"):
        assert HOSTILE in page.inner_text(place)
    page.click("#log-tab")
    assert page.locator("#log bdi").first.inner_text() == HOSTILE
    assert page.locator("b, img").count() == 0
