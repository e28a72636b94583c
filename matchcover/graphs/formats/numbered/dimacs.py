"""DIMACS and PACE: a `p` line, then edges as `e u v` or `u v`, and weights as `n v w`."""

import re

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.bulk import bulk_numbered, plain_blocks
from matchcover.graphs.formats.draft import Draft, NumberedDraft
from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.names import is_count
from matchcover.graphs.read_options import ReadOptions

_SUFFIXES = (".dimacs", ".col", ".clq", ".mis", ".gr", ".mwvc", ".wclq")
_TAGGED_LINE = re.compile(r"(?i)\s*(p\s+[a-z_][\w-]*\s+\d+\s+\d+|[env]\s+\d+\s+\d+)(\s|$)")
_COMMENT_MARKS = "cC%#"
_NOT_GRAPHS = {"cnf": "a formula", "wcnf": "a formula", "hs": "a hypergraph"}
_FLOWS = ("min", "max")


def is_dimacs(source: Source, texts: list[str]) -> bool:
    """It has no signature. `texts` are the first lines, but for those that # or % begins."""
    records = [text for text in texts if text[0] not in "cC"]
    if not records:
        # Either nothing but comments so far, or edges of vertices whose names begin with 'c'.
        later = (text for _, text in source.lines() if text.lstrip()[0] not in _COMMENT_MARKS)
        records = [next(later, "")]
        if not records[0]:
            commented = all(text.split()[0] in "cC" for text in texts)
            prose = any(len(text.split()) != 2 for text in texts)
            return source.suffix in _SUFFIXES or (commented and prose)
    tagged = [text for text in records if _TAGGED_LINE.match(text)]
    headers = [text for text in tagged if text.lstrip()[0] in "pP"]
    mostly = headers and 2 * len(tagged) > len(records)
    if records[0] in headers or mostly or len(tagged) == len(records):
        return True
    header = re.match(r"(?i)\s*p\s+(edges?|col|td|tw|vc|band)\b", records[0])
    return bool(header) or (source.suffix in _SUFFIXES and records[0].startswith("p "))


def parse(source: Source, options: ReadOptions) -> Draft:
    header_line, word, vertices, edges = _header(source)
    draft = NumberedDraft(source, header_line, vertices, edges)
    for block in source.blocks(after=header_line):
        if not bulk_numbered.take_dimacs(draft, block):
            for rest in plain_blocks.dimacs_leftovers(draft, block):
                for line, text in rest.lines():
                    _take(draft, text.split(), line)
    _check_count(draft, header_line, edges)
    if word in _FLOWS and draft.weights:
        draft.weights = draft.weights_fault = None
        draft.notes.append("the 'n' lines of a flow problem ignored")
    return draft


def _header(source: Source) -> tuple[int, str, int, int]:
    for line, text in source.lines():
        tag, *fields = text.split()
        if tag[0] in _COMMENT_MARKS:
            continue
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
                f"found {quoted(text)} where DIMACS has its header; "
                "begin with 'p edge VERTICES EDGES', or name another --format",
            )
        return line, word, int(fields[0]), int(fields[1])
    raise source.error_at_end(f"there is no 'p edge VERTICES EDGES' line; {TRUNCATED}")


def _take(draft: NumberedDraft, fields: list[str], line: int) -> None:
    if not fields or fields[0][0] in _COMMENT_MARKS:
        return
    tag, *values = ["e", *fields] if fields[0][0].isdigit() else [fields[0].lower(), *fields[1:]]
    if tag in ("d", "x"):  # The parameters of the generator that made the graph.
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
    v = draft.vertex(values[0], line)
    extra = len(values) > 2 and values[2][0] not in _COMMENT_MARKS
    if tag in ("n", "v"):
        # A 'v' line with more numbers holds coordinates, which must not pass for a weight.
        draft.weigh(v, " ".join(values[1:]) if extra and tag == "v" else values[1], line)
        return
    draft.join(v, draft.vertex(values[1], line))
    draft.directed |= tag == "a"
    if extra:
        draft.dropped = "edge weights"


def _check_count(draft: Draft, header_line: int, promised: int) -> None:
    """A header may count the lines, or the distinct edges where they are listed both ways."""
    listed = len(draft.tails)
    if listed == promised:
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
