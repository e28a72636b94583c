"""Each vertex offers all that it has left to one random neighbour. If two pick each other, their
edge takes the smaller offer, and whoever has nothing left goes inside."""

from matchcover.nodes import rules


def script(block, space):
    yield rules.Step(rules.start, "residual")
    while True:
        yield rules.Step(offer, "offer")
        yield rules.Step(shake, "residual")


def offer(block, vertices, round):
    for v in vertices:
        degree = rules.drop_covered_edges(block, v)
        ahead = rules.draw(block, v, round, max(degree, 1))
        for e in rules.edges(block, v):
            if block.live[e] and ahead == 0:
                block.outbox[e] = block.residual[v]
            ahead -= block.live[e]


def shake(block, vertices, round):
    for v in vertices:
        for e in rules.edges(block, v):
            if block.live[e]:
                taken = min(block.outbox[e], block.inbox[e])
                block.dual[e] += taken
                block.residual[v] -= taken
        if block.residual[v] == 0:
            block.state[v] = rules.INSIDE
        rules.broadcast(block, v, block.residual[v])


ALGORITHM = rules.Algorithm(script, factor=2)
