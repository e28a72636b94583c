"""Measures real agents on loopback: what they cost at rest, and how soon they settle.

python benchmarks/agents_live.py [--agents 100] [--changes 10] [--kind backbone]

A change is timed from just before the first change of a state file, until the last.
"""

import argparse
import json
import random
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import psutil
from measuring import verdict

from matchcover.graphs import generators
from matchcover.graphs.nxgraphs import to_networkx
from matchcover.testing import Agents

IDLE_SECONDS, QUIET_SECONDS = 10, 2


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
    def read(path: Path) -> tuple[float, object]:
        """A state file is also written when only its time is new."""
        return path.stat().st_mtime, json.loads(path.read_bytes()) | {"time": 0}

    seen = {path: read(path) for path in agents.folder.glob("*.json")}
    noticed_at, changed_at = time.time(), 0.0
    change(*pair)
    while not changed_at or time.time() < changed_at + QUIET_SECONDS:
        looked_at = time.time()
        for path, (written_at, state) in seen.items():
            if path.stat().st_mtime != written_at:
                seen[path] = read(path)
                changed_at = max(changed_at, seen[path][0] * (seen[path][1] != state))
        noticed_at = noticed_at if changed_at else looked_at
        time.sleep(0.005)
    agents.settle()
    return changed_at - noticed_at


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
