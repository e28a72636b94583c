"""Values that a library holds, but that Python can't convert, compare or spell."""

import pytest
from format_support import edges, plain

from matchcover import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.inputs import graph_of
from matchcover.graphs.read_options import ReadOptions

numpy, pandas, polars, pyarrow = map(pytest.importorskip, ["numpy", "pandas", "polars", "pyarrow"])
ENDS = {"source": ["a", "b", "c"], "target": ["b", "c", "d"]}


def read(G, **options):
    return plain(graph_of(G, "weight", ReadOptions(**options), Progress())[0])


@pytest.mark.parametrize("library", [lambda table: table, polars.from_arrow])
@pytest.mark.parametrize("kind", [pyarrow.timestamp("ms"), pyarrow.date32()])
def test_a_time_past_the_year_9999_names_its_column(library, kind):
    until = pyarrow.array([0, 1, 2**62 if kind.bit_width > 32 else 2**31 - 1], kind)
    with pytest.raises(InputError, match=r"the column 'until' has a value .* cast it to integers"):
        read(library(pyarrow.table(ENDS | {"until": until})))
    numbers = until.cast(f"int{kind.bit_width}")
    assert read(library(pyarrow.table(ENDS | {"until": numbers}))).edges == edges("a-b b-c c-d")


def test_a_square_table_of_a_type_that_numpy_lacks_is_read():
    table = pyarrow.table(ENDS | {"at": pyarrow.array([1, 2, 3], pyarrow.time64("ns"))})
    assert read(table).edges == edges("a-b b-c c-d")
    views = {name: pyarrow.array(ends[:2], pyarrow.string_view()) for name, ends in ENDS.items()}
    assert read(pyarrow.table(views).to_pandas(types_mapper=pandas.ArrowDtype)).edges == edges(
        "a-b b-c"
    )


@pytest.mark.parametrize("odd", [pandas.NA, numpy.arange(2)])
def test_a_spare_column_of_weights_need_not_be_comparable(odd):
    notes = pandas.Series([odd, "x"], dtype=object)
    frame = pandas.DataFrame({"name": ["a", "b"], "weight": [2, 3], "note": notes})
    assert read([("a", "b")], weights=frame).weights == {"a": 2, "b": 3}


def test_arrays_as_two_weights_of_one_vertex_are_refused():
    with pytest.raises(InputError, match="vertex 'a' has two different weights"):
        read([("a", "b")], weights=[("a", numpy.arange(2)), ("a", numpy.ones(2))])


def test_a_vertex_too_long_to_spell_is_refused():
    with pytest.raises(InputError, match="an integer has over 4,300 digits"):
        read([(1, 10**5000)])


def test_a_lone_number_on_the_first_line_is_no_pair_of_counts(tmp_path):
    (path := tmp_path / "edges.txt").write_text("1,\n")
    assert read(path, skip_incomplete=True, keep_names=True).edges == set()
