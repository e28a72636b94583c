"""Takes a whole block of a large DIMACS, Matrix Market or METIS file at once.

Each function either takes all of the block, as the plain parser would have, or changes nothing.
"""

from array import array
from typing import Any

from matchcover.graphs.formats.bulk.arrow_tables import (
    Kind,
    columns_of,
    enter_block,
    numbers_of,
    worthwhile,
)
from matchcover.graphs.formats.draft import NumberedDraft
from matchcover.graphs.formats.files.source import TextBlock
from matchcover.graphs.formats.tables.cells import SPACES
from matchcover.graphs.formats.weights.parsing import MISSING, WHOLE_BELOW, Weights
from matchcover.graphs.spill import Spill

_CSV = ("numpy", "pyarrow", "pyarrow.csv")  # Numbers need nothing of `pyarrow.compute`.


def take_dimacs(draft: NumberedDraft, block: TextBlock) -> bool:
    """Lines that are all edges, or all weights."""
    tag = block.text[:2] if block.text.startswith(("e ", "a ", "n ", "v ")) else ""
    if tag in ("n ", "v "):
        columns = _tagged_columns(block.text, tag, 0) if worthwhile(draft.source, _CSV) else None
        if columns is None or not _take_weights(draft, *columns):
            return False
        enter_block(draft.account, block.text, len(columns[0]))
        return True
    taken = take_edges(draft, block.text, 2, tag)
    draft.directed |= taken and tag == "a "
    return taken


def take_metis(
    draft: NumberedDraft, block: TextBlock, v: int, shape: tuple[int, int, int], keep_blanks: bool
) -> int:
    """The lines of vertex `v` and those after it. Returns how many vertices it took."""
    data = block.text.encode()
    if not worthwhile(draft.source, ["numpy"]) or data.translate(None, b"0123456789 \t\n"):
        return 0
    import numpy

    sizes, weights, step = shape
    lead = sizes + weights
    # The lines differ in length, so they are read as one run of numbers, with -1 after each.
    numbers = numpy.fromstring(data.replace(b"\n", b" -1 "), numpy.int64, sep=" ")
    stops = numpy.flatnonzero(numbers < 0)
    lengths = numpy.diff(stops, prepend=-1) - 1
    if not keep_blanks:
        stops, lengths = stops[lengths > 0], lengths[lengths > 0]
    degrees, leftover = numpy.divmod(lengths - lead, step)
    if not 0 < len(stops) <= draft.count - v or degrees.min() < 0 or leftover.any():
        return 0
    starts, vertices = stops - lengths, numpy.arange(v + 1, v + 1 + len(stops))
    earlier = numpy.cumsum(degrees) - degrees
    places = numpy.repeat(starts + lead - step * earlier, degrees)
    heads = numbers[places + step * numpy.arange(len(places))]
    if numbers.max() >= WHOLE_BELOW or not _in_range(draft, heads):
        return 0
    if weights and not _take_weights(draft, vertices, numbers[starts + sizes]):
        return 0
    extend(draft.tails, numpy.repeat(vertices - 1, degrees))
    extend(draft.heads, heads - 1)
    return len(stops)


def extend(target: "array[int] | Spill", values: Any) -> None:
    target.frombytes(values.astype(target.typecode).tobytes())


def _tagged_columns(text: str, tag: str, extras: int) -> list[Any] | None:
    """Two columns of counts, if each line has them between `tag` and `extras` more numbers."""
    kinds: list[Kind] = ["skip"] if tag else []
    kinds += ["count", "count"]
    kinds += ["number"] * extras
    columns = columns_of(text, SPACES, kinds)
    if not columns or (tag and text.count(f"\n{tag}") + 1 != len(columns[0])):
        return None
    return [numbers_of(column) for column in columns]


def take_edges(draft: NumberedDraft, text: str, least_width: int, tag: str = "") -> bool:
    """Lines of `tag`, two vertex numbers and perhaps more numbers."""
    if not worthwhile(draft.source, _CSV):
        return False
    extras = len(text[len(tag) : text.find("\n")].split()) - 2
    if 2 + extras < least_width or not (columns := _tagged_columns(text, tag, extras)):
        return False
    tails, heads = columns
    if not _in_range(draft, tails) or not _in_range(draft, heads):
        return False
    extend(draft.tails, tails - 1)
    extend(draft.heads, heads - 1)
    enter_block(draft.account, text, len(tails))
    if extras > 0:
        draft.dropped = "edge weights"
    return True


def _in_range(draft: NumberedDraft, ids: Any) -> bool:
    return not len(ids) or bool(ids.min() >= 1 and ids.max() <= draft.count)


def _take_weights(draft: NumberedDraft, ids: Any, values: Any) -> bool:
    import numpy

    if not _in_range(draft, ids) or values.max() >= WHOLE_BELOW:
        return False
    weights = draft.weights or Weights()
    weights.reserve(int(ids.max()))
    whole = numpy.asarray(weights.whole)
    if (whole[ids - 1] != MISSING).any() or (numpy.diff(numpy.sort(ids)) == 0).any():
        return False
    whole[ids - 1] = values
    draft.weights = weights
    return True
