"""Measures the paper's claims: rounds, message size, the fall of the potential, and local work.

    python benchmarks/claims.py [--quick] [--only CLAIM] [--plots docs/images]

Prints Markdown tables for each claim and draws a plot of it. Needs the extras `fast` and `bench`.
Every figure is a count under fixed seeds, so the machine and its load make no difference.
"""

import argparse
import math
import random
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise, zip_longest
from pathlib import Path
from statistics import fmean, linear_regression

import networkx as nx
import numpy as np
from claims_support import compiles, lines_in_first_phase, potentials, random_graph, ring, run
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import matchcover
from matchcover.graphs.graph import Graph
from matchcover.nodes.algorithms import micro

COLOURS = {"gkp": "#0072b2", "kvy": "#d55e00", "micro": "#009e73"}  # From Okabe and Ito's set.
MARKERS = {"gkp": "o", "kvy": "s", "micro": "^"}
RIVALS = ("gkp", "kvy")
POWERS_OF_W = (0, 3, 6, 9, 18)
W_COLUMNS = [f"W = 10^{power}" for power in POWERS_OF_W]
# By power of n: the seeds for a run that compiles, and for one whose numbers are too wide to.
SEEDS = {1: (200, 200), 2: (100, 100), 3: (100, 20), 4: (50, 5), 5: (10, 1), 6: (3, 1)}
# Lemma 5.5: a heavy vertex keeps at most (1 + e^(-1/12)) / 2, and such vertices touch half of it.
PROVEN_FALL = (1 - math.exp(-1 / 12)) / 4


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def draw(
    axes: Axes, algorithm: str, x: Sequence[float], y: Sequence[float], line: str, case: str = ""
) -> None:
    label = f"{algorithm}, {case}" if case else algorithm
    axes.plot(x, y, MARKERS[algorithm] + line, color=COLOURS[algorithm], ms=4, label=label)


def rounds_on_random_graphs(axes: Axes, quick: bool) -> None:
    """Mean rounds, gkp / kvy, on random graphs of mean degree 4. * marks the fewer seeds."""
    points: dict[str, list[tuple[float, float, float]]] = {name: [] for name in RIVALS}

    def cell(algorithm: str, n: int, heaviest: int, many: int, few: int) -> str:
        seeds = many if compiles(random_graph(n, heaviest, 0), algorithm) else few
        if seeds < many and n == 10**6 and heaviest < 10**18:
            return "not run"  # Each takes over a minute, so only the largest is run.
        rounds = fmean(run(random_graph(n, heaviest, s), algorithm, s).rounds for s in range(seeds))
        points[algorithm].append((math.log2(n), math.log2((1 + heaviest) / 2), rounds))
        return f"{rounds:.1f}" + "\\*" * (seeds < many)

    rows = []
    for power, (many, few) in ({1: (5, 5), 2: (2, 2)} if quick else SEEDS).items():
        cells = [[cell(name, 10**power, 10**w, many, few) for name in RIVALS] for w in POWERS_OF_W]
        seeds = f"{many}, {few}\\*" if few < many else many
        rows.append([f"10^{power}", seeds, *map(" / ".join, cells)])
    print_table(["n", "seeds", *W_COLUMNS], rows)
    fits = [fit_rounds(axes, algorithm, found) for algorithm, found in points.items()]
    print_table(["", "fitted c in c (log n + log Ŵ)", "largest c", "best plane"], fits)
    axes.set(xlabel="log₂ n + log₂ Ŵ", ylabel="mean rounds")


def fit_rounds(axes: Axes, algorithm: str, points: list[tuple[float, float, float]]) -> list[str]:
    log_n, log_weight, rounds = np.array(points).T
    x = log_n + log_weight
    constant = linear_regression(x.tolist(), rounds.tolist(), proportional=True).slope
    a, b, c = np.linalg.lstsq(np.array([log_n, log_weight, np.ones_like(x)]).T, rounds)[0]
    draw(axes, algorithm, x, rounds, "")
    for each in np.unique(log_weight):  # A thin line joins the sizes that share a W.
        axes.plot(x[log_weight == each], rounds[log_weight == each], c=COLOURS[algorithm], lw=0.5)
    style = {"color": COLOURS[algorithm], "label": f"{constant:.2f} (log n + log Ŵ)"}
    axes.plot([0, max(x)], [0, constant * max(x)], "--" if algorithm == "gkp" else ":", **style)
    plane = f"{a:.2f} log n {b:+.2f} log Ŵ {c:+.1f}"
    return [algorithm, f"{constant:.2f}", f"{max(rounds / x):.2f}", plane]


def rounds_on_other_shapes(axes: Axes, quick: bool) -> None:
    """Mean rounds, gkp / kvy, on 300 vertices. Then kvy's cover weight as a share of gkp's."""
    n, seeds = 300, range(1 if quick else 10)

    def rising(heaviest: int) -> list[int]:
        return [round(heaviest ** (v / (n - 1))) for v in range(n)]

    shapes: dict[str, Callable[[int, int], Graph]] = {
        "random, mean degree 30": lambda heaviest, seed: random_graph(n, heaviest, seed, 30),
        "cycle, all weights W": lambda heaviest, seed: ring([heaviest] * n, 2),
        "cycle, weights rising to W": lambda heaviest, seed: ring(rising(heaviest), 2),
    }
    weights = [10**power for power in POWERS_OF_W]
    round_rows, weight_rows = [], []
    for (name, shape), line in zip(shapes.items(), ("-", ":", "--"), strict=True):
        rounds, covers = [], []
        for algorithm in RIVALS:
            runs = [[run(shape(w, seed), algorithm, seed) for seed in seeds] for w in weights]
            rounds.append([fmean(each.rounds for each in outcomes) for outcomes in runs])
            covers.append([fmean(each.weight for each in outcomes) for outcomes in runs])
            draw(axes, algorithm, weights, rounds[-1], line, name)
        round_rows.append([name, *(f"{a:.1f} / {b:.1f}" for a, b in zip(*rounds, strict=True))])
        weight_rows.append([name, *(f"{b / a:.0%}" for a, b in zip(*covers, strict=True))])
    print_table(["rounds", *W_COLUMNS], round_rows)
    print_table(["cover weight", *W_COLUMNS], weight_rows)
    axes.set(xlabel="W", xscale="log", ylabel="mean rounds", ylim=(0, None))


