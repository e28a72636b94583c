"""Small runs that between them call every kernel in every way that ordinary use does.

A trial gets a process and an empty folder of its own. So it may lower a threshold, to take the
path of a far larger graph, and need not put it back. The image has no networkx for it.
"""

import random
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from matchcover import api
from matchcover.base import columns, kernels, speedups
from matchcover.base.progress import Progress
from matchcover.cli.commands import app_for
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.ordering import in_order_of_name
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs import job
from matchcover.nodes import catalogue, model
from matchcover.nodes.blocks import tools
from matchcover.nodes.solver import branching
from matchcover.results import passes

Trial = Callable[[], None]
Edges = list[tuple[int, int]]

GRAPH = "graph.txt --weights=weights.txt"
ROLES = "--require=5 --forbid=7"
GIVEN = f"{ROLES} --from=placed.txt"

# The ways in which a run may hold its numbers, each with a unit of weight that leads to it. Large
# whole weights fit 64 bits, though what is computed from them doesn't.
UNITS = {"whole": 1, "float64": 1 / 7, "narrow": 1, "large": 10**10 + 1}


def trials() -> list[Trial]:
    """Neighbours in the list run at the same time, so they should share few kernels."""
    found: list[Trial] = [partial(_refine, numbers) for numbers in UNITS]
    # Their own kernels have only these two widths.
    for way in (_run_from_parts, _prove, _search, _cover_partly):
        found += [partial(way, "whole"), partial(way, "float64")]
    return [*found, _read_each_format]


def pretend_large() -> None:
    """Comes before each trial."""
    kernels.warm_up()
    kernels._LOOPS_WORTH_A_CALL = 1
    tools._PLAIN_SECONDS = -1


def command(line: str) -> None:
    words = [*line.split(), "--quiet"]
    app_for(words[0])(words, standalone_mode=False)


def run(options: str, graph: str = GRAPH) -> None:
    command(f"run {graph} --on=simulator --seed=1 --workers=2 {options}")


def write_graph(numbers: str, *shapes: Edges, lightest: int = 1, heaviest: int = 20) -> None:
    """The shapes side by side, as `GRAPH`. By default they are a sparse one, one with large
    cliques, and two vertices with only a self-loop."""
    if numbers == "narrow":
        columns._COUNT_WORTH_NARROWING = 1
    edges: Edges = []
    count, draw = 0, random.Random(1)
    for shape in shapes or (regular(200, 7), regular(20, 30), [(0, 0), (1, 1)]):
        edges += [(count + v, count + u) for v, u in shape]
        count += 1 + max(map(max, shape))
    _write("graph.txt", edges)
    units = (draw.randint(lightest, heaviest) for _ in range(count))
    _write("weights.txt", enumerate(each * UNITS[numbers] for each in units))
    _write("placed.txt", ([v] for v in range(0, count, 2)))


def regular(vertices: int, degree: int) -> Edges:
    """Random, and nearly regular. Edges may repeat."""
    ends = random.Random(1).sample(list(range(vertices)) * degree, vertices * degree)
    return [(v, u) for v, u in zip(ends[::2], ends[1::2], strict=True) if v != u]


def _write(name: str, rows: Iterable[Iterable[object]]) -> None:
    Path(name).write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))


def _refine(numbers: str) -> None:
    write_graph(numbers)
    run("--workers=1")
    run("--refine=deep --effort=0.05 --report=report.html")
    run(f"--by-name {GIVEN} --output=result.json")
    command(f"verify {GRAPH} result.json {ROLES}")
    for algorithm in catalogue.ALGORITHMS:
        if algorithm != "micro" or UNITS[numbers] == 1:  # It takes only light, whole weights.
            run(f"--algorithm={algorithm} --refine=quick --report=report.html")
    weights = {v: (1 + v % 20) * UNITS[numbers] for v in range(100)}
    for function in api.min_weighted_vertex_cover, api.max_weight_independent_set:
        function(regular(100, 5), weights=weights)
    _peel(numbers)


def _peel(numbers: str) -> None:
    job.SIZE_WORTH_PEELING = 0
    ring = [(v, (v + step) % 300) for v in range(300) for step in (1, 2 + v % 2)]
    write_graph(numbers, regular(900, 2), ring, regular(40, 6), lightest=0)
    run("--refine=exact --workers=3 --output=result.json")
    command(f"verify {GRAPH} result.json")


def _search(numbers: str) -> None:
    write_graph(numbers, regular(200, 8))
    run("--refine=best --stop-at=4:3")
    model.LARGEST_POOLED_SIZE = 0  # In tiles.
    run("--refine=best --stop-at=4:3")
    run(f"--refine=best --stop-at=6:3 {GIVEN}")


def _prove(numbers: str) -> None:
    """On shapes that need trials, a relaxation, branches, searches and a flow."""
    branching.LARGEST_SEARCHED = 30
    cube = [(v, v ^ 1 << bit) for v in range(64) for bit in range(6)]
    shapes = regular(100, 3), regular(40, 6), regular(60, 8), cube
    write_graph(numbers, *shapes, lightest=8, heaviest=9)
    run("--refine=exact --stop-at=1:3")
    run(f"--refine=exact {GIVEN} --output=result.json")
    command(f"verify {GRAPH} result.json {ROLES} --veripb=proof")


def _cover_partly(numbers: str) -> None:
    write_graph(numbers, regular(80, 8), [(0, 0)])
    for goal in "--coverage=99", f"--budget={200 * UNITS[numbers]} {GIVEN} --change-cost=0.1":
        run(f"{goal} --output=result.json")
        command(f"verify {GRAPH} result.json {ROLES * ('budget' in goal)}")


def _run_from_parts(numbers: str) -> None:
    if not speedups.usable(*speedups.ARROW):
        return
    write_graph(numbers)
    command(f"split {GRAPH} --parts=4 --output=split")
    run("--workers=4 --output=result.parts", "split")
    command("verify split result.parts")
    job.SIZE_WORTH_PEELING = 0
    run("--refine=exact --stop-at=2:1 --output=result.parts", "split")
    command("verify split result.parts")
    run("--refine=off --by-name", "split")  # It is loaded whole.
    passes._SMALLEST_SPAN = 1  # A part at a time.
    run(f"{GIVEN} --output=result.json", "split")
    command(f"verify split result.json {ROLES}")
    renumbered = in_order_of_name(SplitGraph(Path("split")).load_whole())  # It needs no METIS.
    split_graph(renumbered, Path("renumbered"), 4, Progress())
    run("--output=result.parts --output=result.csv", "renumbered")
    command(f"verify {GRAPH} result.parts")


def _read_each_format() -> None:
    arrow_tables.LEAST_BYTES = 0
    for name in "grid.packed", "grid.metis", "grid.dimacs":
        command(f"generate grid --vertices=200 --seed=1 --output={name}")
        run("--refine=off", name)
    for prefix, rule in ("", "degree"), ("vertex-", "mod200"):
        _write("edges.txt", ((f"{prefix}{v}", f"{prefix}{u}") for v, u in regular(200, 6)))
        run(f"--refine=off --weight-rule={rule}", "edges.txt")
    command("inspect edges.txt")
