import io
import re
from fractions import Fraction

import openpyxl
import pytest
from format_support import plain

from matchcover.graphs.formats.bulk import arrow_tables

EDGES = "source,target,weight\na,b,9\nb,c,9\n"
NUMBERED = "p edge 3 2\ne 1 2\ne 2 3\n"
EXPECTED = [5, Fraction(5, 2), 1000]

TABLES = {
    "header": "ID,Weight\nc,1e3\na,5.0\nb,2.5\n",
    "no header": "a 5\nb 2.5\nc 1000\n",
    "weight first": "cost\tnode\n5\ta\n2.5\tb\n1000\tc\n",
    "decimal commas": "name;weight\na;5\nb;2,5\nc;1000\n",
    "title and empty rows": "Routers,\n,\nvertex , weight\n a , 5\n\nb,2.5\nc,1000\n,\n",
    "row numbers": ",id,weight\n0,a,5\n1,b,2.5\n2,c,1000\n",
    "total": "id,weight\na,5\nb,2.5\nc,1000\nTotal,1007.5\n",
    "UTF-16": "id\tweight\r\na\t5\r\nb\t2.5\r\nc\t1000\r\n".encode("utf-16"),
}
COLUMNS = ["5\n2.5\n1e3\n", "weight\n5\n2,5\n1000\n", "5 2.5 1000\n", "*Vertices 3\n5\n2.5\n1000"]
REFUSED = {
    "off by one": (NUMBERED, "0,5\n1,5\n2,5\n", "line 1", "no vertex '0'", "off by one"),
    "only some": (EDGES, "a,5\nb,5\n", "line 2", "no weight for vertex 'c'", "give a row"),
    "stranger": (NUMBERED, "1,5\n2,5\n3,5\n9,5\n", "line 4", "no vertex '9'", "give a row"),
    "short column": (NUMBERED, "5\n6\n", "line 2", "2 weights for 3 vertices", "give one"),
    "two weights": (EDGES, "a,5\nb,5\nc,5\na,6\n", "line 4", "two different", "keep one"),
    "negative": (EDGES, "a,5\nb,-1\nc,5\n", "line 2", "is negative", "give a number"),
    "NaN": (EDGES, "a,5\nb,NaN\nc,5\n", "line 2", "not a finite number", "give a number"),
    "empty": (EDGES, "id,weight\na,5\nb,\nc,5\n", "line 3", "weight ''", "give a number"),
    "thousands": (EDGES, 'a,"1,500"\nb,2\nc,5\n', "line 1", "thousands", "write all"),
    "no such column": (EDGES, "id,x,y\na,1,1\nb,1,1\nc,1,1\n", "line 1", "no column", "'x', 'y'"),
    "ids alone": (NUMBERED, "id\n1\n2\n3\n", "line 2", "no weights", "give rows"),
    "unfilled": (NUMBERED, "id,weight\n1,\n2,\n3,\n", "line 2", "no weights", "give rows"),
    "unfilled, no header": (NUMBERED, "1,\n2,\n3,\n", "line 1", "no weights", "give rows"),
    "no order": ("30 10\n10 70\n", "5\n6\n7\n", "line 1", "in no order", "give rows"),
}


def weights_of(reading):
    return plain(reading.graph).weights


@pytest.mark.parametrize("case", TABLES)
def test_a_table_of_vertices(load, case):
    reading = load(EDGES, weights=TABLES[case])
    assert weights_of(reading) == dict(zip("abc", EXPECTED, strict=True))
    assert "weights from w.csv" in reading.summary


@pytest.mark.parametrize("column", COLUMNS)
@pytest.mark.parametrize("graph", [NUMBERED, "3 2\n2 1\n"])
def test_a_plain_column_follows_the_ids(load, graph, column):
    reading = load(graph, "g.edges", weights=column)
    assert weights_of(reading) == dict(zip("123", EXPECTED, strict=True))


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_file_line_cause_and_remedy(refusal, case):
    graph, table, line, cause, remedy = REFUSED[case]
    message = refusal(graph, weights=table)
    assert message.startswith(f"w.csv, {line}: ")
    assert cause in message
    assert remedy in message.partition("; ")[2]


def test_a_table_brings_labels_and_isolated_vertices(load):
    table = "Id,Label,Load\na,Oslo,1\nb,Bern,2\nc,Riga,3\nd,Nuuk,4\n"
    reading = load(EDGES, weights=table, weight_attr="load")
    assert weights_of(reading) == {"a": 1, "b": 2, "c": 3, "d": 4}
    assert reading.graph.labels[3] == "Nuuk"
    assert "1 vertex without edges added" in reading.summary


def test_accents_match_however_they_are_composed(load):
    assert weights_of(load("é b\n", weights="e\u0301,4\nb,5\n")) == {"é": 4, "b": 5}


def test_weights_are_exact_at_any_size(load):
    reading = load(NUMBERED, weights="2e+20\n0.1\n123456789012345678901234567890\n")
    assert list(weights_of(reading).values()) == [
        2 * 10**20,
        Fraction(1, 10),
        123456789012345678901234567890,
    ]


