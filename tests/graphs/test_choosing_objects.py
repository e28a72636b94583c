"""Conditions, gaps, diagonals and doubts, in the graphs that Python's callers hold."""

import datetime
import logging
import re

import networkx
import pytest

import matchcover
from matchcover import InputError
from matchcover.base.progress import Progress
from matchcover.graphs.conditions import OPERATORS, Condition
from matchcover.graphs.inputs import graph_of, in_keywords
from matchcover.graphs.read_options import ReadOptions

numpy, pandas, polars, pyarrow, sparse, igraph, rustworkx = map(
    pytest.importorskip,
    ["numpy", "pandas", "polars", "pyarrow", "scipy.sparse", "igraph", "rustworkx"],
)

NAN = float("nan")
ROWS = [("a", "b", 0.25, "up"), ("c", "d", 0.01, "up"), ("b", "e", 0.5, "down")]
TABLE = pandas.DataFrame(ROWS, columns=["source", "target", "kin", "state"])
WITH_DATA = [(v, u, {"kin": kin, "state": state}) for v, u, kin, state in ROWS]
RING = [(f"host{v}", f"host{(v + 1) % 5}") for v in range(5)]


class Heard(Progress):
    def __init__(self):
        self.warnings, self.notices = [], []
        self.warning, self.notice = self.warnings.append, self.notices.append


def take(G, heard=None, **options):
    """The nodes, and the edges as pairs of them. Unless `heard` is given, nothing is doubted."""
    progress = heard or Heard()
    graph, nodes = graph_of(G, "weight", ReadOptions(**options), progress)
    assert heard or not progress.warnings
    return list(nodes), {(nodes[v], nodes[u]) for v, u in graph.edges()}


def frame(rows):
    return pandas.DataFrame(rows, columns=["source", "target"])


def correlations(columns):
    draws = numpy.random.default_rng(0).normal(size=(2, 99))
    features = {"x": draws[0], "twice": 2 * draws[0], "y": draws[1], "constant": 1.0}
    return pandas.DataFrame(features)[columns].corr().abs()


MATRICES = {
    "pandas": lambda matrix: matrix,
    "rows in another order": lambda matrix: matrix.iloc[::-1],
    "names in a column": lambda matrix: matrix.reset_index(),
    "no labels": lambda matrix: pandas.DataFrame(matrix.to_numpy()),
    "stacked": lambda matrix: matrix.stack(),
    "NumPy": lambda matrix: matrix.to_numpy(),
    "SciPy": lambda matrix: sparse.csr_array(matrix.to_numpy()),
    "Polars": polars.from_pandas,
}


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize(
    "columns", ["x twice", "x constant", "x twice y", "x twice constant", "x twice y constant"]
)
def test_a_whole_diagonal_is_ignored(kind, columns):
    matrix, heard = correlations(columns.split()), Heard()
    for G, where in (matrix > 0.9, None), (matrix, "value > 0.9"):
        nodes, edges = take(MATRICES[kind](G), heard, where=where)
        assert nodes in (columns.split(), list(range(len(matrix))))
        assert edges == ({tuple(nodes[:2])} if "twice" in columns else set())
        assert "self_loops='keep'" in heard.notices.pop()
    assert (nodes[0], nodes[0]) in take(MATRICES[kind](matrix > 0.9), self_loops="keep")[1]


def test_part_of_a_diagonal_is_self_loops():
    matrix = numpy.array([[1, 1, 0, 0], [1, 1, 1, 0], [0, 1, 0, 0], [0, 0, 0, 0]])
    assert take(matrix)[1] == {(0, 0), (1, 1), (0, 1), (1, 2)}
    assert take(matrix, self_loops="ignore")[1] == {(0, 1), (1, 2)}


def test_the_notice_goes_to_the_logger(caplog):
    caplog.set_level(logging.INFO, "matchcover")
    matrix = correlations(["x", "twice", "y"])
    solution = matchcover.solve(matrix, where="value > 0.9", refine="exact")
    assert solution.weight == 1
    assert matchcover.verify(matrix > 0.9, solution)
    assert "skipped 7 of 9 cells: filtered out (4), diagonal (3)" in caplog.text
    assert {record.levelname for record in caplog.records} == {"INFO"}


