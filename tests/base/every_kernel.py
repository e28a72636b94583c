"""Runs the trials of `matchcover warm`, and others that reach rare kernels and fill columns to the
brim. Prints the kernels that none reached. test_bounds.py starts it.

python every_kernel.py [--plant-overrun | --plant-uncompilable]
"""

import importlib
import json
import pkgutil
import random
import shutil
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import networkx as nx

import matchcover
from matchcover.base import kernels
from matchcover.cli.warming import pool
from matchcover.cli.warming.trials import GIVEN, GRAPH, UNITS, command, run, trials, write_graph
from matchcover.deploy.simulator import Simulator
from matchcover.nodes import computation, node, plugins
from matchcover.nodes.randomness import word
from matchcover.nodes.solver import core, reductions

HANDSHAKE = Path(__file__).parents[2] / "examples/handshake.py"


def plug_in():
    write_graph("whole")
    shutil.copy(HANDSHAKE, "mine.py")
    run("--refine=quick --algorithm=mine.py")


def beside_an_older_node(numbers):
    write_graph(numbers)
    node.CAPABILITIES = node.CAPABILITIES.replace("regions", "")
    run(f"--refine=off {GIVEN}")


def lose_a_node(numbers):
    write_graph(numbers)
    command(f"split {GRAPH} --parts=5 --output=split")
    start = Simulator.start_node

    def start_doomed(simulator, wants):
        host = start(simulator, wants)
        if wants == 1:
            simulator.later(0.05, lambda: simulator.kill(host))

    Simulator.start_node = start_doomed
    for graph in GRAPH, "split":
        run("--workers=3 --output=result.json", graph)
        assert json.loads(Path("result.json").read_text())["status"] == "degraded"


def solve_exactly_in_little_room(numbers):
    """Shapes that need trials, a relaxation, branches and a flow, and hubs that are too wide."""
    regular, unit = nx.random_regular_graph, UNITS[numbers]
    shapes = [regular(3, 300, 1), regular(6, 40, 1), regular(8, 60, 1), regular(20, 40, 1)]
    shapes += [nx.hypercube_graph(6), nx.complete_bipartite_graph(5, 4200), nx.complete_graph(70)]
    shapes += [nx.gnp_random_graph(25, tenths / 10, tenths) for tenths in range(1, 10)]
    G, draw = nx.disjoint_union_all(shapes), random.Random(1)
    nx.set_node_attributes(G, {v: draw.randint(8, 9) * unit for v in G}, "weight")
    G.add_node("hub", weight=600 * unit)  # Its sets are long and many, and fill their columns.
    G.add_edges_from(("hub", v) for v in range(440))

    def cramped(tools, graph, more_vertices, more_ends, roomy=core.shrinking):
        return roomy(tools, graph, len(graph.weight) // 6, len(graph.neighbours) // 6)

    options = {"refine": "exact", "on": "simulator", "workers": 2, "seed": 1}
    assert not matchcover.solve(G, stop_at="1:9", **options).optimal
    G.remove_node("hub")
    found = matchcover.solve(G, start_from=range(0, 400, 2), output="r.json", **options)
    assert found.optimal and matchcover.verify(G, "r.json")
    core.shrinking, reductions._ROOM = cramped, 256
    assert matchcover.solve(G, **options).weight == found.weight


def read_many_blocks():
    """The table of names grows as it goes."""
    for prefix in "", "vertex-":
        edges = nx.gnm_random_graph(60_000, 110_000, 1).edges
        Path("large.txt").write_text("".join(f"{prefix}{v} {prefix}{u}\n" for v, u in edges))
        run("--refine=off", "large.txt")


def kernels_left_out(used):
    plugins.load(str(HANDSHAKE))
    for module in pkgutil.walk_packages(matchcover.__path__, "matchcover."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    reached = list(map(pkgutil.resolve_name, used))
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


@kernels.kernel
def allocate(keys, seed, stream):
    for v, key in enumerate(sorted(keys)):
        stream[v] = word(seed, key)


def plant(function):
    function.__module__ = computation.__name__  # A user's own kernel is always checked.
    computation._key_streams = function
    write_graph("whole")
    run("--refine=off")


if __name__ == "__main__":
    if "--plant-overrun" in sys.argv:
        pool.run([partial(plant, read_past_the_end)])
    elif "--plant-uncompilable" in sys.argv:
        pool.run([partial(plant, allocate)])
    else:
        ways = solve_exactly_in_little_room, beside_an_older_node, lose_a_node
        more = [partial(way, numbers) for way in ways for numbers in ("whole", "float64")]
        used = pool.run([*more, plug_in, read_many_blocks, *trials()])
        print(json.dumps(kernels_left_out(set(used.values()))))
