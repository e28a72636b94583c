"""Split graphs: from text to a verified result, with the coordinator measured by itself.

    python benchmarks/parts.py [--edges 10000000 50000000] [--refine auto] [--workers 1 2] [--local]

Graphs are edge lists with five edges a vertex, weighed by the rule mod200. Edges are random, so
two blocks cut half of them, or with --local they join vertices whose numbers are near. The
coordinator and the workers are first separate commands on encrypted links, as on separate machines.
Then `run` starts them, on the parts and on the unsplit file.
Memory is each process's own peak RSS. Set TMPDIR to a disk with 60 bytes free for each edge.
"""

import argparse
import contextlib
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from measuring import MATCHCOVER, in_turn, verdict, warm

from matchcover.testing.harness.hosts import reserve_port

WRITER = """
import sys, numpy, pyarrow, pyarrow.csv
edges, draw = int(sys.argv[1]), numpy.random.default_rng(1)
options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
with open(sys.argv[2], "wb") as file:
    for done in range(0, edges, 5_000_000):
        ends = draw.integers(edges // 5, size=(2, min(5_000_000, edges - done)), dtype="int32")
        if sys.argv[3] == "True":
            ends[0] = numpy.arange(done, done + ends.shape[1]) // 5
            ends[1] = ends[0] + 1 + ends[1] % 1000
        pyarrow.csv.write_csv(pyarrow.table(list(ends), names=["tail", "head"]), file, options)
"""  # In a process of its own, since a child's peak RSS starts from its parent's.


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    megabytes: float

    def __str__(self) -> str:
        return "{:.1f} s, {:.1f} s of processor time, {:,.0f} MB".format(*self)


def together(folder: Path, *commands: list[object]) -> list[Usage]:
    """Run matchcover commands side by side, each to its end."""
    environment = os.environ | {"MATCHCOVER_TOKEN": secrets.token_hex(32)}
    began_at, usages = time.perf_counter(), []
    with contextlib.ExitStack() as stack:
        running = []
        for command in commands:
            words = [*MATCHCOVER, *map(str, command), "--quiet"]
            running.append(
                subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
            )
            stack.callback(running[-1].kill)
        for process in running:
            _, status, used = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                sys.exit(f"exit code {process.returncode} from: {process.args}")
            seconds = time.perf_counter() - began_at
            usages.append(Usage(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 977))
    return usages


def split(folder: Path, edges: int, parts: int, local: bool = False) -> Usage:
    arguments = [str(edges), str(folder / "edges.txt"), str(local)]
    subprocess.run([sys.executable, "-c", WRITER, *arguments], check=True)
    command = ["split", "edges.txt", f"--parts={parts}", "--output=graph", "--weight-rule=mod200"]
    return together(folder, [*command])[0]


def run(folder: Path, workers: int, refine: str) -> list[Usage]:
    """The coordinator's usage, and then each worker's."""
    with contextlib.ExitStack() as stack:
        address = f"127.0.0.1:{reserve_port(stack)}"
        flags = ["--seed=1", f"--workers={workers}", f"--refine={refine}", "--output=result.parts"]
        nodes: list[list[object]] = [["node", f"--join={address}"]] * workers
        return together(folder, ["coordinator", "graph", f"--listen={address}", *flags], *nodes)


def measure(folder: Path, edges: int, flags: argparse.Namespace) -> list[bool]:
    print(f"\n{edges:,} edges, --refine {flags.refine}")
    splitting = split(folder, edges, flags.parts, flags.local)
    print(f"split into {flags.parts} parts: {splitting}", flush=True)
    met, seconds = [], {}
    if edges <= 50_000_000:
        met.append(verdict("split, MB", splitting.megabytes, most=1500))
    for count in flags.workers:
        coordinator, *workers = run(folder, count, flags.refine)
        seconds[count] = coordinator.seconds
        result = json.loads((folder / "result.parts/manifest.json").read_text())["result"]
        print(
            f"coordinator of {count}: {coordinator}", *(f"worker: {w}" for w in workers), sep="\n"
        )
        print(
            f"weight {result['weight']:,}, {result['stats']['rounds']} rounds, "
            f"{result['stats']['wire_bytes'] / 1e6:,.0f} MB between workers"
        )
        everyone = sum(each.processor_seconds for each in (coordinator, *workers))
        share = coordinator.processor_seconds / everyone
        met.append(verdict("coordinator, MB", coordinator.megabytes, most=200))
        met.append(verdict("coordinator / all, processor time", share, most=0.1))
    if {1, 2} <= set(seconds):
        print(f"one worker / two, time, on encrypted links: {seconds[1] / seconds[2]:.2f}")
        command = ["run", "graph", "--seed=1", f"--refine={flags.refine}", "--output=result.parts"]
        commands: list[list[object]] = [[*command, f"--workers={n}"] for n in (1, 2)]
        times = in_turn(lambda each: together(folder, each)[0].seconds, commands, flags.repeats)
        print("run, on one worker and two:", *map("{:.1f} / {:.1f} s".format, *times))
        one, two = map(median, times)
        met.append(verdict("one worker / two, time", one / two, least=1.7))
        unsplit = ["run", "edges.txt", "--weight-rule=mod200", *command[2:4], "--workers=2"]
        print(f"run on the unsplit file: {together(folder, [*unsplit, '--output=whole.parts'])[0]}")
    print(f"verify: {together(folder, ['verify', 'graph', 'result.parts'])[0]}", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, nargs="+", default=[10_000_000, 50_000_000])
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--parts", type=int, default=16)
    parser.add_argument("--refine", default="auto")
    parser.add_argument("--repeats", type=int, default=3, help="turns of one worker and two")
    parser.add_argument("--local", action="store_true")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        warm()
        verdicts = [met for edges in flags.edges for met in measure(folder, edges, flags)]
    return not all(verdicts)


if __name__ == "__main__":
    sys.exit(main())
