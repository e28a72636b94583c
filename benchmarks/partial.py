"""Weighs partial covers against HiGHS's optimum, and times a large budget and a whole curve.

    python benchmarks/partial.py [FOLDER] [--only quality small speed] [--seconds 60] [--cases]

FOLDER, by default $MATCHCOVER_GRAPHS, holds public graphs and a manifest.json. Costs and values are
random, from 1 to 100. Where HiGHS proves nothing in its time, the better of the two answers stands
for the optimum. Exits with 1 if a target is missed.
"""

import argparse
import json
import math
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import networkx
import numpy
from measuring import MATCHCOVER, in_turn, measure, verdict, warm
from quality import print_row
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import matchcover
from matchcover.graphs.generators import generate

KINDS = ("backbone", "random", "geometric", "scale-free", "small-world", "grid", "fat-tree")
BUDGETS, COVERAGES = (0.05, 0.15, 0.3), (50, 80, 95)  # Of all the weight, and in percent.


class Outcome(NamedTuple):
    off_best: float  # Both ratios are 1 or more.
    off_bound: float
    seconds: float
    highs_seconds: float
    highs_proved: bool


def valued(edges: Any) -> "networkx.Graph[Any]":
    draw, network = (
        random.Random(1),
        networkx.convert_node_labels_to_integers(networkx.Graph(edges)),
    )
    networkx.set_node_attributes(network, {v: draw.randint(1, 100) for v in network}, "weight")
    networkx.set_edge_attributes(network, {e: draw.randint(1, 100) for e in network.edges}, "value")
    return network


def real(folder: Path) -> Iterator[tuple[str, Any]]:
    for entry in json.loads((folder / "manifest.json").read_text()):
        if 50 <= entry["vertices"] <= 1_000:
            yield entry["file"], valued(matchcover.read_graph(folder / entry["file"]).edges)