def test_rules_replace_even_bad_weights(load):
    text = "p edge 3 2\nn 1 -4\ne 1 2\ne 2 3\n"
    assert list(load(text, weight_rule="unit").graph.weights) == [1, 1, 1]
    assert list(load(text, weight_rule="degree").graph.weights) == [1, 2, 1]


def test_mod200_counts_from_one_in_file_order(load):
    assert weights_of(load("9 4\n4 7\n", weight_rule="mod200")) == {"9": 2, "4": 3, "7": 4}
    assert list(load("p edge 201 0\n", weight_rule="mod200").graph.weights[198:]) == [200, 1, 2]


@pytest.mark.parametrize(
    "table",
    [
        'site,price\na,"$1,200.50"\nb,"$2,000"\nc,$7\n',
        "a;1.200,50 €\nb;2.000 €\nc;7 €\n",
        "a;1\u00a0200,5\nb;2\u00a0000\nc;7\n",
        "site,fee\na,CHF 1'200.50\nb,CHF 2'000\nc,CHF 7\n",
    ],
)
def test_prices_are_read_as_a_spreadsheet_shows_them(load, table):
    assert weights_of(load(EDGES, weights=table)) == {"a": 1200.5, "b": 2000, "c": 7}


def test_prices_in_two_currencies_are_refused(refusal):
    assert "'$5' of vertex 'a'" in refusal(EDGES, weights="a,$5\nb,€6\nc,$7\n")


@pytest.mark.parametrize(
    ("table", "skipped"),
    [
        (
            "Sites,\n,\nid,weight\na,1\n# spare\nid,weight\nb,2\nc,3\nTotal,6\n",
            "5 of 8 rows: repeated header (1), total (1), comment (1), empty row (1), title (1)",
        ),
        ("# by hand\nrate\n1\n2\n3\nTotal 6\n", "2 of 5 rows: comment (1), total (1)"),
        ("a,1\nb,2\nN/A,\nc,3\nNULL,9\n", "2 of 5 rows: incomplete (2)"),
    ],
)
def test_the_summary_says_which_rows_gave_no_weight(load, table, skipped):
    reading = load(EDGES, weights=table)
    assert weights_of(reading) == {"a": 1, "b": 2, "c": 3}
    count, _, reasons = reading.summary.partition("weights: skipped ")[2].partition(": ")
    assert count == skipped.partition(": ")[0]
    assert set(reasons.split(", ")) == set(skipped.partition(": ")[2].split(", "))


@pytest.mark.parametrize("last", ["NULL 9", "# done", "d 4"])
def test_arrays_keep_the_same_account(load, monkeypatch, last):
    table = f"# rates\nid weight\na 1\n\n# spare\nb 2\nc 3\n{last}\n"
    expected = load(EDGES, weights=table).summary
    assert "weights: skipped" in expected
    monkeypatch.setattr(arrow_tables, "LEAST_BYTES", 0)
    assert load(EDGES, weights=table).summary == expected


def test_a_name_that_is_like_the_others_is_no_placeholder(load):
    assert weights_of(load("ZA BW\n", weights="ZA,1\nBW,2\nNA,3\n"))["NA"] == 3


@pytest.mark.parametrize(
    ("rows", "at"), [("id,weight a,1 =A9,2 b,2 c,3", 3), ("a,1 b,=A9 c,3", 2), ("=A9 2 3", 1)]
)
def test_a_cell_that_cant_be_read_names_its_cause(refusal, rows, at):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows.split():
        book.active.append(row.split(","))
    book.save(data)
    assert re.search(f"row {at}: a cell holds .*formula", refusal(EDGES, weights=data.getvalue()))


@pytest.mark.parametrize("header", ["FID IID weight\n", "#FID IID rate\n", ""])
def test_a_name_may_stand_in_several_columns(load, header):
    graph = "FID1 IID1 FID2 IID2 kin\nF1 7 F2 7 0.3\nF1 7 F1 8 0.01\n"
    table = f"{header}F3 7 4\nF1 7 1\nF2 7 2\nF1 8 3\n"
    reading = load(graph, weights=table, ends="FID1+IID1,FID2+IID2", where="kin > 0.1")
    assert weights_of(reading) == {"F1+7": 1, "F2+7": 2, "F1+8": 3, "F3+7": 4}


def test_names_lose_their_domain_as_the_edges_do(load):
    reading = load("a.lan b\nb.lan c\n", weights="a,1\nb.LAN,2\nc.lan,3\n", drop_domain="lan")
    assert weights_of(reading) == {"a": 1, "b": 2, "c": 3}


@pytest.mark.parametrize(
    "table", ["rate,sample\n1,a\n2,b\n3,c\n", "batch,sample,rate\nx,a,1\nx,b,2\ny,c,3\n"]
)
def test_the_one_column_of_numbers_holds_the_weights(load, table):
    reading = load(EDGES, weights=table)
    assert weights_of(reading) == {"a": 1, "b": 2, "c": 3}
    assert "(column 'rate')" in reading.summary
