"""Lists the duals and cliques that the nodes found by vertex, as a result holds them."""

from collections.abc import Mapping

from matchcover.base.columns import Cell, Column, cell_for, total, unpack, zeros
from matchcover.base.errors import PeerError
from matchcover.base.exact import Exact, exact
from matchcover.base.kernels import kernel, sized
from matchcover.base.parts.shares import MOST_OVERLOAD, list_duals
from matchcover.coordinator.handout import Handout
from matchcover.nodes.messages import Answer
from matchcover.results.cliques import Cliques, bound_of
from matchcover.results.result import Duals, Proof


class Evidence:
    """Of the first `stages` stages. Raises `PeerError` for an answer that makes no sense."""

    def __init__(self, handout: Handout, answers: Mapping[int, Answer], stages: int) -> None:
        self._handout, self._job, self._stages = handout, handout.job, handout.job.stages[:stages]
        self._answers = dict(sorted(answers.items()))
        self.bounds: dict[int, Exact] = {}  # By stage, of those that have been looked at.

    def best_duals(self) -> tuple[Duals, Exact]:
        """Of the stages that leave duals, those that prove the most, and their sum."""
        best: tuple[Duals, Exact] | None = None
        for number, stage in enumerate(self._stages):
            if stage.dual_decimals is not None:
                duals = self._duals(number, stage.dual_decimals)
                bound = self.bounds[number] = exact(total(duals.values), duals.decimals)
                if best is None or bound > best[1]:
                    best = duals, bound
        assert best is not None
        return best

    def _duals(self, stage: int, decimals: int) -> Duals:
        layout, weights = self._handout.layout, self._job.graph.weights
        graph, cell, scale = layout.graph, self._cell(decimals), 10**decimals
        by_end = zeros(len(graph.neighbours), cell)
        for block, answer in self._answers.items():
            data, ends = answer.outcomes[stage].duals, layout.edge_ends(block)
            values = unpack(data, ends, cell, graph.extent.max_weight * scale)
            sized(_spread, ends, values)(layout.members(block), graph.offsets, values, by_end)
        forced = self._job.constraints.forced(self._job.graph)
        room = graph.edge_count + bytes(forced).count(1)
        tails, heads, values = zeros(room, "i"), zeros(room, "i"), zeros(room, cell)
        count = sized(list_duals, graph.size, by_end, weights)(
            *(0, graph.offsets, graph.neighbours, weights, forced, scale),
            *(by_end, tails, heads, values),
        )
        if self._job.algorithm.matches:
            # It ran on unit weights. A matched edge can pay the lighter of its true ones.
            for at in range(count):
                values[at] = min(weights[tails[at]], weights[heads[at]])
        return Duals(
            tails[:count], heads[:count], values[:count], self._job.graph.decimals + decimals
        )

    def _cell(self, decimals: int) -> Cell:
        """Holds any weight, in units of 10^-decimals."""
        graph = self._job.graph
        return cell_for(max(1, graph.extent.max_weight) * 10**decimals, graph.size)

    def best_proof(self, to_beat: Exact) -> Proof | None:
        """The cliques of the stage that proves the most, if that is `to_beat` or more."""
        best: Proof | None = None
        for number, stage in enumerate(self._stages):
            if stage.clique_decimals is not None:
                cliques = self._cliques(number, stage.clique_decimals)
                bound = bound_of(self._job.graph, self._job.constraints, cliques)
                self.bounds[number] = max(bound, self.bounds.get(number, 0))
                if bound > best.bound if best else bound >= to_beat:
                    best = Proof(bound, cliques)
        return best

    def _cliques(self, stage: int, decimals: int) -> Cliques:
        """In order of leader, so that the blocks leave no trace."""
        layout, graph = self._handout.layout, self._handout.layout.graph
        limit = max(1, graph.extent.max_weight) * 10**decimals * MOST_OVERLOAD
        cell, parts = cell_for(limit), []
        next_clique, next_member = (zeros(graph.vertex_count + 1, "i") for _ in range(2))
        for block, answer in self._answers.items():
            if (packed := answer.outcomes[stage].cliques) is None or not packed.cliques:
                continue
            sizes = unpack(packed.sizes, packed.cliques, "i", graph.extent.max_degree)
            ends = unpack(packed.ends, packed.members, "i", max(layout.edge_ends(block) - 1, 0))
            leaders, count = zeros(len(sizes), "i"), sized(_find_members, len(ends))
            columns = layout.members(block), graph.offsets, graph.neighbours, sizes, ends, leaders
            if not count(*columns, next_clique, next_member):
                raise PeerError("a clique's edges are not its leader's")
            parts.append((leaders, sizes, ends, unpack(packed.values, len(sizes), cell, limit)))
        for counts in (next_clique, next_member):
            sized(_accumulate, len(counts))(counts)
        offsets, members = zeros(next_clique[-1] + 1, "i"), zeros(next_member[-1], "i")
        values = zeros(next_clique[-1], cell)
        for part in parts:
            file = sized(_file_cliques, len(part[2]), values)
            file(*part, next_clique, next_member, offsets, members, values)
        return Cliques(offsets, members, values, self._job.graph.decimals + decimals)


@kernel
def _find_members(
    vertices: Column,
    offsets: Column,
    neighbours: Column,
    sizes: Column,
    ends: Column,
    leaders: Column,
    cliques_led: Column,
    members_led: Column,
) -> bool:
    """Turn a block's edge `ends` into the vertices that they lead to, find each clique's leader,
    and count by leader, one place on. Returns False if the ends are out of order."""
    at = first = used = 0
    for clique in range(len(sizes)):
        if sizes[clique] == 0 or used + sizes[clique] > len(ends):
            return False
        while at < len(vertices):
            degree = offsets[vertices[at] + 1] - offsets[vertices[at]]
            if ends[used] < first + degree:
                break
            at, first = at + 1, first + degree
        if at == len(vertices):
            return False
        v = leaders[clique] = vertices[at]
        for member in range(used, used + sizes[clique]):
            if not 0 <= ends[member] - first < offsets[v + 1] - offsets[v]:
                return False
            ends[member] = neighbours[offsets[v] + ends[member] - first]
        used += sizes[clique]
        cliques_led[v + 1] += 1
        members_led[v + 1] += 1 + sizes[clique]
    return True


@kernel
def _accumulate(counts: Column) -> None:
    for at in range(1, len(counts)):
        counts[at] += counts[at - 1]


@kernel
def _file_cliques(
    leaders: Column,
    sizes: Column,
    others: Column,
    amounts: Column,
    next_clique: Column,
    next_member: Column,
    offsets: Column,
    members: Column,
    values: Column,
) -> None:
    used = 0
    for clique in range(len(leaders)):
        v = leaders[clique]
        at, member = next_clique[v], next_member[v]
        members[member] = v
        for other in range(sizes[clique]):
            members[member + 1 + other] = others[used + other]
        used += sizes[clique]
        next_clique[v], next_member[v] = at + 1, member + 1 + sizes[clique]
        offsets[at + 1], values[at] = next_member[v], amounts[clique]


@kernel
def _spread(members: Column, offsets: Column, values: Column, by_end: Column) -> None:
    """Move a block's values by edge end to where the whole graph keeps those ends."""
    at = 0
    for v in members:
        for e in range(offsets[v], offsets[v + 1]):
            by_end[e] = values[at]
            at += 1
