"""Small runs of every refinement, on a whole graph and from parts, for network_faults.py."""

import random
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx

from matchcover.base.progress import Progress
from matchcover.graphs.paths import split_paths
from matchcover.graphs.read_options import ReadOptions
from matchcover.nodes.catalogue import REFINEMENTS

EFFORT = 0.02  # Every stage of `deep`, in some 250 rounds where the default takes thousands.


class Kind(NamedTuple):
    refine: str
    from_parts: bool

    @property
    def searches(self) -> bool:
        return REFINEMENTS[self.refine].searches_blocks

    def __str__(self) -> str:
        whole = "on workers" if self.searches else "per vertex"
        return f"{self.refine}, {'from parts' if self.from_parts else whole}"


KINDS = [Kind(refine, from_parts) for refine in REFINEMENTS for from_parts in (False, True)]


class Case(NamedTuple):
    graph: "nx.Graph[int] | Path"
    nodes: range
    options: dict[str, Any]  # For `Cluster`.


def draw_case(kind: Kind, seed: int, folder: Path) -> Case:
    """Any parts go in `folder`."""
    draw, workers = random.Random(f"case {seed}"), None
    if kind.searches or kind.from_parts:
        # Regular, with weights much alike, so that reductions leave a core for the search.
        G = nx.random_regular_graph(8, draw.randint(24, 34), seed=draw)
        workers, lightest = draw.randint(2, 4), 800
    else:
        G = nx.connected_watts_strogatz_graph(draw.randint(5, 7), 4, 0.5, seed=draw)
        lightest = 1
    nx.set_node_attributes(G, {v: draw.randint(lightest, 1000) for v in G}, "weight")
    options = {"seed": seed, "refine": kind.refine, "workers": workers}
    if REFINEMENTS[kind.refine].takes_effort:
        options["effort"] = EFFORT
    case = Case(G, range(workers or len(G)), options)
    if not kind.from_parts:
        return case
    file, parts = folder / "graph.graphml", draw.randint(len(case.nodes), 8)
    nx.write_graphml(G, file)
    keep_neighbours = draw.random() < 0.5
    split_paths([str(file)], ReadOptions(), folder / "parts", parts, Progress(), keep_neighbours)
    return case._replace(graph=folder / "parts", options=options | {"from_parts": True})