@pytest.mark.parametrize("sign", OPERATORS)
@pytest.mark.parametrize(
    ("kind", "values", "limit"),
    [
        ("float16", [0.9, 0.899, 0.901], "0.9"),
        ("float32", [0.9, 0.8999999, 0.9000001], "0.9"),
        ("float32", [0.9, 1e30], "0.90000000001"),
        ("float32", [1, numpy.inf], "1e50"),
        ("float64", [0.1, 0.3, 0.1 + 0.2], "0.3"),
        ("int64", [2**53, 2**53 + 1, 2**53 + 2], str(2**53 + 1)),
        ("uint8", [0, 1, 2], "-0.5"),
    ],
)
def test_arrays_compare_as_text_does(sign, kind, values, limit):
    values, where = numpy.array(values, kind), f"value {sign} {limit}"
    expected = {(0, at + 1) for at, x in enumerate(values) if Condition(where).holds(str(x))}
    table = pandas.DataFrame({"source": 0, "target": range(1, len(values) + 1), "value": values})
    for G in table, pyarrow.table(table), table.set_index(["source", "target"])["value"]:
        assert take(G, Heard(), where=where)[1] == expected


def test_a_float32_beside_a_condition_on_words():
    table = polars.from_pandas(TABLE.assign(kin=numpy.float32(0.9)))
    assert take(table, where=["kin >= 0.9", "state = down"])[1] == {("b", "e")}


def test_a_masked_cell_is_a_blank():
    matrix = numpy.ma.masked_less(correlations(["x", "twice", "y"]).to_numpy(), 0.9)
    assert take(matrix)[1] == {(0, 1)}


def rustworkx_graph():
    G = rustworkx.PyGraph()
    numbers = dict(zip("abcde", G.add_nodes_from(list("abcde")), strict=True))
    G.add_edges_from([(numbers[v], numbers[u], data) for v, u, data in WITH_DATA])
    return G


@pytest.mark.parametrize(
    "make",
    [
        lambda: TABLE,
        lambda: TABLE.set_index(["source", "target"]),
        lambda: TABLE.set_index(["state", "source", "target"])["kin"],
        lambda: polars.from_pandas(TABLE),
        lambda: pyarrow.table(TABLE),
        lambda: TABLE.to_dict("records"),
        lambda: WITH_DATA,
        lambda: networkx.MultiDiGraph(WITH_DATA),
        lambda: igraph.Graph.TupleList(ROWS, edge_attrs=["kin", "state"]),
        rustworkx_graph,
    ],
)
def test_a_vertex_whose_rows_are_filtered_out_stays(make):
    heard = Heard()
    assert take(make(), heard, where=["kin > 0.1", "state = up"]) == ([*"abcde"], {("a", "b")})
    assert "filtered out (2)" in heard.notices[0]
    with pytest.raises(InputError, match="no column 'kim'; choose where= from"):
        take(make(), where="kim > 0")
    with pytest.raises(InputError, match="no weight for vertex 'c'"):
        take(make(), where="kin > 0.1", weights=dict.fromkeys("abde", 1))


def test_columns_without_names_go_by_number():
    assert take(ROWS, where="4 = down")[1] == {("b", "e")}
    square = numpy.array([[0, 1, 7], [1, 0, 9], [1, 2, 0]])
    assert take(square, where="3 < 5") == ([0, 1, 2], {(1, 2)})


def test_a_value_that_cannot_be_compared_is_an_error_at_its_row():
    table = TABLE.assign(kin=[NAN, 0.2, 0.3])
    with pytest.raises(InputError, match=r"row 0, counting from 0: .*skip_incomplete=True"):
        take(table, where="kin > 0.1")
    assert len(take(table, where="kin > 0.1", skip_incomplete=True)[1]) == 2


