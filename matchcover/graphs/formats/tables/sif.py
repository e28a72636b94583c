"""Cytoscape's SIF: a vertex, a relation and one or more neighbours, or a vertex alone."""

import dataclasses

from matchcover.base.text import quoted
from matchcover.graphs.formats.draft import Draft, Numbering
from matchcover.graphs.formats.files.source import Source
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE, Sieve
from matchcover.graphs.formats.tables import any_table
from matchcover.graphs.formats.tables.cells import (
    COMMENT_MARKS,
    SPACES,
    first_rows,
    heading,
    rows,
    separator_of,
)
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

SUFFIX = ".sif"
_COLUMNS = ("source", "relation")  # For --where.
_RELATION_HEADINGS = ("interaction", "interactiontype", "relation", "relationship", "type")


def parse(source: Source, options: ReadOptions) -> tuple[str, Draft]:
    """Also for a file that is named as SIF, but which a header or the options make a table."""
    separator = _separator(source)
    sample = [cells for _, cells in first_rows(source, separator)]
    linked = [cells for cells in sample if len(cells) > 2]
    ends = options.end_names
    if options.format not in (None, "sif") and not ends and linked:
        raise source.error(
            None,
            "it is named as SIF, whose second column is a relation and no vertex; leave out "
            "--format, or give --ends 1,3 (or if that column does hold vertices, --ends 1,2)",
        )
    relations = [cells[1] for cells in linked]
    if options.header is None and linked[1:] and linked[0] is sample[0]:
        headed = heading(relations[0]) in _RELATION_HEADINGS and relations.count(relations[0]) == 1
        options = dataclasses.replace(options, header=headed or None)
    scored = options.format != "sif" and _are_scored(linked)
    if scored and not ends and not options.header:
        raise source.error(
            None,
            "each row ends in a number, which SIF takes for a vertex; name the ends' columns, as "
            f"with --ends {'1,3' if linked[0][3:] else '1,2'}, or if it is one, give --format sif",
        )
    if options.header or scored or sorted(ends) not in ([], ["1", "3"]):
        options = dataclasses.replace(options, ends=ends or "1,3", format="edgelist")
        return any_table.parse(source, separator, options)
    if options.format not in (None, "sif") and not linked:
        return any_table.parse(source, separator_of(source), options)
    return "SIF", _read(source, separator, options)


def _separator(source: Source) -> str:
    """One tab between two cells settles it for the whole file, so that names may hold spaces."""
    texts = (block.text for block in source.blocks() if "\t" in block.text)
    lines = (line.strip() for text in texts for line in text.split("\n"))
    tabbed = any("\t" in line and not line.startswith(COMMENT_MARKS) for line in lines)
    return source.separator or ("\t" if tabbed else SPACES)


def _are_scored(linked: list[list[str]]) -> bool:
    return bool(linked) and all(is_number(row[-1]) and not is_number(row[0]) for row in linked)


def _read(source: Source, separator: str, options: ReadOptions) -> Draft:
    source.looks_like_graph = True
    draft, numbers = Draft(source, []), Numbering()
    draft.headed, draft.has_row_per_edge, draft.lists_vertices = True, True, False
    sieve, relations, lone = Sieve(draft, options, _COLUMNS), set[str](), dict[str, int]()
    is_name = sieve.is_name if options.skip_incomplete else bool
    for line, cells in rows(source, separator, account=draft.account):
        names = [cells[0], *(list(filter(is_name, cells[2:])) or [""])]
        if any("\n" in name for name in names):
            raise source.error(line, "a name runs over the line's end; look for a stray quote")
        relations.update(cells[1:2])
        if len(cells) == 1:
            lone[cells[0]] = line
            numbers.setdefault(cells[0], len(numbers))
            draft.account.used += 1
        elif not sieve.is_idle and not sieve.passes(cells, names, line):
            for name in filter(sieve.is_name, names):
                numbers.setdefault(name, len(numbers))
        elif all(names):
            for name in names[1:]:
                draft.join(numbers[cells[0]], numbers[name])
                sieve.keep_value(cells, line)
            draft.has_row_per_edge &= len(names) == 2
            draft.account.used += 1
        else:
            remedy = "if each row is a pair, give --ends 1,2" * (not draft.tails) or SKIP_INCOMPLETE
            raise source.error(
                line,
                f"{quoted(separator.join(cells))} is not a vertex, a relation and a neighbour; "
                f"complete it, or {remedy}",
            )
    for name, line in lone.items():
        if not relations.isdisjoint(name.split()[1:-1]):
            raise source.error(line, "spaces part this row, but tabs part others; use tabs here")
    draft.names = list(numbers)
    return draft
