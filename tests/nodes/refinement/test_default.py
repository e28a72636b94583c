"""Where the default refinement runs, and what it tells the user."""

from support import cli

from matchcover.graphs.generators import generate
from matchcover.jobs.job import Job, Options
from matchcover.nodes.refinement.auto import PER_VERTEX_EDGES


def job_for(edges, **options):
    return Job(generate("random", vertices=200, edges=edges, seed=1), Options(**options))


def test_only_a_run_with_the_proof_packs_a_graph_of_over_5000_edges():
    assert job_for(PER_VERTEX_EDGES, workers_if_dense=True).per_vertex
    assert not job_for(PER_VERTEX_EDGES + 1, workers_if_dense=True).per_vertex
    for options in {"per_vertex": True}, {"refine": "quick"}, {"workers_if_dense": False}:
        assert job_for(PER_VERTEX_EDGES + 1, **{"workers_if_dense": True} | options).per_vertex


def test_run_says_that_it_packs_and_compose_keeps_a_service_a_vertex(tmp_path):
    graph = tmp_path / "dense.json"
    cli("generate", "complete", "--vertices=101", "--seed=1", "--output", graph)
    done = cli("run", graph, "--seed=1", "--on=simulator", "--stop-at=1")
    assert done.returncode == 0
    assert "above 5,000 edges the vertices share nodes" in done.stderr
    done = cli("compose", graph, "--output", tmp_path / "folder")
    assert done.returncode == 0, done.stderr
    assert "share nodes" not in done.stderr
    assert (tmp_path / "folder/docker-compose.yml").read_text().count("--block=") == 101
