"""Measures the paper's claims: rounds, message size, the fall of the potential, and local work.

    python benchmarks/claims.py [--size quick|usual|full] [--only CLAIM] [--plots docs/images]

Prints a Markdown table for each claim and draws a plot of it. Needs the extras `fast` and `bench`.
Apart from the CPU times of local work, every figure is a function of fixed seeds.
"""

import argparse
import math
import random
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean, linear_regression, median

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import matchcover
from matchcover.coordinator.algorithms import prepare
from matchcover.coordinator.graph import Graph
from matchcover.coordinator.layout import Layout
from matchcover.coordinator.trace import NodeRecord, assemble
from matchcover.nodes import rules
from matchcover.nodes.columns import cell_for, column, zeros
from matchcover.nodes.computation import Arithmetic, Computation, Round
from matchcover.nodes.recorder import Recorder
from matchcover.nodes.rules import micro
from matchcover.nodes.rules.model import Block, Settings

COLOURS = {"gkp": "#0072b2", "kvy": "#d55e00", "micro": "#009e73"}  # From Okabe and Ito's set.
MARKERS = {"gkp": "o", "kvy": "s", "micro": "^"}
POWERS_OF_W = (0, 3, 6, 9, 12, 18)
SEEDS_BY_POWER_OF_N = {1: 200, 2: 100, 3: 20, 4: 5, 5: 1, 6: 1}
# Lemma 5.5: a heavy vertex keeps at most (1 + e^(-1/12)) / 2, and such vertices touch half of it.
PROVEN_FALL = (1 - math.exp(-1 / 12)) / 4


def weighted(ends: np.ndarray, weights: list[int]) -> Graph:
    tails, heads = (memoryview(np.ascontiguousarray(row, np.int32)) for row in ends)
    return Graph.from_edges([""] * len(weights), tails, heads, column(weights, "q"))


