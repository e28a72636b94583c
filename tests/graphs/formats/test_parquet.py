"""Every value of a Parquet file is read, or is an error at its row."""

import datetime
import uuid
from decimal import Decimal

import pytest
from container_support import parquet
from format_support import edges, plain

pa = pytest.importorskip("pyarrow")
pd = pytest.importorskip("pandas")

IDS = [uuid.UUID(int=n << 125 | n) for n in (1, 2, 7)]
DAYS = [datetime.date(2021, 2, day) for day in (1, 2, 3)]
TYPES = {
    "16 bytes": (pa.array([x.bytes for x in IDS], pa.binary(16)), list(map(str, IDS))),
    "16 letters": (
        pa.array(["a" * 16, "b" * 16, "c" * 16], pa.binary(16)),
        [x * 16 for x in "abc"],
    ),
    "binary": (pa.array([b"a", "\xf6".encode(), b"c"]), ["a", "\xf6", "c"]),
    "dictionary": (pa.array([b"a", b"b", b"c"]).dictionary_encode(), ["a", "b", "c"]),
    "decimal": (pa.array([Decimal(10**n) for n in (0, 1, 25)]), ["1", "10", str(10**25)]),
    "date": (pa.array(DAYS), list(map(str, DAYS))),
    "float": (pa.array([1.0, 12345678901.0, 1e15]), ["1", "12345678901", str(10**15)]),
    "marks": (pa.array(["# a", "---", "% b"]), ["# a", "---", "% b"]),
    "struct": (pa.array([{"s": x} for x in "abc"]), ["a", "b", "c"]),
    "wide struct": (
        pa.array([{"f": "a+b", "i": "c"}, {"f": "a", "i": "b+c"}, {"f": None, "i": "c"}]),
        ["a\\+b+c", "a+b\\+c", "+c"],
    ),
}
if hasattr(pa, "uuid"):
    TYPES["UUID"] = pa.array([x.bytes for x in IDS], pa.uuid()), list(map(str, IDS))


@pytest.mark.parametrize("kind", TYPES)
def test_ends_of_any_type(load, kind):
    column, names = TYPES[kind]
    reading = load(parquet(source=column[:2], target=column[1:]), keep_names=kind == "marks")
    assert list(reading.graph.names) == names
    assert (reading.graph.edge_count, list(reading.warnings)) == (2, [])


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([b"b", b"c", b"\xf6", b"e"], "row 3: an end is '\\xf6' in 'dst', which is not UTF-8"),
        (["b", "c", "d\ne", "d e"], "row 3: an end is 'd\\ne' in 'dst', which holds a line break"),
        (["b", "c\0", "c", "e"], "row 2: an end is 'c\\x00'"),
        ([["b"], [], ["c"], ["d"]], "row 1: an end is a list in 'dst'"),
        ([1.0, 2.0, 2.0**60, 3.0], "row 3: '1.152921504606847e+18' looks like an id"),
        (["b", None, "c", "d"], "row 2: 'b,,c' is not an edge"),
    ],
)
def test_a_value_that_cannot_be_read_matters_only_if_it_is_used(load, refusal, values, said):
    data = parquet(src=[*"abcd"], dst=values, other=[*"bcda"])
    assert said in refusal(data, ends="src,dst")
    assert plain(load(data, ends="src,other").graph).edges == edges("a-b b-c c-d d-a")


def test_fields_of_structs_can_be_named(load):
    people = [{"family": f, "id": {"n": n}} for f, n in ("a1", "a2", "b1", "c3")]
    data = parquet(i=people[:3], j=people[1:], kin=[0.5, 0.1, 0.25])
    whole = load(data)
    assert (plain(whole.graph).edges, whole.warnings) == (edges("a+1-a+2 a+2-b+1 b+1-c+3"), [])
    assert load(data, ends="i.family+i.id.n,j.family+j.id.n").graph.names == whole.graph.names
    found = load(data, ends="i.family,j.family", where="j.id.n < 2")
    assert plain(found.graph).edges == edges("a-b")


def test_ends_inside_structs(load):
    data = parquet(edge=[{"src": v, "dst": u} for v, u in ("ab", "bc")])
    assert plain(load(data).graph).edges == edges("a-b b-c")
    ports = [{"device": v, "port": f"eth{n}"} for n, v in enumerate("abbc")]
    data = parquet(source=ports[::2], target=ports[1::2])
    assert plain(load(data).graph).edges == edges("a-b b-c")


@pytest.mark.parametrize("labels", ["abc", (10, 20, 30)])
@pytest.mark.parametrize("named", [None, "feature"])
def test_an_index_holds_row_names_or_ends(load, labels, named):
    a, b, c = labels
    cells = [[1, 0.95, 0.1], [0.95, 1, 0.92], [0.1, 0.92, 1]]
    matrix = pd.DataFrame(cells, pd.Index([a, b, c], name=named), list(map(str, labels)))
    expected = edges(f"{a}-{b} {b}-{c}")
    assert plain(load(matrix.to_parquet(), where="value > 0.9").graph).edges == expected
    stacked = matrix.rename_axis(None).stack().to_frame("r").to_parquet()
    assert plain(load(stacked, where="r > 0.9", self_loops="ignore").graph).edges == expected


def test_an_index_of_row_numbers_is_no_end(load):
    frame = pd.DataFrame({"user": [1, 2, 4], "item": [70, 70, 80]}, index=[2, 4, 9])
    assert plain(load(frame.to_parquet()).graph).edges == edges("1-70 2-70 4-80")


def test_an_index_names_the_vertices_of_weights(load):
    weights = pd.Series({"b": 2, "a": 5}).to_frame("weight").to_parquet()
    assert plain(load("a b\n", weights=weights).graph)[0] == {"a": 5, "b": 2}


def test_every_row_is_accounted_for(load):
    data = parquet(gene=["a", None, "from", "# c"], partner=["b", None, "to", "a"])
    reading = load(data)
    assert plain(reading.graph).edges == {*edges("a-b from-to"), frozenset(("# c", "a"))}
    assert "skipped 1 of 4 rows: empty row" in reading.summary


def test_no_rows_are_the_empty_graph(load):
    reading = load(parquet(**dict.fromkeys("abc", pa.array([], "string"))))
    assert reading.graph.vertex_count == 0
    assert "it gives no edges" in reading.warnings[0]


def test_a_guess_does_not_pass_over_a_likely_end(load, refusal):
    data = parquet(node=[1, 2, 3], neighbours=[[2, 3], [1], [1]], degree=[2, 1, 1])
    assert "row 1: 'neighbours' may be an end, but holds a list" in refusal(data)
    assert load(data, ends="node,degree").graph.edge_count == 2