def message_size(axes: Axes, quick: bool) -> None:
    """The largest message in bytes, with a simulated node for each of 20 vertices."""

    def largest_message(algorithm: str, heaviest: int, seed: int) -> int:
        network, draws = nx.gnm_random_graph(20, 40, seed), random.Random(seed)
        nx.set_node_attributes(network, {v: draws.randint(1, heaviest) for v in network}, "weight")
        result = matchcover.solve(
            network, algorithm=algorithm, refine="off", on="simulator", per_vertex=True, seed=seed
        )
        return int(result.stats["max_message_bytes"])

    powers, seeds = (0, 1, 2, 3, 4, 6, 9, 12, 18), range(1 if quick else 10)
    rows = []
    for algorithm in (*RIVALS, "micro"):
        taken = [10**p for p in powers if algorithm != "micro" or 10**p <= micro.MAX_WEIGHT]
        sizes = [max(largest_message(algorithm, w, seed) for seed in seeds) for w in taken]
        refusals = ["refused"] * (len(powers) - len(taken))
        rows.append([algorithm, *(f"{size:,}" for size in sizes), *refusals])
        draw(axes, algorithm, taken, sizes, "-")
    print_table(["W", *(f"10^{power}" for power in powers)], rows)
    axes.set(xlabel="W", xscale="log", ylabel="largest message, bytes", yscale="log")


def fall_of_potential(axes: Axes, quick: bool) -> None:
    """The share of gkp's potential that a phase removes, on 10,000 vertices of mean degree 10."""
    rows, seeds = [], range(2 if quick else 50)
    for power, line in ((0, "o-"), (2, "s--"), (4, "^-."), (9, "d:")):
        runs = [potentials(random_graph(10_000, 10**power, seed, 10), seed) for seed in seeds]
        shares = zip_longest(*([value / each[0] for value in each] for each in runs), fillvalue=0)
        # Once most runs are over, a mean would speak for a few stragglers only.
        left = [fmean(phase) for phase in shares if phase.count(0) <= len(phase) / 2]
        falls = [1 - after / before for before, after in pairwise(left)]
        figures = (falls[0], fmean(falls), min(falls))
        rows.append([f"10^{power}", *(f"{share:.1%}" for share in figures)])
        axes.plot(left, line, ms=4, color=COLOURS["gkp"], label=f"W = $10^{power}$")
    print_table(["W", "first phase", "mean of the phases", "slowest phase"], rows)
    proven = [(1 - PROVEN_FALL) ** phase for phase in range(int(axes.get_xlim()[1]) + 1)]
    axes.plot(proven, color="grey", label=f"proven: {PROVEN_FALL:.1%} a phase")
    axes.set(xlabel="phases done", ylabel="mean share of the potential left", yscale="log")
    axes.locator_params("x", integer=True)


def local_work(axes: Axes, quick: bool) -> None:
    """Lines of the rules that a vertex executes in a phase, on regular graphs of equal weights."""
    degrees = [4, 16] if quick else [4, 16, 64, 256]
    cases: list[tuple[str, str, str, Callable[[int], int]]] = [
        ("gkp", "W = degree", "-", lambda degree: degree),
        ("gkp", "W = 10^4", "--", lambda degree: 10**4),
        ("gkp", "W = 10^18", ":", lambda degree: 10**18),
        ("micro", "W = 10^2", "--", lambda degree: 10**2),
        ("micro", "W = 10^3", "-", lambda degree: 10**3),
    ]
    rows = []
    for algorithm, name, line, weight in cases:
        graphs = [ring([weight(degree)] * max(degree + 1, 100), degree) for degree in degrees]
        lines = [lines_in_first_phase(g, algorithm, seed=0) / g.vertex_count for g in graphs]
        exponent = linear_regression(np.log(degrees).tolist(), np.log(lines).tolist()).slope
        rows.append([f"{algorithm}, {name}", *(f"{n:,.0f}" for n in lines), f"{exponent:.2f}"])
        draw(axes, algorithm, degrees, lines, line, name)
    print_table(["degree", *map(str, degrees), "fitted exponent"], rows)
    axes.set(xlabel="degree", xscale="log", ylabel="lines per vertex and phase", yscale="log")
    axes.set_xticks(degrees, map(str, degrees))
    axes.set_xticks([], minor=True)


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
    parser.add_argument("--quick", action="store_true", help="small graphs and few seeds")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="write the plots here")
    options = parser.parse_args()
    if options.plots:
        options.plots.mkdir(parents=True, exist_ok=True)
    for name in [options.only] if options.only else CLAIMS:
        print(CLAIMS[name].__doc__, end="\n\n", flush=True)
        figure = Figure(figsize=(7.6, 3.6), layout="constrained")
        axes = figure.subplots()
        CLAIMS[name](axes, options.quick)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8eaee")
        figure.legend(frameon=False, fontsize="small", loc="outside right upper", handlelength=3)
        if options.plots:
            figure.savefig(options.plots / f"claims-{name}.png", dpi=110)


if __name__ == "__main__":
    main()
