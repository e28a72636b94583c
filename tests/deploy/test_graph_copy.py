"""A graph that a launcher copies for a container was checked before it was written."""

import pytest

from matchcover.cli import solving
from matchcover.cli.flags import OutputFlags, ReadFlags, RunFlags
from matchcover.cli.terminal import Terminal
from matchcover.deploy import commands, graph_file
from matchcover.graphs.formats import ReadOptions, read


@pytest.mark.parametrize("rows", ["a a\nb b\na b\n", "a N/A\na.lan a\n"])
def test_the_coordinator_doubts_it_no_more(tmp_path, monkeypatch, capsys, rows):
    (tmp_path / "edges").write_text(rows)
    graph = read(tmp_path / "edges", ReadOptions(keep_names=True, self_loops="keep")).graph
    with (path := tmp_path / graph_file.name_for(graph)).open("wb") as stream:
        graph_file.write(graph, stream)
    for folder, is_doubted in ("/elsewhere", True), (str(tmp_path), False):
        monkeypatch.setattr(commands, "JOB_FOLDER", folder)
        with Terminal(False) as terminal:
            job, _ = solving._prepare(str(path), ReadFlags(), RunFlags(), OutputFlags(), terminal)
        assert list(job.graph.edges()) == list(graph.edges())
        assert ("warning:" in capsys.readouterr().err) == is_doubted
