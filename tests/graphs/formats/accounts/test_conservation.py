"""A graph in any format, with rows of junk mixed in, is read whole or refused."""

import csv
import io
import json
import random
import zipfile

import openpyxl
import pytest
from format_support import FILES, Sample, plain, text_of

from matchcover.base.errors import InputError
from matchcover.graphs.formats.tables import cells, edge_rows

SEEDS = 60
LINES = ["", " ", "# a remark", "% a remark", "c a remark", "-----", "lost", ",,", "N/A N/A", "?"]
LINES += ["Grand Total 12", "<!-- a remark -->", "Exported on a Monday, by hand.", "\x0c", "null,"]
# Rows of a table whose columns are the two ends and a length. None is a missing value.
ROWS = [[None] * 3, ["Total", None, "12"], ["source", "target", "km"], ["a remark", None, None]]
ROWS += [[None, None, "3"], *(["{}", x, "3"] for x in (None, "", "N/A", "-", "NULL", "#N/A"))]


def sample_of(rng):
    count = rng.randint(6, 14)
    possible = [(v, u) for v in range(1, count + 1) for u in range(1, v)]
    return Sample(rng.choices(["1", "7", "2.5"], k=count), rng.sample(possible, count + 3))


def mixed(rows, junk, rng, first=0):
    rows = list(rows)
    for _ in range(rng.randint(1, 3)):
        rows.insert(rng.randint(first, len(rows)), rng.choice(junk))
    return rows


def reading_or_none(load, *arguments, **options):
    try:
        return load(*arguments, **options)
    except InputError as error:
        assert "accounted for" not in str(error)
        return None


def adjacency(sample):
    return {f"n{v}": [f"n{u}" for u in sample.neighbours(v)] for v, _ in sample.vertices}


def matrix(sample):
    lists = adjacency(sample)
    yield ",".join(["", *lists])
    yield from (",".join([v, *(str(int(u in lists[v])) for u in lists)]) for v in lists)


# Beside those of FILES, with 'n' before each name.
WORDED = {
    "g.adjlist": lambda s: (" ".join([v, *others]) for v, others in adjacency(s).items()),
    "colons.txt": lambda s: (f"{v}: {', '.join(others)}" for v, others in adjacency(s).items()),
    "g.yaml": lambda s: (f"{v}: {others}" for v, others in adjacency(s).items()),
    "labelled.csv": matrix,
    "g.sif": lambda s: (f"n{v} pp n{u}" for v, u in s.pairs),
    "g.dot": lambda s: ["graph {", *(f"n{v} -- n{u};" for v, u in s.pairs), "}"],
    "g.jsonl": lambda s: (json.dumps({"from": f"n{v}", "to": f"n{u}"}) for v, u in s.pairs),
    "words.txt": lambda s: (f"n{v} n{u}" for v, u in s.pairs),
}
# In these, any words are a row of the format, so only what isn't can be called junk.
MARKED = ["", " ", "# a remark", "% a remark", "-----", "\x0c"]
ANY_WORDS = {"g.adjlist": MARKED, "colons.txt": MARKED, "g.sif": MARKED, "g.dot": MARKED}


@pytest.mark.parametrize("name", [*FILES, *WORDED])
def test_text_with_junk_is_read_whole_or_refused(load, name):
    if name == "g.dot":
        pytest.importorskip("pygraphviz")
    read = 0
    for seed in range(SEEDS):
        sample = sample_of(rng := random.Random(f"{name} {seed}"))
        lines = list(WORDED[name](sample)) if name in WORDED else text_of(sample, name).splitlines()
        prefix = "n" * (name in WORDED)
        clean = load("\n".join(lines) + "\n", name)
        assert plain(clean.graph).edges == {
            frozenset((f"{prefix}{v}", f"{prefix}{u}")) for v, u in sample.pairs
        }
        text = "\n".join(mixed(lines, ANY_WORDS.get(name, LINES), rng)) + "\n"
        if reading := reading_or_none(load, text, name):
            found, expected = plain(reading.graph), plain(clean.graph)
            assert found == expected or (reading.warnings and found.edges >= expected.edges), text
            assert reading.warnings or reading.outline.account.used == clean.outline.account.used
            read += 1
    assert read


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def as_records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def as_parquet(rows):
    table, stream = pytest.importorskip("pyarrow").Table.from_pylist(as_records(rows)), io.BytesIO()
    pytest.importorskip("pyarrow.parquet").write_table(table, stream)
    return stream.getvalue()


def as_parts(rows):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for at in range(3):
            archive.writestr(f"part-0000{at}.csv", as_text([rows[0], *rows[1 + at :: 3]]))
    return stream.getvalue()


TABLES = {
    "CSV": as_text,
    "TSV": lambda rows: as_text(rows, "\t"),
    "workbook": as_workbook,
    "Parquet": as_parquet,
    "JSON records": lambda rows: json.dumps(as_records(rows)),
    "a reply": lambda rows: json.dumps({"next": None, "results": as_records(rows)}),
    "a zip of parts": as_parts,
}


@pytest.mark.parametrize("skip_incomplete", [False, True])
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_with_junk_is_read_whole_or_refused(load, kind, skip_incomplete):
    read = 0
    for seed in range(SEEDS // 2):
        sample = sample_of(rng := random.Random(f"{kind} {seed}"))
        prefix = rng.choice(["", "sw"])
        rows = [[f"{prefix}{v}", f"{prefix}{u}", "3"] for v, u in sample.pairs]
        junk = [[cell and cell.format(rows[0][0]) for cell in row] for row in ROWS]
        table = mixed([["source", "target", "km"], *rows], junk, rng, first=1)
        options = {"skip_incomplete": skip_incomplete}
        if reading := reading_or_none(load, TABLES[kind](table), **options):
            account = reading.outline.account
            assert plain(reading.graph).edges == {frozenset(row[:2]) for row in rows}, table
            assert account.used == len(rows), table
            blank = table.count([None] * 3) * (kind in ("workbook", "TSV"))  # There it is no row.
            assert account.rows == len(table) - 1 - blank, table
            read += 1
    assert read == SEEDS // 2 if skip_incomplete else 0 < read < SEEDS // 2


@pytest.mark.parametrize("fault", ["loses", "repeats"])
def test_a_reader_that_loses_or_repeats_a_row_is_stopped(refusal, monkeypatch, fault):
    def faulty(*arguments):
        found = list(cells.rows(*arguments))
        return found[1:] if fault == "loses" else [*found, found[0]]

    monkeypatch.setattr(edge_rows, "rows", faulty)
    entered = 2 if fault == "loses" else 4
    assert f"it has 3 rows, but {entered} are accounted for" in refusal("from,to\na,b\nb,c\nc,d\n")
