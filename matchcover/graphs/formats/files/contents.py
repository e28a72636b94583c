"""Parses the tables that a container holds, and chooses among them."""

import dataclasses
import functools
import shlex

from matchcover.base.text import counted, printable, quoted
from matchcover.graphs.formats.account import Reason
from matchcover.graphs.formats.detect import parse
from matchcover.graphs.formats.doubts.shapes import about_shape
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files import containers, shard_checks
from matchcover.graphs.formats.files.shards import Joined
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.files.unpacking import Unpacker
from matchcover.graphs.formats.names import fault_in, is_count
from matchcover.graphs.formats.tables.cells import rows
from matchcover.graphs.formats.tables.ends import asked_ends
from matchcover.graphs.formats.tables.headings import is_likely_end, is_plural
from matchcover.graphs.read_options import ReadOptions


def parsed(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    """As `parse`, and with what the table's container knows of it."""
    if source.has_header and len(source.sample) < 2:
        title, draft = f"{source.kind} edge table".strip(), Draft(source, [])
        draft.sifted, draft.lists_vertices = True, False
        draft.account.layout = draft.account.offered = len(source.sample)
    else:
        title, draft = parse(source, options)
    account = draft.account
    if source.separator:
        _check_faults(draft)
    if isinstance(source, Joined):
        shard_checks.check(source, title, draft, options)
    draft.notes += source.notes
    if source.left_out.total() and account.unit != "row":
        draft.notes += [f"{counted(n, 'row')} skipped: {why}" for why, n in source.left_out.items()]
    elif source.left_out.total():
        account.close(source)
        account.skipped += source.left_out
        account.offered = account.rows + account.layout
    return title, draft


def _check_faults(draft: Draft) -> None:
    """A guess must not pass over cells that can't be read, which may be the very ends."""
    source, account, header = draft.source, draft.account, draft.header
    if draft.headed and not any(is_count(x) or fault_in(x) for x in draft.columns or ()):
        return
    above = account.layout + account.skipped[Reason.TITLE]
    source.check_cells(text for _, text in source.sample[:above])
    if header and draft.columns and not draft.headed and source.sample[above:]:
        _, first = next(rows(source, source.separator, source.sample[above][0] - 1), (0, []))
        last_end = max(map(max, asked_ends(draft.columns, header, len(header)).sides))
        passed = [(x, fault_in(cell)) for x, cell in zip(header[:last_end], first, strict=False)]
        faulty = [(name, cause) for name, cause in passed if cause and name not in draft.columns]
        for name, cause in faulty:
            if len(faulty) > 1 or is_plural(name) or is_likely_end(name):
                raise source.error(
                    source.sample[above][0],
                    f"{quoted(name)} may be an end, but holds {cause}, or if it is none, give "
                    f"--ends {shlex.quote(','.join(draft.columns))}",
                )


def chosen(
    source: Source, unpacker: Unpacker, options: ReadOptions
) -> tuple[str, Draft, list[str]]:
    """The graph in a file, or in one of its sheets or members, and any warning of a rival."""
    parser = functools.partial(parsed, options=options)
    parts = containers.readable(source, unpacker, options.sheet, "--sheet", parser, options)
    title, draft, doubt = _likeliest(parts, options) if parts[1:] else (*parts[0][1], "")
    return title, draft, [printable(f"{draft.source.name}: {doubt}")] if doubt else []


def _likeliest(
    parts: list[tuple[str, tuple[str, Draft]]], options: ReadOptions
) -> tuple[str, Draft, str]:
    """Of the sheets or files that can be read as a graph, the one that is most like one, and any
    doubt of that choice."""

    def merits(name: str, draft: Draft) -> tuple[int, ...]:
        linked = draft.graph.edge_count and not set(draft.tails).isdisjoint(draft.heads)
        likely = bool(linked or (draft.headed and (draft.tails or draft.account.rows)))
        loops = options.self_loops or ("ignore" if draft.is_matrix else None)
        doubt = about_shape(draft, dataclasses.replace(options, self_loops=loops))
        soundness = -doubt.gravity if doubt else 0
        hints = containers.sounds_like_edges(name), draft.headed, not draft.warnings
        return likely, soundness, *hints

    ranked = [(merits(name, draft), name, title, draft) for name, (title, draft) in parts]
    (best, name, title, draft), *rest = sorted(ranked, key=lambda each: each[0], reverse=True)
    files = [(x, rival) for _, x, _, rival in ranked if rival.source.in_archive and rival.columns]
    alike = [x for x, rival in files if rival.header == draft.header]
    rivals = [x for merit, x, *_ in rest if merit[0] == best[0] or (draft.header and x in alike)]
    if others := [other for other in rivals if other != name]:
        doubt = either("the graph is", name, others[0], "--sheet")
        if name in alike and alike[1:]:
            joint = shlex.quote(",".join(alike))
            doubt += f", or if one table is split among such files, join them with --sheet {joint}"
        return title, draft, doubt
    doubt = (
        "the largest of its tables is read, but another may hold edges too; "
        "pick one by its columns' names with --ends A,B"
    )
    return title, draft, doubt if rivals and best[0] else ""


def either(what: str, name: str, other: str, option: str) -> str:
    return (
        f"{what} read from {quoted(name)}, but may be in {quoted(other)}; "
        f"settle it with {option} {shlex.quote(name)} or {option} {shlex.quote(other)}"
    )
