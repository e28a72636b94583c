"""An algorithm in a file of the user's: it runs everywhere, and its mistakes are named."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest
from small_graphs import answer, awkward, optimum, solved, sparse
from support import cli

import matchcover
from matchcover.base import speedups
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.nodes import catalogue
from matchcover.nodes.plugins import guard

ROOT = Path(__file__).parents[3]
HANDSHAKE = ROOT / "examples/handshake.py"
PATH = nx.path_graph("abcd")


@pytest.fixture
def changed(tmp_path):
    def change(old, new):
        source = HANDSHAKE.read_text()
        assert old in source
        (path := tmp_path / "mine.py").write_text(source.replace(old, new))
        return str(path)

    return change


def run_compiled(graph, algorithm):
    job = Job(graph, Options(seed=3, algorithm=algorithm, refine="off", workers=2))
    job.arithmetic = job.arithmetic._replace(compile=True)
    return Simulator(job, Weather(), Progress()).run()


def test_the_example_keeps_its_factor_on_any_number_of_workers():
    for seed in range(40):
        graph, options = awkward(seed), {"seed": seed, "algorithm": str(HANDSHAKE), "refine": "off"}
        result = solved(graph, **options)
        assert result.lower_bound <= optimum(graph) <= result.weight <= 2 * result.lower_bound
        assert answer(solved(graph, workers=2, **options)) == answer(result), seed


@pytest.mark.parametrize(
    "more", [{}, {"workers": 3}, {"forbid": ["4"]}, {"refine": "auto"}], ids=str
)
@pytest.mark.parametrize("name", catalogue.ALGORITHMS)
def test_a_copy_of_a_built_in_gives_its_answer_and_its_figures(name, more, tmp_path):
    copy = shutil.copy(ROOT / f"nodes/algorithms/{name}.py", tmp_path)
    graph, options = sparse(1, 20, 45, heaviest=130), {"seed": 5, "refine": "quick"} | more
    ours, theirs = (solved(graph, algorithm=each, **options) for each in (name, copy))
    assert answer(theirs) == answer(ours)
    for figure in "rounds", "messages", "edge_messages", "message_bytes", "max_message_bytes":
        assert theirs.stats[figure] == ours.stats[figure], figure
    assert ours.stats["audit_messages"] == 0 < theirs.stats["audit_messages"]
    assert ours.stats["wire_bytes"] < theirs.stats["wire_bytes"]


def test_the_audit_sends_three_messages_on_each_edge_end():
    """One as the edge closes, and two at the end, for the cover and the duals."""
    graph = sparse(1, 20, 45)
    stats = solved(graph, seed=1, algorithm=str(HANDSHAKE), refine="off").stats
    assert stats["audit_messages"] == 3 * len(graph.neighbours)
    assert stats["messages"] == stats["edge_messages"]


def test_a_file_may_still_call_jit_by_its_first_name(changed):
    plugin = changed("rules.Step(offer,", "rules.Step(space.form(offer),")
    options = {"seed": 1, "refine": "off", "workers": 1}
    usual = solved(sparse(1, 9, 20), algorithm=str(HANDSHAKE), **options)
    assert answer(solved(sparse(1, 9, 20), algorithm=plugin, **options)) == answer(usual)


def test_a_copy_runs_on_processes_and_verifies_without_the_file(tmp_path):
    shutil.copy(HANDSHAKE, tmp_path)
    graph = shutil.copy(ROOT / "examples/cities.json", tmp_path)
    done = cli(
        "run", graph, "--algorithm=handshake.py", "--refine=off", "-o", "r.json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    (tmp_path / "handshake.py").unlink()
    assert "handshake.py's factor of 2" in cli("verify", graph, "r.json", cwd=tmp_path).stdout
    fields = json.loads((tmp_path / "r.json").read_text())
    with pytest.raises(matchcover.VerificationError, match="not covered"):
        matchcover.verify(graph, fields | {"cover": fields["cover"][:1]})


SEND = "rules.broadcast(block, v, block.residual[v])"
AT_C = "if block.number[v] == 2:\n            "


@pytest.mark.parametrize("workers", [None, 1])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            SEND,
            f"{AT_C}1 // 0",
            r"at vertex 'c', round 2: ZeroDivisionError.*\n.*line 34.*\n.*1 // 0",
        ),
        (SEND, f"{AT_C}rules.broadcast(block, v, 1 / 2)", "'c', round 2: .* not an integer"),
        (
            SEND,
            f"{AT_C}rules.broadcast(block, v, -1)",
            "'c', on its edge to 'b', round 2: .*negative",
        ),
        (
            SEND,
            f"{SEND}\n        {AT_C}block.live[block.offsets[v]] = 0",
            "'c', on its edge to 'b', round 2: the edge was closed at this end only",
        ),
        ("taken = min(", "taken = 0 * min(", "never ends: after 1,012 rounds"),
        ("= rules.INSIDE", "= rules.OUTSIDE", "both ends are outside"),
        ("block.dual[e] += taken", "block.dual[e] += 2 * taken", "more than its weight"),
        (
            "block.dual[e] += taken",
            "block.dual[e] += taken * (block.number[v] % 2)",
            "different duals",
        ),
        ("    while True:", "    for _ in range(0):", "neither INSIDE nor OUTSIDE"),
        ('yield rules.Step(offer, "offer")', "yield offer", "must yield Step"),
        ("factor=2", "factor=1", "past the factor"),
    ],
)
def test_a_mistake_is_named(changed, workers, old, new, words):
    with pytest.raises(matchcover.RunError, match=words):
        options = {"on": "simulator", "workers": workers, "refine": "off", "seed": 1}
        matchcover.solve(PATH, algorithm=changed(old, new), **options)


def test_a_float_is_caught_among_integers_of_any_size(changed):
    graph = PATH.copy()
    nx.set_node_attributes(graph, 10**30, "weight")
    with pytest.raises(matchcover.RunError, match="not an integer"):
        plugin = changed(SEND, "rules.broadcast(block, v, block.residual[v] / 1)")
        matchcover.solve(graph, algorithm=plugin, on="simulator", seed=1)


def test_a_rule_that_never_returns_is_stopped(changed, monkeypatch):
    monkeypatch.setattr(guard, "STUCK_SECONDS", 1)
    with pytest.raises(matchcover.RunError, match=r"'c', round 2: it never ends.*\n.*line 3[45]"):
        plugin = changed(SEND, f"{AT_C}while v >= 0:\n                v += 0")
        matchcover.solve(PATH, algorithm=plugin, on="simulator", seed=1)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("def offer(", "def offer((", r"mine.py, line \d+"),
        ("ALGORITHM =", "OTHER =", "holds no algorithm"),
        ("import rules", "import rulez", r"ImportError.*\n.*line 4"),
        ("factor=2", "factor='two'", "the factor must be a number"),
        ("factor=2", "prepare=lambda problem: 1 // 0", "ZeroDivisionError"),
    ],
)
def test_a_file_that_is_no_algorithm_is_bad_input(changed, old, new, words):
    with pytest.raises(matchcover.InputError, match=words):
        matchcover.solve(PATH, algorithm=changed(old, new), on="simulator")


@pytest.mark.parametrize(
    ("theirs", "words"), [("other", "'mine.py' .* differs"), (None, "code is never sent")]
)
def test_a_node_without_the_same_file_is_refused(changed, theirs, words):
    notices, progress = [], Progress()
    progress.notice = notices.append
    job = Job(sparse(1, 2, 1), Options(algorithm=str(HANDSHAKE), patience_seconds=1))
    run = Simulator(job, Weather(), progress)
    run._job = Job(
        job.graph, Options(algorithm=changed("factor=2", "factor=3") if theirs else "gkp")
    )
    with pytest.raises(matchcover.RunError):
        run.run()
    assert re.search(words, notices[0]) and "handshake.py" in notices[0]


def test_compiled_it_gives_the_same_answer_and_the_same_blame(changed):
    pytest.importorskip("llvmlite")
    graph, notices = sparse(2, 60, 150), []
    plain = solved(graph, seed=3, algorithm=str(HANDSHAKE), refine="off", workers=1)
    with speedups.listening(notices.append):
        assert answer(run_compiled(graph, changed("", ""))) == answer(plain)
        assert set(notices) <= {speedups.COMPILING}
        with pytest.raises(matchcover.RunError, match=r"vertex '25', round 2: Zero.*\n.*line 33"):
            run_compiled(
                graph, changed(SEND, "rules.broadcast(block, v, 9 // (block.number[v] - 25) ** 2)")
            )
        uncompilable = changed(SEND, f"__import__('os')\n        {SEND}")
        assert answer(run_compiled(graph, uncompilable)) == answer(plain)
    assert "can't be compiled" in notices[-1]


def test_the_tutorial_holds_the_example_and_ends_with_a_kill_survived(tmp_path):
    page = (ROOT / "docs/adding-an-algorithm.md").read_text(encoding="utf-8")
    *pieces, test = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert "\n\n".join(pieces) in HANDSHAKE.read_text()
    (tmp_path / "handshake.py").write_text("\n\n".join(pieces))
    done = subprocess.run(
        [sys.executable, "-c", test], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "1 restart\n"), done.stderr
