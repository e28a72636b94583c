"""Runs on real processes with random SIGKILLs, each compared with an undisturbed run.

    python benchmarks/kills.py [--runs 200] [--first 0]

A run's number draws its graph, its seed and one to three waves of kills. In each wave one node is
held at a random round. It is killed there, or up to 5 ms after being let go, together with up to
two other nodes, wherever they are, and now and then the coordinator.

A kill is proven mid-run if the dead process had said "started" but not "decided". The result must
also count rounds that neighbours had heard from it, unless they all died with it.
"""

import argparse
import functools
import random
import re
import sys
import time
import traceback
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import networkx as nx

from matchcover.testing import COORDINATOR, Cluster

RUNS_PER_GRAPH = 10
SAME, PROVEN = "same as undisturbed", "with a kill proven mid-run"


class Rehearsal(NamedTuple):
    G: "nx.Graph[int]"
    workers: int | None
    rounds: list[int]  # By node: how many it takes when nothing fails.


@functools.cache
def rehearse(seed: int) -> Rehearsal:
    draw = random.Random(seed)
    G = nx.connected_watts_strogatz_graph(draw.randint(5, 10), draw.choice([2, 4]), 0.5, seed=draw)
    nx.set_node_attributes(G, {v: draw.randint(1, 1000) for v in G}, "weight")
    workers = 3 if seed % 4 == 3 else None
    with Cluster(G, seed=seed, workers=workers) as cluster:
        cluster.start()
        cluster.check()
        return Rehearsal(G, workers, rounds_taken(cluster, range(workers or len(G))))


def rounds_taken(cluster: Cluster, nodes: Sequence[Hashable]) -> list[int]:
    """By node, once the run has ended."""
    for node in nodes:
        cluster.wait_for(node, "decided")
    logs = "".join(map(cluster.log, nodes))
    return list(map(int, re.findall(r"decided after (\d+)", logs)))


def moment_of_death(cluster: Cluster, victim: Hashable) -> str:
    said = cluster.log(victim)
    moment = "mid-run" if ": started" in said else "while joining"
    return f"nodes killed {'after deciding' if ': decided' in said else moment}"


def kill_wave(
    cluster: Cluster, nodes: range, anchor: int, draw: random.Random, tally: Counter[str]
) -> list[int]:
    """Kill `anchor`, which is held, and some others. Returns the nodes that are now dead."""
    victims = sorted({anchor, *draw.sample(nodes, draw.randint(0, 2))})
    kill_coordinator = draw.random() < 0.15
    if draw.random() < 0.5:
        cluster.resume(anchor)
        time.sleep(draw.uniform(0, 0.005))
    cluster.kill(*victims, *[COORDINATOR] * kill_coordinator)
    tally.update(moment_of_death(cluster, victim) for victim in victims)
    if kill_coordinator:
        tally["coordinators killed"] += 1
        cluster.restart(COORDINATOR)
    return victims


def run(number: int) -> Counter[str]:
    draw, tally, seed = random.Random(number), Counter[str](), number // RUNS_PER_GRAPH
    G, workers, rounds = rehearse(seed)
    nodes = range(len(rounds))
    anchor = draw.choice(nodes)
    stops = [draw.randrange(3, rounds[anchor]) for _ in range(draw.randint(1, 3))]
    # The anchor is held at its last round, so it is undecided even if the kill comes late.
    holds = [[stop, rounds[anchor]] for stop in stops]
    with Cluster(G, seed=seed, workers=workers) as cluster:
        cluster.start(hold={anchor: holds[0]})
        for stop, next_hold in zip(stops, [*holds[1:], []], strict=True):
            cluster.wait_for(anchor, stop)
            victims = kill_wave(cluster, nodes, anchor, draw, tally)
            for victim in victims:
                cluster.restart(victim, hold=next_hold if victim == anchor else ())
        replayed = cluster.check().stats["replayed_rounds"]
    tally[SAME], tally["rounds replayed"] = 1, replayed
    witnesses = set(nodes if workers else G[anchor]) - set(victims)
    tally[PROVEN] = int(tally["nodes killed mid-run"] > 0 and (replayed > 0 or not witnesses))
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the number of the first run")
    arguments = parser.parse_args()
    total = Counter({"runs": arguments.runs, SAME: 0, PROVEN: 0})
    for number in range(arguments.first, arguments.first + arguments.runs):
        try:
            total.update(run(number))
        except Exception:
            traceback.print_exc()
            print(f"Repeat that with --first {number} --runs 1", file=sys.stderr)
    for name, count in total.items():
        print(f"{name:<32}{count:>7,}")
    return 0 if total[SAME] == total[PROVEN] == arguments.runs else 1


if __name__ == "__main__":
    sys.exit(main())
