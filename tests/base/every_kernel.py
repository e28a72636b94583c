"""Runs every kernel of the package compiled, by using the product. test_bounds.py starts it.

python every_kernel.py [--plant-overrun]      in an empty folder
"""

import importlib
import json
import pkgutil
import random
import shutil
import sys
from pathlib import Path
from types import ModuleType
from unittest import mock

import networkx as nx

import matchcover
from matchcover.base import kernels
from matchcover.cli import app
from matchcover.deploy.simulator import Simulator
from matchcover.nodes import computation, model, node
from matchcover.nodes.blocks import tools
from matchcover.nodes.randomness import word
from matchcover.nodes.solver import core, reductions

HANDSHAKE = Path(__file__).parents[2] / "examples/handshake.py"
HERE = "--on=simulator --seed=1 --quiet"


def command(line):
    assert not app(line.split(), prog_name="matchcover", standalone_mode=False), line


def write_edges(name, vertices, edges, prefix=""):
    """With self-loops, repeated edges, and two vertices that have no other edge."""
    draw = random.Random(1)
    pairs = [(draw.randrange(vertices), draw.randrange(vertices)) for _ in range(edges)]
    pairs += [(v, v) for v in (0, vertices, vertices + 1)]
    Path(name).write_text("".join(f"{prefix}{v} {prefix}{u}\n" for v, u in pairs))


def solve_in_every_way():
    Path("placed.txt").write_text("".join(f"{v}\n" for v in range(0, 1500, 2)))
    shutil.copy(HANDSHAKE, "mine.py")
    run, roles = (
        f"run g.txt --weight-rule=mod200 {HERE}",
        "--require=5 --forbid=7 --from=placed.txt",
    )
    command(f"{run} --workers=3 --refine=deep --effort=0.05 -o r.json --report=r.html")
    command("verify g.txt r.json --weight-rule=mod200 --quiet")
    command(f"{run} --workers=3 --by-name {roles} -o r.json")
    command("verify g.txt r.json --weight-rule=mod200 --require=5 --forbid=7 --quiet")
    with mock.patch.object(node, "CAPABILITIES", node.CAPABILITIES.replace("regions", "")):
        command(f"{run} --workers=2 --refine=off {roles}")  # As beside an older node.
    for algorithm in "kvy", "matching", "mine.py":
        command(f"{run} --workers=2 --refine=quick --algorithm={algorithm}")
    command(f"run small.txt --weight-rule=degree {HERE} --workers=2 --report=r.html")
    write_edges("dense.txt", 40, 1200)  # It has large cliques.
    command(f"run dense.txt --weight-rule=mod200 {HERE} --workers=2")
    for size in model.LARGEST_POOLED_SIZE, 0:  # Pooled, and then in tiles.
        with mock.patch.object(model, "LARGEST_POOLED_SIZE", size):
            command(f"{run} --workers=2 --refine=best --stop-at=4:3")
            command(f"{run} --workers=2 --refine=best --stop-at=6:3 {roles}")

    command("split g.txt --weight-rule=mod200 --parts=5 -o split --quiet")
    for options in "", roles:
        command(f"run split {HERE} --workers=2 {options} -o r.parts -o r.json")
        for result in "r.parts", "r.json":
            command(f"verify split {result} {options.rpartition(' ')[0]} --quiet")

    start = Simulator.start_node  # A node that is lost for good.

    def start_doomed(simulator, wants):
        host = start(simulator, wants)
        if wants == 1:
            simulator.later(0.05, lambda: simulator.kill(host))

    with mock.patch.object(Simulator, "start_node", start_doomed):
        for graph in "g.txt", "split":
            assert matchcover.solve(graph, on="simulator", workers=3, seed=1).lost


def solve_exactly():
    """Shapes that need trials, a relaxation, branches and a flow, and hubs that are too wide."""
    draw, regular = random.Random(1), nx.random_regular_graph
    shapes = [regular(3, 300, 1), regular(6, 40, 1), regular(8, 60, 1), regular(20, 40, 1)]
    shapes += [nx.hypercube_graph(6), nx.complete_bipartite_graph(5, 4200), nx.complete_graph(70)]
    shapes += [nx.gnp_random_graph(25, tenths / 10, tenths) for tenths in range(1, 10)]
    G = nx.disjoint_union_all(shapes)
    nx.set_node_attributes(G, {v: draw.randint(8, 9) for v in G}, "weight")
    G.add_node("hub", weight=600)  # Its sets are long and many, and fill their columns.
    G.add_edges_from(("hub", v) for v in range(440))

    def cramped(tools, graph, more_vertices, more_ends, roomy=core.shrinking):
        return roomy(tools, graph, len(graph.weight) // 6, len(graph.neighbours) // 6)

    options = {"refine": "exact", "on": "simulator", "workers": 2, "seed": 1}
    assert not matchcover.solve(G, stop_at="1:9", **options).optimal
    G.remove_node("hub")
    with mock.patch.object(core, "shrinking", cramped), mock.patch.object(reductions, "_ROOM", 256):
        least = matchcover.solve(G, **options).weight
    found = matchcover.solve(G, start_from=range(0, 400, 2), output="r.json", **options)
    assert found.optimal and found.weight == least and matchcover.verify(G, "r.json")


def read_in_bulk():
    for prefix in "", "vertex-":
        write_edges("large.txt", 60_000, 110_000, prefix)
        command(f"run large.txt {HERE} --workers=2 --refine=off")


def kernels_left_out():
    for module in pkgutil.walk_packages(matchcover.__path__, "matchcover."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    reached = list(kernels._forms)
    for function in reached:  # And those that it calls, by their own name or through a module's.
        names, spaces = function.__code__.co_names, [function.__globals__]
        spaces += [vars(each) for each in map(spaces[0].get, names) if isinstance(each, ModuleType)]
        called = {space[name] for space in spaces for name in names if callable(space.get(name))}
        reached += called.intersection(kernels._kernels).difference(reached)
    left = (f"{each.__module__}.{each.__name__}" for each in kernels._kernels - set(reached))
    return sorted(name for name in left if name.startswith("matchcover."))


@kernels.kernel
def read_past_the_end(keys, seed, stream):
    for v in range(len(keys)):
        stream[v] = word(seed, keys[v])
        following(keys, v)


@kernels.kernel
def following(values, at):
    return values[at + 1]


if __name__ == "__main__":
    kernels.warm_up()  # So that even short loops are compiled.
    tools._PLAIN_SECONDS = -1
    write_edges("g.txt", 1500, 4500)
    write_edges("small.txt", 300, 700)
    if "--plant-overrun" in sys.argv:
        computation._key_streams = read_past_the_end
        command(f"run g.txt {HERE} --workers=2 --refine=off")
    else:
        solve_exactly()
        solve_in_every_way()
        read_in_bulk()
        found = {
            "checked": all(each._is_checked for each in kernels._forms.values()),
            "not compiled": [each.failure for each in kernels._forms.values() if each.failure],
            "left out": kernels_left_out(),
        }
        Path("found.json").write_text(json.dumps(found))
