"""DIMACS and PACE: a `p` line, then edges as `e u v` or `u v`, and weights as `n v w`."""

import re

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.account import Account, Reason
from matchcover.graphs.formats.bulk import bulk_numbered, plain_blocks
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.formats.numbered.lines import EdgeLines, records, records_of
from matchcover.graphs.read_options import ReadOptions

_SUFFIXES = (".dimacs", ".col", ".clq", ".mis", ".gr", ".mwvc", ".wclq")
_TAGGED_LINE = re.compile(r"(?i)\s*(p\s+[a-z_][\w-]*\s+\d+\s+\d+|[env]\s+\d+\s+\d+)(\s|$)")
_COMMENT_MARKS = ("c", "C", "%", "#")
_NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a hypergraph"}
_FLOWS = ("min", "max")


def is_dimacs(source: Source, texts: list[str]) -> bool:
    """It has no signature. `texts` are the first lines, but for those that # or % begins."""
    rest = [text for text in texts if text[0] not in "cC"]
    if not rest:
        # Either nothing but comments so far, or edges of vertices whose names begin with 'c'.
        later = (text for _, text in source.lines() if text.lstrip()[0] not in _COMMENT_MARKS)
        rest = [next(later, "")]
        if not rest[0]:
            commented = all(text.split()[0] in "cC" for text in texts)
            prose = any(len(text.split()) != 2 for text in texts)
            return source.suffix in _SUFFIXES or (commented and prose)
    tagged = [text for text in rest if _TAGGED_LINE.match(text)]
    headers = [text for text in tagged if text.lstrip()[0] in "pP"]
    mostly = headers and 2 * len(tagged) > len(rest)
    if rest[0] in headers or mostly or len(tagged) == len(rest):
        return True
    header = re.match(r"(?i)\s*p\s+(edges?|col|td|tw|vc|band)\b", rest[0])
    return bool(header) or (source.suffix in _SUFFIXES and rest[0].startswith("p "))


def parse(source: Source, options: ReadOptions) -> Draft:
    account = Account("line")
    header_line, word, vertices, promised = _header(source, account)
    draft = NumberedDraft(source, header_line, vertices, promised, account)
    edges = EdgeLines(draft, options)
    for block in source.blocks(after=header_line):
        if edges.sieve or not bulk_numbered.take_dimacs(draft, block):
            for rest in [block] if edges.sieve else plain_blocks.dimacs_leftovers(draft, block):
                for line, fields in records(rest.lines(), account, _COMMENT_MARKS):
                    _take(edges, fields, line)
    _check_count(edges, header_line, promised)
    draft.may_mirror = not draft.directed
    if word in _FLOWS and draft.weights:
        draft.weights = draft.weights_fault = None
        account.take_back(Reason.OTHER_DATA, account.used - len(draft.tails))
        draft.notes.append("the 'n' lines of a flow problem ignored")
    return draft


def _header(source: Source, account: Account) -> tuple[int, str, int, int]:
    for line, found in records_of(source, account, marks=_COMMENT_MARKS):
        tag, *fields = found
        word = fields.pop(0).lower() if fields and not is_count(fields[0]) else ""
        if word in _NOT_GRAPHS:
            raise source.error(line, f"'p {word}' announces {_NOT_GRAPHS[word]}; give a graph")
        if word == "ocr" and len(fields) > 2 and all(map(is_count, fields)):  # Two sides' sizes.
            fields = [str(int(fields[0]) + int(fields[1])), fields[2]]
        if len(fields) == 3 and fields[0] == fields[1]:  # Bandwidth files give a matrix's shape.
            del fields[0]
        if tag.lower() != "p" or len(fields) < 2 or not all(map(is_count, fields[:2])):
            raise source.error(
                line,
                f"found {quoted(' '.join(found))} where DIMACS has its header; "
                "begin with 'p edge VERTICES EDGES', or name another --format",
            )
        return line, word, int(fields[0]), int(fields[1])
    raise source.error_at_end(f"there is no 'p edge VERTICES EDGES' line; {TRUNCATED}")


def _take(edges: EdgeLines, fields: list[str], line: int) -> None:
    draft = edges.draft
    tag, *values = ["e", *fields] if fields[0][0].isdigit() else [fields[0].lower(), *fields[1:]]
    if tag in ("d", "x"):  # The parameters of the generator that made the graph.
        draft.account.skip(Reason.OTHER_DATA)
        return
    if tag not in ("e", "a", "n", "v"):
        raise draft.source.error(
            line,
            f"{quoted(' '.join(fields))} is not an edge ('e U V'), a weight ('n V W') or a "
            "comment ('c ...'); correct or remove the line",
        )
    if len(values) < 2:
        raise draft.source.error(
            line,
            f"{quoted(' '.join(fields))} lacks a number; complete it, or if it is the last, "
            f"{TRUNCATED}",
        )
    extra = len(values) > 2 and values[2][0] not in _COMMENT_MARKS
    if tag in ("n", "v"):
        # A 'v' line with more numbers holds coordinates, which must not pass for a weight.
        weight = " ".join(values[1:]) if extra and tag == "v" else values[1]
        draft.weigh(draft.vertex(values[0], line), weight, line)
        draft.account.used += 1
        if extra:
            draft.weights_origin = "the file (the first number for each vertex)"
        return
    edges.take(values[0], values[1], values[2] if extra else "", line)
    draft.directed |= tag == "a"
    if extra:
        draft.dropped = "edge weights"


def _check_count(edges: EdgeLines, header_line: int, promised: int) -> None:
    """A header may count the lines, or the distinct edges where they are listed both ways."""
    draft, listed = edges.draft, edges.count
    if listed == promised or (edges.sieve and edges.sieve.tests and listed > promised):
        return
    if listed > promised:
        graph = draft.graph
        if graph.edge_count > promised:
            draft.notes.append(f"the header counts only {counted(promised, 'edge')}")
        if graph.edge_count + graph.loop_count >= promised or listed == 2 * promised:
            return
        listed = graph.edge_count + graph.loop_count
    raise draft.source.error_at_end(
        f"the file ends after {listed:,} of the {counted(promised, 'edge')} that line "
        f"{header_line} promises; {TRUNCATED}, or correct the header",
    )
