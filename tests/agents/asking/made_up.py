"""Snapshots of networks that no agents run."""

from matchcover.agents.messages import Neighbour, Snapshot, StageStats

NEW = 1 << 57


def network(links, inside, old="", absent="", **changes):
    """Agents are letters, and weigh 5. `links` maps each pair to its dual. `changes` holds other
    fields, by agent."""

    def incarnation(name):
        return ord(name) + NEW * (name not in old)

    def snapshot(name):
        far = {pair.replace(name, ""): dual for pair, dual in links.items() if name in pair}
        neighbours = [Neighbour(u, incarnation(u) * (u not in absent), far[u]) for u in far]
        stages = [StageStats(3, 1, 2, 5 * (name in inside))]
        fields = name, incarnation(name), 5, 0, "off", name in inside, True, False, ""
        plain = Snapshot(*fields, neighbours, stages, version="" if name in old else "9.9")
        return plain._replace(**changes.get(name, {}))

    return [snapshot(name) for name in sorted(set("".join(links)) - set(absent))]
