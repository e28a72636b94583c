import dataclasses

import pytest
from report.runs import BACKBONE, cells, graph_of, path_graph, picture, run, select, settle

from matchcover.coordinator.trace import DRAWN_VERTICES
from matchcover.graphs.generators import generate
from matchcover.report.contents import LISTED_VERTICES

SPY = """for (const name of ["fillText", "fillRect", "roundRect", "drawImage"]) {
    const original = CanvasRenderingContext2D.prototype[name];
    CanvasRenderingContext2D.prototype[name] = function (...values) {
        if (this.canvas.id === "canvas") window.calls.push([name, values]);
        return original.apply(this, values);
    };
}"""


def drawn(page, action, name):
    """The arguments of each call of `name` on the drawing that `action` leads to."""
    settle(page)
    page.evaluate(f"() => {{ if (!window.calls) {{ {SPY} }} window.calls = []; }}")
    action()
    settle(page)
    return page.evaluate(
        "name => calls.filter(c => c[0] === name).map(c => c[1].slice(0, 2))", name
    )


@pytest.fixture(scope="module")
def grid():
    """Too large for the nodes to record vertices, and without coordinates."""
    graph = dataclasses.replace(generate("grid", vertices=3600, seed=1), positions={})
    return run(graph, workers=1, refine="off")


def test_vertices_stand_at_the_files_coordinates(show):
    corners = {0: (0.0, 0.0), 1: (0.0, 1.0), 2: (1.0, 1.0)}
    page = show(run(dataclasses.replace(path_graph(["a", "b", "c"], [1, 2, 3]), positions=corners)))
    box = page.locator("#canvas").bounding_box()
    reach = box["height"] / 2 - 40
    for v, (x, y) in corners.items():
        spot = {"x": box["width"] / 2 + (2 * x - 1) * reach, "y": 40 + 2 * (1 - y) * reach}
        page.click("#canvas", position=spot)
        assert page.inner_text("#vertex") == "abc"[v]


@pytest.mark.parametrize("independent", [False, True])
def test_the_squares_are_what_the_user_asked_for(show, independent):
    result = run(BACKBONE, workers=1, refine="off", independent_set=independent)
    page = show(result)
    squares = drawn(page, lambda: page.click("#zoom-fit"), "roundRect")
    assert len(squares) == (30 - result.cover_size if independent else result.cover_size) != 15


def test_the_proof_can_be_drawn(show, backbone):
    page = show(backbone)
    before = picture(page)
    page.click("#show-cliques")
    assert picture(page) != before
    assert "clique" in page.inner_text("#legend")


def test_a_matching_is_drawn_and_its_caveat_given(show):
    result = run(BACKBONE, algorithm="matching", workers=1)
    page = show(result)
    assert "ignores weights" in page.inner_text("#warning")
    assert picture(page) != picture(show(dataclasses.replace(result, matching=[])))


def test_the_largest_replayed_graph_gets_the_same_layout_every_time(show):
    result = run(generate("tree", vertices=DRAWN_VERTICES, seed=1), workers=1, refine="off")
    first, page = picture(show(result)), show(result)
    assert picture(page) == first
    page.fill("#slider", "1")
    assert picture(page) != first


def test_a_larger_graph_has_its_final_cover_drawn(show, grid):
    assert grid.trace["vertices"] is None
    page = show(grid)
    assert "shows the final result" in page.inner_text("#notes")
    specks = drawn(page, lambda: page.click("#zoom-fit"), "fillRect")
    assert len(specks) == 3600
    assert page.get_attribute("#canvas", "aria-busy") == "false"
    # A grid has no coordinates here, and must still come out flat.
    lengths = sorted(abs(complex(*specks[v]) - complex(*specks[u])) for v, u in grid.graph.edges())
    assert lengths[-1] < 3 * lengths[len(lengths) // 2] < 40
    page.fill("#slider", "0")
    assert page.locator("#charts figcaption span").first.inner_text() == "3,600"


def test_a_crowd_moves_as_a_picture_and_is_drawn_again_at_rest(show, grid):
    page = show(grid)
    assert drawn(page, lambda: page.click("#zoom-in"), "drawImage")
    assert page.evaluate("calls.at(-1)[0]") != "drawImage"


def test_labels_appear_as_one_zooms_in(show, grid):
    page = show(grid)
    assert drawn(page, lambda: page.click("#zoom-fit"), "fillText") == []
    labels = drawn(page, lambda: page.click("#zoom-in", click_count=5), "fillText")
    assert len(labels) > 20
    assert {words for words, _ in labels} <= set(grid.graph.names)


def test_a_vertex_found_by_name_is_shown_closely(show, grid):
    page, v = show(grid), 1830
    labels = {
        words for words, _ in drawn(page, lambda: select(page, grid.graph.names[v]), "fillText")
    }
    assert labels >= {grid.graph.names[u] for u in (v, *grid.graph.adjacent(v))}


def test_the_largest_listed_graph_is_drawn_in_all_its_parts(show):
    count = LISTED_VERTICES
    edges = [(v, v + 1) for v in range(0, 4000, 2)] + [(4000, v) for v in range(4001, 6000)]
    graph = graph_of([f"v{v}" for v in range(count)], [1] * count, edges)
    page = show(run(graph, workers=1, refine="off"))
    specks = drawn(page, lambda: page.click("#zoom-fit"), "fillRect")
    assert len({tuple(speck) for speck in specks}) == count
    select(page, f"v{count - 1}")
    assert cells(page, "#rows") == [[f"v{count - 1}", "outside", "1", "0", ""]]


def test_a_dense_graph_is_thinned_and_says_so(show, monkeypatch):
    monkeypatch.setattr("matchcover.coordinator.trace._MESSAGE_CHARACTERS", 50_000)
    page = show(run(generate("complete", vertices=100, seed=1), workers=1, refine="off"))
    settle(page)
    assert "a sample of them" in page.inner_text("#notes")
    assert "were not kept" in page.inner_text("#notes")
