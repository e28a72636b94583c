"""The stages with cliques, written again from docs/protocol-refinement.md, send what ours do."""

from collections import defaultdict

import pytest

from matchcover.graphs.generators import generate
from matchcover.nodes.model import Settings
from matchcover.nodes.randomness import word
from matchcover.nodes.refinement import large_cliques, proof

ONE = 1 << 16


def log16(x):
    k = x.bit_length() - 1
    return 16 * k + 16 * x // 2**k - 16


def over(a, b):
    return b + ((b - a) >> 1) + ((b - a) >> 3)


def clip(x, low, high):
    return min(max(x, low), high)


class Vertex:
    """Its stages yield what it sends, by neighbour, and are sent what it hears."""

    def __init__(self, graph, number):
        self.number, self.w = number, graph.weights[number]
        self.neighbours, self.adjacent = list(graph.adjacent(number)), set()

    def cliques(self, most_told):
        self.weights = yield dict.fromkeys(self.neighbours, self.w)
        mine = 256 * self.number + log16(len(self.neighbours) + 1)
        ranks = yield dict.fromkeys(self.neighbours, mine)
        heads = [u for u in ranks if (ranks[u] % 256, u) > (mine % 256, self.number)]
        self.heads = heads = sorted(heads, key=lambda u: (u < self.number, u))
        live, c = self.neighbours, len(heads)
        for t in range(most_told):
            told = 2 * heads[t] + 2 + (t + 1 < c) if t < c else 0
            sent = {u: int(c > 1 and u in heads[:62]) if u in heads else told for u in live}
            heard = yield sent
            for u in heard.keys() & heads[:62]:
                if (named := heard[u] // 2 - 1) in heads[:62]:
                    self.adjacent |= {(u, named), (named, u)}
            live = [u for u in live if sent[u] & heard[u] & 1]

    def proof(self, steps, stream):
        heads, live = self.heads, set(self.neighbours)
        g = max(256 // max(len(heads), 16), 1)
        z = z1 = z2 = ONE // 2
        calm = load1 = own = stiffness = 0
        primals, values, y1, loads = (defaultdict(int) for _ in range(4))
        members, scales = {}, defaultdict(int)
        for k in range(steps):
            a = max(k + 2 - steps + steps // 6, 1)
            if k:
                load1, s = over(load1, own + sum(loads.values())), max(stiffness, 1)
                gap = self.w * (10000 + (ONE - 2 * z) * (6000 // (k + 4)) // ONE) - load1
                shift = 304 * clip(gap // s, -ONE, ONE) + 304 * (gap % s) // s
                before, z = z, clip(z1 + shift, 0, ONE)
                z2, z1 = 2 * z - z1, over(z1, z)
                calm *= z == before and z in (0, ONE)
            if k % 6 == 0 and 10 * k < 7 * steps:
                key = word(stream, (2 << 32) + 2 * k)
                ranks = [(primals[u] + word(key, i) % 2048, i, u) for i, u in enumerate(heads)]
                self.pick(
                    [u for *_, u in sorted(ranks)[::-1] if u in live], values, members, scales
                )
            sent = dict.fromkeys(live, 8 * (z2 + 3 * ONE) + calm)
            for u in live.intersection(heads):
                sent[u] = 8 * g * sum(scales[h] for h in heads if u in members[h]) + calm
            heard = yield sent

            tails = live.difference(heads)
            primals |= {u: heard[u] // 8 - 3 * ONE for u in live - tails}
            stiffness = g * sum(scales.values()) + sum(heard[u] // 8 for u in tails)
            sent = {u: int(a == 1 and min(calm, heard[u] % 8) >= 3) for u in tails}
            calm = min(min([calm, *(said % 8 for said in heard.values())]) + 1, 7)
            counted = defaultdict(int, values)
            for h in heads:
                if scales[h] and members[h] <= live:
                    excess = z2 + sum(primals[u] for u in members[h]) - ONE
                    shift = g * scales[h] * excess // (304 * (len(members[h]) + 1))
                    y = clip(y1[h] + shift, 0, 20000 * scales[h])
                    y1[h] = over(y1[h], y)
                    calm *= abs(y - values[h]) <= 312 * scales[h]
                    values[h] += (y - values[h]) // a
                    counted[h] = values[h] if k == steps - 1 else y
            own = sum(counted.values())
            sent |= {u: sum(counted[h] for h in heads if u in members[h]) for u in live - tails}
            heard = yield sent
            loads |= {u: heard[u] for u in tails}
            live = {u for u in live if not (sent if u in tails else heard)[u]}
            self.load = own + sum(loads.values())
            self.led = [(members[h], values[h]) for h in heads if values[h]]

    def large_cliques(self, stream):
        me, most = self.number, max((len(held) + 1 for held, _ in self.led), default=0)
        heard = yield dict.fromkeys(self.neighbours, most)
        takes_part = max(most, *heard.values()) >= 6
        heard = yield dict.fromkeys(self.neighbours, (me + 1) * takes_part)
        live = {u for u in heard if heard[u] and takes_part}
        freed = [(held, value) for held, value in self.led if held <= live]
        heard = yield {u: sum(value for held, value in freed if u in held) for u in live}
        load = self.load - sum(value for _, value in freed) - sum(heard.values())
        for phase in range(27):
            own = max(10000 * self.w - load, 0)
            left = (yield dict.fromkeys(live, own)) | {me: own}
            live = {u for u in live if left[u] and own}
            if phase == 26:
                return
            drawn = word(stream, (3 << 32) + 4 + 5 * phase) % 2**16
            mine = sum(left[u] for u in {me, *live}) // 10000 if phase < 16 else drawn
            ranks = (yield dict.fromkeys(live, mine)) | {me: mine}
            chosen = min(ranks, key=lambda u: (ranks[u], -left[u], u))
            heard = yield dict.fromkeys(live, chosen)
            fellows = {u for u in live if heard[u] == chosen}
            mine = sum(left[u] for u in {me, *fellows}) // 10000
            sums = (yield dict.fromkeys(live, mine)) | {me: mine}
            order = sorted({me, *fellows} - {chosen}, key=lambda u: (-sums[u], u))
            leads = chosen == me and fellows and (fellows == live or phase >= 16)
            heard = yield {u: order.index(u) + 1 if leads and u in order else 0 for u in live}
            if leads or (chosen != me and heard[chosen] == order.index(me) + 1):
                load += left[chosen]

    def pick(self, ranked, values, members, scales):
        for slot, h in enumerate(self.heads):
            if not values[h]:
                taken = {h}
                for u in ranked:
                    if all((u, other) in self.adjacent for other in taken):
                        taken.add(u)
                rivals = (u for i, u in enumerate(self.heads) if i < slot or values[u])
                repeated = len(taken) > 1 and any(scales[u] and members[u] == taken for u in rivals)
                second = sorted([self.w, *(self.weights[u] for u in taken)])[-2]
                members[h], scales[h] = taken, 0 if repeated else second


def rounds_of(scripts):
    sent = [next(script) for script in scripts]
    while any(sent):
        yield {(v, u): value for v, own in enumerate(sent) for u, value in own.items()}
        heard = [{u: sent[u][v] for u in own} for v, own in enumerate(sent)]
        sent = [answer_to(script, said) for script, said in zip(scripts, heard, strict=True)]


def answer_to(script, heard):
    try:
        return script.send(heard)
    except StopIteration:
        return {}


@pytest.mark.parametrize(
    ("kind", "vertices", "most_told", "steps"),
    [
        ("geometric", 40, 62, 40),
        ("backbone", 60, 62, 60),
        ("complete", 24, 5, 12),
        ("random", 60, 10, 8),
    ],
)
def test_the_page_gives_every_message(run_stages, kind, vertices, most_told, steps):
    edges = 1200 if kind == "random" else None  # So dense that the patient phases run out.
    graph, ours = generate(kind, vertices=vertices, edges=edges, seed=1), []
    ends = [(v, u) for v in range(vertices) for u in graph.adjacent(v)]

    def note(block, round):
        if round.stage:
            ours.append({end: block.outbox[e] for e, end in enumerate(ends) if block.live[e]})

    stages, proved = proof.stages(steps, most_told)
    stages += large_cliques.stages(Settings(1), proved)
    streams = run_stages(graph, stages, note).block.stream
    theirs = [Vertex(graph, v) for v in range(vertices)]
    expected = [*rounds_of([each.cliques(most_told) for each in theirs])]
    expected += rounds_of([each.proof(steps, streams[each.number]) for each in theirs])
    expected += rounds_of([each.large_cliques(streams[each.number]) for each in theirs])
    assert len(ours) > 2 * steps
    for number, (sent, wanted) in enumerate(zip(ours, expected, strict=True)):
        assert sent == wanted, number
