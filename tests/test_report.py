import dataclasses
import io
import random
import shutil
import subprocess
import sys

import msgpack
import pytest
from support import run_json

from matchcover.coordinator.generators import generate
from matchcover.coordinator.graph import Graph
from matchcover.coordinator.job import Job, Options
from matchcover.coordinator.progress import Progress
from matchcover.coordinator.trace import DRAWN_VERTICES, NodeRecord, assemble
from matchcover.deploy.launch import launch
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.nodes.columns import column
from matchcover.nodes.errors import InputError, PeerError
from matchcover.nodes.rules import ALGORITHMS
from matchcover.nodes.rules.model import INSIDE, Settings
from matchcover.report import write_report

BACKBONE = generate("backbone", vertices=30, seed=1)
HOSTILE = "</script><b>"


def job(graph, **options):
    return Job(graph, Options(**{"seed": 4, "record": True, **options}))


def run(graph, **options):
    return launch(job(graph, **options), "simulator", Progress())


def path_graph(names, weights):
    tails, heads = column(range(len(names) - 1), "i"), column(range(1, len(names)), "i")
    return Graph.from_edges(names, tails, heads, column(weights, "any"))


def run_with_a_death(restart):
    """Vertex 12 of the backbone dies in its third round."""
    killed = []

    def kill_once(host, event):
        if event == 3 and host.wants == 11 and not killed:
            killed.append(host)
            simulator.kill(host)
            if restart:
                simulator.later(0.5, lambda: simulator.start_node(11))

    simulator = Simulator(job(BACKBONE), Weather(), Progress(), kill_once)
    return simulator.run()


@pytest.fixture(scope="module")
def backbone():
    return run(BACKBONE)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_trace_agrees_with_the_result_on_every_placement(algorithm):
    result = run(BACKBONE, algorithm=algorithm, workers=1)
    frames, vertices = result.trace["frames"], result.trace["vertices"]
    assert [vertex["states"][-1][1] == INSIDE for vertex in vertices] == list(result.inside)
    assert sum(frame["rounds"] for frame in frames) == result.stats["rounds"]
    assert sum(frame["messages"] for frame in frames) == result.stats["edge_messages"]
    assert frames[-1]["weight"] == (result.cover_size if result.matching else result.weight)
    assert run(BACKBONE, algorithm=algorithm).trace == result.trace


def test_the_potential_starts_at_the_sum_of_products_and_falls_to_zero(backbone):
    potentials = [float(f["potential"]) for f in backbone.trace["frames"] if f["potential"]]
    weights = BACKBONE.weights
    assert potentials[0] == sum(weights[v] * weights[u] for v, u in BACKBONE.edges())
    assert potentials == sorted(potentials, reverse=True)
    assert potentials[-1] == 0


