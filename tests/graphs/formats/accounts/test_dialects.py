"""The tables that PLINK, KING, Cytoscape and Neo4j write."""

import pytest
from format_support import edges, plain

from matchcover.base.progress import Progress
from matchcover.graphs.formats import ReadOptions
from matchcover.graphs.formats.bulk import arrow_tables
from matchcover.graphs.formats.files.source import SAMPLE_ROWS
from matchcover.graphs.formats.reading import read_several

KINSHIP = {
    "PLINK 2": ("#FID1\tIID1\tFID2\tIID2\tKINSHIP", "{0}\t{1}\t{0}\t{2}\t0.25"),
    "PLINK 2 with spaces": ("#FID1 IID1 FID2 IID2 KINSHIP", "{0} {1} {0} {2} 0.25"),
    "genome": ("  FID1  IID1  FID2  IID2 RT  EZ  PI_HAT", "  {0}  {1}  {0}  {2} PO  NA  0.5"),
    "kin0": ("FID1\tID1\tFID2\tID2\tKinship", "{0}\t{1}\t{0}\t{2}\t0.25"),
    "kin": ("FID\tID1\tID2\tKinship", "{0}\t{1}\t{2}\t0.25"),
}


def relatives(kind, pairs):
    header, row = KINSHIP[kind]
    return header + "\n" + "".join(row.format(*x.split("/")) + "\n" for x in pairs.split())


@pytest.mark.parametrize("kind", KINSHIP)
@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        ("A/1/2 A/1/3 B/4/5", "1-2 1-3 4-5"),
        ("A+/x+y/2 B/4/5", "x+y-2 4-5"),
        ("A/1/2 A/1/3 B/1/2", "A+1-A+2 A+1-A+3 B+1-B+2"),
    ],
)
def test_a_name_has_its_family_only_if_ids_repeat(load, kind, pairs, expected):
    reading = load(relatives(kind, pairs))
    assert (plain(reading.graph).edges, reading.warnings) == (edges(expected), [])
    assert "FID" in reading.summary.rpartition(";")[2]


@pytest.mark.parametrize("kind", ["PLINK 2", "genome", "kin0", "kin"])
def test_a_cohort_with_no_relatives_is_the_empty_graph(load, kind):
    reading = load(relatives(kind, ""))
    assert reading.graph.vertex_count == 0
    assert "no edges" in reading.warnings[0]


@pytest.mark.parametrize(("later", "names"), [("B/3/4", "1 2 3 4"), ("B/1/4", "A+1 A+2 B+1 B+4")])
def test_ids_are_compared_across_files(tmp_path, later, names):
    files = [tmp_path / "part1", tmp_path / "part2"]
    files[0].write_text(relatives("kin0", "A/1/2"))
    files[1].write_text(relatives("kin0", later))
    reading = read_several(files, ReadOptions(scratch=tmp_path), Progress())
    assert list(reading.graph.names) == names.split()


@pytest.mark.parametrize(
    "header",
    [
        "CHR_A BP_A SNP_A CHR_B BP_B SNP_B R2",
        "#CHROM_A\tPOS_A\tID_A\tCHROM_B\tPOS_B\tID_B\tUNPHASED_R2",
        "chr1,pos1,snp1,chr2,pos2,snp2,r2",
    ],
)
def test_variants_at_one_position_stay_apart(load, header):
    mark = next(mark for mark in " \t," if mark in header)
    rows = "1 10 rs1 1 20 rs2 0.9\n1 10 rs9 1 20 rs2 0.9\n1 20 rs2 1 30 rs3 0.9\n"
    reading = load(f"{header}\n{rows.replace(' ', mark)}")
    assert plain(reading.graph).edges == edges("rs1-rs2 rs9-rs2 rs2-rs3")
    assert mark == "," or not reading.warnings


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("SUID,name\n1,a (pp) b\n2,b (binds to) c\n", ["a", "b", "c"]),
        ("name\na (pp) b\nb (pd) c\n", ["a", "b", "c"]),
        ('"shared name"\n"a (pp) b"\n"b (pd) c"\n', ["a", "b", "c"]),
        ("SUID,name\n1,a (human) (pp) b (mouse)\n", ["a (human)", "b (mouse)"]),
        ("interaction,name\npp,a (x) b (pp) c\n", ["a (x) b", "c"]),
        ("interaction,name\nup (weak),a (up (weak)) b\n", ["a", "b"]),
    ],
)
def test_cytoscape_has_both_ends_in_one_cell(load, text, names):
    reading = load(text, "edges.csv")
    assert (list(reading.graph.names), reading.warnings) == (names, [])


