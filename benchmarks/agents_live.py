"""Measures real agents on loopback: what they cost at rest, and how soon they settle.

python benchmarks/agents_live.py [--agents 100] [--changes 10] [--kind backbone]

A change is timed from just before the first write to a state file, until the last.
"""

import argparse
import random
import statistics
import sys
import time
from collections.abc import Callable

import psutil
from measuring import verdict

from matchcover.graphs import generators
from matchcover.graphs.nxgraphs import to_networkx
from matchcover.testing import Agents

IDLE_SECONDS = 10


def at_rest(agents: Agents) -> bool:
    processes = [psutil.Process(program.pid) for program in agents.programs.values()]
    before = [sum(process.cpu_times()[:2]) for process in processes]
    time.sleep(IDLE_SECONDS)
    spent = [sum(each.cpu_times()[:2]) - was for each, was in zip(processes, before, strict=True)]
    resident = max(process.memory_info().rss for process in processes)
    met = verdict("resident MB, the largest", resident / 1e6, most=30)
    return met & verdict("% of a core, mean", 100 * statistics.mean(spent) / IDLE_SECONDS, most=0.5)


def seconds_to_settle(
    agents: Agents, change: Callable[[str, str], None], pair: tuple[str, str]
) -> float:
    paths = list(agents.folder.glob("*.json"))

    def last_write() -> float:
        return max(path.stat().st_mtime for path in paths)

    rested_at = last_write()
    noticed_at = looked_at = time.time()
    change(*pair)
    while last_write() == rested_at:
        noticed_at = looked_at
        time.sleep(0.005)
        looked_at = time.time()
    agents.settle()
    return last_write() - noticed_at


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=100)
    parser.add_argument("--changes", type=int, default=10, help="links to cut, and then restore")
    parser.add_argument("--kind", default="backbone")
    flags = parser.parse_args()
    graph = to_networkx(generators.generate(flags.kind, vertices=flags.agents, seed=1))
    with Agents(graph, patience=30) as agents:
        agents.settle(300)
        met, seconds = at_rest(agents), []
        for pair in random.Random(1).sample(sorted(graph.edges), flags.changes):
            for change in (agents.cut, agents.connect):
                seconds.append(seconds_to_settle(agents, change, pair))
    print(f"seconds to settle, median: {statistics.median(seconds):.2f}")
    return not (met & verdict("seconds to settle, the longest", max(seconds), most=1))


if __name__ == "__main__":
    sys.exit(main())
