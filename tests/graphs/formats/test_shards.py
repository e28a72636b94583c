"""A folder or an archive of parts is one table."""

import gzip
import sys

import pytest
from container_support import archive, parquet, workbook
from format_support import edges, plain

import matchcover
from matchcover.base.errors import InputError
from matchcover.graphs.formats import ReadOptions, read
from matchcover.outputs import Outputs

PATH = edges("a-b b-c c-d")


@pytest.fixture
def folder(tmp_path):
    def folder(files, **options):
        for name, content in files.items():
            (path := tmp_path / "parts" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(tmp_path / "parts", ReadOptions(**options))

    return folder


@pytest.fixture(params=["folder", "zip"])
def parts(request, folder, load):
    def zipped(files, **options):
        return load(archive({f"t/{name}": files[name] for name in reversed(files)}), **options)

    return folder if request.param == "folder" else zipped


def numbered(*texts):
    return {f"part-{at}.csv": text for at, text in enumerate(texts)}


LAYOUTS = {
    "Spark": {"_SUCCESS": "", ".part-0.crc": "\0"}
    | numbered("", "src,dst\n", "src,dst\na,b", "src,dst\nb,c\nc,d\n"),
    "Hive": {"000000_0": "a\tb\n", "000001_0": gzip.compress(b"b\tc\nc\td\n")},
    "many": numbered("src,dst\na,b\nb,c\n", *["src,dst\nc,d\n"] * 60),
    "other orders": numbered("src,dst,km\na,b,1\n", "km;dst;src\n1;c;b\n", "dst,src\nd,c\n"),
    "JSON lines": {
        "part-0.json": '{"src": "a", "dst": "b"}\n',
        "part-1.json": '{"src": "b", "dst": "c"}\n{"src": "c", "dst": "d"}\n',
    },
    "headers in comments": numbered("# km src dst\n1 a b\n2 b c\n", "# src dst km\nc d 3\n"),
    "row names": numbered("from\tto\n1\ta\tb\n2\tb\tc\n", "from\tto\n1\tc\td\n"),
    "comments": numbered("# One\na b\n", "# None\n", "# Two\nb c\nc d\n"),
    "keys": {f"src={v}/0.csv": f"dst\n{u}\n" for v, u in ("ab", "bc", "cd")},
    "keys that are columns too": {
        f"src={v}/0.csv": f"src,dst\n{v},{u}" for v, u in ("ab", "bc", "cd")
    },
    "keys and no header": {"day=1/0.csv": "a,b\nb,c\n", "day=2/0.csv": "c,d\n"},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_parts_are_one_table_without_the_fast_extra(parts, layout, monkeypatch):
    for module in ("numpy", "pyarrow"):
        monkeypatch.setitem(sys.modules, module, None)
    reading = parts(LAYOUTS[layout])
    assert (list(reading.graph.names), plain(reading.graph).edges) == ([*"abcd"], PATH)
    assert not reading.warnings


def test_the_columns_are_chosen_once_for_all_parts(parts):
    star, rest = "hub,up,a\nhub,up,b\n", "a,up,b\nb,down,hub\na,up,c\n"
    reading = parts(numbered(star, rest, "c,down,d\n"))
    assert plain(reading.graph).edges == edges("hub-a hub-b a-b a-c c-d")


def test_options_apply_to_all_parts_and_the_accounts_add_up(parts):
    header = "site,from,to,km\n"
    files = numbered(
        f"{header}x,a,b.lan,5\nx,a,a,5\n", f"# Two\n{header}x,b,,5\n", f"{header}x,b,c,0\ny,a,b,5\n"
    )
    options = {"skip_incomplete": True, "self_loops": "ignore", "drop_domain": "lan"}
    reading = parts(files, ends="site+from,site+to", where="km > 1", **options)
    assert plain(reading.graph).edges == edges("x+a-x+b y+a-y+b")
    assert "skipped 4 of 6 rows" in reading.summary


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ("src,dst\n3,4\n\n4,NULL\n", "part-1.csv, line 4: 'NULL' looks like a missing value"),
        ("dst,src,km\n3,4,1\n\nNULL,4,1\n", "part-1.csv, line 4: 'NULL' looks like"),
        ("id,label\n3,x\n", "part-1.csv, line 1: the first file begins 'src,dst,km'"),
        ("src,km\n3,4\n", "part-1.csv, line 2: an end is nothing, as there is no column 'dst'"),
    ],
)
def test_an_error_names_the_part_and_its_line(parts, second, said):
    with pytest.raises(InputError, match=said):
        parts(numbered("src,dst,km\n1,2,1\n2,3,1\n", second))


def test_an_error_names_the_row_of_a_parquet_part(parts):
    files = {
        "day=1/data_0.parquet": parquet(src=[b"a"], dst=[b"b"]),
        "day=2/data_0.parquet": parquet(src=[b"b", b"c"], dst=[b"c", b"\xf6"]),
    }
    with pytest.raises(InputError, match=r"day=2/data_0.parquet, row 2: .* not UTF-8"):
        parts(files)


