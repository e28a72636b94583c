"""Other libraries' tables as labelled columns. Each is told by its class's name, with no import."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from matchcover.base.errors import InputError
from matchcover.base.speedups import reason, usable
from matchcover.base.text import quoted

_UNCONVERTIBLE = {"builtins.OverflowError", "builtins.ValueError", "pyo3_runtime.PanicException"}


class Frame(NamedTuple):
    labels: list[Any]
    column: Callable[[int], Any]  # By position: a list, or the library's own kind of column.

    @property
    def header(self) -> list[str]:
        return list(map(str, self.labels))

    def values(self, at: int, count: int | None = None) -> Sequence[Any]:
        column = self.column(at) if count is None else self.column(at)[:count]
        return listed(column, f"the column {quoted(str(self.labels[at]))}") or []

    def as_text(self, count: int | None) -> Iterator[list[str]]:
        """The first rows, as a file would hold them."""
        columns = (self.values(at, count) for at in range(len(self.labels)))
        rows = zip(*columns, strict=True)
        return (list(map(text_of, row)) for row in rows)

    def only(self, places: Sequence[int]) -> "Frame":
        return Frame([self.labels[at] for at in places], lambda at: self.column(places[at]))

    def rows(self, places: Sequence[int]) -> "Frame":
        return Frame(self.labels, lambda at: list(map(self.values(at).__getitem__, places)))

    def beside(self, other: "Frame") -> "Frame":
        width = len(self.labels)
        return Frame(
            self.labels + other.labels,
            lambda at: self.column(at) if at < width else other.column(at - width),
        )


NO_COLUMNS = Frame([], lambda at: [])


def classes_of(value: Any) -> set[str]:
    """Such as 'pandas.DataFrame'."""
    return {f"{kind.__module__.partition('.')[0]}.{kind.__name__}" for kind in type(value).__mro__}


def frame_of(table: Any) -> Frame | None:
    """The columns of a pandas, Polars or PyArrow table."""
    classes = classes_of(table)
    if "polars.LazyFrame" in classes:
        return frame_of(table.collect())
    if "pandas.DataFrame" in classes:
        return Frame(list(table.columns), lambda at: table.iloc[:, at])
    if "polars.DataFrame" in classes:
        return Frame(table.columns, table.to_series)
    if classes & {"pyarrow.Table", "pyarrow.RecordBatch"}:
        return Frame(table.schema.names, table.column)
    return None


def frame_of_records(rows: Sequence[Any]) -> Frame | None:
    """The columns of dicts, or of named tuples that are more than pairs."""
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(chain.from_iterable(rows)))
        return Frame(keys, lambda at: [row.get(keys[at]) for row in rows])
    if rows and len(set(map(type, rows))) == 1 and hasattr(rows[0], "_fields") and rows[0][2:]:
        return Frame(list(rows[0]._fields), lambda at: [row[at] for row in rows])
    return None


def levels_of(index: Any) -> Frame:
    """A pandas index. A level with no name of its own is called as `reset_index` would call it."""
    names = list(index.names)
    return Frame(
        [f"level_{at}" if x is None or names.count(x) > 1 else x for at, x in enumerate(names)],
        lambda at: index.get_level_values(at),
    )


def listed(values: Any, title: str = "a column") -> Sequence[Any] | None:
    """A sequence, or any library's column, as Python objects."""
    if getattr(values, "dtype", None) in ("float16", "float32") and values.ndim:
        return list(values)  # As Python floats, they would gain digits that nobody wrote.
    for method in ("to_pylist", "to_list", "tolist"):
        if hasattr(values, method):
            try:
                values = getattr(values, method)()
            except BaseException as error:  # Polars panics, which is no `Exception`.
                if not classes_of(error) & _UNCONVERTIBLE:
                    raise
                raise InputError(
                    f"{title} has a value that Python can't hold ({reason(error)}); "
                    "drop the column, or if it holds times, cast it to integers"
                ) from None
            break
    return values if isinstance(values, Sequence) and not isinstance(values, str | bytes) else None


def numbers_in(column: Any) -> Any:
    """A library's column of numbers or flags as a NumPy array, or else None."""
    if not (hasattr(column, "__array__") and usable("numpy")):
        return None
    import numpy

    try:
        values = numpy.asarray(column)
    except (ValueError, NotImplementedError):  # Of a type that NumPy lacks.
        return None
    return values if values.dtype.kind in "biuf" and values.ndim == 1 else None


def differ(one: Any, other: Any) -> bool:
    """As `!=`, which has no answer for pandas' NA or for arrays, even within lists."""
    try:
        return bool(one != other)
    except (TypeError, ValueError, ArithmeticError):
        return str(one) != str(other)


def text_of(value: Any) -> str:
    return "" if is_missing(value) else str(value)


def is_missing(value: Any) -> bool:
    kind = type(value).__name__
    if isinstance(value, float) or kind in ("float16", "float32"):
        return bool(value != value)
    return value is None or kind in ("NAType", "NaTType")
