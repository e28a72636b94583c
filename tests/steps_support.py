"""For the tests of the certificate's steps: small cases, their optima, and a random prover.

The prover is a literal reading of docs/certificate.md, with no thought for speed.
"""

import random
import tracemalloc
from collections import Counter
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from small_graphs import build

from matchcover.base.columns import column
from matchcover.base.parts.part import REQUIRED
from matchcover.certificate.claims import Fault
from matchcover.certificate.steps import Piece, replay


class Case(NamedTuple):
    weights: list
    edges: list
    required: tuple = ()

    def part(self):
        part = build(self.weights, self.edges).part()
        roles = [REQUIRED * (v in self.required) for v in range(len(self.weights))]
        return part._replace(roles=column(roles, "B")) if self.required else part

    def pieces(self, certificate):
        """From the log of one piece that lists every vertex, or from pairs."""
        if isinstance(certificate, str):
            certificate = [(range(len(self.weights)), certificate)]
        return [Piece(list(vertices), log) for vertices, log in certificate]

    def replay(self, certificate):
        return replay(self.part(), self.pieces(certificate))

    def value(self, log):
        return sum(self.weights) - self.replay(log).bound

    def lightest_cover(self):
        """By listing every independent set, as a mask with its weight."""
        sets = [(0, 0)]
        for v, weight in enumerate(self.weights):
            near = sum({1 << a + b - v for a, b in self.edges if v in (a, b)})
            if v not in self.required and (v, v) not in self.edges:
                sets += [(mask | 1 << v, rest + weight) for mask, rest in sets if not mask & near]
        return sum(self.weights) - max(weight for _, weight in sets)


def path(*weights):
    return Case(list(weights), [(v, v + 1) for v in range(len(weights) - 1)])


def ring(*weights):
    return Case(list(weights), [*path(*weights).edges, (0, len(weights) - 1)])


def clique(*weights):
    return Case(list(weights), list(combinations(range(len(weights)), 2)))


def star(*weights):
    return Case(list(weights), [(0, v) for v in range(1, len(weights))])


def step(letter, *groups):
    return letter + ",".join("".join(f" {number}" for number in group) for group in groups) + ";"


def random_case(draw, larger=False):
    count, density = (16, 0.17) if larger else (draw.randint(0, 8), draw.random())
    heaviest = draw.choice([1, 2, 5, 100, 2**63, 10**200])
    weights = [draw.randint(1, heaviest) * (draw.random() < 0.93) for _ in range(count)]
    edges = [pair for pair in combinations(range(count), 2) if draw.random() < density]
    edges += [(v, v) for v in range(count) if draw.random() < 0.04]
    return Case(weights, edges, tuple(v for v in range(count) if draw.random() < 0.04))


class Model:
    """A graph as its weights and a set of ordered pairs."""

    def __init__(self, weights, pairs, unused):
        self.weights, self.unused = weights, unused
        self.pairs = {(v, u) for v, u in pairs if v in weights and u in weights}

    def near(self, *vertices):
        return {u for v, u in self.pairs if v in vertices}

    def weight(self, vertices):
        return sum(self.weights[v] for v in vertices)

    def without(self, *gone):
        weights = {v: weight for v, weight in self.weights.items() if v not in gone}
        return Model(weights, self.pairs, self.unused)

    def induced(self, vertices):
        number = {v: at for at, v in enumerate(vertices) if v in self.weights}
        pairs = {(number.get(v), number.get(u)) for v, u in self.pairs}
        return Model({at: self.weights[v] for v, at in number.items()}, pairs, len(vertices))