def generated(sizes: tuple[int, ...], kinds: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    for kind in kinds:
        for size in sizes:
            yield f"{kind}-{size}", valued(list(generate(kind, vertices=size, seed=1).edges()))


def highs(network: Any, goal: dict[str, int], seconds: float) -> tuple[float | None, bool]:
    """The value that it covers or the weight that it needs, and whether that is proven best."""
    count, links = len(network), numpy.array(list(network.edges(data="value")))
    weights = numpy.r_[[w for _, w in network.nodes(data="weight")], numpy.zeros(len(links))]
    values = numpy.r_[numpy.zeros(count), links[:, 2]]
    at = numpy.arange(len(links)).repeat(2), links[:, :2].ravel()
    ends = sparse.coo_array((numpy.ones(2 * len(links)), at), shape=(len(links), count))
    watched = LinearConstraint(sparse.hstack([-ends, sparse.eye_array(len(links))]), ub=0)
    if "budget" in goal:
        objective, limit = -values, LinearConstraint(weights, ub=goal["budget"])
    else:
        needed = math.ceil(goal["coverage"] * values.sum() / 100)
        objective, limit = weights, LinearConstraint(values, lb=needed)
    found = milp(
        objective,
        constraints=[watched, limit],
        integrality=numpy.arange(len(weights)) < count,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    return None if found.fun is None else round(abs(found.fun)), found.status == 0


def compare(network: Any, goal: dict[str, Any], seconds: float) -> Outcome:
    began_at = time.perf_counter()
    ours = matchcover.solve(network, link_values="value", seed=1, workers=2, **goal)
    our_seconds = time.perf_counter() - began_at
    theirs, is_proven = highs(network, goal, seconds)
    if "budget" in goal:
        found, bound = float(ours.covered or 0), float(ours.covered_bound or 0)
        off_best, off_bound = max(theirs or 0, found) / max(found, 1), bound / max(found, 1)
        off_best, off_bound = max(off_best, 1), max(off_bound, 1)
    else:
        found = float(ours.weight)
        off_best, off_bound = found / min(theirs or found, found), found / float(ours.bound)
    if off_best > off_bound:
        sys.exit("HiGHS has found a set that our bound rules out")
    their_seconds = time.perf_counter() - began_at - our_seconds
    return Outcome(off_best, off_bound, our_seconds, their_seconds, is_proven)


def weigh(title: str, networks: list[tuple[str, Any]], flags: argparse.Namespace) -> list[Outcome]:
    """Prints a row for budgets and one for coverages."""
    every = []
    for kind, amounts in ("budget", BUDGETS), ("coverage", COVERAGES):
        outcomes = []
        for name, network in networks:
            total = sum(weight for _, weight in network.nodes(data="weight"))
            for amount in amounts:
                goal = {kind: int(amount * total) if kind == "budget" else amount}
                outcomes.append(outcome := compare(network, goal, flags.seconds))
                if flags.cases:
                    print(name, goal, *(f"{x:.5f}" for x in outcome[:4]), file=sys.stderr)
        off_best, off_bound, ours, theirs, proved = zip(*outcomes, strict=True)
        gaps = (
            f"{100 * (f(x) - 1):.3f}%" for x in (off_best, off_bound) for f in (geometric_mean, max)
        )
        optimal = f"{off_bound.count(1)} and {sum(proved)} of {len(outcomes)}"
        print_row(
            [title, kind, *gaps, optimal, f"{geometric_mean(ours) / geometric_mean(theirs):.2f}"]
        )
        every += outcomes
    return every


def write(network: Any, folder: Path, floats: bool) -> list[str]:
    """Named rows in no order. Returns the arguments that read them."""
    draw = random.Random(1)

    def spelt(number: int) -> str:
        return repr(number * draw.uniform(0.9, 1.1)) if floats else str(number)

    rows = [f"r{v},r{u},{spelt(x)}\n" for v, u, x in network.edges(data="value")]
    draw.shuffle(rows)
    (folder / "links.csv").write_text("".join(["source,target,value\n", *rows]))
    costs = (f"r{v},{spelt(weight)}\n" for v, weight in network.nodes(data="weight"))
    (folder / "costs.csv").write_text("".join(["id,weight\n", *costs]))
    return [str(folder / "links.csv"), f"--weights={folder / 'costs.csv'}", "--seed=1", "--quiet"]


def speed(folder: Path) -> Iterator[bool]:
    """Whole commands, each with a full cache of machine code and with an empty one."""

    def seconds(case: tuple[list[str], bool]) -> float:
        with tempfile.TemporaryDirectory() as cache:
            cold = {"MATCHCOVER_CACHE_DIR": cache} if case[1] else {}
            return measure([*MATCHCOVER, *case[0]], env=os.environ | cold).seconds

    for name, network in generated((100_000,), ("backbone", "random", "scale-free", "geometric")):
        for floats, is_cold in (False, False), (True, False), (False, True):
            usual = ["run", *write(network, folder, floats)]
            budgets = (int(part * 50.5 * len(network)) for part in (0.1, 0.35))
            commands = [usual, *([*usual, "--link-values=value", f"--budget={x}"] for x in budgets)]
            default, *partial = map(min, in_turn(seconds, [(x, is_cold) for x in commands], 1))
            title = f"{name}{', floats' * floats}{', empty cache' * is_cold}: budget / default"
            yield verdict(title, max(partial) / default, most=10)
    for name, network in generated((1_000,), KINDS):
        for floats in False, True:
            command = ["curve", *write(network, folder, floats), "--link-values=value"]
            title = f"{name}{', floats' * floats}, empty cache: seconds for a curve"
            yield verdict(title, seconds((command, True)), most=60)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("MATCHCOVER_GRAPHS"))
    parts = "quality", "small", "speed"
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seconds", type=float, default=60, help="for HiGHS, on each case")
    parser.add_argument("--cases", action="store_true", help="list each case on standard error")
    flags, met = parser.parse_args(), list[bool]()
    if "quality" in flags.only and not (flags.folder and (flags.folder / "manifest.json").exists()):
        parser.error("give a folder that holds a manifest.json, or set MATCHCOVER_GRAPHS")
    warm()
    titles = "Off the optimum", "Worst", "Proven within", "Worst", "Proven by us and HiGHS"
    print_row(["Graphs", "Goal", *titles, "Time / HiGHS's"])
    print_row(["---"] * 8)
    if "small" in flags.only:
        small = weigh(
            "12 to 30 vertices", list(generated((12, 20, 30), (*KINDS[:-1], "complete"))), flags
        )
        met.append(verdict("Not proven optimal", sum(x.off_bound > 1 for x in small), most=0))
    if "quality" in flags.only:
        outcomes = weigh("Real", list(real(flags.folder)), flags)
        outcomes += weigh("Generated", list(generated((50, 200, 1_000), KINDS)), flags)
        off_best, off_bound, *_ = (geometric_mean(x) for x in list(zip(*outcomes, strict=True))[:2])
        met.append(verdict("Percent off the optimum", 100 * (off_best - 1), most=0.2))
        met.append(verdict("Percent proven", 100 * (off_bound - 1), most=2))
    if "speed" in flags.only:
        with tempfile.TemporaryDirectory() as folder:
            met += speed(Path(folder))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
