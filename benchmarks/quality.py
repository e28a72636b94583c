"""Weighs the covers of networkx, off, quick and deep against the optimum, on public graphs.

    python benchmarks/quality.py [FOLDER] [--seed 1] [--seeds 1]

FOLDER, by default $MATCHCOVER_GRAPHS, holds the graphs and a manifest.json. Prints Markdown tables,
and exits with 1 if a target is missed. No figure depends on the machine. Needs the extra `fast`.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any, NamedTuple

from networkx.algorithms.approximation import min_weighted_vertex_cover

import matchcover
from matchcover.nodes.kernels import warm_up

LEVELS = ("off", "quick", "deep")
TARGETS = {"quick": (1.01, 1.05), "deep": (1.002, 1.02)}  # The geometric mean, and the worst.
BOUND_TARGET = 0.995


class Case(NamedTuple):
    path: Path
    weighting: str
    reading: dict[str, Any]  # Keywords for `solve` and `read_graph`.
    best: int
    proven: bool  # Whether `best` is known to be the optimum.
    lp: float


class Outcome(NamedTuple):
    ratios: dict[str, float]  # By solver: its cover's weight over the best known.
    proven_ratio: float  # Deep's weight over its own bound.
    proven_optimal: bool
    share_of_lp: float


def cases(folder: Path) -> Iterator[Case]:
    for entry in json.loads((folder / "manifest.json").read_text()):
        own = {"weights": folder / entry["companion"]} if "companion" in entry else {}
        for weighting, known in entry["reference"].items():
            reading = own if weighting == "file" else {"weight_rule": weighting}
            best, proven = known.get("optimum", known.get("best_known")), "optimum" in known
            yield Case(folder / entry["file"], weighting, reading, best, proven, known["lp"])


def measure(case: Case, seed: int) -> Outcome:
    network = matchcover.read_graph(case.path, **case.reading)
    theirs = min_weighted_vertex_cover(network, "weight")
    weights = {"networkx": sum(network.nodes[v]["weight"] for v in theirs)}
    options = {"seed": seed, "on": "simulator", "workers": 1, **case.reading}
    ours = {level: matchcover.solve(case.path, refine=level, **options) for level in LEVELS}
    weights |= {level: solution.weight for level, solution in ours.items()}
    deep = ours["deep"]
    return Outcome(
        {solver: float(weight / case.best) for solver, weight in weights.items()},
        float(deep.weight / deep.lower_bound),
        deep.optimal,
        deep.lower_bound / case.lp,
    )


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*titles: str) -> None:
    print_row(titles)
    print_row(["---"] * len(titles))


def print_case(case: Case, outcome: Outcome) -> None:
    print_row(
        [
            case.path.name,
            case.weighting,
            f"{case.best:,}" + "*" * (not case.proven),
            *(f"{ratio:.3f}" for ratio in outcome.ratios.values()),
            "optimal" if outcome.proven_optimal else f"{outcome.proven_ratio:.3f}",
        ]
    )


def summarise(outcomes: Sequence[Outcome]) -> bool:
    """Returns whether every target is met."""
    verdicts = []

    def verdict(met: bool) -> str:
        verdicts.append(met)
        return "met" if met else "MISSED"

    print_header("", "Geometric mean", "Worst", "Target")
    for solver in outcomes[0].ratios:
        ratios = [outcome.ratios[solver] for outcome in outcomes]
        mean, worst, target = geometric_mean(ratios), max(ratios), ""
        if solver in TARGETS:
            most_mean, most = TARGETS[solver]
            target = f"{most_mean} and {most}: {verdict(mean <= most_mean and worst <= most)}"
        print_row([solver, f"{mean:.4f}", f"{worst:.4f}", target])
    shares = [outcome.share_of_lp for outcome in outcomes]
    print(
        f"\nDeep's bound is {fmean(shares):.2%} of the LP optimum on average, and "
        f"{min(shares):.2%} at least (target {BOUND_TARGET:.1%}: "
        f"{verdict(fmean(shares) >= BOUND_TARGET)})."
    )
    return all(verdicts)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("MATCHCOVER_GRAPHS"))
    parser.add_argument("--seed", type=int, default=1, help="the seed that the rows show")
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds the summary takes in")
    arguments = parser.parse_args()
    if arguments.folder is None or not (arguments.folder / "manifest.json").is_file():
        parser.error("give a folder with a manifest.json, or set MATCHCOVER_GRAPHS")
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    warm_up()  # Once Numba is loaded, small graphs are compiled too.
    print_header("Graph", "Weights", "Optimum", "networkx", *LEVELS, "Deep proves")
    outcomes = []
    for case in cases(arguments.folder):
        by_seed = [measure(case, arguments.seed + step) for step in range(arguments.seeds)]
        print_case(case, by_seed[0])
        outcomes += by_seed
    print("\n\\* The best known, not proven least.\n")
    return 0 if summarise(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
