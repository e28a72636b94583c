"""Parquet, through PyArrow."""

import io
from typing import Any

from matchcover.graphs.formats.files.source import TRUNCATED, Source
from matchcover.graphs.formats.files.unpacking import Unpacker

_BATCH_ROWS = 1 << 14  # A round figure, between checks of the unpacked size.
_LEAST_BYTES_A_ROW = 2  # As CSV: a character and a line feed.


def is_parquet(source: Source) -> bool:
    return (
        source.bytes_at(0, 5) == b"PAR1\x15"
        or source.bytes_at(max(source.size - 5, 0), 5) == b"\0PAR1"
    )


def as_text(source: Source, unpacker: Unpacker) -> Source:
    """A Parquet file's rows as CSV, to be read like any table. Other files stay as they are."""
    if not is_parquet(source):
        return source
    try:
        import pyarrow.csv
        import pyarrow.parquet
    except ImportError:
        raise source.missing_package("Parquet", "pyarrow") from None
    text = unpacker.scratch()
    try:
        file = pyarrow.parquet.ParquetFile(source.stream)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        least = _LEAST_BYTES_A_ROW * file.metadata.num_rows
        unpacker.spend(max(least, sum(group.total_byte_size for group in groups)))
        for at, batch in enumerate(file.iter_batches(_BATCH_ROWS, use_threads=False)):
            lines = io.BytesIO()
            options = pyarrow.csv.WriteOptions(include_header=not at)
            pyarrow.csv.write_csv(_flat(batch), lines, options)
            unpacker.spend(text.write(lines.getbuffer()))
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise source.error(None, f"this is not sound Parquet ({error}); {TRUNCATED}") from None
    rows = Source(source.name, text, "utf-8", separator=",", unit="row")
    rows.kind, rows.has_header = "Parquet", True
    return rows


def _flat(batch: Any) -> Any:
    """Without pandas' unnamed index, and with blanks for values that no cell can hold."""
    import pyarrow

    names, columns = [], []
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if not name.startswith("__index_level_"):
            names.append(name)
            try:
                number = pyarrow.types.is_integer(column.type)
                columns.append(column if number else column.cast("large_string"))
            except pyarrow.ArrowException:
                columns.append(pyarrow.nulls(len(column), "string"))
    return pyarrow.record_batch(columns, names)
