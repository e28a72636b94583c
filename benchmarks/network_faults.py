"""Runs across namespaces with delay, kills and partitions, each compared with an undisturbed run.

    python benchmarks/network_faults.py [--runs 1000] [--first 0] [--at-once 8]
    python benchmarks/network_faults.py --timing [--repeats 2]

It needs root, and what delay.py names. A packet takes 20 ms each way between any two hosts.

A run's number draws its refinement, graph, seed and faults. First come one or two waves of kills.
In each, one node is held at a random round and killed there or just after, with up to two others.
Some take the coordinator too, some come back on a new address, and some happen in a partition. Then
that node is held once more, and let go in a partition that has the coordinator on the other side.

With --timing there are no faults. Each kind of run is timed with and without the delay, over the
same links, from the moment when every node has joined until the last has decided. That includes the
handshakes between neighbours, which weigh on the added time a round if there are few rounds.
"""

import argparse
import functools
import random
import sys
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

from delay import DelayedCluster
from kills import moment_of_death, rounds_taken
from measuring import in_turn, warm
from network_cases import KINDS, Case, Kind, draw_case

from matchcover import Solution
from matchcover.testing import COORDINATOR, Cluster

DELAY_MS = 20
RUNS_PER_GRAPH = 5
# The default patience is good for an outage of 15 s. A long one outlasts a silent link's 10 s.
SHORT_SECONDS, LONG_SECONDS = (0.2, 2), (10, 13)
MOST_EXTENSIONS = 50  # Of a partition that has dropped nothing. Heartbeats come sooner.
OUTCOMES = SAME, OTHER_COVER, OTHER_PROOF, DEGRADED, FAILED = (
    "same",
    "differing cover",
    "differing proof",
    "degraded",
    "failed or hung",
)
EVIDENCE = KILLED, CUT, DELAYED, AS_DRAWN = (
    "with a kill proven mid-run",
    "with packets dropped",
    "with every connection delayed",
    "checked by workers just if from parts",
)


class Rehearsal(NamedTuple):
    kind: Kind
    case: Case
    solution: Solution
    rounds: list[int]  # By node.


@dataclass
class Record:
    number: int
    outcome: str = FAILED
    tally: Counter[str] = field(default_factory=Counter)
    round_trips: list[float] = field(default_factory=list)


