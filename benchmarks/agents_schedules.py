"""Runs seeded schedules of changes and faults on simulated agents, and then a long churn.

python benchmarks/agents_schedules.py [--schedules 10000] [--first 0] [--changes 100000]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from measuring import verdict

from matchcover import MatchcoverError

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from agents.schedules import Schedule, churn, footprint, started, weighted


def run_schedules(seeds: range) -> bool:
    totals, failures = Counter[str](), 0
    for seed in seeds:
        try:
            totals += Schedule(seed).run()
        except (AssertionError, MatchcoverError) as error:
            failures += 1
            print(f"seed {seed}: {error!r}", flush=True)
    print(", ".join(f"{name} {count:,}" for name, count in sorted(totals.items())))
    print(f"{len(seeds):,} schedules, {failures} failed")
    return not failures


def run_churn(changes: int) -> bool:
    network, sizes = started(weighted([], light=1), refine="off"), []
    early = changes // 200 * 2
    for numbers in (range(early), range(early, changes)):
        churn(network, numbers)
        sizes.append(footprint(network.machines["light"].agent))
        print(f"after {numbers.stop:,} changes an agent holds {sizes[-1]:,} bytes", flush=True)
    return verdict("growth", sizes[1] / sizes[0], most=1.05)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--changes", type=int, default=100_000)
    flags = parser.parse_args()
    passed = run_schedules(range(flags.first, flags.first + flags.schedules))
    return not (passed & (not flags.changes or run_churn(flags.changes)))


if __name__ == "__main__":
    sys.exit(main())
