"""Tables of odd types, as pandas, Polars and PyArrow hold them, and as Parquet files."""

import datetime
import uuid
import warnings
from decimal import Decimal
from pathlib import Path

import pandas
import polars
import pyarrow
import pyarrow.parquet

from fuzz.choices import Choices
from fuzz.files import check_graph, read_options
from fuzz.target import Target, refusing
from matchcover import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.read_options import ReadOptions

HEADINGS = ["source", "target", "weight", "name", "a", "b", "", "0", "value", "\x1b", "a+b"]
WORDS = ["a", "b", "c", "d", "", " ", "N/A", "1", "1.0", "\0", "a\nb", 'x"', "é", "a,b"]
DAYS = [datetime.date(2024, 1, 1), datetime.date.min, datetime.date.max]
COLUMNS = [
    (pyarrow.string(), WORDS),
    (pyarrow.int64(), [0, 1, 2, 3, -1, 2**63 - 1]),
    (pyarrow.float64(), [0.0, 1.0, 2.0, 0.5, -0.0, 1e308, 5e-324, float("nan"), float("inf")]),
    (pyarrow.large_string(), WORDS),
    (pyarrow.string_view(), WORDS),
    (pyarrow.dictionary(pyarrow.int8(), pyarrow.string()), WORDS),
    (pyarrow.uint64(), [0, 1, 2**64 - 1]),
    (pyarrow.int8(), [0, 1, -128]),
    (pyarrow.float16(), [0.0, 1.0, 0.1]),
    (pyarrow.bool_(), [False, True]),
    (pyarrow.null(), [None]),
    (pyarrow.binary(), [b"a", b"b", b"\xff", b""]),
    (pyarrow.uuid(), [uuid.UUID(int=n).bytes for n in (1, 2, 2**127)]),
    (pyarrow.decimal128(38, 2), [Decimal(1), Decimal("2.50"), Decimal("-1e35")]),
    (pyarrow.date32(), [*DAYS, 2**31 - 1]),
    (pyarrow.timestamp("ns", "UTC"), [0, 1, 2**63 - 1]),
    (pyarrow.timestamp("ms"), [0, 1000, 2**62]),
    (pyarrow.duration("ms"), [0, 1, 2**62]),
    (pyarrow.time64("ns"), [0, 1]),
    (pyarrow.list_(pyarrow.string()), [["a"], ["a", "b"], [], [None]]),
    (pyarrow.list_(pyarrow.int64(), 2), [[0, 1], [1, 2]]),
    (pyarrow.struct({"id": pyarrow.int64()}), [{"id": 1}, {"id": 2}, {}]),
    (pyarrow.map_(pyarrow.string(), pyarrow.int64()), [[("a", 1)], []]),
]
OBJECTS = [*WORDS, 1, 1.0, True, b"a", (1, 2), (1, [2]), [1], {}, {1}, 1j, 10**5000, "\ud800"]
OBJECTS += [None, pandas.NA, pandas.NaT, float("nan"), Decimal("sNaN"), Decimal("1e999"), *DAYS]


def some_table(choices):
    rows, columns, names = choices.below(6), [], []
    for _ in range(choices.pick([2, 3, 4, 1, 0])):
        if not columns or choices.rarely(2):
            kind, values = choices.pick(COLUMNS)
        cells = [choices.pick([*values, *values, None]) for _ in range(rows)]
        columns.append(pyarrow.array(cells, kind))
        names.append(choices.pick(HEADINGS[len(names) :] + HEADINGS))
    return pyarrow.table(columns, names=names)


def with_objects(table, choices):
    frame = table.to_pandas().astype(object)
    for _ in range(2):
        frame.iat[choices.below(len(frame)), choices.below(frame.shape[1])] = choices.pick(OBJECTS)
    return frame


def as_parquet(table, choices):
    pyarrow.parquet.write_table(table, path := Path("input.parquet"), row_group_size=2)
    return path


FORMS = [
    lambda table, choices: table,
    lambda table, choices: pyarrow.concat_tables([table[:1], table[1:]]),
    lambda table, choices: table.to_pandas(),
    lambda table, choices: table.to_pandas(types_mapper=pandas.ArrowDtype),
    lambda table, choices: table.to_pandas().convert_dtypes(),
    lambda table, choices: table.to_pandas().set_index(table.column_names[0]),
    lambda table, choices: table.to_pandas().set_index(table.column_names[:2]).iloc[:, 0],
    lambda table, choices: table.to_pandas().T,
    lambda table, choices: table.to_pandas().to_numpy(),
    lambda table, choices: polars.from_arrow(table),
    lambda table, choices: polars.from_arrow(table).lazy(),
    with_objects,
    as_parquet,
]


def feed(data):
    choices = Choices(data)
    form, are_weights = choices.pick(FORMS), choices.rarely()
    options = {} if are_weights else read_options(choices, [*HEADINGS, "1", "2"])
    table = some_table(choices)
    try:
        with warnings.catch_warnings(action="ignore"):
            given = form(table, choices)
            if isinstance(given, pandas.Series):  # pandas can make levels of different lengths.
                given.index.to_frame(allow_duplicates=True)
    except (Exception, polars.exceptions.PanicException):  # That library can't hold it.
        return
    if are_weights:
        given, options = choices.pick([[("a", "b")], [(0, 1)]]), {"weights": given}
    with refusing(InputError):
        graph, nodes = graph_of(given, "weight", ReadOptions(**options), Progress())
        assert len(nodes) == graph.vertex_count
        check_graph(graph)


data_frames = Target(feed)