class Prover:
    """Takes valid steps at random. If `complete`, it takes none that loses anything."""

    def __init__(self, seed, complete, larger=False):
        self.draw, self.complete = random.Random(seed), complete
        self.tally, self.seen, self.growth = Counter(), Counter(), 8
        self.case = case = random_case(self.draw, larger)
        forced = {*case.required, *(v for v, u in case.edges if v == u)}
        free = {v: w for v, w in enumerate(case.weights) if w and v not in forced}
        whole = Model(free, case.edges + [(u, v) for v, u in case.edges], 0)
        self.pieces, self.bound = [], sum(case.weights)
        left = self.shuffled(range(len(case.weights)))
        self.tally["absent"] = len(left)
        while left and (complete or self.draw.random() < 0.9):
            vertices = self.some(whole, left) if self.draw.random() < 0.3 else left
            left = [v for v in left if v not in vertices]
            log, value = self.prove(whole.induced(vertices), tallied=True)
            self.pieces.append((vertices, log))
            self.bound -= value
            self.tally["absent"] -= len(free.keys() & vertices)
        self.bound -= whole.weight(free.keys() & left)

    def shuffled(self, items):
        return self.draw.sample(sorted(items), len(items))

    def some(self, graph, vertices):
        chosen = set(self.shuffled(vertices)[: self.draw.randint(1, len(vertices))])
        while self.complete and not graph.near(*chosen) <= chosen:
            chosen |= graph.near(*chosen)
        return self.shuffled(chosen)

    def prove(self, graph, tallied):
        log, gain, cases = "", 0, []
        while graph.weights and (self.complete or self.draw.random() < 0.8):
            kind = self.draw.choice(["dominance", "twins", "struction"] * 3 + ["component", "b"])
            v, present = self.draw.choice(sorted(graph.weights)), len(graph.weights)
            if kind == "b":
                inner, value = self.prove(graph.without(v, *graph.near(v)), tallied=False)
                log += step("b", [v]) + inner
                cases.append(gain + graph.weights[v] + value)
                self.tally.update(branches=1, searched=tallied * present)
                graph, tallied = graph.without(v), False
            elif kind == "component":
                vertices = self.some(graph, graph.weights)
                inner, value = self.prove(graph.induced(vertices), tallied)
                log, gain = log + step("c", vertices) + inner, gain + value
                graph = graph.without(*vertices)
            elif taken := getattr(self, kind)(graph, v):
                text, value, graph = taken
                log, gain = log + text, gain + value
                self.tally[kind] += tallied * (present - len(graph.weights))
        self.tally["bounded"] += tallied * len(graph.weights)
        text, value = self.end(graph)
        return log + text, max([*cases, gain + value])

    def dominance(self, graph, v):
        for u in self.shuffled(graph.near(v)):
            if graph.weights[v] >= graph.weight(graph.near(v) - graph.near(u)):
                return step("d", [v, u]), 0, graph.without(u)
        return None

    def twins(self, graph, v):
        for u in self.shuffled(graph.weights.keys() - {v}):
            if graph.near(v) == graph.near(u):
                merged = graph.without(u)
                merged.weights[v] += graph.weights[u]
                return step("t", [v, u]), 0, merged
        return None

    def struction(self, graph, v):
        near, gain = graph.near(v), graph.weights[v]
        subsets = (s for size in range(len(near)) for s in combinations(sorted(near), size + 1))
        sets = [s for s in subsets if graph.weight(s) > gain and not graph.near(*s) & set(s)]
        growth = max(len(sets) - len(near), 0)
        if growth > min(self.growth, 4):
            return None
        self.growth -= growth
        after, groups = graph.without(v, *near), []
        for members in map(self.shuffled, self.shuffled(sets)):
            if members[0] in after.weights or self.draw.random() < 0.3:
                group, after.unused = [after.unused, *members], after.unused + 1
            else:
                group = members
            self.seen["new name" if len(group) > len(members) else "name taken over"] += 1
            after.weights[group[0]] = graph.weight(members) - gain
            for u in graph.near(*members) - near - {v} | {other[0] for other in groups}:
                after.pairs |= {(group[0], u), (u, group[0])}
            groups.append(group)
        return step("s", [v], *groups), gain, after

    def end(self, graph):
        scale, groups, paid, loads = self.draw.choice([1, 2, 7, 10**30]), [], 0, Counter()
        for _ in range(self.draw.randint(0, 6) if graph.weights else 0):
            walk = [self.draw.choice(sorted(graph.weights))]
            for _ in range(self.draw.randint(0, 6) if graph.near(*walk) else 0):
                walk.append(self.draw.choice(sorted(graph.near(walk[-1]))))
            is_clique = all(pair in graph.pairs for pair in combinations(walk, 2))
            if is_clique or (walk[-1], walk[0]) in graph.pairs:
                value = self.draw.randint(0, graph.weights[walk[0]] * scale)
                groups.append([value, *walk])
                paid += value * (1 if is_clique else len(walk) // 2)
                loads.update({v: value * walk.count(v) for v in walk})
                self.seen["clique" if is_clique else "cycle"] += 1
        unpaid = sum(max(0, weight * scale - loads[v]) for v, weight in graph.weights.items())
        return step("e", [scale], *groups), (paid + unpaid) // scale


def lookups(case, certificate):
    """How often a replay hashes a vertex before it ends or refuses. It does that for nearly all
    of its work, so this measures the work without trusting the checker's own count."""
    hashed = 0

    class Vertex(int):
        def __hash__(self):
            nonlocal hashed
            hashed += 1
            return int.__hash__(self)

    part = case.part()
    pieces = [p._replace(vertices=[*map(Vertex, p.vertices)]) for p in case.pieces(certificate)]
    with suppress(Fault):
        replay(part._replace(neighbours=[*map(Vertex, part.neighbours)]), pieces)
    return hashed


def peak_bytes(case, certificate):
    """The most memory that a replay holds before it ends or refuses."""
    part, pieces = case.part(), case.pieces(certificate)
    tracemalloc.start()
    try:
        with suppress(Fault):
            replay(part, pieces)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def input_size(case, log):
    """What the allowances grow with."""
    return len(case.weights) + 2 * len(case.edges) + log.count(" ")
