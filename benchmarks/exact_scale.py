"""--refine exact on large graphs that reduce: from a text file, beside its peers, and from parts.

    python benchmarks/exact_scale.py [--vertices 1000000] [--graphs power-law nearest]
                                     [--repeats 3] [--only-parts]

`power-law` is a Chung-Lu graph with exponent 2.3 and five edges a vertex. `nearest` joins random
points to their three nearest. Weights are from 1 to 200, and rows are in no order. Our command and
the last release's default are timed whole, with warm caches, and take turns. KaMIS is timed on its
call alone, as is our solving on one worker. From parts, the coordinator and two workers are
separate commands. Needs the git history, and the extras `fast` and `bench`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy
import parts
import pyarrow
import pyarrow.csv
from exact import PEERS, RELEASE, save_for_peers, time_solver, warm_run
from hard_cores import gap_of
from measuring import MATCHCOVER, in_turn, verdict, warm
from releases import Version
from scipy.spatial import KDTree

from matchcover.graphs.formats.reading import read
from matchcover.graphs.read_options import ReadOptions

GRAPHS = ("power-law", "nearest")
_MOST_PEER_SECONDS = 60


def write_graph(kind: str, count: int, folder: Path) -> None:
    draw = numpy.random.default_rng(1)
    if kind == "power-law":
        shares = numpy.cumsum(numpy.arange(1, count + 1) ** (-1 / 1.3))
        tails, heads = (
            numpy.searchsorted(shares, shares[-1] * draw.random(5 * count)) for _ in "th"
        )
    else:
        points = draw.random((count, 2))
        tails, heads = (
            numpy.arange(3 * count) // 3,
            KDTree(points).query(points, 4)[1][:, 1:].ravel(),
        )
    pairs = numpy.minimum(tails, heads) * count + numpy.maximum(tails, heads)
    pairs, name = draw.permutation(numpy.unique(pairs[tails != heads])), draw.permutation(count)
    ends = name[pairs // count], name[pairs % count]
    vertices = numpy.flatnonzero(numpy.bincount(numpy.concatenate(ends)))
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    for file, columns in (
        ("edges", ends),
        ("weights", (vertices, draw.integers(1, 201, len(vertices)))),
    ):
        pyarrow.csv.write_csv(
            pyarrow.table([*columns], ["a", "b"]), folder / f"{file}.txt", options
        )
    print(f"\n{kind}: {len(vertices):,} vertices, {len(pairs):,} edges", flush=True)


def from_text(folder: Path, versions: list[Version], repeats: int) -> list[bool]:
    edges, weights = folder / "edges.txt", folder / "weights.txt"
    usual = [*MATCHCOVER, "run", edges, f"--weights={weights}", "--seed=1", "--quiet"]
    commands = dict(zip(versions, ([*usual, "--refine=exact"], usual), strict=True))
    proven, near = (warm_run(*each)[1] for each in commands.items())
    runs = in_turn(lambda version: version.run(*commands[version]).seconds, versions, repeats)
    ours, theirs = map(median, runs)
    excess = near["weight"] / proven["weight"] - 1
    print(f"Our command: {ours:.1f} s. {RELEASE}'s default: {theirs:.1f} s, {excess:.2%} heavier")
    arrays = save_for_peers(read(edges, ReadOptions(weights=weights)).graph, folder)
    terms = arrays, 1, _MOST_PEER_SECONDS, repeats
    solving = time_solver("matchcover", *terms)
    kamis = min(time_solver(each, *terms) for each in PEERS["kamis"][1])
    if {solving.proven, kamis.proven or proven["weight"]} != {proven["weight"]}:
        sys.exit(f"the optima differ: {proven['weight']}, {solving.proven}, {kamis.proven}")
    print(f"Our solving: {solving.seconds:.1f} s. KaMIS: {kamis.seconds:.1f} s")
    for title, seconds in ("Our command", ours), ("Our solving", solving.seconds):
        print(f"{title} / KaMIS: {seconds / kamis.seconds:.2f}")
    return [proven["optimal"], verdict(f"Our command / {RELEASE}'s default", ours / theirs, most=1)]


def from_parts(folder: Path) -> list[bool]:
    split = ["split", "edges.txt", "--weights=weights.txt", "--parts=16", "--output=graph"]
    print(f"split: {parts.together(folder, [*split])[0]}")
    coordinator, *workers = parts.run(folder, 2, "exact")
    print(f"coordinator: {coordinator}", *(f"worker: {each}" for each in workers), sep="\n")
    print(f"verify: {parts.together(folder, ['verify', 'graph', 'result.parts'])[0]}")
    result = json.loads((folder / "result.parts/manifest.json").read_text())["result"]
    pieces = json.loads((folder / "result.parts/certificate.steps").read_text())
    left, traffic = sum(len(piece["vertices"]) for piece in pieces), result["stats"]["wire_bytes"]
    print(f"{gap_of(result)}, {left:,} vertices pooled, {traffic / 1e6:,.0f} MB of traffic")
    return [result["optimal"], verdict("coordinator, MB", coordinator.megabytes, most=200)]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--graphs", nargs="+", choices=GRAPHS, default=GRAPHS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only-parts", action="store_true")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    flags, met = parser.parse_args(), []
    if flags.write:  # In a process of its own, since a child's peak RSS starts from its parent's.
        write_graph(flags.graphs[0], flags.vertices, flags.write)
        return 0
    warm()
    with tempfile.TemporaryDirectory() as name:
        folders = {kind: Path(name, kind) for kind in flags.graphs}
        for kind, folder in folders.items():
            folder.mkdir()
            words = [f"--graphs={kind}", f"--vertices={flags.vertices}", f"--write={folder}"]
            subprocess.run([sys.executable, __file__, *words], check=True)
            met += from_parts(folder)
        versions = (
            [] if flags.only_parts else [Version(each, Path(name)) for each in (None, RELEASE)]
        )
        for kind, folder in folders.items() if versions else ():
            print(f"\n{kind}, from its text")
            met += from_text(folder, versions, flags.repeats)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
