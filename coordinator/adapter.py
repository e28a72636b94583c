"""Holds the parts for nodes that don't: those of a graph in memory, down to a vertex each.

A worker of a split graph wires its own part, and lists its own share of the result. For any other
node the coordinator calls the same code, on the way out and on the way back.
"""

from collections.abc import Mapping

from matchcover.base.columns import column
from matchcover.base.rows import grouped, inverse, offsets_of, take, take_rows
from matchcover.certificate.cliques import Cliques
from matchcover.certificate.duals import Duals
from matchcover.certificate.shares import Share, Units
from matchcover.jobs.job import Job
from matchcover.jobs.layout import Layout
from matchcover.nodes.messages import PackedSubgraph
from matchcover.nodes.parts.listing import Found, list_shares
from matchcover.nodes.randomness import name_key
from matchcover.nodes.subgraphs import pack_subgraph


def packed_subgraph(job: Job, layout: Layout, block: int) -> PackedSubgraph:
    subgraph = layout.subgraph(block)
    if job.options.by_name:
        keys = (name_key(job.graph.names[v]) for v in subgraph.number)
        subgraph = subgraph._replace(key=column(keys, "q"))
    return pack_subgraph(subgraph)


def whole_share(job: Job, layout: Layout, found: Mapping[int, Found], units: Units) -> Share:
    """All blocks' shares as one. A block that isn't in `found` was lost."""
    graph, shares = job.proof_graph.load_whole(), []
    for block in range(job.nodes):
        part, members = layout.part(block), layout.members(block)
        if job.algorithm.matches:  # It was handed unit weights.
            part = part._replace(weights=take(graph.weights, members))
        own, firsts = found.get(block) or Found.if_lost(part), layout.firsts[block : block + 2]
        shares += [each for _, each in list_shares(part, members, firsts, own, units, graph.extent)]
    share = Share.joined(shares)
    if job.algorithm.matches:  # A matched edge can pay the lighter of its ends' true weights.
        tails, heads, values = share.duals
        for at in range(len(values)):
            values[at] = min(graph.weights[tails[at]], graph.weights[heads[at]])
    return share if layout.is_in_file_order else _in_file_order(share, layout)


def _in_file_order(share: Share, layout: Layout) -> Share:
    """So that the blocks leave no trace in the result."""
    count, (sizes, members, values) = len(layout.order), share.cliques
    by_tail = grouped(share.duals.tails, count)[1]
    offsets = offsets_of(sizes)
    by_leader = grouped(take(members, offsets[:-1]), count)[1]
    members = take_rows(offsets, members, by_leader)[1]
    return Share(
        take(share.inside, inverse(layout.order)),
        Duals(*(take(each, by_tail) for each in share.duals)),
        Cliques(take(sizes, by_leader), members, take(values, by_leader)),
    )