@pytest.mark.parametrize("gap", [None, NAN, pandas.NA, "", "N/A", "-"])
@pytest.mark.parametrize("kind", [list, frame, networkx.Graph])
def test_rows_that_lack_an_end_are_skipped(gap, kind):
    if gap is None and kind is networkx.Graph:
        gap = "null"
    nodes, edges = take(kind([("a", "b"), ("c", gap)]), skip_incomplete=True)
    assert (nodes, edges) == (["a", "b", "c"], {("a", "b")})


def test_a_row_that_is_filtered_out_needs_no_ends():
    table = TABLE.assign(target=["b", "d", None])
    assert take(table, where="state = up")[0] == [*"abcd"]
    assert take(table, where="kin > 0.1", skip_incomplete=True) == ([*"abcd"], {("a", "b")})


@pytest.mark.parametrize("heads", [[2, 3, None], ["2", "3", "-"]])
def test_a_gap_does_not_change_the_type_of_integers(heads):
    table = pandas.DataFrame({"source": [1, 2, 4], "target": heads})
    nodes, edges = take(table, skip_incomplete=True)
    assert (list(map(repr, nodes)), edges) == ([*"1234"], {(1, 2), (2, 3)})


@pytest.mark.parametrize("kind", [list, frame, networkx.Graph])
def test_nodes_merge_when_their_domain_goes(kind):
    G = kind([("a", "b.example.net"), ("b", "c.example.net")])
    assert take(G, drop_domain="example.net") == ([*"abc"], {("a", "b"), ("b", "c")})
    weights = {"a": 1, "b": 5, "c": 1}
    cover = matchcover.min_weighted_vertex_cover(G, weights=weights, drop_domain="example.net")
    assert cover == {"a", "c"}


KIN = pandas.DataFrame(
    {"FID1": [1, 1, 2], "IID1": [1, 2, 2], "FID2": [1, 1, 2], "IID2": [2, 3, 1], "kin": 0.2}
)
PEOPLE = pandas.DataFrame(
    {"IID": [1, 2, 3, 1, 2, 3], "FID": [1, 1, 1, 2, 2, 2], "rate": [1, 5, 1, 2, 1, 3]}
)


@pytest.mark.parametrize("ends", ["FID1+IID1,FID2+IID2", [["FID1", "IID1"], ("FID2", "IID2")]])
@pytest.mark.parametrize("weights", [PEOPLE, PEOPLE.set_index(["FID", "IID"])["rate"]])
def test_an_end_of_several_columns_is_a_tuple(ends, weights, tmp_path):
    result, edges, rates = (tmp_path / name for name in ("result.json", "kin.csv", "rates.csv"))
    solution = matchcover.solve(
        KIN, ends=ends, weights=weights, refine="exact", independent_set=True, output=result
    )
    assert solution.cover == {(1, 1), (1, 3), (2, 2)}
    assert solution.independent_set == {(1, 2), (2, 1), (2, 3)}
    KIN.to_csv(edges, index=False)
    rates.write_text("".join(f"{f}+{i},{rate}\n" for i, f, rate in PEOPLE.to_numpy()))
    assert matchcover.verify(edges, result, ends=ends, weights=rates)


def test_a_tuple_that_labels_a_column_is_one_end():
    labels = pandas.MultiIndex.from_product([["a", "b"], ["host", "port"]])
    table = pandas.DataFrame([("x", 1, "y", 2)], columns=labels)
    assert take(table, ends=[("a", "host"), ("b", "host")])[0] == ["x", "y"]
    assert take(table, ends=[labels[:2].tolist(), labels[2:].tolist()])[0] == [("x", 1), ("y", 2)]


DOUBTFUL = {
    "missing value": [*RING, ("host1", "N/A")],
    "looks like a date": [*RING, ("host1", "1-Mar")],
    "differ only by a domain": [*RING, ("host1", "host3.example.net")],
    "every edge is a self-loop": [(v, v) for v, _ in RING],
}


