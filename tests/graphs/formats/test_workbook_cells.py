"""Formulas, errors, merged cells, and the rows of a sheet that are not in its table."""

import datetime

import pytest
from container_support import with_sheet, workbook
from format_support import edges, plain

from matchcover.base.errors import InputError
from matchcover.results.placements import read_names

ROWS = [["r1", "r2", 5], ["r2", "r3", 6], ["r3", "r4", 7]]
TABLE = [["from", "to", "km"], *ROWS]
PATH = edges("r1-r2 r2-r3 r3-r4")
faults = pytest.mark.parametrize(
    ("cell", "cause"), [("=A2", "formula"), ("#N/A", "#N/A"), ("#REF!", "#REF!")]
)


@faults
@pytest.mark.parametrize(
    ("layout", "row"),
    [
        (lambda x: [*TABLE, ["r1", x]], 5),
        (lambda x: [*TABLE, [x, x]], 5),
        (lambda x: [*TABLE, [], [x]], 6),
        (lambda x: [[x, x, x], *ROWS], 1),
        (lambda x: [[x], *ROWS], 1),
        (lambda x: [["node", "neighbours"], ["a", "b, c"], ["b", x]], 3),
        (lambda x: [["from", "to", "km"], ["r0", "r1", x], *ROWS, [x, "r1", 1]], 6),
        (lambda x: [[None, *"abc"], ["a", 0, 1, 1], ["b", 1, 0, x], ["c", 1, 1, 0]], 3),
    ],
)
def test_a_fault_that_is_used_is_an_error_at_its_row(refusal, cell, cause, layout, row):
    said = refusal(workbook(S=layout(cell)))
    assert said.startswith(f"graph, sheet 'S', row {row}: ") and cause in said
    assert "\u27e6" not in said


@faults
def test_a_fault_matters_only_in_a_column_that_is_used(load, refusal, cell, cause):
    book = workbook(S=[*TABLE[:3], ["r3", "r4", cell], [], [None, None, cell]])
    reading = load(book)
    assert (plain(reading.graph).edges, reading.warnings) == (PATH, [])
    said = refusal(book, where="km > 1")
    assert "row 4: " in said and cause in said


@faults
def test_a_fault_among_weights_or_in_a_placement(load, refusal, tmp_path, cell, cause):
    for last in (["b", cell], [cell, 1]):
        said = refusal("a b\n", weights=workbook(S=[["id", "weight"], ["a", 1], last, ["b", 1]]))
        assert "row 3: a cell holds " in said and cause in said
    (path := tmp_path / "sites.xlsx").write_bytes(workbook(S=[["name"], ["a"], [cell]]))
    with pytest.raises(InputError, match=f"row 3: .*{cause}"):
        read_names(path, load("a b\n").graph)


def test_only_a_missing_value_can_be_skipped(load, refusal):
    book = workbook(S=[*TABLE, ["r9", "#N/A"]])
    assert "--skip-incomplete" in refusal(book, keep_names=True)
    reading = load(book, skip_incomplete=True)
    assert list(reading.graph.names) == ["r1", "r2", "r3", "r4", "r9"]
    assert "incomplete (1)" in reading.summary
    assert "formula" in refusal(workbook(S=[*TABLE, ["r9", "=A2"]]), skip_incomplete=True)


def saved(cell):
    """A last row whose two cells have this XML after their places."""
    row = f'<row r="5"><c r="A5"{cell}</c><c{cell}</c></row></sheetData>'
    return with_sheet(TABLE, lambda xml: xml.replace("</sheetData>", row))


def test_a_formula_stands_for_its_saved_value(load, refusal):
    assert plain(load(saved(' t="str"><f>X1</f><v></v>')).graph).edges == PATH
    assert "r7" in load(saved(' t="str"><f>X1</f><v>r7</v>')).graph.names
    assert "formula" in refusal(saved(' t="str"><f>X1</f>'))
    assert "formula" in refusal(saved("><f>X1</f><v>0</v>"))  # As XlsxWriter has it.


def test_a_date_among_names_is_doubted(refusal):
    said = refusal(workbook(S=[*TABLE, ["r1", datetime.datetime(2021, 3, 1)]]))
    assert "row 5: '2021-03-01' looks like a date" in said


def merged(rows, *ranges):
    cells = "".join(f'<mergeCell ref="{each}"/>' for each in ranges)
    ending = f"</sheetData><mergeCells>{cells}</mergeCells>"
    return with_sheet(rows, lambda xml: xml.replace("</sheetData>", ending))


def test_a_cell_that_is_merged_down_is_in_each_row(load):
    rows = [
        ["Status", "Side A", None, "Side B"],
        [None, "Device", "Port", "Device", "Port"],
        ["up", "r1", "eth0", "r2", "eth0"],
        ["up", None, "eth1", "r3", "eth0"],
        ["down", None, "eth2", "r4", "eth0"],
        ["up", "r2", "eth1", "r3", "eth1"],
    ]
    book = merged(rows, "A1:A2", "B1:C1", "D1:E1", "B3:B5")
    assert plain(load(book).graph).edges == edges("r1-r2 r1-r3 r1-r4 r2-r3")


def test_rows_outside_the_table_are_counted(load):
    book = workbook(S=[*TABLE, [], ["Notes"], ["By Ann"], [], ["id", "cost"], ["r1", 4]])
    assert "skipped 4 of 7 rows: outside the table (4)" in load(book).summary


def test_a_row_with_one_end_is_no_remark(load, refusal):
    book = workbook(S=[*TABLE, [], ["r9"]])
    assert "row 6: 'r9' is not an edge" in refusal(book)
    assert "r9" in load(book, skip_incomplete=True).graph.names


def test_hidden_rows_are_read_with_a_note(load):
    book = with_sheet(TABLE, lambda xml: xml.replace('<row r="3"', '<row hidden="1" r="3"'))
    reading = load(book)
    assert plain(reading.graph).edges == PATH and "1 hidden row read too" in reading.summary


def test_a_sheet_whose_shape_is_doubted_loses(load):
    loops = [["from", "to"], *([name, name] for name in "abc")]
    assert plain(load(workbook(Links=loops, Plan=TABLE)).graph).edges == PATH