def test_a_cell_that_can_be_cut_in_two_ways_is_refused(refusal):
    assert "line 3" in refusal("SUID,name\n1,a (pp) b\n2,a (x) b (y) c\n")


def test_a_table_of_nodes_with_brackets_is_not_cytoscape(load):
    text = "device_a,device_b,name\na,b,link (old) one\nb,c,link (new) two\n"
    assert plain(load(text).graph).edges == edges("a-b b-c")


def test_neo4j_lists_nodes_and_then_relationships(load):
    nodes = "".join(f'"{n}",":Host","h{n}",,,\n' for n in range(SAMPLE_ROWS + 5))
    text = f'"_id","_labels","name","_start","_end","_type"\n{nodes},,,0,1,CABLE\n,,,1,2,OWNS\n'
    assert plain(load(text).graph).edges == edges("0-1 1-2")
    graph = load(text, where="_type = CABLE").graph
    assert (graph.vertex_count, plain(graph).edges) == (SAMPLE_ROWS + 5, edges("0-1"))


@pytest.mark.parametrize(
    "header", [":START_ID,role,:END_ID,:TYPE", "a:START_ID(Host),km:int,b:END_ID(Host),:TYPE"]
)
def test_what_neo4j_imports(load, header):
    reading = load(f"{header}\nh1,4,h2,CABLE\nh3,5,h4,CABLE\n")
    assert (plain(reading.graph).edges, reading.warnings) == (edges("h1-h2 h3-h4"), [])


@pytest.mark.parametrize("odd", ["A/x+y/2", "A/ 1/2", "A/NA/2", "A/x\\y/2", "A/7/8"])
def test_arrays_join_names_as_rows_do(load, monkeypatch, odd):
    text = relatives("kin", "A/1/2 B/1/2 B/3/4 C/1/5") + "A\t{1}\t{2}\t0.1\n".format(
        *odd.split("/")
    )
    by_rows = plain(load(text, format="tsv").graph)
    monkeypatch.setattr(arrow_tables, "LEAST_BYTES", 0)
    assert plain(load(text, format="tsv").graph) == by_rows


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("FAM_A,ID_A,FAM_B,ID_B\nx,1,x,2\ny,1,y,2\n", "x+1-x+2 y+1-y+2"),
        ("FID,ID1,ID2\n0,a,b\n1,b,c\n2,c,a\n", "a-b b-c c-a"),
        ("chr1,bp1,rsid1,chr2,bp2,rsid2\n1,5,p,1,6,q\n2,5,r,2,6,s\n", "p-q r-s"),
        ("CHR,POS1,POS2,R2\n1,5,6,0.9\n2,5,6,0.8\n", "1+5-1+6 2+5-2+6"),
        ("CHR,POS1,POS2,R2\n1,5,6,0.9\n1,6,7,0.8\n", "5-6 6-7"),
        ("id,label,from,to\na,A,,\nb,B,,\n,,a,b\n", "a-b"),
        (":ID,:START_ID,:END_ID\na,,\nb,,\n,a,b\n", "a-b"),
        ("a (pp) b\t0.5\nb (pd) c\t0.25\n", "a-b b-c"),
        (
            '{"type": "node", "id": "1"}\n{"type": "node", "id": "2"}\n'
            '{"type": "relationship", "id": "1", "start": {"id": "1"}, "end": {"id": "2"}}\n',
            "1-2",
        ),
    ],
)
def test_kindred_tables_of_other_tools(load, text, expected):
    reading = load(text)
    assert (plain(reading.graph).edges, reading.warnings) == (edges(expected), [])


def test_a_cell_that_can_be_cut_in_two_places_is_no_incomplete_row(refusal):
    text = "name,score\na (pp) b,1\nb (x) c (y) d,2\nd (pp) e,3\n"
    assert "one column" in refusal(text, skip_incomplete=True)
