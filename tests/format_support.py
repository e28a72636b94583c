"""What the tests of graph files share: a graph as plain values, and files written from one."""

import json
import random
from fractions import Fraction
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from matchcover.base.progress import Progress
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.read_options import ReadOptions


class Plain(NamedTuple):
    """Weights by name, and edges as sets of one or two names."""

    weights: dict
    edges: set


def plain(graph):
    names = list(graph.names)
    assert len(set(names)) == len(names) == len(graph.weights)
    weights = (Fraction(units, 10**graph.decimals) for units in graph.weights)
    edges = {frozenset((names[v], names[u])) for v, u in graph.edges()}
    return Plain(dict(zip(names, weights, strict=True)), edges)


def edges(text):
    """'a-b b-c' as a set of edges."""
    return {frozenset(pair.split("-")) for pair in text.split()}


class Sample(NamedTuple):
    """A graph on the vertices 1 to len(weights), with its weights as they are spelt."""

    weights: list
    pairs: list

    @property
    def vertices(self):
        return list(enumerate(self.weights, 1))

    def neighbours(self, v):
        return sorted({a + b - v for a, b in self.pairs if v in (a, b)})

    def expected(self, format):
        linked = {v for pair in self.pairs for v in pair}
        weights = {
            str(v): Fraction(weight if format in WEIGHTED else 1)
            for v, weight in self.vertices
            if v in linked or format not in EDGES_ONLY
        }
        return Plain(weights, {frozenset(map(str, pair)) for pair in self.pairs})


def random_sample(seed):
    rng = random.Random(seed)
    count = rng.randint(2, 12)
    possible = [(v, u) for v in range(1, count + 1) for u in range(1, v + (seed % 3 == 0))]
    spellings = ["0", "1", "7", "42", "255", *["2.5", "1e3", "0.125", str(2**70)] * (seed % 2)]
    pairs = rng.sample(possible, rng.randint(1, min(len(possible), 2 * count)))
    return Sample(rng.choices(spellings, k=count), pairs)


def from_networkx(G, weight, rule=None):
    graph, nodes = graph_of(G, weight, ReadOptions(weight_rule=rule), Progress())
    return graph, list(nodes)


# These write each format from its own description, and share nothing with the product's writers.


def _dimacs(s):
    yield f"c a sample\np edge {len(s.weights)} {len(s.pairs)}"
    yield from (f"n {v} {weight}" for v, weight in s.vertices)
    yield from (f"e {v} {u}" for v, u in s.pairs)


def _pace(s):
    yield f"p td {len(s.weights)} {len(s.pairs)}"
    yield from (f"{v} {u}" for v, u in s.pairs)


def _metis(s):
    yield f"{len(s.weights)} {len(s.pairs)} 10"
    yield from (" ".join(map(str, [weight, *s.neighbours(v)])) for v, weight in s.vertices)


def _bare_metis(s):
    yield f"{len(s.weights)} {len(s.pairs)}"
    yield from (" ".join(map(str, s.neighbours(v))) for v, _ in s.vertices)


def _market(s):
    yield "%%MatrixMarket matrix coordinate real symmetric"
    yield f"{len(s.weights)} {len(s.weights)} {len(s.pairs)}"
    yield from (f"{v} {u} 0.5" for v, u in s.pairs)


def _matrix(s):
    yield f"{len(s.weights)}\n{' '.join(s.weights)}"
    for v, _ in s.vertices:
        yield " ".join(str(int(u in s.neighbours(v))) for u, _ in s.vertices)


def _snap(s):
    yield f"# Nodes: {len(s.weights)} Edges: {len(s.pairs)}\n# FromNodeId\tToNodeId"
    yield from (f"{v}\t{u}" for v, u in s.pairs)


def _csv(s):
    yield "Source,Target,Weight"
    yield from (f"{v},{u},9" for v, u in s.pairs)


def _graphml(s):
    yield '<graphml><key id="d0" for="node" attr.name="weight" attr.type="double"/><graph>'
    yield from (f'<node id="{v}"><data key="d0">{w}</data></node>' for v, w in s.vertices)
    yield from (f'<edge source="{v}" target="{u}"/>' for v, u in s.pairs)
    yield "</graph></graphml>"


def _gexf(s):
    yield '<gexf><graph><attributes class="node"><attribute id="0" title="weight"/></attributes>'
    yield "<nodes>"
    for v, weight in s.vertices:
        value = f'<attvalue for="0" value={quoteattr(weight)}/>'
        yield f'<node id="{v}"><attvalues>{value}</attvalues></node>'
    yield "</nodes><edges>"
    yield from (f'<edge source="{v}" target="{u}"/>' for v, u in s.pairs)
    yield "</edges></graph></gexf>"


def _gml(s):
    yield "graph ["
    yield from (f"  node [ id {v} weight {weight} ]" for v, weight in s.vertices)
    yield from (f"  edge [ source {v} target {u} ]" for v, u in s.pairs)
    yield "]"


def _pajek(s):
    yield f"*Vertices {len(s.weights)}"
    yield from (f'{v} "site {v}" 0.1 0.2 ellipse weight {weight}' for v, weight in s.vertices)
    yield "*Edges"
    yield from (f"{v} {u}" for v, u in s.pairs)


def _json(s):
    yield '{"nodes": ['
    yield ",\n".join(f'{{"id": {v}, "weight": {weight}}}' for v, weight in s.vertices)
    yield '], "links": ['
    yield ",\n".join(json.dumps({"source": v, "target": u}) for v, u in s.pairs)
    yield "]}"


WEIGHTED = {
    "g.col": _dimacs,
    "g.graph": _metis,
    "matrix.txt": _matrix,
    "g.graphml": _graphml,
    "g.gexf": _gexf,
    "g.gml": _gml,
    "g.net": _pajek,
    "g.json": _json,
}
EDGES_ONLY = {"snap.txt": _snap, "g.csv": _csv}
FILES = WEIGHTED | EDGES_ONLY | {"g.gr": _pace, "bare.graph": _bare_metis, "g.mtx": _market}


def text_of(sample, name):
    return "\n".join(FILES[name](sample)) + "\n"


SITES = ["oslo1", "bern2", "riga3", "kyiv4", "rome5", "graz6"]
LINKS = [
    (SITES[v], SITES[u])
    for v, u in [(0, 1), (0, 3), (1, 2), (2, 0), (2, 4), (3, 4), (4, 5), (5, 1)]
]
NETWORK = set(map(frozenset, LINKS))


def table(row, header="", links=LINKS):
    """A row for each link, in which {v} and {u} are its ends and {n} is its number."""
    rows = (row.format(n=n, v=v, u=u) for n, (v, u) in enumerate(links, 1))
    return "".join(f"{line}\n" for line in (header, *rows) if line)
