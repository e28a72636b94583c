"""Data frames as edges and as weights."""

import pytest

from matchcover import InputError, max_weight_independent_set, min_weighted_vertex_cover

numpy, pandas, polars, pyarrow = map(pytest.importorskip, ["numpy", "pandas", "polars", "pyarrow"])

PAIRS = pandas.DataFrame({"ID1": list("abd"), "ID2": list("bce"), "kinship": [0.25, 0.13, 0.5]})
SCORES = pandas.DataFrame({"sample": list("abcdef"), "rate": [0.3, 0.99, 0.4, 0.8, 0.85, 0.7]})
WIDE = SCORES.assign(age=[9, 1, 9, 9, 1, 1], site="north")
KEPT = set("bef")
INDEXED = PAIRS.set_index(["ID1", "ID2"])
PATH = [(0, 1), (1, 2)]

WEIGHTS = {
    "two columns": lambda: SCORES,
    "scores first": lambda: SCORES.iloc[::-1, ::-1],
    "names in the index": lambda: SCORES.set_index("sample"),
    "in the index and a column": lambda: SCORES.set_index("sample", drop=False),
    "in a level": lambda: WIDE.set_index(["site", "sample"])[["rate"]],
    "beside lists": lambda: SCORES.assign(tags=[["x"]] * 6),
    "beside text": lambda: WIDE.drop(columns="age"),
    "a column called weight": lambda: WIDE.rename(columns={"rate": "weight"}),
    "repeated rows": lambda: pandas.concat([SCORES, SCORES]),
    "narrow types": lambda: SCORES.astype({"sample": "category", "rate": "float32"}),
    "a Series": lambda: SCORES.set_index("sample")["rate"],
    "Polars": lambda: polars.from_pandas(SCORES),
    "lazy Polars": lambda: polars.from_pandas(SCORES).lazy(),
    "PyArrow": lambda: pyarrow.table(SCORES),
    "pairs": lambda: zip(SCORES["sample"], SCORES["rate"], strict=True),
    "items": lambda: dict(SCORES.to_numpy()).items(),
    "an array of pairs": SCORES.to_numpy,
    "records": lambda: SCORES.to_dict("records"),
}
GRAPHS = {
    "a frame": (INDEXED, None),
    "a Series": (INDEXED["kinship"], None),
    "no column": (INDEXED[[]], None),
    "as many columns as rows": (INDEXED.assign(start=[1, 2, 3], end=[2, 3, 4]), None),
    "three levels": (PAIRS.assign(batch=1).set_index(["batch", "ID1", "ID2"]), None),
    "levels of one name": (INDEXED.rename_axis(["id", "id"]), None),
    "one end in the index": (PAIRS.set_index("ID1"), None),
    "neither end": (PAIRS.assign(x=1, y=[1, 2, 3]).set_index(["x", "y"]), None),
    "batches": (pandas.concat([PAIRS[:2], PAIRS[1:]], keys=[0, 1]), None),
    "levels by name": (INDEXED.assign(source=list("aaa"), target=list("fff")), "ID1,ID2"),
    "levels by number": (INDEXED["kinship"].rename_axis([None, None]), (0, 1)),
    "an index alone": (INDEXED.index, ("ID1", "ID2")),
    "a Series of ends": (PAIRS.set_index("ID1")["ID2"], ("ID1", "ID2")),
}


@pytest.mark.parametrize("kind", WEIGHTS)
def test_each_kind_of_weights(kind, caplog):
    assert max_weight_independent_set(PAIRS, weights=WEIGHTS[kind]()) == KEPT
    assert min_weighted_vertex_cover(PAIRS, weights=WEIGHTS[kind]()) == set("acd")
    assert not caplog.records


def test_weight_names_the_column():
    assert max_weight_independent_set(PAIRS, "rate", weights=WIDE) == KEPT
    assert max_weight_independent_set(PAIRS, weights=WIDE, weight_attr="age") == set("acdf")


@pytest.mark.parametrize(
    "columns",
    [
        {"profit": [1, 3, 1, 0]},
        {"hours": [1, 7, 7, 9], "profit": [1, 3, 1, 0]},
        {"job": [2, 0, 1, 3], "profit": [1, 1, 3, 0]},
        {"profit": [1, 1, 3, 0], "job": [2.0, 0.0, 1.0, 3.0]},
    ],
)
def test_numbered_vertices_are_in_a_column_or_else_the_row_numbers(columns):
    kept = max_weight_independent_set(PATH, "profit", weights=pandas.DataFrame(columns))
    assert kept == {1, 3}
    assert set(map(type, kept)) == {int}