def random_graph(n: int, heaviest: int, seed: int, degree: int = 4) -> Graph:
    """Uniformly random edges, and weights uniform from 1 to `heaviest`."""
    generator = np.random.default_rng([n, heaviest, seed])
    ends = generator.integers(n, size=(2, n * degree // 2))
    weights = generator.integers(1, heaviest, size=n, endpoint=True)
    return weighted(ends[:, ends[0] != ends[1]], weights.tolist())


def ring(weights: list[int], degree: int) -> Graph:
    """Each vertex is joined to the `degree` nearest on a circle."""
    tails = np.repeat(np.arange(len(weights)), degree // 2)
    steps = np.tile(np.arange(1, degree // 2 + 1), len(weights))
    return weighted(np.array([tails, (tails + steps) % len(weights)]), weights)


def one_block(
    graph: Graph,
    settings: Settings,
    observer: Callable[[Block, Round], None] | None = None,
    compile: bool = True,
) -> Computation:
    """The production rules on the whole graph, with no links. Placement never changes a run."""
    bounds = rules.stages(settings)[0].bounds(graph.extent)
    cell = cell_for(bounds.stored) if bounds.computed < 1 << 62 else "any"
    share = Layout(graph, zeros(graph.vertex_count, "i"), 1).share(0)
    return Computation(share, settings, Arithmetic(cell, bounds.stored, compile), observer)


def finish(computation: Computation) -> Computation:
    while not computation.finished:
        computation.advance()
    return computation


def rounds_of(graph: Graph, algorithm: str, seed: int) -> int:
    return finish(one_block(graph, prepare(graph, Settings(seed, algorithm), None).settings)).rounds


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def draw(axes: Axes, algorithm: str, x: Sequence[float], y: Sequence[float], line: str) -> None:
    axes.plot(x, y, MARKERS[algorithm] + line, color=COLOURS[algorithm], ms=4, label=algorithm)


def rounds_on_random_graphs(axes: Axes, size: str) -> None:
    """Mean rounds, gkp / kvy, on random graphs of mean degree 4."""
    sizes = {1: 5, 2: 2} if size == "quick" else SEEDS_BY_POWER_OF_N
    points: dict[str, list[tuple[float, float, float]]] = {"gkp": [], "kvy": []}
    rows = []
    for power, seeds in sizes.items():
        cells = []
        for weight_power in POWERS_OF_W:
            # On a million vertices, numbers too wide to compile take minutes a run.
            if power == 6 and weight_power > 3 and (size, weight_power) != ("full", 18):
                cells.append("not run")
                continue
            graphs = [random_graph(10**power, 10**weight_power, seed) for seed in range(seeds)]
            log_weight = math.log2(fmean(fmean(graph.weights) for graph in graphs))
            for algorithm, found in points.items():
                mean = fmean(rounds_of(g, algorithm, seed) for seed, g in enumerate(graphs))
                found.append((math.log2(10**power), log_weight, mean))
            cells.append(" / ".join(f"{found[-1][2]:.1f}" for found in points.values()))
        rows.append([f"10^{power}", seeds, *cells])
    print_table(["n", "seeds", *(f"W = 10^{power}" for power in POWERS_OF_W)], rows)
    fits = []
    for algorithm, found in points.items():
        log_n, log_weight, rounds = np.array(found).T
        x = log_n + log_weight
        constant = linear_regression(x.tolist(), rounds.tolist(), proportional=True).slope
        a, b, c = np.linalg.lstsq(np.array([log_n, log_weight, x * 0 + 1]).T, rounds)[0]
        plane = f"{a:.2f} log n {b:+.2f} log Ŵ {c:+.1f}"
        fits.append([algorithm, f"{constant:.2f}", f"{max(rounds / x):.2f}", plane])
        draw(axes, algorithm, x, rounds, "")
        axes.plot([0, max(x)], [0, constant * max(x)], "--", color=COLOURS[algorithm], lw=1)
    print_table(["", "fitted c in c (log n + log Ŵ)", "largest c", "best plane"], fits)
    axes.set(xlabel="log₂ n + log₂ Ŵ", ylabel="rounds (dashed: fit through 0)")


def rounds_on_other_shapes(axes: Axes, size: str) -> None:
    """Mean rounds, gkp / kvy, on 300 vertices: denser graphs, and weights that form long chains."""
    n, seeds = 300, range(1 if size == "quick" else 5)

    def rising(heaviest: int) -> list[int]:
        return [round(heaviest ** (v / (n - 1))) for v in range(n)]

    shapes: dict[str, Callable[[int, int], Graph]] = {
        "random, mean degree 30": lambda heaviest, seed: random_graph(n, heaviest, seed, 30),
        "cycle, all weights W": lambda heaviest, seed: ring([heaviest] * n, 2),
        "cycle, weights rising from 1 to W": lambda heaviest, seed: ring(rising(heaviest), 2),
    }
    rows = []
    for (name, shape), line in zip(shapes.items(), ("-", ":", "--"), strict=True):
        means = {
            algorithm: [
                fmean(rounds_of(shape(10**power, seed), algorithm, seed) for seed in seeds)
                for power in POWERS_OF_W
            ]
            for algorithm in ("gkp", "kvy")
        }
        rows.append([name, *(f"{a:.1f} / {b:.1f}" for a, b in zip(*means.values(), strict=True))])
        for algorithm, rounds in means.items():
            draw(axes, algorithm, [10**power for power in POWERS_OF_W], rounds, line)
            axes.lines[-1].set_label(f"{algorithm}: {name}")
    print_table(["", *(f"W = 10^{power}" for power in POWERS_OF_W)], rows)
    axes.set(xlabel="W", xscale="log", ylabel="rounds")


def message_size(axes: Axes, size: str) -> None:
    """The largest message in bytes, with a simulated node for each of 20 vertices."""

    def largest_message(algorithm: str, heaviest: int, seed: int) -> int:
        network, draws = nx.gnm_random_graph(20, 40, seed), random.Random(seed)
        nx.set_node_attributes(network, {v: draws.randint(1, heaviest) for v in network}, "weight")
        result = matchcover.solve(
            network, algorithm=algorithm, refine="off", on="simulator", per_vertex=True, seed=seed
        )
        return int(result.stats["max_message_bytes"])

    weights, seeds = (
        [10**power for power in (0, 1, 2, 3, 4, 6, 9, 12, 18)],
        1 if size == "quick" else 10,
    )
    rows = []
    for algorithm in ("gkp", "kvy", "micro"):
        taken = [w for w in weights if algorithm != "micro" or w <= micro.MAX_WEIGHT]
        sizes = [max(largest_message(algorithm, w, seed) for seed in range(seeds)) for w in taken]
        rows.append([algorithm, *sizes, *["refused"] * (len(weights) - len(taken))])
        draw(axes, algorithm, taken, sizes, "-")
    print_table(["W", *(f"10^{math.log10(w):.0f}" for w in weights)], rows)
    axes.set(xlabel="W", xscale="log", ylabel="largest message, bytes", yscale="log")


def potentials(graph: Graph, seed: int) -> list[float]:
    """The potential at the start of each phase of gkp, as a node records it for the report."""
    settings, share = Settings(seed), Layout(graph, zeros(graph.vertex_count, "i"), 1).share(0)
    recorder = Recorder(share, detailed=False)
    block = finish(one_block(graph, settings, recorder.observe)).block
    trace = assemble(graph, settings, [NodeRecord(share.number, recorder.export(block), [])])
    return [float(frame["potential"]) for frame in trace["frames"] if frame["potential"]]


def fall_of_potential(axes: Axes, size: str) -> None:
    """The share of gkp's potential that a phase removes, on 10,000 vertices of mean degree 10."""
    rows = []
    for power, line in ((0, "-"), (2, "--"), (4, "-."), (9, ":")):
        seeds = range(2 if size == "quick" else 30)
        runs = [potentials(random_graph(10_000, 10**power, seed, 10), seed) for seed in seeds]
        falls = [[1 - after / before for before, after in pairwise(run)] for run in runs]
        by_phase = [fmean(run[at] for run in falls) for at in range(min(map(len, falls)))]
        overall = fmean(fall for run in falls for fall in run)
        shares = (by_phase[0], overall, min(by_phase), PROVEN_FALL)
        rows.append([f"10^{power}", *(f"{share:.0%}" for share in shares)])
        left = [fmean(run[at] / run[0] for run in runs) for at in range(len(by_phase))]
        axes.plot(left, line, color=COLOURS["gkp"], label=f"W = $10^{power}$")
    print_table(["W", "first phase", "mean of all phases", "slowest phase", "proven"], rows)
    axes.plot([(1 - PROVEN_FALL) ** phase for phase in range(13)], color="grey", label="proven")
    axes.set(xlabel="phase", ylabel="share of the potential left", yscale="log")


def microseconds_per_vertex(graph: Graph, algorithm: str, seed: int) -> float:
    """CPU time of the first phase, in which every edge is live, as plain Python."""
    computation = one_block(graph, Settings(seed, algorithm), compile=False)
    computation.advance()
    started = time.process_time()
    while computation.rounds < 4 and not computation.finished:
        computation.advance()
    return (time.process_time() - started) * 1e6 / graph.vertex_count


def local_work(axes: Axes, size: str) -> None:
    """CPU microseconds for one vertex's phase, on regular graphs whose weights are all W."""
    degrees = [4, 16] if size == "quick" else [4, 16, 64, 256]
    cases: list[tuple[str, str, str, Callable[[int], int]]] = [
        ("gkp", "W = degree", "-", lambda degree: degree),
        ("gkp", "W = 10^4", "--", lambda degree: 10**4),
        ("gkp", "W = 10^18", ":", lambda degree: 10**18),
        ("micro", "W = 10^3", "-", lambda degree: 10**3),
    ]
    rows = []
    for algorithm, name, line, weight in cases:
        graphs = [ring([weight(degree)] * max(degree + 1, 50), degree) for degree in degrees]
        times = [median(microseconds_per_vertex(g, algorithm, s) for s in range(3)) for g in graphs]
        exponent = linear_regression(np.log(degrees).tolist(), np.log(times).tolist()).slope
        rows.append([f"{algorithm}, {name}", *(f"{t:,.0f}" for t in times), f"{exponent:.2f}"])
        draw(axes, algorithm, degrees, times, line)
        axes.lines[-1].set_label(f"{algorithm}, {name}")
    print_table(["degree", *map(str, degrees), "fitted exponent"], rows)
    axes.set(xlabel="degree", xscale="log", ylabel="µs per vertex and phase", yscale="log")


CLAIMS = {
    "rounds": rounds_on_random_graphs,
    "shapes": rounds_on_other_shapes,
    "messages": message_size,
    "potential": fall_of_potential,
    "work": local_work,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the paper's claims.")
    parser.add_argument("--only", choices=CLAIMS, help="measure one claim")
    parser.add_argument(
        "--size",
        choices=["quick", "usual", "full"],
        default="usual",
        help="quick: small graphs and few seeds; full: also a million vertices with W = 10^18",
    )
    parser.add_argument("--plots", type=Path, metavar="DIR", help="write the plots here")
    options = parser.parse_args()
    if options.plots:
        options.plots.mkdir(parents=True, exist_ok=True)
    for name in [options.only] if options.only else CLAIMS:
        print(CLAIMS[name].__doc__, end="\n\n", flush=True)
        figure = Figure(figsize=(6.4, 3.6), layout="constrained")
        axes = figure.subplots()
        CLAIMS[name](axes, options.size)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, fontsize="small")
        if options.plots:
            figure.savefig(options.plots / f"claims-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
