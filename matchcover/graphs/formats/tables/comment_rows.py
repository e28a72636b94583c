"""Decides whether a line such as '#a b' is a comment, or an edge of the vertex '#a'."""

import re
from itertools import islice

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS, Source
from matchcover.graphs.formats.names import Numerals
from matchcover.graphs.formats.tables.cells import COMMENT_MARKS, SPACES, Row, rows
from matchcover.graphs.formats.tables.headings import named_pairs
from matchcover.graphs.formats.weights.parsing import is_number

_MARKED_LINE = re.compile(r"\s*[#%]\w")
_SETTLE = "settle it with --comments or --no-comments"


def are_names(draft: Draft, separator: str, width: int | None) -> bool:
    """Whether lines that `draft` left out as comments are rows, of `width` words if that is given.

    It warns where they may be.
    """
    source = draft.source
    if source.comments is not None:
        return False
    if separator != SPACES:
        _check_cells(draft)
        return False
    lines = {at: words for at, words in _marked_lines(source) if width in (None, len(words))}
    wanted = {name for words in lines.values() for name in (*words, words[0][1:])}
    may_match = any(word.isdigit() or not isinstance(draft.names, Numerals) for word in wanted)
    known = wanted.intersection(draft.names) if may_match else set()
    lines = {
        at: words for at, words in lines.items() if words[1] in known or not named_pairs(words)
    }
    if not lines:
        return False
    if any(words[0] in known or _MARKED_LINE.match(words[1]) for words in lines.values()):
        return True
    if not isinstance(draft.names, Numerals) and any(map(_MARKED_LINE.match, draft.names)):
        return True
    if not draft.names:
        return len(lines) > 1 and all(len(words) == 2 for words in lines.values())
    first_row, first = next(rows(source, SPACES))
    doubted = [
        words
        for at, words in lines.items()
        if not (words[0][1:] in known or is_number(words[0][1:]))  # A commented-out edge.
        and (
            not known.isdisjoint(words[1:])
            or (width and at > first_row and not is_number(first[0]))
        )
    ]
    if doubted:
        draft.warn(
            f"skipped {counted(len(doubted), 'line')} such as {quoted(' '.join(doubted[0]))} as "
            f"comments, but {quoted(doubted[0][0])} may be the name of a vertex; {_SETTLE}"
        )
    return False


def _marked_lines(source: Source) -> list[Row]:
    """The lines of several words that have no space after their mark."""
    found: list[Row] = []
    unread = source.last_position_of(b"#%")
    for block in source.blocks() if unread >= 0 else ():
        if "#" in block.text or "%" in block.text:
            marked = ((at, text) for at, text in block.lines() if _MARKED_LINE.match(text))
            found += [(at, text.replace(": ", " ").split()) for at, text in marked]
        unread -= len(block.text)
        if unread < 0 or len(found) >= SAMPLE_ROWS:
            break
    return [(at, words) for at, words in found[:SAMPLE_ROWS] if len(words) > 1]


def _check_cells(draft: Draft) -> None:
    """In a table '#a,b' is an edge of '#a', though someone may have meant to comment out 'a,b'."""
    if isinstance(draft.names, Numerals) or draft.source.separator:
        return
    if marked := {name[1:]: name for name in draft.names if name.startswith(COMMENT_MARKS)}:
        draft.notes.append(f"{quoted(next(iter(marked.values())))} is taken for a name")
        for bare in islice(filter(marked.__contains__, draft.names), 1):
            draft.warn(
                f"{quoted(marked[bare])} is read as a vertex beside {quoted(bare)}, but its row "
                f"may be a comment; {_SETTLE}"
            )
