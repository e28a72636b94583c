"""What a reader made of its input, for people: the one-line summary, and what `inspect` shows."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from matchcover.base.text import counted, printable
from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.source import GraphSource

_FIRST_EDGES = 5


class Outline(NamedTuple):
    format: str
    account: Account
    first_edges: Sequence[tuple[int, int]]
    weights: str  # Where they come from.
    summary: str = ""  # One line, safe for a terminal.
    header: Sequence[str] = ()
    ends: Sequence[str] = ()  # As --ends takes them.
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()  # A line for each doubt, with the option that settles it.
    refusal: str = ""


def outline_of_parts(graph: GraphSource) -> Outline:
    """Of a split graph, whose input was accounted for when it was split."""
    account = Account()
    account.unit, account.used = "record", graph.edge_count + graph.loop_count
    first = list(islice(graph.edges(), _FIRST_EDGES))
    return Outline(f"split graph, {counted(graph.part_count, 'part')}", account, first, "its own")


def outline_of(title: str, draft: Draft, weights: str) -> Outline:
    graph, source = draft.graph, draft.source
    counts = [counted(graph.vertex_count, "vertex", "vertices"), counted(graph.edge_count, "edge")]
    if graph.loop_count:
        counts.append(counted(graph.loop_count, "self-loop"))
    losses, notes = _losses(draft), draft.notes + encoding_note("the text", source.guessed_encoding)
    parts = [f"{source.name}: {title}, {', '.join(counts)}", weights, *losses, str(draft.account)]
    records = zip(draft.tails, draft.heads, strict=True)
    first: dict[frozenset[int], tuple[int, int]] = {}
    for v, u in islice(records, 100 * _FIRST_EDGES):
        if v != u or not draft.ignored_loops:
            first.setdefault(frozenset((v, u)), (v, u))
    return Outline(
        *(
            title,
            draft.account,
            list(first.values())[:_FIRST_EDGES],
            weights.removeprefix("weights "),
        ),
        summary=printable("; ".join(filter(None, parts + notes))),
        header=draft.header,
        ends=draft.columns or (),
        notes=losses + notes,
        warnings=draft.warnings,
        refusal=draft.refusal,
    )


def encoding_note(what: str, guess: str | None) -> list[str]:
    return [f"{what} is not UTF-8, so read as {guess} (see --encoding)"] if guess else []


def _losses(draft: Draft) -> list[str]:
    """What the rows that were used hold, and a simple undirected graph can't."""
    graph, each = draft.graph, draft.records_per_edge
    surplus = len(draft.tails) - graph.loop_count - draft.ignored_loops - each * graph.edge_count
    repeats = 0 if draft.link_column else -(-surplus // each)  # Their values are kept.
    dropped = ["directions" * draft.directed, counted(repeats, "repeated edge") * (repeats > 0)]
    losses = ", ".join(filter(None, [*dropped, draft.dropped]))
    return [f"dropped {losses}"] if losses else []
