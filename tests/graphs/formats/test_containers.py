"""Workbooks, zip archives and Parquet."""

import datetime
import gzip
import random
import sys
from fractions import Fraction

import pytest
from container_support import archive, parquet, with_sheet, workbook
from format_support import LINKS, NETWORK, SITES, edges, plain, table

from matchcover.base.errors import InputError
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.formats.files import unpacking
from matchcover.graphs.formats.tables import edge_rows

EDGES = [["From", "To"], *map(list, LINKS)]
COSTS = [["Site", "Cost"], *([site, cost] for cost, site in enumerate(SITES, 1))]
WEIGHTS = dict(COSTS[1:])
CSV = table("{v},{u}", "source,target")


def shifted(rows):
    return [[None, None, *row] for row in rows]


BOOKS = {
    "no header": {"S": EDGES[1:]},
    "among other sheets": {
        "About": [["Network plan"], ["Author", "Ann"], ["Date", datetime.date(2021, 2, 3)]],
        "Sites": COSTS,
        "Empty": [],
        "Plan": EDGES,
    },
    "under a title, off the corner": {"S": [["Our links"], [], *shifted(EDGES)]},
    "title beside the table's edge": {"S": [["Our links"], *([None, *row] for row in EDGES[1:])]},
    "gaps, total and remarks": {"S": [*EDGES[:4], [], *EDGES[4:], ["Total", 8], [], ["By Ann"]]},
    "beside the costs": {
        "S": [[*a, None, *b] for a, b in zip(EDGES, [*COSTS, [], []], strict=True)]
    },
    "beside costs of its own length": {
        "S": [[*a, None, *b] for a, b in zip(EDGES, [*COSTS, ["x", 1], ["y", 2]], strict=True)]
    },
    "above the costs": {"S": [*EDGES, [], ["Costs"], *COSTS]},
    "below the costs": {"S": [*COSTS, [], *EDGES]},
    "dates": {
        "S": [
            ["Start", "End", "Site A", "Site B"],
            *([datetime.date(2021, 2, 3), datetime.date(2031, 2, 3), *link] for link in LINKS),
        ]
    },
    "matrix": {
        "S": [[None, *SITES], *([v, *({v, u} in NETWORK or None for u in SITES)] for v in SITES)]
    },
    "a hidden sheet": {"hidden": ["Old"], "New": EDGES, "Old": EDGES[:3]},
}


@pytest.mark.parametrize("case", BOOKS)
def test_the_sheet_and_its_table_are_found(load, case):
    reading = load(workbook(**BOOKS[case]))
    assert plain(reading.graph) == (dict.fromkeys(SITES, 1), NETWORK)
    assert not reading.warnings


def test_numbers_are_spelt_as_excel_shows_them(load):
    book = workbook(S=[["from", "to"], [100.0, "007"], [100, 2.5]])
    weights = workbook(S=[["id", "weight"], [100, 0.1 + 0.2], ["007", 1e20], [2.5, 3.0]])
    assert plain(load(book, weights=weights).graph) == (
        {"100": Fraction(3, 10), "007": 10**20, "2.5": 3},
        edges("100-007 100-2.5"),
    )


def test_one_workbook_may_hold_edges_and_weights(load):
    book = workbook(Links=EDGES, Sites=COSTS)
    reading = load(book, weights=book)
    assert (plain(reading.graph), reading.warnings) == ((WEIGHTS, NETWORK), [])


def test_rival_sheets_are_a_warning_that_sheet_settles(load, refusal):
    book = workbook(Today=EDGES, Plan=EDGES[:3])
    assert "--sheet Today or --sheet Plan" in load(book).warnings[0]
    settled = load(book, sheet="plan")
    assert (settled.graph.edge_count, settled.warnings) == (2, [])
    assert "choose --sheet from 'Today', 'Plan'" in refusal(book, sheet="Past")


def test_rival_sheets_of_weights(load):
    book = workbook(Old=COSTS, New=[COSTS[0], *([site, 9] for site in SITES)])
    assert "--weights-sheet New" in load(CSV, weights=book).warnings[0]
    for option in ("sheet", "weights_sheet"):
        assert set(load(CSV, weights=book, **{option: "New"}).graph.weights) == {9}


def test_an_error_names_the_sheet_and_its_row(refusal):
    book = workbook(Links=[[], [], *EDGES[:3], ["oslo1"], *EDGES[3:]])
    assert refusal(book).startswith("graph, sheet 'Links', row 6: ")


def test_a_fault_in_the_graph_does_not_make_another_sheet_the_graph(load, refusal):
    book = workbook(About=[["Author", "Ann"], ["Owner", "Bob"]], Plan=[*EDGES, ["oslo1"]])
    assert refusal(book).startswith("graph, sheet 'Plan', row 10: ")
    assert load(book, sheet="About").graph.edge_count == 2


