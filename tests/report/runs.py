"""Recorded runs, and what the tests do on their pages."""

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
