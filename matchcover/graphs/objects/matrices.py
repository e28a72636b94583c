"""Reads a caller's matrix: an array, a SciPy sparse matrix, or a data frame that is one."""

import sys
from collections.abc import Hashable, Sequence
from itertools import chain
from typing import Any

from matchcover.base.errors import InputError
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.matrix_cells import COLUMNS, MatrixCells
from matchcover.graphs.formats.tables import adjacency_matrix, any_table
from matchcover.graphs.formats.tables.frames import Frame, numbers_in
from matchcover.graphs.objects.drafts import ObjectSource, as_column, names_of
from matchcover.graphs.objects.sifting import sift
from matchcover.graphs.read_options import ReadOptions

_CORNER = 100  # So many rows and columns show whether a square of numbers is a matrix.


def from_matrix(
    source: ObjectSource, matrix: Any, options: ReadOptions, labels: Sequence[Hashable] = ()
) -> Draft:
    """As in a file, NaN is a blank, and infinity is no edge unless a condition takes it. The cells
    of a sparse matrix are those that it stores."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        size = " by ".join(map(str, matrix.shape))
        raise InputError(f"a {size} matrix is not an adjacency matrix; give a square one, or pairs")
    numpy, count = sys.modules["numpy"], matrix.shape[0]
    nodes = labels or range(count)
    draft = Draft(source, names_of(nodes))
    draft.nodes, draft.vouched, draft.may_merge = nodes, True, True
    sieve = MatrixCells(draft, options).sieve
    stored = matrix.tocsr().tocoo() if hasattr(matrix, "tocoo") else None
    values = matrix.ravel() if stored is None else stored.data

    def place_of(at: Any) -> Any:
        return divmod(at, count) if stored is None else (stored.row[at], stored.col[at])

    kept = bytearray(values == values if sieve.tests else numpy.isfinite(values) & (values != 0))
    sift(draft, sieve, Frame([*COLUMNS], lambda _: values), kept, lambda at: place_of(at)[0], {})
    chosen = numpy.flatnonzero(numpy.frombuffer(kept, bool))
    draft.tails, draft.heads = map(as_column, place_of(chosen))
    draft.dropped = "edge weights" * bool((values[chosen] != 1).any())
    draft.listed_both_ways(may_be_directed=False)
    return draft


def is_plainly_matrix(square: Any, options: ReadOptions) -> bool:
    """Whether its cells are asked for, or are flags or correlations. Few rows show nothing more."""
    if square.dtype.kind == "b":
        return True
    if options.reads_columns:
        return all(name.lower() in COLUMNS for name in options.column_names)
    near_one = not (abs(square.diagonal() - 1) > 1e-3).any() and not (abs(square) > 1.001).any()
    return square.dtype.kind == "f" and near_one


def from_frame(
    source: ObjectSource, frame: Frame, index: Any, options: ReadOptions
) -> Draft | None:
    """None unless it is a matrix. `index` is that of a pandas frame."""
    height, width = len(frame.column(0)), len(frame.labels)
    names: Sequence[Hashable] = () if index is None or height != width else list(index)
    cells = frame
    if width == height + 1:
        names, cells = frame.values(0), frame.only(range(1, width))
    places, header = {str(name): at for at, name in enumerate(names)}, cells.header
    if is_named := places.keys() == set(header) and len(places) == len(header):
        order = list(map(places.__getitem__, header))
    if len(set(header)) == len(header) == height > 0 and (square := _square(cells)) is not None:
        square = square[order] if is_named else square
        is_numbered = set(header) == set(map(str, range(height)))  # As any table may be.
        if (is_named and not is_numbered) or (
            (is_named or cells is frame)
            and (_looks_square(header, square) or _is_plainly(header, square, options))
        ):
            return from_matrix(source, square, options, cells.labels)
    if is_named and cells is frame:
        frame = frame.rows(order)
    if not (layout := _layout([frame.header, *frame.as_text(SAMPLE_ROWS)])):
        return None
    text = any_table.of_rows(source.name, chain([frame.header], frame.as_text(None)))
    text.first_number = -1
    draft = adjacency_matrix.read(text, ",", layout, options)
    own = {str(x): x for x in (*frame.values(0), *frame.labels)}
    draft.nodes, draft.vouched = [own.get(name, name) for name in draft.names], True
    return draft


def _square(frame: Frame) -> Any:
    """Its cells as one array, if all are numbers."""
    columns = [numbers_in(frame.column(at)) for at in range(len(frame.labels))]
    if any(column is None for column in columns):
        return None
    if len({column.dtype for column in columns}) > 1:  # Widened, a float would gain digits.
        is_narrow = ("float16", "float32").__contains__
        columns = [x.astype(str).astype(float) if is_narrow(x.dtype) else x for x in columns]
    return sys.modules["numpy"].column_stack(columns)


def _is_plainly(header: list[str], square: Any, options: ReadOptions) -> bool:
    return COLUMNS[0] not in map(str.lower, header) and is_plainly_matrix(square, options)


def _looks_square(header: list[str], square: Any) -> bool:
    layout = _layout([header[:_CORNER], *square[:_CORNER, :_CORNER].astype(str).tolist()])
    return layout is not None and not layout.named_rows


def _layout(rows: list[list[str]]) -> adjacency_matrix.MatrixLayout | None:
    return adjacency_matrix.find_layout(list(enumerate(rows, 1)), True)
