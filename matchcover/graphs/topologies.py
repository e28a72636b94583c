"""The shapes that `generate` draws: each takes a vertex count, an edge count and a generator.

A seed must keep its graph from release to release, so no constant here can be tuned again.
"""

import math
import random
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.graph import Graph

_MOST_SAMPLED = 200_000  # Edges. `random.sample` keeps an object for each: some 20 MB for these.

Point = tuple[float, float]
Pairs = Iterable[tuple[int, int]]
Cells = dict[tuple[int, int], list[int]]  # The points in each square of a grid.


class Shape(NamedTuple):
    pairs: Pairs
    positions: Iterable[Point] = ()
    names: Sequence[str] | None = None


def _circle(count: int) -> Iterator[Point]:
    return ((math.sin(math.tau * v / count), math.cos(math.tau * v / count)) for v in range(count))


def _random(count: int, edges: int, rng: random.Random) -> Shape:
    possible = count * (count - 1) // 2
    if edges <= _MOST_SAMPLED or 100 * edges > possible:
        return Shape(map(_pair_at, rng.sample(range(possible), edges)))
    # Under 1% of all pairs are edges, so repeats are rare, and are simply drawn again.
    tails, heads, distinct = array("i"), array("i"), 0
    while distinct < edges:
        for _ in range(edges - distinct):
            tails.append(int(rng.random() * count))
            heads.append(int(rng.random() * count))
        distinct = Graph.from_edges(
            Numerals(range(count)), memoryview(tails), memoryview(heads), []
        ).edge_count
    return Shape((v, u) for v, u in zip(tails, heads, strict=True) if v != u)


def _pair_at(index: int) -> tuple[int, int]:
    """Pairs are numbered row by row: (1, 0), (2, 0), (2, 1), (3, 0) and so on."""
    v = (1 + math.isqrt(1 + 8 * index)) // 2
    return v, index - v * (v - 1) // 2


