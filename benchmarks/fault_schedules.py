"""Runs seeded fault schedules in the simulator, and counts those that differ or hang.

python benchmarks/fault_schedules.py [--schedules 10000] [--first 0]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from matchcover import MatchcoverError

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from schedules import Schedule


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schedules", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    flags = parser.parse_args()
    totals, failures = Counter[str](), 0
    for seed in range(flags.first, flags.first + flags.schedules):
        schedule = Schedule(seed)
        try:
            result = schedule.run()
            fault = "" if schedule.is_undisturbed(result) else f"a {result.status} result differs"
            totals.update({name: result.stats[name] for name in ("restarts", "resent_messages")})
        except MatchcoverError as error:
            fault = str(error)
        totals.update(schedule.landed)
        if fault:
            failures += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(", ".join(f"{name} {count:,}" for name, count in sorted(totals.items())))
    print(f"{flags.schedules:,} schedules, {failures} failed")
    return failures > 0


if __name__ == "__main__":
    sys.exit(main())
