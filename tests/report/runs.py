"""Recorded runs, and what the tests do on their pages."""

import math
from fractions import Fraction

from matchcover.base.columns import column
from matchcover.base.progress import Progress
from matchcover.deploy.launch import launch
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.generators import generate
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job, Options

BACKBONE = generate("backbone", vertices=30, seed=1)


def job(graph, **options):
    return Job(graph, Options(**{"seed": 4, "record": True, **options}))


def run(graph, **options):
    return launch(job(graph, **options), "simulator", Progress())


def graph_of(names, weights, edges, decimals=0):
    tails, heads = (column([edge[end] for edge in edges], "i") for end in (0, 1))
    return Graph.from_edges(names, tails, heads, column(weights, "any"), decimals)


def path_graph(names, weights, decimals=0):
    return graph_of(names, weights, [(v - 1, v) for v in range(1, len(names))], decimals)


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


def select(page, name):
    page.fill("#search", name)
    page.press("#search", "Enter")


def download(page, path):
    with page.expect_download() as started:
        page.click("#download")
    started.value.save_as(path)
    return path


def cells(page, rows):
    return page.eval_on_selector_all(
        f"{rows} tr", "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )


def settle(page):
    """Wait until the drawing is up to date."""
    page.evaluate(
        """async () => {
            const canvas = document.getElementById("canvas");
            for (let calm = 0; calm < 3; calm = canvas.ariaBusy === "true" ? 0 : calm + 1) {
                await new Promise(requestAnimationFrame);
            }
        }"""
    )


def picture(page):
    settle(page)
    return page.evaluate("document.getElementById('canvas').toDataURL()")


def number(text):
    return Fraction(text.replace(",", "").replace("\u2212", "-"))


def assert_sound(page, result):
    """The page agrees with the result, its proof adds up, and no panel or round is blank."""
    figures = [number(page.inner_text(each)) for each in ("#weight", "#bound")]
    assert figures == [result.weight, result.bound]
    terms = page.eval_on_selector_all(
        "#terms tr",
        "rows => rows.map(r => [r.cells[0].textContent, r.querySelector('span').title])",
    )
    proven = sum(number(amount) for words, amount in terms if words != "Rounding up")
    assert math.ceil(proven) == result.proof_bound == sum(number(amount) for _, amount in terms)
    stages = [[name, *map(number, figures)] for name, *figures in cells(page, "#stage-rows")]
    assert stages == [
        [each["name"], each["rounds"], each["weight"], math.ceil(each["bound"])]
        for each in result.stats["stages"]
    ]
    assert stages[-1][2:] == figures
    assert page.locator("#bounds .dot").count() == 2 * len(stages)
    assert not {"", "0"} & set(page.locator("figcaption span").all_inner_texts())
    assert page.locator("#charts figure:not(:has(.line, .bars))").count() == 0
    page.click("#rows tr")
    page.click("#log-tab")
    said = page.evaluate(
        """() => {
            const [back, said] = [document.getElementById("back"), []];
            while (back.ariaDisabled !== "true") {
                back.click();
                for (const each of document.querySelectorAll("#moment, figcaption"))
                    said.push(each.textContent);
            }
            return said.join() + document.querySelector("main").innerHTML;
        }"""
    )
    assert not [word for word in ("NaN", "undefined", "null", "Infinity") if word in said]
