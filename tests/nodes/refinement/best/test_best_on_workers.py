"""`--refine best` on real processes."""

import json

from hard_graphs import as_networkx, knot
from support import cli, run_json

import matchcover

BEST = ["--refine=best", "--workers=2", "--seed=1"]
WITHOUT_EXTRAS = "import sys\nsys.modules.update(llvmlite=None, numpy=None, pyarrow=None)\n"


def random_graph(folder, vertices):
    path = folder / f"{vertices}.json"
    cli("generate", "random", "-n", vertices, "--degree=10", "--seed=1", "-o", path)
    return path


def test_a_killed_worker_loses_nothing(matchcover_cluster, compile_search):
    graph = as_networkx(knot(1, 90))
    options = {"refine": "best", "workers": 2, "seed": 1}
    calm = matchcover.solve(graph, on="simulator", **options)
    *earlier, search = (stage["rounds"] for stage in calm.stats["stages"])
    assert search > 20
    cluster, moment = matchcover_cluster(graph, **options), sum(earlier) + search // 2
    cluster.start(hold={1: moment})
    cluster.wait_for(1, moment)
    cluster.restart(1)
    killed = cluster.check()
    assert killed.cover == calm.cover
    assert killed.stats["replayed_rounds"] > sum(earlier)


def test_without_llvm_it_says_so_and_finds_the_same_cover(tmp_path):
    graph = random_graph(tmp_path, 40)
    usual = run_json(graph, *BEST)
    at_once = "from matchcover.jobs import job\njob._FELT_SECONDS = 0\n"  # However quick the run.
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_EXTRAS + at_once)
    plain = cli("run", graph, *BEST, "--json", env={"PYTHONPATH": str(tmp_path)})
    assert plain.returncode == 0, plain.stderr
    assert "matchcover[fast]" in plain.stderr and "may depend on" in plain.stderr
    assert json.loads(plain.stdout)["cover"] == usual["cover"]


def test_a_time_limit_ends_a_search_that_would_take_minutes_and_it_can_be_repeated(tmp_path):
    """Plain Python is slow enough to be caught at work, and compiled code must repeat it."""
    graph, output = random_graph(tmp_path, 1500), tmp_path / "result.json"
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_EXTRAS)
    plain = {"PYTHONPATH": str(tmp_path)}
    for seconds in (5, 15, 45):  # A busy machine may need longer to reach the search.
        result = run_json(graph, *BEST, f"--time-limit={seconds}", "-o", output, env=plain)
        if ":" in result["stopped_at"]:
            break
    assert result["stats"]["stages"][-1]["name"] == "search"
    assert cli("verify", graph, output).returncode == 0
    again = run_json(graph, *BEST, f"--stop-at={result['stopped_at']}")
    assert (again["cover"], again["weight"]) == (result["cover"], result["weight"])
