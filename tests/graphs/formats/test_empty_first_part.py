"""A layout is told from the first part, which may hold nothing but titles and a header."""

from format_support import edges, plain

from matchcover.graphs.formats import ReadOptions, read

TITLES = "Exported today\nBy the lab\n"


def folder_of(path, *texts):
    path.mkdir()
    for at, text in enumerate(texts):
        (path / f"part-{at}.csv").write_text(text)
    return path


def test_the_edges_of_later_parts_are_read(tmp_path):
    parts = folder_of(tmp_path / "edges", f"{TITLES}source,target\n", "source,target\na,b\nb,c\n")
    assert plain(read(parts).graph).edges == edges("a-b b-c")


def test_the_weights_of_later_parts_are_read(tmp_path):
    (graph := tmp_path / "edges.txt").write_text("a b\n")
    parts = folder_of(tmp_path / "weights", f"{TITLES}name,weight\n", "name,weight\na,2\nb,3\n")
    assert plain(read(graph, ReadOptions(weights=parts)).graph).weights == {"a": 2, "b": 3}
