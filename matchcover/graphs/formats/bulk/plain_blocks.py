"""Takes many lines at once with the standard library alone, where they hold only whole numbers.

This serves the files that are too small to repay the `fast` extra's imports. Each function either
takes all of its text, as the line-by-line parser would have, or changes nothing.
"""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, repeat

from matchcover.graphs.formats.draft import Draft, NumberedDraft, Numbering
from matchcover.graphs.formats.files.source import Source, TextBlock
from matchcover.graphs.formats.tables.cells import SPACES
from matchcover.graphs.formats.tables.edge_columns import Columns
from matchcover.graphs.formats.weights.parsing import MISSING, Weights

_MOST_DIGITS = 18  # So many stay below `WHOLE_BELOW`.
_NUMBER = f"[0-9]{{1,{_MOST_DIGITS}}}+"
_PAIR = rf"{_NUMBER}[ \t]{_NUMBER}\n"
_TOO_LONG, _AS_ZEROS = b"0" * (_MOST_DIGITS + 1), bytes.maketrans(b"123456789", b"0" * 9)
# Fewer like lines are read as quickly one by one.
_RUN = re.compile(
    "(?m)^(" + "|".join(f"(?:{tag}{_PAIR}){{8,}}+" for tag in ("e ", "n ", "v ", "")) + ")"
)


def dimacs_leftovers(draft: NumberedDraft, block: TextBlock) -> Iterator[TextBlock]:
    """Takes the runs of edges and of weights, and yields each stretch between them in its turn."""
    line = block.first_line
    for at, text in enumerate(_RUN.split(block.text)):
        count = text.count("\n")
        if at % 2 and _take_run(draft, text):
            draft.account.used += count
        else:
            yield TextBlock(line, text)
        line += count


def _take_run(draft: NumberedDraft, text: str) -> bool:
    words = text.split()
    width = 2 if text[0].isdigit() else 3
    firsts, seconds = words[width - 2 :: width], words[width - 1 :: width]
    if (tails := _vertices(draft, firsts)) is None:
        return False
    if text[0] in "nv":
        ascend = tails.tolist() == list(range(tails[0], tails[0] + len(tails)))
        return ascend and _take_weights(draft, tails[0], seconds)
    if (heads := _vertices(draft, seconds)) is None:
        return False
    draft.tails.frombytes(tails.tobytes())
    draft.heads.frombytes(heads.tobytes())
    return True


def take_metis(
    draft: NumberedDraft, block: TextBlock, v: int, shape: tuple[int, int, int], keep_blanks: bool
) -> int:
    """The lines of vertex `v` and those after it. Returns how many vertices it took."""
    (sizes, weights, step), data = shape, block.text.encode()
    if (
        step > 1
        or data.translate(None, b"0123456789 \t\n")
        or _TOO_LONG in data.translate(_AS_ZEROS)
    ):
        return 0
    rows = [row for row in map(bytes.split, data.splitlines()) if row or keep_blanks]
    degrees = [len(row) - sizes - weights for row in rows]
    if not 0 < len(rows) <= draft.count - v or min(degrees) < 0:
        return 0
    heads = _vertices(draft, [word for row in rows for word in row[sizes + weights :]])
    if heads is None or (weights and not _take_weights(draft, v, [row[sizes] for row in rows])):
        return 0
    tails = chain.from_iterable(map(repeat, range(v, v + len(rows)), degrees))
    draft.tails.frombytes(array("i", list(tails)).tobytes())
    draft.heads.frombytes(heads.tobytes())
    return len(rows)


def read_pairs(source: Source, columns: Columns) -> Draft | None:
    """An edge list whose rows are all two whole numbers, which name its vertices."""
    header, separator = columns.header, columns.separator
    if columns.ends[:2] != (0, 1) or len(header) == 1 or any(map(str.isdigit, header)):
        return None
    draft, numbers = Draft(source, []), Numbering()
    gap = r"[ \t]" if separator == SPACES else re.escape(separator)
    pairs = re.compile(rf"(?:{_NUMBER}{gap}{_NUMBER}\n)*+\n*")
    for block in source.blocks(columns.after):
        if not pairs.fullmatch(block.text):
            return None
        ends = array("i", map(numbers.__getitem__, block.text.replace(separator, " ").split()))
        draft.tails.frombytes(ends[::2].tobytes())
        draft.heads.frombytes(ends[1::2].tobytes())
    draft.names, draft.account.used = list(numbers), len(draft.tails)
    return draft


def _vertices(draft: NumberedDraft, words: Sequence[str | bytes]) -> "array[int] | None":
    """The numbers, from 0, of the vertices that these digits name, if all of them exist."""
    ids = list(map(int, words))
    if ids and not 0 < min(ids) <= max(ids) <= draft.count:
        return None
    return array("i", [number - 1 for number in ids])


def _take_weights(draft: NumberedDraft, first: int, words: Sequence[str | bytes]) -> bool:
    """For the vertices from `first` on."""
    values = list(map(int, words))
    weights, span = draft.weights or Weights(), slice(first, first + len(values))
    weights.reserve(span.stop)
    if weights.whole[span].count(MISSING) < len(values):
        return False
    weights.whole[span], draft.weights = array("q", values), weights
    return True