@pytest.mark.parametrize("cause", DOUBTFUL)
def test_a_table_is_refused_where_a_program_is_warned_and_the_advice_works(cause):
    rows = DOUBTFUL[cause]
    with pytest.raises(InputError, match=cause) as refusal:
        take(frame(rows))
    said = [(frame(rows), str(refusal.value))]
    for G in rows, networkx.Graph(rows):
        take(G, heard := Heard())
        said += [(G, text) for text in heard.warnings if cause in text]
    assert len(said) == 3
    for G, text in said:
        assert "--" not in text
        advice = re.findall(r"(\w+)=(?:True|'(.*?)')", text)
        assert advice
        for key, value in advice:
            take(G, heard := Heard(), **{key: value or True})
            assert not any(cause in text for text in heard.warnings)


@pytest.mark.parametrize(
    "G",
    [
        [],
        networkx.Graph(),
        networkx.empty_graph(3),
        networkx.Graph([(1, 1)]),
        networkx.grid_2d_graph(2, 3),
        [*RING, ("host1", datetime.date(2024, 3, 1))],
        [*networkx.path_graph(9).edges, (8, "sink"), (1.5, float("inf"))],
    ],
)
def test_a_programs_own_nodes_raise_no_alarm(G):
    take(G)


def test_the_backend_takes_a_graph_as_networkx_does(caplog):
    G = networkx.Graph([("a", "a"), ("N/A", "N/A"), ("a", "N/A")])
    approximation = networkx.approximation
    assert approximation.min_weighted_vertex_cover(G, backend="matchcover") == set(G)
    assert len(approximation.maximum_independent_set(G, backend="matchcover")) == 1
    assert not caplog.text


def test_tables_that_name_their_cause():
    long_rows = pandas.DataFrame([range(6), range(1, 7)])
    with pytest.raises(InputError, match=r"only 2 rows.*give its transpose"):
        take(long_rows)
    assert len(take(long_rows.T)[1]) == 6
    assert len(take(pandas.DataFrame([(*pair, 1, 2.5, 3) for pair in RING[:2]]))[1]) == 2
    with pytest.raises(InputError, match="structs"):
        take(frame([({"id": 1}, {"id": 2})]))
    for table, cause in [
        (pandas.DataFrame(RING[1:], columns=RING[0]), "header=None"),
        (frame([(1, "2"), (2, "3")]), "the number 2 and the text '2'"),
    ]:
        take(table, heard := Heard())
        assert cause in heard.warnings[0]


def test_the_tables_of_neo4j_and_cytoscape():
    neo4j = {"_id": [5, 6, 7, None], "_start": [None] * 3 + [5], "_end": [None] * 3 + [7]}
    assert take(polars.DataFrame(neo4j)) == ([5, 6, 7], {(5, 7)})
    cytoscape = pandas.DataFrame({"SUID": [1, 2], "name": ["a (binds) b", "b (binds) c"]})
    assert take(cytoscape)[1] == {("a", "b"), ("b", "c")}


def test_a_vertex_with_an_empty_list_of_neighbours_stays():
    table = pandas.DataFrame({"site": [*"acd"], "neighbours": [["b"], [], ["a"]], "km": [1, 1, 9]})
    assert take(table, where="km < 5") == ([*"abcd"], {("a", "b")})


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("with --ends a,b or --ends 2,3", "with ends='a,b' or ends='2,3'"),
        ("--ends 'a b,c'\"'\"'d', or", 'ends="a b,c\'d", or'),
        ("--ends Größe,Höhe (a table", "ends='Größe,Höhe' (a table"),
        ("--drop-domain a.net,b.org, or", "drop_domain='a.net,b.org', or"),
        ("as with --where 'value > 0.5'", "as with where='value > 0.5'"),
        ("--ends takes two; goes to --weights)", "ends= takes two; goes to weights=)"),
        ("'--ends' and '--' look odd", "'--ends' and '--' look odd"),
    ],
)
def test_advice_is_spelt_as_keywords(flags, keywords):
    assert in_keywords(flags) == keywords


def test_triples_are_doubted(caplog):
    triples = [("TP53", "pd", "GRB2"), ("MDM2", "pd", "SOS1"), ("CDK4", "pd", "KRAS")]
    matchcover.min_weighted_vertex_cover(triples)
    assert "ends='1,3'" in caplog.text
    assert len(matchcover.min_weighted_vertex_cover(triples, ends="1,3")) == 3
