"""Parquet, through PyArrow."""

import io
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any

from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.files.unpacking import Unpacker

_BATCH_ROWS = 1 << 14  # A round figure, between checks of the unpacked size.
_LEAST_BYTES_A_ROW = 2  # As CSV: a character and a line feed.
_UNNAMED = re.compile(r"__index_level_(\d+)__")
_PORT = re.compile(r"(?i)[._](port|interface|iface|intf)[^.]*\Z")


def is_parquet(source: Source) -> bool:
    return (
        source.bytes_at(0, 5) == b"PAR1\x15"
        or source.bytes_at(max(source.size - 5, 0), 5) == b"\0PAR1"
    )


def as_text(source: Source, unpacker: Unpacker, asked: Sequence[str] = ()) -> Source:
    """A Parquet file's rows as CSV, to be read like any table. Other files stay as they are.

    `asked` are the columns that the user names, which may be fields of structs.
    """
    if not is_parquet(source):
        return source
    try:
        import pyarrow.csv
        import pyarrow.parquet
    except ImportError:
        raise source.missing_package("Parquet", "pyarrow") from None
    text, count = unpacker.scratch(), 0
    try:
        file = pyarrow.parquet.ParquetFile(source.stream)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        least = _LEAST_BYTES_A_ROW * file.metadata.num_rows
        unpacker.spend(max(least, sum(group.total_byte_size for group in groups)))
        batches = filter(len, file.iter_batches(_BATCH_ROWS, use_threads=False))
        first = next(batches, None) or pyarrow.RecordBatch.from_pylist([], file.schema_arrow)
        layout = _layout(file, first)
        for batch in chain([first], batches):
            lines = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=not count)
            pyarrow.csv.write_csv(_flat(batch, layout, asked), lines, options)
            unpacker.spend(text.write(lines.getbuffer()))
            count += len(batch)
        if count != file.metadata.num_rows:
            raise ValueError(f"it has {count:,} of its {file.metadata.num_rows:,} rows")
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise source.error(None, f"this is not sound Parquet ({error}); {TRUNCATED}") from None
    rows = Source(source.name, text, "utf-8", separator=",", unit="row")
    rows.kind, rows.has_header, rows.first_number = "Parquet", True, 0
    rows.in_archive = source.in_archive
    return rows


def _layout(file: Any, first: Any) -> list[tuple[str, int]]:
    """The name and place of each column. pandas stores an index last, though it may name the rows
    of a matrix or hold the ends of a stacked Series."""
    from pyarrow import types

    schema = first.schema
    stored = (schema.pandas_metadata or {}).get("index_columns", ())
    columns = [(name, at) for at, name in enumerate(schema.names)]
    index = [(name, at) for name, at in columns if name in stored or _UNNAMED.fullmatch(name)]
    own = [column for column in columns if column not in index]
    if len(index) == 1 < len(own) and len(first):
        name, at = index[0]
        label = str(first.column(at)[0].as_py())
        if len(own) == file.metadata.num_rows and label in dict(own):
            return [("", at), *own]
        if _UNNAMED.fullmatch(name) and types.is_integer(schema.types[at]):
            return [*own, ("index", at)]  # A column of this name is an end only if asked for.
        if _UNNAMED.fullmatch(name) and len(own) > 2 and _are_amounts(first, own):
            return [("", at), *own]
    if not any(_UNNAMED.fullmatch(name) for name, _ in index):
        return columns
    levels = [(_UNNAMED.sub(r"level_\1", name), at) for name, at in index]
    return levels + own if len(own) < 2 else own + levels


def _are_amounts(batch: Any, columns: list[tuple[str, int]]) -> bool:
    from pyarrow import types

    return all(types.is_primitive(batch.schema.types[at]) for _, at in columns)


def _flat(batch: Any, layout: list[tuple[str, int]], asked: Sequence[str]) -> Any:
    """The fields of structs follow the file's own columns, which so keep their numbers. Two structs
    of one type are likely to be the ends, so their fields would only be rival readings."""
    import pyarrow

    from matchcover.graphs.formats.files.parquet_cells import cells_of, fields_of

    columns, fields, kinds = [], [], batch.schema.types
    for name, at in layout:
        inner = list(fields_of(name, batch.column(at)))
        # With its port in its name, each end of a cable would be a vertex of its own.
        has_port = len(inner) > 1 and any(_PORT.search(field) for field, _ in inner)
        if not has_port:
            columns.append((name, batch.column(at)))
        is_asked = any(each.casefold().startswith(f"{name.casefold()}.") for each in asked)
        if inner and (has_port or is_asked or kinds.count(kinds[at]) < 2):
            fields += inner
    cells = [cells_of(name, column) for name, column in columns + fields]
    if len(cells) == 1:  # A null would be a blank line, which is no row.
        cells = [cells[0].cast("large_string").fill_null("")]
    names = [" ".join(name.replace("\0", " ").splitlines()) for name, _ in columns + fields]
    return pyarrow.record_batch(cells, names)