def test_keys_are_columns(parts):
    files = {
        "kind=x/src=a%2Fb.py/0.parquet": parquet(dst=["c", "d"], hops=[1, 2]),
        "kind=x/src=__HIVE_DEFAULT_PARTITION__/0.parquet": parquet(dst=["e"], hops=[1]),
        "kind=y/src=c/0.parquet": parquet(dst=["d"], hops=[1]),
    }
    with pytest.raises(InputError, match=r"PARTITION__/0.parquet, row 1: .* not an edge"):
        parts(files)
    reading = parts(files, where="kind = x", skip_incomplete=True)
    assert plain(reading.graph).edges == edges("a/b.py-c a/b.py-d")


def test_a_lone_file_has_its_keys(parts):
    reading = parts({"src=7/0.parquet": parquet(dst=[1, 2], hops=[2, 1])})
    assert plain(reading.graph).edges == edges("7-1 7-2")


def test_keys_beside_columns_with_no_names(parts):
    files = {"src=a/0.csv": "b,1\n", "src=b/0.csv": "c,1\n", "src=c/0.csv": "d,2\n"}
    with pytest.raises(InputError, match="--ends src,1"):
        parts(files)
    assert plain(parts(files, ends="src,1").graph).edges == PATH


def test_a_key_that_is_guessed_to_be_an_end_is_a_warning(parts):
    files = {f"bucket={n}/0.csv": f"user,item\n{3 - n},70\n{n + 5},80\n" for n in (1, 2)}
    assert "--ends 1,2" in parts(files).warnings[-1]
    assert plain(parts(files, ends="1,2").graph).edges == edges("2-70 6-80 1-70 7-80")


def test_a_first_row_that_parts_share_may_be_a_header(parts):
    files = numbered("gene,mate\nab,cd\n", "gene,mate\nef,gh\n")
    assert "--header" in parts(files).warnings[-1]
    assert plain(parts(files, header=True).graph).edges == edges("ab-cd ef-gh")


def test_an_archive_of_two_tables_in_parts(load):
    files = {f"edges/{name}": text for name, text in LAYOUTS["Spark"].items()}
    files |= {"v/part-0.csv": "id,weight\na,1\nb,2\n", "v/part-1.csv": "weight,id\n3,c\n4,d\n"}
    reading = load(archive(files), weights=archive(files))
    assert plain(reading.graph) == ({"a": 1, "b": 2, "c": 3, "d": 4}, PATH)
    assert not reading.warnings
    assert load(archive(files), sheet="edges/part-2.csv").graph.edge_count == 1


def test_other_members_are_joined_when_asked(load, refusal):
    both = archive({"east.csv": "src,dst\na,b\n", "west.csv": "src,dst\nb,c\nc,d\n"})
    assert load(both).warnings[0].endswith("--sheet east.csv,west.csv")
    assert "it has no" in refusal(both, sheet="east.csv,north.csv")
    for asked in ("east.csv,west.csv", "*"):
        reading = load(both, sheet=asked)
        assert (plain(reading.graph).edges, reading.warnings) == (PATH, [])


def test_a_folder_of_workbooks(folder):
    books = [workbook(S=[["from", "to"], *map(list, rows)]) for rows in (["ab"], ["bc", "cd"])]
    assert plain(folder({"1.xlsx": books[0], "2.xlsx": books[1]}).graph).edges == PATH


def test_a_folder_is_an_input_like_a_file(folder, tmp_path):
    folder(LAYOUTS["Spark"])
    assert matchcover.read_graph(tmp_path / "parts").number_of_edges() == 3
    with pytest.raises(InputError, match="its folder is an input"):
        Outputs([tmp_path / "parts" / "cover.csv"], None, "").check_paths([tmp_path / "parts"])


def test_a_key_chooses_among_rows_with_no_header(parts):
    files = {"day=1/0": "1 2\n2 3\n", "day=2/0": "3 4\n"}
    assert plain(parts(files, where="day = 1").graph).edges == edges("1-2 2-3")


def test_a_graph_of_another_format_is_no_part(parts):
    assert parts({"n=2/part1.col": "p edge 2 1\ne 1 2\n"}).graph.edge_count == 1
    with pytest.raises(InputError, match="can be joined"):
        parts(numbered("0,1,2,3,4\n1,2,3,4,5\n", "5,6,7,8,9\n6,7,8,9,10\n"))


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"weights.txt": "a 5\nb 6\n"}, "give that file to --weights"),
        ({"later-edges.txt": "# Nodes: 5 Edges: 90\nc d\n"}, "promise 90 edges, not 41"),
        ({"more.txt": "c d\n", "_delta_log/0.json": "{}"}, "Delta"),
    ],
)
def test_what_else_a_folder_holds_may_raise_a_doubt(folder, more, said):
    assert said in folder({"edges.txt": "a b\nb c\n" * 20} | more).warnings[-1]


@pytest.mark.parametrize(
    "texts",
    [
        ("51 52\n52 53\n51 53\n", "53 54 5\n54 55 7\n"),
        ("1,51,52\n2,52,53\n3,51,53\n", "1,53,54\n2,54,55\n"),
    ],
)
def test_each_part_may_have_its_own_width_and_row_numbers(parts, texts):
    assert plain(parts(numbered(*texts)).graph).edges == edges("51-52 52-53 51-53 53-54 54-55")
