"""Random trees for the step `x`, from a literal reading of docs/certificate.md."""

from itertools import combinations

from steps_support import Case


def conflict(case, cliques, prices, v):
    """By their places among the cliques, or None."""
    blame, queue, to_blame = {}, [], None
    while True:
        near = {u for edge in case.edges if v in edge for u in edge} - {v, *blame}
        for u in sorted(near, key=lambda u: (u // 63, -u)):
            blame[u] = to_blame
            for at in reversed(range(len(cliques))):
                if prices[at] and u in cliques[at]:
                    if not (left := cliques[at] - blame.keys()):
                        found = [at]
                        for each in found:
                            found += {blame.get(x) for x in cliques[each]} - {None, *found}
                        return found
                    queue += [at] * (len(left) == 1)
        if not queue:
            return None
        [v] = cliques[to_blame := queue.pop(0)] - blame.keys()


def closes(case, began_with, still_has, room):
    debts, cliques, prices = {v: case.weights[v] for v in began_with}, [], []
    while room and any(debts.values()):
        clique = set()
        for v in sorted(filter(debts.get, debts), reverse=True):
            if all((v, u) in case.edges for u in clique):
                clique.add(v)
        cliques.append(clique)
        prices.append(price := min(room, *map(debts.get, clique)))
        debts, room = {v: debt - price * (v in clique) for v, debt in debts.items()}, room - price
    for v in sorted(still_has, reverse=True):
        while debts[v]:
            if (found := conflict(case, cliques, prices, v)) is None:
                return False
            debts[v] -= (amount := min(debts[v], *(prices[at] for at in found)))
            for at in found:
                prices[at] -= amount
    return True


def some_tree(case, draw, vertices, room, is_honest):
    """Its text, and whether it is a proof. It opens cases until it can close, or a while longer."""
    text, left, holds = "", set(vertices), room >= 0
    while holds and left and (draw.random() < 0.1 or not closes(case, vertices, left, room)):
        if not is_honest and draw.random() < 0.1:
            break
        left.remove(v := draw.choice(sorted(left)))
        apart = {u for u in left if (min(v, u), max(v, u)) not in case.edges}
        inner, holds = some_tree(case, draw, apart, room - case.weights[v], is_honest)
        text += f" {v}{inner},"
    return text, holds and closes(case, vertices, left, room)


def drawn(draw):
    """Some of its vertices are absent, so that the rest lie in several words."""
    count, density, heaviest = draw.choice([14, 130]), draw.uniform(0.2, 0.6), draw.choice([1, 9])
    present = sorted(draw.sample(range(count), 12))
    unit = draw.choice([1, 1, 2**64])
    weights = [unit * draw.randint(1, heaviest) * (v in present) for v in range(count)]
    edges = [pair for pair in combinations(present, 2) if draw.random() < density]
    best = Case([weights[v] for v in present], [tuple(map(present.index, e)) for e in edges])
    return Case(weights, edges), present, sum(weights) - best.lightest_cover()
