"""METIS: a header `n m [fmt [ncon]]`, then a line for each vertex with its neighbours."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.bulk import bulk_numbered, plain_blocks
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source, TextBlock
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered.lines import records_of
from matchcover.graphs.formats.tables import edge_list
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS
from matchcover.graphs.formats.weights.parsing import is_number
from matchcover.graphs.read_options import ReadOptions

SUFFIXES = (".graph", ".metis", ".mgraph", ".chaco")
_UNFILLED = re.compile(r"\n[^\S\n]*(?=[\n%#])")


class Header(NamedTuple):
    vertices: int
    edges: int
    sizes: int  # A vertex's line begins with this many sizes,
    weights: int  # then this many weights,
    step: int  # then this many numbers for each neighbour.

    @property
    def lead(self) -> int:
        return self.sizes + self.weights


def header_of(fields: Sequence[str]) -> Header | None:
    if not 2 <= len(fields) <= 4 or not all(map(is_count, fields)):
        return None
    vertices, edges, code, constraints = [*map(int, fields), 0, 0][:4]
    flags = f"{code:03d}"
    if len(flags) > 3 or flags.strip("01") or (constraints > 1 and flags[1] == "0"):
        return None
    sizes, weighted, edge_weights = map(int, flags)
    return Header(vertices, edges, sizes, weighted * max(constraints, 1), 1 + edge_weights)


def is_metis(source: Source, texts: list[str]) -> bool:
    """A METIS file has no signature, and with equally long lines it resembles an edge list."""
    first, *body = table = [text.partition("%")[0].partition("#")[0].split() for text in texts]
    header, named = header_of(first), source.suffix in SUFFIXES
    snap = any(edge_list.SNAP_COUNTS.match(text) for _, text in source.sample[:30])
    numbers = all(is_number(cell) for row in table for cell in row[:2])
    unlike_first = sum(len(row) != len(first) for row in body)
    if source.suffix in edge_list.SUFFIXES or snap:
        return False
    if not header:
        return named and numbers and (unlike_first > 0 or not body)
    few_enough = len(body) <= header.vertices
    if named and (few_enough or unlike_first > 0):
        return True
    ends = {cell for row in body for cell in row[header.lead :: header.step]}
    in_range = all(is_count(u) and 0 < int(u) <= header.vertices for u in ends)
    if named:
        return in_range
    if not body:
        return (
            header.edges == 0 and source.last_line() - source.sample[-1][0] == header.vertices > 1
        )
    if numbers and unlike_first and in_range and few_enough:
        return True
    whole = all(is_count(cell) for row in body for cell in row[2:])
    return (numbers and whole and 2 * unlike_first > len(body)) or (
        in_range and few_enough and _is_symmetric(header, source, body)
    )


def _is_symmetric(header: Header, source: Source, body: list[list[str]]) -> bool:
    """Whether the lines so far have each edge at both of its ends, as METIS would."""
    vertices, comments = [], 0
    for at, text in source.sample:
        if text.lstrip().startswith(COMMENT_MARKS):
            comments += 1
        else:
            vertices.append(at - comments)
    # Blank lines count as vertices, unless there are weights or that would make too many.
    vertices = [v - vertices[0] for v in vertices[1:]]
    if header.lead or vertices[-1] > header.vertices:
        vertices = list(range(1, len(body) + 1))
    lists = (row[header.lead :: header.step] for row in body)
    listed = {(v, int(u)) for v, row in zip(vertices, lists, strict=True) for u in row}
    seen = [(v, u) for v, u in listed if u <= vertices[-1]]
    if not listed or any(v == u or (u, v) not in listed for v, u in seen):
        return False
    if len(listed) > 2 * header.edges:
        return False
    regular = len(listed) * header.vertices == 2 * header.edges * len(vertices)
    return bool(seen) or (regular and len(vertices) > 20)


def parse(source: Source, options: ReadOptions) -> Draft:
    account = Account("line")
    header_line, fields = next(records_of(source, account), (1, []))
    text = " ".join(fields)
    if not (header := header_of(_fields(text) or [])):
        raise source.error(
            header_line,
            f"found {quoted(text)} where METIS has its header; begin with 'VERTICES EDGES' and "
            "perhaps a code such as 10 or 011, or name another --format",
        )
    draft = NumberedDraft(source, header_line, header.vertices, header.edges, account)
    draft.records_per_edge = 2
    if header.step > 1:
        draft.dropped = "edge weights"
    if header.weights > 1:
        draft.weights_origin = f"the file (the first of {header.weights} for each vertex)"
    if header.sizes:
        draft.notes.append("vertex sizes ignored")
    # A blank line is an isolated vertex, unless every vertex has a line with something on it.
    keep_blanks = not header.lead and _filled_lines(source, header_line) < header.vertices
    v = 0
    for block in source.blocks(after=header_line):
        rest = draft, block, v, header[2:], keep_blanks
        if taken := bulk_numbered.take_metis(*rest) or plain_blocks.take_metis(*rest):
            v += taken
            account.blank += block.text.count("\n") - taken
        elif v >= header.vertices and block.text.isspace():
            account.blank += block.text.count("\n")
        else:
            for line, fields in _vertex_lines(block, keep_blanks, account):
                if fields or v < header.vertices:
                    _take(draft, header, v, fields, line)
                    v += 1
                else:
                    account.blank += 1
    account.used = v
    # Editors trim the blank lines of isolated vertices from a file's end, which loses nothing.
    if v < header.vertices and (header.lead or not 0 < len(draft.tails) == 2 * header.edges):
        raise source.error_at_end(
            f"the file ends after {v:,} of the {counted(header.vertices, 'vertex', 'vertices')} "
            f"that line {header_line} promises; {TRUNCATED}, or correct the header",
        )
    if v < header.vertices:
        draft.notes.append(f"no line for the last {header.vertices - v:,}, taken as isolated")
    _check_edges(draft, header, header_line, keep_blanks)
    return draft


def _fields(text: str) -> list[str] | None:
    """None for a comment."""
    return None if text.lstrip().startswith(COMMENT_MARKS) else text.partition("%")[0].split()


def _filled_lines(source: Source, after: int) -> int:
    texts = (block.text for block in source.blocks(after))
    return sum(text.count("\n") - len(_UNFILLED.findall(f"\n{text}")) for text in texts)


def _vertex_lines(
    block: TextBlock, keep_blanks: bool, account: Account
) -> Iterator[tuple[int, list[str]]]:
    for line, text in block.lines():
        if (fields := _fields(text)) is None:
            account.skip(Reason.COMMENT)
        elif fields or keep_blanks:
            yield line, fields
        else:
            account.blank += 1


def _take(draft: NumberedDraft, header: Header, v: int, fields: list[str], line: int) -> None:
    if v >= header.vertices:
        raise draft.source.error(
            line,
            f"the header promises {counted(header.vertices, 'vertex', 'vertices')}, and this line "
            "is one more; correct the header, or remove stray lines",
        )
    if len(fields) < header.lead or (len(fields) - header.lead) % header.step:
        raise draft.source.error(
            line,
            f"vertex {v + 1} lacks a weight that the header's code calls for; "
            f"add it, or if this line is the last, {TRUNCATED}",
        )
    if header.weights:
        draft.weigh(v, fields[header.sizes], line)
    for text in fields[header.lead :: header.step]:
        draft.join(v, draft.vertex(text, line))
    if header.step > 1 and not all(map(is_number, fields[header.lead + 1 :: 2])):
        raise draft.source.error(line, "an edge weight is not a number; correct it")


def _check_edges(draft: Draft, header: Header, header_line: int, keep_blanks: bool) -> None:
    """Every edge stands at both its ends. That exposes a lost line or a wrong code."""
    graph, source, entries = draft.graph, draft.source, len(draft.tails)
    if entries != 2 * graph.edge_count + graph.loop_count:
        listed = set(zip(draft.tails, draft.heads, strict=True))
        for v, u in zip(draft.tails, draft.heads, strict=True):
            if (u, v) not in listed:
                blocks = source.blocks(after=header_line)
                lines = (at for x in blocks for at, _ in _vertex_lines(x, keep_blanks, Account()))
                raise source.error(
                    next(islice(lines, v, None)),
                    f"vertex {v + 1} lists {u + 1}, but {u + 1} doesn't list {v + 1}; METIS has "
                    "each edge at both ends, so look for a lost, cut or stray line",
                )
    counts = (graph.edge_count, graph.edge_count + graph.loop_count, entries // 2, entries)
    if header.edges not in counts:
        raise source.error(
            header_line,
            f"the header promises {counted(header.edges, 'edge')}, but the file lists "
            f"{graph.edge_count:,}; correct the header, or fetch the file again",
        )