def kind_of(number: int) -> Kind:
    return KINDS[number // RUNS_PER_GRAPH % len(KINDS)]


def rehearse(kind: Kind, seed: int, folder: Path) -> Rehearsal:
    """On loopback, with no fault and no delay. `check` holds that against the simulator."""
    case = draw_case(kind, seed, folder)
    with Cluster(case.graph, **case.options) as cluster:
        cluster.start()
        return Rehearsal(kind, case, cluster.check(), rounds_taken(cluster, case.nodes))


class Faults:
    """One run's. They all come while one node, the anchor, has yet to decide."""

    def __init__(self, cluster: DelayedCluster, rehearsal: Rehearsal, record: Record) -> None:
        self._cluster, self._rehearsal, self._record = cluster, rehearsal, record
        self._draw, self._nodes = random.Random(record.number), rehearsal.case.nodes
        self._anchor = self._draw.choice([v for v in self._nodes if rehearsal.rounds[v] > 1])
        self._last_round = rehearsal.rounds[self._anchor]

    def inflict(self) -> None:
        cluster, anchor = self._cluster, self._anchor
        *kills, cut = (self._draw_round() for _ in range(self._draw.randint(2, 3)))
        # Held at its last round too, the anchor is undecided even if the kill comes late.
        holds = [*([round, self._last_round] for round in kills), [cut]]
        cluster.start(hold={anchor: holds[0]})
        for round, next_hold in zip(kills, holds[1:], strict=True):
            cluster.wait_for(anchor, round)
            self._kill(next_hold)
        cluster.wait_for(anchor, cut)
        self._record.round_trips = cluster.switch.round_trips()
        self._cut_off()

    def _draw_round(self) -> int:
        """A search takes few of a run's rounds, so it is given more than its share of faults."""
        first = 1
        if self._rehearsal.kind.searches and self._draw.random() < 0.6:
            first += self._last_round - self._rehearsal.solution.stats["stages"][-1]["rounds"]
        return self._draw.randrange(max(first, 1), self._last_round)

    def _draw_side(self) -> set[int]:
        others = self._draw.randrange(len(self._nodes))
        return {self._anchor, *self._draw.sample(self._nodes, others)}

    def _kill(self, next_hold: list[int]) -> None:
        cluster, draw, tally = self._cluster, self._draw, self._record.tally
        victims = sorted({self._anchor, *draw.sample(self._nodes, draw.randint(0, 2))})
        moved = [victim for victim in victims if draw.random() < 0.15]
        coordinator = [COORDINATOR] * (draw.random() < 0.2)
        if is_cut := draw.random() < 0.3:
            cluster.partition(*self._draw_side(), *[COORDINATOR] * (draw.random() < 0.5))
        if draw.random() < 0.5:
            cluster.resume(self._anchor)
            time.sleep(draw.uniform(0, 3 * DELAY_MS / 1000))
        for member in [*victims, *coordinator]:
            # A host that vanishes is frozen first, and `restart` unplugs it before it dies.
            (cluster.pause if member in moved else cluster.kill)(member)
        tally.update(moment_of_death(cluster, victim) for victim in victims)
        for member in [*coordinator, *victims]:
            hold = next_hold if member == self._anchor else ()
            cluster.restart(member, hold=hold, new_address=member in moved)
        tally.update({"nodes moved": len(moved), "coordinators killed": len(coordinator)})
        if is_cut:
            self._heal_after(draw.uniform(*SHORT_SECONDS))
        for victim in victims:  # Or outages could add up to more than the patience.
            cluster.wait_for(victim, "started")

    def _cut_off(self) -> None:
        side, is_long = self._draw_side(), self._draw.random() < 0.1
        seconds = self._draw.uniform(*(LONG_SECONDS if is_long else SHORT_SECONDS))
        self._record.tally["partitions of 10 s or more"] += is_long
        self._cluster.partition(*side)
        self._cluster.resume(self._anchor)
        for _ in range(MOST_EXTENSIONS):  # The anchor's answer, at the latest, has to cross.
            if self._heal_after(seconds):
                return
            self._cluster.partition(*side)
        raise AssertionError("the partition dropped no packet")

    def _heal_after(self, seconds: float) -> int:
        time.sleep(seconds)  # The length of the fault.
        dropped = self._cluster.heal()
        self._record.tally.update({"partitions": dropped > 0, "packets dropped": dropped})
        return dropped


def compare(found: Solution, undisturbed: Solution) -> str:
    if found.lost:
        return DEGRADED
    if found.cover != undisturbed.cover:
        return OTHER_COVER
    return SAME if found == undisturbed else OTHER_PROOF  # Duals, cliques, steps and bounds.


def disturb(rehearsal: Rehearsal, record: Record) -> None:
    case, tally = rehearsal.case, record.tally
    with DelayedCluster(case.graph, DELAY_MS, **case.options) as cluster:
        Faults(cluster, rehearsal, record).inflict()
        found = cluster.wait()
        record.outcome = compare(found, rehearsal.solution)
        tally["rounds replayed"] = found.stats["replayed_rounds"]
        tally[KILLED] = int(tally["nodes killed mid-run"] > 0)
        tally[CUT] = int(tally["packets dropped"] > 0)
        tally[DELAYED] = int(min(record.round_trips, default=0) > 1.8 * DELAY_MS)
        tally[AS_DRAWN] = int((found.checked_by == "workers") == rehearsal.kind.from_parts)
        if flaws := [record.outcome] * (record.outcome != SAME) + [
            f"not {each}" for each in EVIDENCE if not tally[each]
        ]:
            raise AssertionError(", ".join(flaws))  # Which keeps the cluster's logs.


def run_on_one_graph(numbers: list[int]) -> list[Record]:
    kind, records = kind_of(numbers[0]), list(map(Record, numbers))
    with tempfile.TemporaryDirectory() as folder:
        rehearsed = functools.cache(rehearse)
        for record in records:
            began_at, trouble = time.monotonic(), ""
            try:
                disturb(rehearsed(kind, record.number // RUNS_PER_GRAPH, Path(folder)), record)
            except Exception:
                trouble = (
                    f"\n{traceback.format_exc()}Repeat that with --first {record.number} --runs 1"
                )
            seconds = time.monotonic() - began_at
            print(
                f"{record.number}: {kind}: {record.outcome}, {seconds:.0f} s{trouble}", flush=True
            )
    return records


def campaign(numbers: range, at_once: int) -> bool:
    graphs = [list(same) for _, same in groupby(numbers, lambda number: number // RUNS_PER_GRAPH)]
    with ProcessPoolExecutor(at_once) as pool:
        records = [record for each in pool.map(run_on_one_graph, graphs) for record in each]
    by_kind, total = defaultdict[Kind, Counter[str]](Counter), Counter(dict.fromkeys(EVIDENCE, 0))
    for record in records:
        by_kind[kind_of(record.number)][record.outcome] += 1
        total.update(record.tally)
    outcomes = Counter(record.outcome for record in records)
    print(f"\n{'':<20}", *(f"{outcome:>16}" for outcome in OUTCOMES))
    for name, counts in [*by_kind.items(), ("all", outcomes)]:
        print(f"{name!s:<20}", *(f"{counts[outcome]:>16,}" for outcome in OUTCOMES))
    for name, count in total.items():
        print(f"{name:<40}{count:>9,}")
    if trips := [ms for record in records for ms in record.round_trips]:
        print(
            f"each connection's quickest round trip: {min(trips):.1f} ms at least, "
            f"{median(trips):.1f} ms in the median"
        )
    return all(count == len(numbers) for count in (outcomes[SAME], *map(total.get, EVIDENCE)))


class Timed(NamedTuple):
    seconds: float
    rounds: int
    round_trip_ms: float


def timed(case: Case, milliseconds: float) -> Timed:
    with DelayedCluster(case.graph, milliseconds, **case.options) as cluster:
        cluster.start(hold=dict.fromkeys(case.nodes, "joined"))
        for node in case.nodes:
            cluster.wait_for(node, "joined")
        round_trip_ms, began_at = median(cluster.switch.round_trips()), time.perf_counter()
        cluster.resume(*case.nodes)
        rounds = max(rounds_taken(cluster, case.nodes))
        seconds = time.perf_counter() - began_at
        cluster.check()
    return Timed(seconds, rounds, round_trip_ms)


def timing(repeats: int) -> None:
    titles = "rounds", "no delay, s", f"{DELAY_MS} ms, s", "ratio", "ms a round", "round trip"
    print(f"{'':<20}", *(f"{title:>12}" for title in titles))
    for kind in KINDS:
        with tempfile.TemporaryDirectory() as folder:
            run = functools.partial(timed, draw_case(kind, 1, Path(folder)))
            turns = in_turn(run, [0, DELAY_MS], repeats)
        quick, slow = (Timed(*map(median, zip(*each, strict=True))) for each in turns)
        added_ms = 1000 * (slow.seconds - quick.seconds) / slow.rounds
        print(
            f"{kind!s:<20} {slow.rounds:>12.0f} {quick.seconds:>12.2f} {slow.seconds:>12.2f}",
            f"{slow.seconds / quick.seconds:>12.1f} {added_ms:>+12.1f}",
            f"{slow.round_trip_ms:>9.1f} ms",
            flush=True,
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first run")
    parser.add_argument("--at-once", type=int, default=8, help="runs side by side")
    parser.add_argument("--timing", action="store_true", help="time the delay, with no faults")
    parser.add_argument("--repeats", type=int, default=2, help="turns of each, with --timing")
    flags = parser.parse_args()
    warm()
    if flags.timing:
        timing(flags.repeats)
        return 0
    return not campaign(range(flags.first, flags.first + flags.runs), flags.at_once)


if __name__ == "__main__":
    sys.exit(main())