def test_two_columns_that_could_each_be_the_names(caplog):
    jobs = pandas.DataFrame({"job": [2, 0, 1, 3], "rank": [0, 1, 2, 3]})
    assert max_weight_independent_set(PATH, weights=jobs) == {1, 3}
    assert "may be in the column 'job', or in the column 'rank'" in caplog.text
    caplog.clear()
    scores_first = jobs.iloc[:, ::-1].rename(columns={"rank": "score"})
    assert max_weight_independent_set(PATH, weights=scores_first) == {1, 3}
    assert not caplog.text


@pytest.mark.parametrize(
    ("G", "weight", "weights", "said"),
    [
        (PAIRS, None, WIDE, "several columns of numbers; choose weight= from 'rate', 'age'"),
        (PAIRS, "rat", WIDE, "no column 'rat'; choose weight= from 'sample', 'rate'"),
        (PAIRS, None, SCORES[1:], "no weight for vertex 'a'"),
        (PAIRS, None, SCORES.replace(0.99, numpy.nan), "no weight for vertex 'b'; fill in"),
        (PAIRS, None, pandas.concat([SCORES, SCORES.assign(rate=1)]), "two different weights"),
        (PAIRS, None, PAIRS, "in the column 'ID1', or in the column 'ID2'"),
        (PAIRS, None, [("a", 1), ("b", 1, 2)], "item 1 of weights is not a pair"),
        (PATH, None, {1, 2, 3}, "no order"),
        (PATH, "w", pandas.DataFrame({"id": [1, 2, 3], "w": 1}), "'id', or in the index"),
        (PATH, "w", pandas.DataFrame({"id": [7, 8, 9], "w": 1}), "'id', or in the index"),
    ],
)
def test_weights_that_are_refused(G, weight, weights, said):
    with pytest.raises(InputError, match=said):
        max_weight_independent_set(G, weight, weights=weights)


@pytest.mark.parametrize("kind", GRAPHS)
def test_ends_in_the_index(kind, caplog):
    G, ends = GRAPHS[kind]
    assert max_weight_independent_set(G, weights=SCORES, ends=ends) == KEPT
    assert ("may be in" in caplog.text) == (kind == "as many columns as rows")


def test_columns_that_could_be_the_ends_come_before_an_index_that_could(caplog):
    frame = pandas.DataFrame(
        {"year": [1, 1], "row": [7, 8], "hero": list("ab"), "book": list("cc")}
    )
    assert min_weighted_vertex_cover(frame.set_index(["year", "row"])) == {"c"}
    assert "ends='hero,book' or ends='year,row'" in caplog.text


@pytest.mark.parametrize(
    "none", [[], pandas.DataFrame(), PAIRS[:0], INDEXED[:0], polars.from_pandas(PAIRS).head(0)]
)
def test_with_no_pair_all_are_kept(none):
    assert max_weight_independent_set(none, weights=SCORES) == set("abcdef")


def correlations():
    features = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(99, 3)), columns=[*"xyz"])
    features = features.assign(total=2 * features["x"])
    return features.corr().abs(), features.var()


@pytest.mark.parametrize(
    "pairs_of",
    [
        lambda matrix: matrix.stack().loc[lambda r: r > 0.9],
        lambda matrix: matrix.stack().loc[lambda r: r > 0.9].to_frame("r"),
        lambda matrix: matrix[matrix > 0.9].stack(),
        lambda matrix: (matrix > 0.9).stack(),
    ],
)
def test_a_stacked_matrix_loses_its_diagonal_and_its_masked_cells(pairs_of):
    matrix, variances = correlations()
    assert max_weight_independent_set(pairs_of(matrix), weights=variances) == {"y", "z", "total"}


def test_other_self_loops_count_and_a_whole_diagonal_of_them_is_a_doubt(caplog):
    series = pandas.Series({("a", "a"): 1, ("b", "b"): 1, ("b", "c"): 1})
    assert max_weight_independent_set(series) == {"c"}
    assert not caplog.text
    assert max_weight_independent_set([("a", "a"), ("b", "b"), ("a", "b")]) == set()
    assert "paired with itself" in caplog.text