def test_a_run_without_a_report_records_nothing():
    result = run(BACKBONE, record=False)
    with pytest.raises(InputError, match="not recorded"):
        write_report(BACKBONE, result, io.BytesIO(), "")
    check = (
        "import sys, matchcover.nodes.node; sys.exit('matchcover.nodes.recorder' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_malformed_record_is_the_peers_fault():
    graph, draws = path_graph(["a"], [1]), random.Random(1)
    frame, history = ["residual", 1, 0, 4, 1, 1], [[[0, 1, 1]], [[0, 1]], [1], [[1]]]

    def read(data):
        return assemble(graph, Settings(1), [NodeRecord([0], data, [])])

    assert read(msgpack.packb([[[frame]], 1, [history]]))["vertices"][0]["states"] == [[1, 1]]
    for wrong in (
        [[[frame]], -1, [history]],
        [[[frame], [frame]], 1, [history]],
        [[[[7, *frame[1:]]]], 1, [history]],
        [[[frame]], 1, []],
        [[[frame]], 1, [[[[0, 2, 1]], *history[1:]]]],
        [[[frame]], 1, [[*history[:3], [["<b>"]]]]],
    ):
        with pytest.raises(PeerError):
            read(msgpack.packb(wrong))
    for _ in range(300):
        with pytest.raises(PeerError):
            read(draws.randbytes(draws.randrange(30)))


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the report's tests need chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report offline. The test fails if the page errs or asks for anything."""
    context, problems = browser.new_context(offline=True), []
    page, path = context.new_page(), tmp_path / "run.html"
    page.on("pageerror", problems.append)
    page.on("console", problems.append)
    page.on("request", lambda request: request.url == path.as_uri() or problems.append(request))

    def open_report(result, title="network"):
        with path.open("wb") as stream:
            write_report(result.graph, result, stream, title)
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert not problems


def picture(page):
    return page.evaluate(
        """async () => {
            await new Promise(requestAnimationFrame);
            await new Promise(requestAnimationFrame);
            return document.getElementById("canvas").toDataURL();
        }"""
    )


def test_the_verdict_comes_first(show, backbone):
    page = show(backbone)
    words = page.inner_text("body").split("\n")
    assert words[:4] == [
        "Cover weight",
        f"{backbone.weight:,}",
        "Lower bound",
        f"{backbone.lower_bound:,}",
    ]
    assert 0 <= float(page.inner_text("#ratio")) - backbone.ratio_bound < 0.001
    charts = page.locator("figcaption strong").all_inner_texts()
    assert charts == ["Active vertices", "Potential", "Messages", "Weight inside"]


def test_the_keyboard_steps_selects_and_plays(show, backbone):
    page = show(backbone)
    for key in ("Tab", "Tab", "Home"):
        page.keyboard.press(key)
    pictures = set()
    for heading in ("1 · residual", "1 · proposal", "1 · counter-proposal", "2 · residual"):
        assert page.inner_text("#round").endswith(f"phase {heading}")
        pictures.add(picture(page))
        page.keyboard.press("ArrowRight")
    assert len(pictures) == 4
    for key in ("Tab", "End", "Tab", "ArrowRight"):  # To the fastest speed, and into the drawing.
        page.keyboard.press(key)
    middle = int(page.input_value("#vertex"))
    page.keyboard.press("ArrowRight")
    assert BACKBONE.positions[int(page.input_value("#vertex"))][0] > BACKBONE.positions[middle][0]
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    page.wait_for_selector("#play:text-is('Play')")
    assert page.input_value("#slider") == page.get_attribute("#slider", "max")


def test_vertices_stand_at_the_files_coordinates(show):
    corners = {0: (0.0, 0.0), 1: (0.0, 1.0), 2: (1.0, 1.0)}
    page = show(run(dataclasses.replace(path_graph(["a", "b", "c"], [1, 2, 3]), positions=corners)))
    box = page.locator("#canvas").bounding_box()
    reach = box["height"] / 2 - 32
    for v, (x, y) in corners.items():
        spot = {"x": box["width"] / 2 + (2 * x - 1) * reach, "y": 32 + 2 * (1 - y) * reach}
        page.click("#canvas", position=spot)
        assert page.input_value("#vertex") == str(v)


def test_a_selected_vertex_lists_its_messages_exactly(show):
    heavy = 10**30 + 1
    page = show(run(path_graph(["a", "b", "c"], [2, heavy, 6]), refine="off"))
    page.select_option("#vertex", label="b")
    first, second = (page.locator("#log li").nth(at).inner_text().split() for at in range(2))
    assert first == ["Round", "1", "·", "residual", "a", f"{heavy:,}", "2", "c", f"{heavy:,}", "6"]
    assert (second[3], second[6], second[9]) == ("proposal", "1", "3")  # Half of 2, and of 6.


def test_refinement_is_told_in_words(show):
    result = run(path_graph(["a", "b", "c"], [2, 3, 2]))
    page = show(result)
    stages = [row.split("\t") for row in page.locator("#stage-rows tr").all_inner_texts()]
    assert stages == [[str(value) for value in each.values()] for each in result.stats["stages"]]
    page.select_option("#vertex", label="b")
    assert "inside" in page.locator("#log li", has_text="· state").inner_text()


def test_a_matching_is_drawn_and_its_caveat_given(show):
    result = run(BACKBONE, algorithm="matching", workers=1)
    page = show(result)
    assert "ignores weights" in page.inner_text("#warning")
    assert picture(page) != picture(show(dataclasses.replace(result, matching=[])))


def test_real_workers_send_their_records_to_the_command_line(browser, tmp_path):
    result = run_json("--workers", 2, "--seed", 1, "--report", tmp_path / "run.html")
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto((tmp_path / "run.html").as_uri())
        assert page.locator("figcaption span").last.inner_text() == f"{result['weight']:,}"
        assert page.locator("#vertex option").count() == 1 + result["graph"]["vertices"]


def test_a_restart_is_shown(show):
    page = show(run_with_a_death(restart=True))
    assert "The node of 12 was restarted" in page.inner_text("#notes")
    page.select_option("#vertex", label="12")
    assert page.locator("#log .restart").count() == 1
    page.select_option("#vertex", label="13")
    assert page.locator("#log .restart").count() == 0


def test_a_lost_vertex_is_shown(show):
    page = show(run_with_a_death(restart=False))
    assert "lost 1 vertex" in page.inner_text("#warning")
    page.select_option("#vertex", label="12")
    assert "lost" in page.inner_text("#vertex-facts")
    assert "lost" in page.inner_text("#legend")


def test_hostile_names_stay_text(show):
    names = [HOSTILE, "<!--<script>", "$script \u2028 \ud800 &amp;"]
    graph = dataclasses.replace(path_graph(names, [5, 3, 4]), labels={1: "<img src=x>"})
    page = show(run(graph), title=f"</title>{HOSTILE}")
    assert page.inner_text("h1") == f"</title>{HOSTILE}"
    page.select_option("#vertex", "1")
    assert page.locator("#log bdi").first.inner_text() == HOSTILE
    assert page.locator("b, img").count() == 0


@pytest.mark.parametrize("vertices", [0, 1, 2])
def test_the_smallest_graphs_have_a_page(show, vertices):
    page = show(run(path_graph(["a", "b"][:vertices], [0] * vertices)))
    page.click("summary")
    assert page.inner_text("#ratio") == "1"
    assert "NaN" not in page.inner_html("main")


def test_the_largest_drawn_graph_gets_the_same_layout_every_time(show):
    result = run(generate("tree", vertices=DRAWN_VERTICES, seed=1), workers=1, refine="off")
    first, page = picture(show(result)), show(result)
    assert picture(page) == first
    assert page.inner_text("#warning") == ""


def test_a_larger_graph_keeps_its_charts_and_says_why_it_is_not_drawn(show):
    result = run(generate("tree", vertices=DRAWN_VERTICES + 1, seed=1), workers=2, refine="off")
    page = show(result)
    assert result.trace["vertices"] is None
    assert page.locator("canvas").count() == 0
    assert "not drawn: it has 1,001 vertices" in page.inner_text("#warning")
    page.fill("#slider", "0")
    assert page.locator("figcaption span").all_inner_texts()[::2] == ["1,001", "2,000"]


def test_a_dense_graph_is_thinned_and_says_so(show, monkeypatch):
    monkeypatch.setattr("matchcover.coordinator.trace._MESSAGE_CHARACTERS", 50_000)
    page = show(run(generate("complete", vertices=100, seed=1), workers=1, refine="off"))
    assert "of the 4,950 edges" in page.inner_text("#notes")
    assert "were not kept" in page.inner_text("#notes")


def test_long_refinement_is_thinned_and_says_so(show):
    result = run(generate("random", vertices=12, seed=1), refine="deep", workers=1)
    frames = result.trace["frames"]
    assert sum(frame["rounds"] for frame in frames) == result.stats["rounds"] > 4 * len(frames)
    assert frames[-1]["weight"] == result.weight
    assert "Long refinement is thinned" in show(result).inner_text("#notes")
