"""Weighs each refinement's covers against the best known, and against the bound that they prove.

    python benchmarks/quality.py [FOLDER] [--hard FOLDER] [--refine auto deep] [--seeds 1] [--cases]

FOLDER, by default $MATCHCOVER_GRAPHS, holds public graphs and a manifest.json; so does the one of
hard graphs. Prints a Markdown table, and exits with 1 if a target is missed. No figure depends on
the machine. Needs the extra `fast`.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

from networkx.algorithms.approximation import min_weighted_vertex_cover

import matchcover
from matchcover.base.kernels import warm_up

SOLVERS = ("networkx", "off", "quick", "auto", "deep")
TARGETS = {  # Geometric means of the weight over the best known, and over the proven bound.
    ("public", "auto"): (1.005, 1.03),
    ("public", "deep"): (1.001, 1.015),
    ("hard", "auto"): (1.025, 1.045),
    ("hard", "deep"): (1.006, 1.02),
}


class Case(NamedTuple):
    path: Path
    weighting: str
    reading: dict[str, Any]  # Keywords for `solve` and `read_graph`.
    best: int
    is_optimum: bool  # Whether `best` is proven.
    is_hard_core: bool  # Whether reductions alone leave much of it.


class Outcome(NamedTuple):
    over_best: float
    over_bound: float | None  # None from a solver that proves nothing.


def cases(folder: Path) -> Iterator[Case]:
    for entry in json.loads((folder / "manifest.json").read_text()):
        own = {"weights": folder / entry["companion"]} if "companion" in entry else {}
        for weighting, known in entry["reference"].items():
            reading = own if weighting == "file" else {"weight_rule": weighting}
            best = known.get("optimum", known.get("best_known"))
            facts = "optimum" in known, bool(entry.get("hard_core"))
            yield Case(folder / entry["file"], weighting, reading, best, *facts)


def measure(case: Case, solver: str, seed: int) -> Outcome:
    if solver == "networkx":
        network = matchcover.read_graph(case.path, **case.reading)
        cover = min_weighted_vertex_cover(network, "weight")
        return Outcome(sum(network.nodes[v]["weight"] for v in cover) / case.best, None)
    # One block in this process: other blocks would give the same answer.
    ours = matchcover.solve(
        case.path, refine=solver, seed=seed, on="simulator", workers=1, **case.reading
    )
    return Outcome(float(ours.weight / case.best), ours.proof.ratio)


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def summarise(graphs: str, solver: str, outcomes: list[Outcome]) -> bool:
    """Prints a row, and returns whether its targets are met."""
    over_best = [outcome.over_best for outcome in outcomes]
    over_bound = [outcome.over_bound for outcome in outcomes if outcome.over_bound]
    means = [geometric_mean(ratios) for ratios in (over_best, over_bound) if ratios]
    targets = TARGETS.get((graphs, solver), ())
    met = all(mean <= target for mean, target in zip(means, targets, strict=False))
    proven = [f"{means[-1]:.3f}", f"{over_bound.count(1)} of {len(outcomes)}"]
    verdict = f"{' and '.join(map(str, targets))}: {'met' if met else 'MISSED'}"
    weighed = [f"{means[0]:.4f}", f"{max(over_best):.3f}"]
    print_row(
        [graphs, solver, *weighed, *(proven if over_bound else ["", ""]), verdict * bool(targets)]
    )
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("MATCHCOVER_GRAPHS"))
    parser.add_argument("--hard", type=Path, metavar="FOLDER", help="meshes and PACE instances")
    parser.add_argument("--refine", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seeds", type=int, default=1, help="how many, counting from 1")
    parser.add_argument("--cases", action="store_true", help="list each case on standard error")
    arguments = parser.parse_args()
    given = {"public": arguments.folder, "hard": arguments.hard}
    folders = {graphs: folder for graphs, folder in given.items() if folder}
    if not folders or not all((each / "manifest.json").is_file() for each in folders.values()):
        parser.error("give folders that hold a manifest.json, or set MATCHCOVER_GRAPHS")
    if arguments.seeds < 1:
        parser.error("--seeds must be 1 or more")
    warm_up()  # Once LLVM is loaded, small graphs are compiled too.
    titles = "Weight / best known", "Worst", "Weight / proven bound", "Proven optimal", "Targets"
    print_row(["Graphs", "Solver", *titles])
    print_row(["---"] * (2 + len(titles)))
    verdicts = []
    for graphs, folder in folders.items():
        for solver in arguments.refine:
            outcomes = []
            for case in cases(folder):
                for seed in range(1, arguments.seeds + 1):
                    outcomes.append(outcome := measure(case, solver, seed))
                    if arguments.cases:
                        ratios = (f"{ratio:.4f}" for ratio in outcome if ratio)
                        print(case.path.name, case.weighting, solver, *ratios, file=sys.stderr)
            verdicts.append(summarise(graphs, solver, outcomes))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
