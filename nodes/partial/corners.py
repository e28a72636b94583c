"""The set that loses least at a price, as an ordinary cover: a corner of the curve.

The duals settle every vertex that the relaxation doesn't leave half inside. Among the rest, a link
v - u becomes a path v - a - b - u, in which a and b weigh its value. A cover takes one of those two
if it watches the link, and both if it doesn't. So `solver` finds the corner, and proves it.
"""

from typing import NamedTuple

from matchcover.base.columns import Column, column, zeros
from matchcover.base.kernels import kernel
from matchcover.nodes.blocks.tools import Tools, Work, flags, write
from matchcover.nodes.partial.pricing import Payment
from matchcover.nodes.partial.problem import OUT, Links, Problem
from matchcover.nodes.solver.core import PLAIN_PASSES, Core, reduce
from matchcover.nodes.solver.graph import from_edges
from matchcover.nodes.solver.prover import Prover
from matchcover.nodes.solver.search import Search
from matchcover.nodes.solver.selector import ScheduleSelector

_MOST_TEXT_BYTES = 1 << 22  # Of one component's tree. It takes some seconds to replay.


class Corner(NamedTuple):
    inside: Column
    loss: int  # That the duals and `steps` prove.
    steps: bytes
    work: int


class _Paths(NamedTuple):
    number: Column  # By vertex of the problem: 1 + its number here, or 0.
    weight: Column
    pairs: Column


def find(problem: Problem, halves: Column, payment: Payment, work: int, key: int) -> Work[Corner]:
    """From what `Pricing` gave. It searches for about `work` steps, and proves for as long."""
    duals, unpaid, paid = payment
    tools, count, links = problem.tools, len(halves), len(duals)
    paths = _Paths(zeros(count, "i"), zeros(count + 2 * links, tools.cell), zeros(6 * links, "i"))
    vertices, ends, unavoidable = tools.jit(_lay_paths)(
        problem.links, problem.scale, problem.fixed, duals, unpaid, paths
    )
    graph = from_edges(tools, column(paths.weight[:vertices], tools.cell), paths.pairs[:ends])
    core = yield from reduce(tools, graph, PLAIN_PASSES)
    outside, spent = flags(len(core.graph.weight)), core.steps
    if len(outside):
        search = Search(tools, core.graph, outside, ScheduleSelector(key))
        spent += yield from search.advance(min(work, core.graph.size() ** 2), whole_runs=True)
        outside = search.outside
    bound, texts, proving = yield from _prove(tools, core, outside, work)
    steps = b"".join([*core.texts, *texts, core.closing()]) if vertices else b""
    lifted, inside = core.lift(tools, outside), flags(count)
    for v, number in enumerate(paths.number):
        inside[v] = not lifted[number - 1] if number else halves[v] > bool(unpaid[v])
    loss = paid + sum(graph.weight) - core.gain - bound - unavoidable
    return Corner(inside, loss, steps, spent + proving)


def _prove(
    tools: Tools, core: Core, outside: Column, work: int
) -> Work[tuple[int, list[bytes], int]]:
    """Returns the core's bound, its proof and the steps taken. It may improve `outside`."""
    bound = spent = 0
    texts: list[bytes] = []
    for own in core.components():
        graph = core.component(tools, own)
        prover = Prover(tools, graph, outside[own], bool(core.in_bipartite[own.start]))
        share = work * graph.size() // core.graph.size() + 1
        spent += yield from prover.advance(share, _MOST_TEXT_BYTES)
        assert prover.proof is not None
        write(outside, own.start, prover.outside)
        bound += prover.proof.bound
        texts += [core.opening(own), *prover.proof.texts]
    return bound, texts, spent


@kernel
def _lay_paths(
    links: Links, scale: int, fixed: Column, duals: Column, unpaid: Column, paths: _Paths
) -> tuple[int, int, int]:
    """Numbered as the checker does. Returns the counts of vertices and of edge ends, and the
    weight that any cover spends on the paths."""
    count = ends = unavoidable = 0
    for at in range(len(duals)):
        v, u, value = links.tails[at], links.heads[at], links.values[at] * scale - duals[at]
        if v == u or min(value, unpaid[v], unpaid[u]) == 0 or OUT in (fixed[v], fixed[u]):
            continue
        for side in range(2):
            end = u if side else v
            if not paths.number[end]:
                paths.weight[count], paths.number[end] = unpaid[end], count + 1
                count += 1
        paths.weight[count] = paths.weight[count + 1] = value
        pairs = paths.pairs[ends:]
        pairs[0], pairs[1], pairs[2] = paths.number[v] - 1, count, count
        pairs[3], pairs[4], pairs[5] = count + 1, count + 1, paths.number[u] - 1
        count, ends, unavoidable = count + 2, ends + 6, unavoidable + value
    return count, ends, unavoidable
