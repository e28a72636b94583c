"""What `split --keep-neighbours` costs and saves, on road maps whose rows are in no order.

    python benchmarks/locality.py [GRAPH...] [--vertices 1000000] [--repeats 5]

The first graph is random points, each joined to its three nearest. Any others are files, such as a
road map. Each is written as a shuffled edge list, weighed by the rule mod200, and split into 16
parts in both ways. Runs are whole commands, with the default refinement and a `.parts` result.
It prints the table in docs/parts.md, and with one small file takes under three minutes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import in_turn, verdict, warm
from parts import together

from matchcover.graphs.split.graph import SplitGraph
from matchcover.jobs.layout import SplitLayout

WRITER = """
import sys, numpy, scipy.spatial
draw = numpy.random.default_rng(1)
if sys.argv[1].isdigit():
    points = draw.random((int(sys.argv[1]), 2))
    nearest = scipy.spatial.KDTree(points).query(points, 4)[1][:, 1:]
    ends = numpy.arange(len(points)).repeat(3), nearest.ravel()
else:
    from matchcover.base.progress import Progress
    from matchcover.graphs.paths import ReadOptions, read_path
    ends = read_path(sys.argv[1], ReadOptions(), Progress()).load_whole().edge_columns()
rows = numpy.column_stack(ends)
rows = draw.permutation(rows.max() + 1)[rows[draw.permutation(len(rows))]]
with open(sys.argv[2], "w") as file:
    file.writelines(map("{} {}\\n".format, *rows.T.tolist()))
"""  # In a process of its own, since a child's peak RSS starts from its parent's.


def measure(folder: Path, flags: list[str], repeats: int) -> tuple[dict[str, str], float, object]:
    """A column of the table, two workers' speed-up, and the answer."""
    splitting = ["split", "edges.txt", "--parts=16", "--weight-rule=mod200", "--output=graph"]
    [split] = together(folder, [*splitting, *flags])
    run = ["run", "graph", "--seed=1", "--output=result.parts"]
    one, two = in_turn(lambda n: together(folder, [*run, f"--workers={n}"])[0], [1, 2], repeats)
    ratios = [alone.seconds / pair.seconds for alone, pair in zip(one, two, strict=True)]
    result = json.loads((folder / "result.parts/manifest.json").read_text())["result"]
    graph = SplitGraph(folder / "graph")
    cuts = graph.manifest.cut_edges, SplitLayout(graph, 2).peers[0].get(1, 0)
    seconds, processor, _ = (
        [median(usage[at] for usage in turns) for turns in (one, two)] for at in range(3)
    )
    column = {
        "`split`": f"{split.seconds:.1f} s, {split.megabytes:,.0f} MB",
        "Edges cut by 16 parts": f"{100 * cuts[0] / graph.edge_count:.2g}%",
        "Edges between two workers": f"{cuts[1]:,}",
        "Traffic between them": f"{result['stats']['wire_bytes'] / 1e6:.3g} MB",
        "The run on one worker, and on two": "{:.1f} s, {:.1f} s".format(*seconds),
        "Their processor time": "{:.1f} s, {:.1f} s".format(*processor),
        "Speed-up": f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})",
    }
    return column, median(ratios), (result["weight"], result["bound"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphs", nargs="*", type=Path)
    parser.add_argument("--vertices", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=5, help="turns of one worker and two")
    flags = parser.parse_args()
    warm()
    columns, speed_ups = {}, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = {"Points": flags.vertices} | {p.name.partition(".")[0]: p for p in flags.graphs}
        for title, source in sources.items():
            writing = [sys.executable, "-c", WRITER, str(source), str(folder / "edges.txt")]
            subprocess.run(writing, check=True)
            columns[title], _, usual = measure(folder, [], flags.repeats)
            kept, speed_up, answer = measure(folder, ["--keep-neighbours"], flags.repeats)
            if answer != usual:
                sys.exit(f"{title}: the two splits give different answers")
            columns[f"{title}, with the option"] = kept
            speed_ups.append(speed_up)
    print("| |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    for row in columns["Points"]:
        print(f"| {row} |", " | ".join(column[row] for column in columns.values()), "|")
    return not verdict("one worker / two, time, on the points", speed_ups[0], least=1.8)


if __name__ == "__main__":
    sys.exit(main())
