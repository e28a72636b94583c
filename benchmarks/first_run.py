"""What a new user meets: an empty cache, float64 weights, and named rows in no order.

    python benchmarks/first_run.py [cold] [plain] [floats] [--repeats 3] [--processor]

cold     A command with an empty cache, against the same after `matchcover warm`.
plain    The same cold command against one with no compiler, on graphs near where compiling begins
         to pay. Larger ones only gain.
floats   float64 weights against the same rounded to four places, with a warm cache.

Each is the whole of `matchcover run --workers=2 --output`, and a median of runs taken in turn.
It exits with 1 if a target is missed. Needs the extras `fast` and `bench`.
"""

import argparse
import functools
import itertools
import math
import os
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

import networkx as nx
from measuring import MATCHCOVER, in_turn, measure, verdict

SHAPES = {  # `exact` soon finishes all but the first.
    "random": lambda n: nx.gnm_random_graph(n, 4 * n, seed=1),
    "scale-free": lambda n: nx.barabasi_albert_graph(n, 3, seed=1),
    "geometric": lambda n: nx.random_geometric_graph(n, math.sqrt(8 / math.pi / n), seed=1),
    "path": nx.path_graph,
}
SPELLINGS = {"float64": repr, "rounded": "{:.4f}".format}
EASY = [("exact", "scale-free"), ("exact", "geometric"), ("exact", "path")]


class Run(NamedTuple):
    refine: str
    shape: str
    vertices: int
    weights: str
    cache: str = "warm"  # Or cold, or plain.


def comparisons(target: str) -> Iterator[tuple[Run, Run, float]]:
    """Two runs, and the most that the first may take over the second."""
    if target == "cold":
        cases = [*(("auto", shape) for shape in SHAPES), *EASY]
        for (refine, shape), weights in itertools.product(cases, SPELLINGS):
            warm = Run(refine, shape, 8_000, weights)
            yield warm._replace(cache="cold"), warm, 4 if refine == "auto" else 3
    elif target == "plain":
        cases = [("auto", "random", n) for n in (100, 200, 400, 800, 1_600)]
        cases += [("quick", "random", n) for n in (1_000, 2_000, 4_000, 8_000)]
        cases += [("exact", "geometric", n) for n in (250, 500, 1_000, 2_000, 6_000)]
        cases += [("exact", "path", n) for n in (10_000, 18_000)]
        for case, weights in itertools.product([*cases, ("best", "scale-free", 100)], SPELLINGS):
            yield Run(*case, weights, "cold"), Run(*case, weights, "plain"), 1.2
    else:
        for case, vertices in itertools.product([("auto", "random"), *EASY], (8_000, 100_000)):
            yield Run(*case, vertices, "float64"), Run(*case, vertices, "rounded"), 2


@functools.cache
def files(folder: Path, shape: str, vertices: int) -> Path:
    """Writes the edges, and beside them the weights in each spelling."""
    draw, edges = random.Random(1), list(SHAPES[shape](vertices).edges)
    draw.shuffle(edges)
    path = folder / f"{shape}-{vertices}.csv"
    path.write_text("source,target\n" + "".join(f"s{v},s{u}\n" for v, u in edges))
    scores = [(v, draw.random()) for v in draw.sample(range(vertices), vertices)]
    for name, spelt in SPELLINGS.items():
        rows = "".join(f"s{v},{spelt(score)}\n" for v, score in scores)
        path.with_suffix(f".{name}").write_text(f"name,weight\n{rows}")
    return path


def seconds(folder: Path, field: str, run: Run) -> float:
    graph = files(folder, run.shape, run.vertices)
    command = [*MATCHCOVER, "run", graph, "--weights", graph.with_suffix(f".{run.weights}")]
    command += [f"--refine={run.refine}", "--workers=2", "--seed=1", "--quiet"]
    with tempfile.TemporaryDirectory() as empty:
        own = {"MATCHCOVER_COMPILE": "never" * (run.cache == "plain")}
        own["MATCHCOVER_CACHE_DIR"] = str(folder / "cache") if run.cache == "warm" else empty
        command += ["--output", folder / "result.json"]
        ended = measure(command, env=os.environ | own, stderr=subprocess.DEVNULL)
    return float(getattr(ended, field))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    every = ["cold", "plain", "floats"]
    parser.add_argument("targets", nargs="*", default=every)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--processor", action="store_true", help="processor time, not wall time")
    flags = parser.parse_args()
    if flags.repeats < 1 or not set(flags.targets) <= set(every):
        parser.error(f"choose from {', '.join(every)}, and at least one repeat")
    met, field = True, "processor_seconds" if flags.processor else "seconds"
    with tempfile.TemporaryDirectory() as folder:
        if flags.targets != ["plain"]:
            env = os.environ | {"MATCHCOVER_CACHE_DIR": f"{folder}/cache"}
            print(f"matchcover warm: {measure([*MATCHCOVER, 'warm'], env=env).seconds:.1f} s")
        timed = functools.partial(seconds, Path(folder), field)
        for *runs, most in itertools.chain(*map(comparisons, flags.targets)):
            one, other = map(median, in_turn(timed, runs, flags.repeats))
            name = " ".join(map(str, runs[0]))
            met &= verdict(f"{name}, {one:.2f} s / {other:.2f} s", one / other, most=most)
    return not met


if __name__ == "__main__":
    sys.exit(main())