def _grid(count: int, _edges: int, _rng: random.Random) -> Shape:
    width = math.isqrt(max(count - 1, 0)) + 1
    across = ((v - 1, v) for v in range(count) if v % width)
    down = ((v - width, v) for v in range(width, count))
    return Shape(chain(across, down), ((v % width, -(v // width)) for v in range(count)))


def _ring(count: int, _edges: int, _rng: random.Random) -> Shape:
    return Shape(((v, (v + 1) % count) for v in range(count) if count > 1), _circle(count))


def _star(count: int, _edges: int, _rng: random.Random) -> Shape:
    hub = [(0.0, 0.0)][:count]
    return Shape(((0, v) for v in range(1, count)), chain(hub, _circle(count - 1)))


def _tree(count: int, _edges: int, rng: random.Random) -> Shape:
    return Shape((rng.randrange(v), v) for v in range(1, count))


def _complete(count: int, _edges: int, _rng: random.Random) -> Shape:
    return Shape(combinations(range(count), 2), _circle(count))


def _cell_of(point: Point, size: float) -> tuple[int, int]:
    return int(point[0] // size), int(point[1] // size)


def _within(
    radius: float, centre: Point, points: list[Point], cells: Cells
) -> list[tuple[float, int]]:
    """The distance and number of each point near `centre`, from cells as wide as `radius`."""
    column, row = _cell_of(centre, radius)
    return [
        (distance, v)
        for cell in product(range(column - 1, column + 2), range(row - 1, row + 2))
        for v in cells.get(cell, ())
        if (distance := math.dist(centre, points[v])) <= radius
    ]


def _near_pairs(points: list[Point], radius: float) -> list[tuple[float, int, int]]:
    """The pairs within `radius`, nearest first."""
    cells: Cells = defaultdict(list)
    found = []
    for v, point in enumerate(points):
        found += [(distance, u, v) for distance, u in _within(radius, point, points, cells)]
        cells[_cell_of(point, radius)].append(v)
    return sorted(found)


def _geometric(count: int, edges: int, rng: random.Random) -> Shape:
    points = [(rng.random(), rng.random()) for _ in range(count)]
    # About pi * (radius * count)^2 / 2 pairs lie within a radius: this one has a tenth to spare.
    radius = math.sqrt(0.7 * (edges + 1)) / (count + 1)
    while len(near := _near_pairs(points, radius)) < edges:
        radius *= 1.3
    return Shape(((u, v) for _, u, v in near[:edges]), points)


def _scale_free(count: int, edges: int, rng: random.Random) -> Shape:
    """Barabási and Albert's process, on arrays, as networkx's takes gigabytes for millions."""

    def pairs() -> Iterator[tuple[int, int]]:
        ends = array("i")  # A vertex stands here once for each of its edges.
        for v in range(1, count):
            links = min(v, round((edges - len(ends) // 2) / (count - v)))
            chosen = set(range(v)) if links == v else set()
            while len(chosen) < links:
                chosen.add(rng.choice(ends) if 2 * links < len(ends) else rng.randrange(v))
            for u in sorted(chosen):
                ends.extend((u, v))
                yield u, v

    return Shape(pairs())


def _small_world(count: int, edges: int, rng: random.Random) -> Shape:
    import networkx

    nearest = min(count, 2 * max(1, round(edges / count))) if edges else 0
    ring = networkx.watts_strogatz_graph(count, nearest, 0.1, seed=rng)
    return Shape(ring.edges, _circle(count))


def _fat_tree(count: int, _edges: int, _rng: random.Random) -> Shape:
    """After Al-Fares, Loukissas and Vahdat: k pods of switches with k ports. `half` is k / 2."""
    sizes = range(1, round(count ** (1 / 3)) + 2)
    half = min(sizes, key=lambda half: abs(5 * half**2 + 2 * half**3 - count))
    cores, switches = half * half, 2 * half * half
    layers = {"core": cores, "aggregation": switches, "edge": switches, "host": switches * half}
    pairs = []
    for switch, port in product(range(switches), range(half)):
        aggregation, edge = cores + switch, cores + switches + switch
        pairs.append((switch % half * half + port, aggregation))
        pairs.append((aggregation - switch % half + port, edge))
        pairs.append((edge, cores + 2 * switches + switch * half + port))
    names = [f"{layer}-{at + 1}" for layer, size in layers.items() for at in range(size)]
    positions = [
        ((at + 0.5) / size, -depth / 5)
        for depth, size in enumerate(layers.values())
        for at in range(size)
    ]
    return Shape(pairs, positions, names)


def _backbone(count: int, edges: int, rng: random.Random) -> Shape:
    """A shortest spanning tree, then spare links, first for the sites that have only one.

    All come from the Gabriel graph, which is planar, and known to resemble real fibre maps.
    """
    import networkx

    # Sites stand on a jittered grid, in cells that are likelier near the middle of a region.
    height = math.isqrt(2 * count) + 1
    width = 2 * height

    def appeal(cell: tuple[int, int]) -> float:
        x, y = cell
        rim = math.hypot(x / width - 0.5, y / height - 0.5)
        return rng.random() * (2.5 + math.sin(x / 1.7) * math.cos(y / 1.3)) * (0.75 - rim)

    cells = sorted(sorted(product(range(width), range(height)), key=appeal, reverse=True)[:count])
    points = [
        ((x + 0.6 * rng.random()) / height, (y + 0.6 * rng.random()) / height) for x, y in cells
    ]
    candidates: networkx.Graph[int] = networkx.empty_graph(count)
    for longer in _gabriel_edges(points, radius=4 / height):
        candidates.add_weighted_edges_from(longer)
        if count < 2 or networkx.is_connected(candidates):
            break
    links = networkx.minimum_spanning_tree(candidates)
    spare = sorted((data["weight"], v, u) for v, u, data in candidates.edges(data=True))
    room = edges - links.number_of_edges()
    for stubs_only in (True, False):
        for _, v, u in spare:
            needed = not stubs_only or min(len(links[v]), len(links[u])) == 1
            if room > 0 and needed and not links.has_edge(v, u):
                links.add_edge(v, u)
                room -= 1
    return Shape(links.edges, points)


def _gabriel_edges(points: list[Point], radius: float) -> Iterator[list[tuple[int, int, float]]]:
    """The pairs with no third point in the circle that has the pair as its diameter.

    The first batch has those within `radius`, and each later one reaches half as far again. A few
    remote sites need a large radius, so a site stops searching once its neighbours surround it.
    """
    searching, searched = list(range(len(points))), 0.0
    while True:
        cells: Cells = defaultdict(list)
        for v, point in enumerate(points):
            cells[_cell_of(point, radius)].append(v)
        edges, around = [], {}
        for u in searching:
            near = sorted(_within(radius, points[u], points, cells))[1:]  # The first is u.
            others = around[u] = [points[v] for _, v in near]
            for at, (distance, v) in enumerate(near):
                if u < v and distance > searched and _is_clear(points[u], points[v], others[:at]):
                    edges.append((u, v, distance))
        yield edges
        searching = [u for u in searching if not _is_surrounded(points[u], around[u], radius)]
        searched, radius = radius, 1.5 * radius


def _is_clear(one: Point, other: Point, nearer: list[Point]) -> bool:
    """Whether all of `nearer` lie outside the circle whose diameter joins the two points."""
    middle, radius = ((one[0] + other[0]) / 2, (one[1] + other[1]) / 2), math.dist(one, other) / 2
    return all(math.dist(middle, point) > radius for point in nearer)


def _is_surrounded(site: Point, others: list[Point], radius: float) -> bool:
    """Whether `others` rule out every Gabriel edge from `site` that is longer than `radius`.

    A point at distance d rules out those within an angle of acos(d / radius) of its own direction.
    """
    arcs = []
    for point in others:
        half = math.acos(math.dist(site, point) / radius)
        start = (math.atan2(point[1] - site[1], point[0] - site[0]) - half) % math.tau
        arcs.append((start, start + 2 * half))
    covered = max((end for _, end in arcs), default=0) - math.tau
    for start, end in sorted(arcs):
        if start >= covered:
            return False
        covered = max(covered, end)
    return bool(arcs)


BUILDERS: dict[str, Callable[[int, int, random.Random], Shape]] = {
    "random": _random,
    "grid": _grid,
    "ring": _ring,
    "star": _star,
    "tree": _tree,
    "complete": _complete,
    "geometric": _geometric,
    "scale-free": _scale_free,
    "small-world": _small_world,
    "fat-tree": _fat_tree,
    "backbone": _backbone,
}