def test_an_archive_is_read_past_its_clutter(load):
    files = {
        "d/": "",
        "d/README.txt": "a b\nb c\n",
        "__MACOSX/d/._g.csv": "\0",
        "d/.DS_Store": "\0",
    }
    contents = {"g.csv": CSV, "g.csv.gz": gzip.compress(CSV.encode()), "g.xlsx": workbook(S=EDGES)}
    for name, content in contents.items():
        reading = load(archive(files | {f"d/{name}": content}))
        assert (plain(reading.graph).edges, reading.warnings) == (NETWORK, [])


def test_an_archive_of_edges_and_vertices(load):
    both = archive({"nodes.csv": "".join(f"{a},{b}\n" for a, b in COSTS), "edges.csv": CSV})
    reading = load(both, weights=both)
    assert (plain(reading.graph), reading.warnings) == ((WEIGHTS, NETWORK), [])


def test_an_archive_of_two_graphs(load):
    both = archive({"a.csv": CSV, "more/b.col": "p edge 2 1\ne 1 2\n"})
    assert "--sheet a.csv or --sheet more/b.col" in load(both).warnings[0]
    assert load(both, sheet="b.col").graph.edge_count == 1


BLANKS = b"\n" * (4 << 20)
REFUSED = {
    "bomb": (lambda: archive({"g.csv": BLANKS}), "past the limit"),
    "bomb in a bomb": (lambda: archive({"g.gz": gzip.compress(BLANKS)}), "past the limit"),
    "archive in an archive": (lambda: archive({"g": archive({"g.csv": CSV})}), "inside another"),
    "empty archive": (lambda: archive({}), "no graph"),
    "many files": (lambda: archive({f"{n}.csv": CSV for n in range(99)}), "choose --sheet"),
    "cut archive": (lambda: archive({"g.csv": CSV})[:-30], "damaged"),
    "swollen sheet": (
        lambda: with_sheet(EDGES, lambda xml: xml + BLANKS.decode()),
        "past the limit",
    ),
    "deep sheet": (lambda: with_sheet(EDGES, lambda _: "<a>" * 10**4), "nesting"),
    "entities": (
        lambda: with_sheet(EDGES, lambda xml: '<!DOCTYPE a [<!ENTITY b "c">]>' + xml),
        "entities",
    ),
    "far row": (
        lambda: with_sheet(EDGES, lambda xml: xml.replace('r="9"', f'r="{10**12}"')),
        "limit",
    ),
    "cut sheet": (lambda: with_sheet(EDGES, lambda xml: xml[:-200]), "damaged"),
    "old workbook": (lambda: b"\xd0\xcf\x11\xe0" + bytes(99), "save it as .xlsx"),
    "OpenDocument": (lambda: archive({"mimetype": "", "content.xml": ""}), "save it as .xlsx"),
    "Parquet bomb": (lambda: parquet(a=[1] * 10**6, b=[1] * 10**6), "past the limit"),
    "cut Parquet": (lambda: parquet(a=[1], b=[2])[:-9], "truncated"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_damage_and_limits(refusal, monkeypatch, case):
    monkeypatch.setattr(unpacking, "BASE_BYTES", 1 << 20)
    make, said = REFUSED[case]
    assert said in refusal(make())


@pytest.mark.parametrize("kind", ["xlsx", "zip", "parquet"])
def test_a_changed_byte_gives_a_graph_or_our_error(load, kind):
    makers = {"xlsx": lambda: workbook(S=EDGES), "zip": lambda: archive({"g.csv": CSV})}
    data = makers.get(kind, lambda: parquet(src=SITES, dst=SITES[::-1]))()
    rng, refused = random.Random(1), 0
    for _ in range(40):
        at = rng.randrange(len(data))
        try:
            load(data[:at] + bytes([data[at] ^ rng.randrange(1, 256)]) + data[at + 1 :])
        except InputError:
            refused += 1
    assert refused


def test_parquet_of_edges_and_weights(load):
    graph = parquet(tags=[["x"], []], u=[1.0, 2.0], v=[2, 3], __index_level_0__=[4, 9])
    weights = parquet(id=[3, 2, 1], weight=[0.5, 7.0, 2.0])
    reading = load(graph, weights=weights)
    assert plain(reading.graph) == ({"1": 2, "2": 7, "3": Fraction(1, 2)}, edges("1-2 2-3"))
    assert not reading.warnings


def test_large_parquet_goes_by_arrays(load, monkeypatch):
    data = parquet(source=list(range(500)), target=[f"n{v % 7}" for v in range(500)])
    monkeypatch.setattr(arrow_tables, "LEAST_BYTES", 0)
    monkeypatch.setattr(edge_rows, "read", lambda *_: pytest.fail("read row by row"))
    assert load(data).graph.edge_count == 500


def test_without_pyarrow_the_error_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    assert "pip install pyarrow" in refusal(b"PAR1\x15\0PAR1")
