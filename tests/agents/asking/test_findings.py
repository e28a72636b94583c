"""What `matchcover status` makes of snapshots."""

import json
from pathlib import Path

import pytest
from agents.asking.made_up import network
from support import cli

from matchcover.agents.asking import walk
from matchcover.agents.asking.expected import read_names
from matchcover.agents.asking.findings import Survey
from matchcover.agents.messages import Reply, StageStats, decode, encode, reads_long_form
from matchcover.base.errors import InputError
from matchcover.cli import surveys
from matchcover.outputs import Outputs

PATH = {"ab": 5, "bc": 0}
UNPAID = {"ab": 0, "bc": 0}
LOOPED, FORBIDDEN = {"looped": True}, {"aside": "forbidden", "role": "forbidden"}


@pytest.mark.parametrize(
    ("snapshots", "code", "row"),
    [
        (network(PATH, "b"), 0, "Watched      every link\n"),
        (network(UNPAID, "ac", a=LOOPED, c=LOOPED, b={"aside": "drained"}), 0, "Drained      b"),
        (network(UNPAID, "b", a=FORBIDDEN, b=LOOPED), 0, "Forbidden    a"),
        (network(PATH, "b", b={"settled": False}), 3, "Unsettled    b"),
        (network(PATH, "b", b={"aside": "drained"}), 3, "Still inside b"),
        (network(PATH, "b", a={"aside": "stopping"}), 3, "Stopping     a"),
        (network(PATH, "b", a={"role": "required"}), 3, "Not inside   a"),
        (network(PATH, "b", a=LOOPED), 3, "Not inside   a"),
        (network(PATH, "b", a={"error": "x " * 200}), 3, "'a': " + "x " * 200),
        (network(PATH, "ac", b={"failing": True}), 3, "Failing      'b'"),
        (network(UNPAID, "b", absent="c", b=LOOPED), 3, "Silent links b - c"),
        (network({"ab": 6}, "ab"), 3, "Proof        none: the duals at"),
        (network(PATH, "a"), 1, "Bare         b - c\n"),
        (network({"ab": 0}, "", a=FORBIDDEN, b=FORBIDDEN), 1, "Bare         a - b\n"),
        (network(PATH, "a", absent="c"), 1, "Bare         b - c\n"),
    ],
)
def test_the_exit_code_and_what_is_said(snapshots, code, row):
    found = Survey(snapshots)
    text, fields = surveys.summary(found), json.loads(surveys.in_json(found))
    assert found.exit_code == code and row in text
    assert bool(fields["uncovered"]) == text.startswith("Watched      NOT") == (code == 1)
    if code == 1:
        assert "proven" not in text and "all settled" not in text
        assert not fields["optimal"] and fields["lower_bound"] == fields["proof"]["bound"] == 0


@pytest.mark.parametrize(
    "snapshots",
    [
        network(PATH, "ac", b={"failing": True}),
        network(PATH, "ac", b={"error": "it broke", "stages": [StageStats(3, 1, 2, 5)]}),
        network({"ab": 5, "bc": 5}, "ac", old="ac", b={"aside": "drained"}),
        network({"ab": 5, "bc": 5}, "ac", old="ac", b={"version": ""}),
    ],
)
def test_those_that_stand_in_get_self_loops_so_that_the_result_verifies(snapshots, tmp_path):
    graph, result = tmp_path / "graph.json", tmp_path / "result.json"
    surveys.write_files(Survey(snapshots), Outputs([result], None, ""), graph)
    assert json.loads(result.read_text())["graph"]["self_loops"] == 2
    assert cli("verify", graph, result).returncode == 0


def test_a_file_that_fails_costs_no_other(tmp_path):
    outputs = Outputs([], tmp_path / "page.html", "")
    with pytest.raises(Exception, match="cannot write"):
        surveys.write_files(Survey(network(PATH, "a")), outputs, Path("/dev/full"))
    assert outputs.report.exists()


def test_labels_and_versions_are_shown():
    oslo, short = {"label": "Oslo"}, {"version": "", "label": "\x1b[2J"}
    found = Survey(network(PATH | {"cd": 0}, "", old="c", a=oslo, b=oslo, d=short))
    text = surveys.summary(found)
    assert "Oslo (a) - Oslo (b), Oslo (b) - c, c - \\x1b[2J\n" in text
    assert "9.9: Oslo (a), Oslo (b)\n" in text and "the first release: c" in text
    assert "a later release: \\x1b" in text and found.result.graph.labels[0] == "Oslo"
    assert "Versions" not in surveys.summary(Survey(network(PATH, "b")))


@pytest.mark.parametrize("first", ["a", "b"])
@pytest.mark.parametrize("order", [0, -1])
def test_a_walk_takes_the_long_form_wherever_a_way_allows_it(first, order):
    links = dict.fromkeys(["ab", "bc", "ad", "de", "ec", "cf", "bg"], 0)
    agents, frames = {each.name: each for each in network(links, "", old="b")}, []
    state = walk.Walk(frames.append)
    state.ask_again()
    while frames and state.awaited:
        query = decode(frame := frames.pop(order))
        assert first != "b" or frame == encode(query, long=False)
        way = [agents[name or first] for name in query.path]
        long = query.long and all(reads_long_form(each.incarnation) for each in way)
        state.on_frame(encode(Reply(query, way[-1]), long))
    assert not state.awaited and len(state.snapshots) == len(agents)
    in_full = {each.name for each in state.snapshots.values() if each.version}
    assert in_full == set("acdef" if first == "a" else "")


@pytest.mark.parametrize(
    ("insides", "bare"),
    [
        (["b"], []),
        (["a", "ac"], []),
        (["a", "c", "c"], [("a", "b")]),
        (["a", "c", "a", "c", "a"], [("b", "c")]),
    ],
)
def test_a_link_is_called_bare_once_two_walks_agree(monkeypatch, insides, bare):
    walks = (network(PATH, inside) for inside in insides)
    monkeypatch.setattr(walk, "walk", lambda *_: next(walks))
    assert walk.survey(None, set(), 0, 1).bare == bare and not list(walks)


def test_waiting_outlasts_bare_links_and_missing_agents(monkeypatch):
    walks = iter([*[network(PATH, "a")] * 2, network({"ab": 5}, "b"), network(PATH, "b")])
    monkeypatch.setattr(walk, "walk", lambda *_: next(walks))
    assert walk.survey(None, {"c"}, 200, 1).exit_code == 0


@pytest.mark.parametrize(
    "content",
    [
        b"# Routers\na\n\nNew York  # Two words.\n",
        b"a 10.0.0.1:7411\r\nNew York\t[::1]:7411",
        "a\nNew York\n".encode("utf-16"),
        b'{"nodes": [{"id": "a"}, {"id": "New York"}], "edges": []}',
    ],
)
def test_the_forms_of_a_file_of_expected_agents(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert read_names(tmp_path / "file") == {"a", "New York"}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [(b"# None.\n", "names no agent"), (b"a\nb\0", "line 2"), (b"\xe9\n", "not UTF-8")],
)
def test_a_wrong_file_of_expected_agents_is_refused(tmp_path, content, complaint):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        read_names(tmp_path / "file")
