"""`compose --agents`."""

import itertools
import json

import docker_support
import pytest
from compose_support import Project
from support import cli, run_json

NAMES = ["$HOME ${X:?}", 'it\'s "quoted"', "Zürich 東京", "--help"]


def write_graph(path, names=NAMES, weights=(5, 1.5, 6, 2)):
    nodes = [{"id": name, "weight": weight} for name, weight in zip(names, weights, strict=False)]
    links = [{"source": one, "target": other} for one, other in itertools.pairwise(names)]
    path.write_text(json.dumps({"nodes": nodes, "links": links}))
    return path


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_the_cover_mends_when_a_container_is_stopped(tmp_path, version):
    graph, folder = write_graph(tmp_path / "graph.json"), tmp_path / "folder"
    done = cli("compose", graph, "--agents", "--output", folder, "--report=page.html")
    assert done.returncode == 0 and "each is 10 times its own" in done.stderr
    project = Project(version, folder, {"MATCHCOVER_IMAGE": docker_support.offline_image()})

    def status():
        with project.start("run", "--rm", "-T", "status") as process:
            said = process.communicate(timeout=120)[0]
        assert process.returncode in (0, 3), said
        return said, set(json.loads((folder / "results/result.json").read_text())["cover"])

    try:
        project.run("up", "-d")
        cover = set(
            run_json(graph, "--by-name", "--refine=quick", "--seed=0", "--workers=1")["cover"]
        )
        assert (
            docker_support.wait_until(lambda: "4 agents" in (now := status())[0] and now)[1]
            == cover
        )
        assert cover == {NAMES[1], NAMES[3]} and (folder / "results/page.html").exists()
        (last,) = (each for name, each in project.containers().items() if name.endswith("-help"))
        last.stop()
        assert last.wait()["StatusCode"] == 0
        said, mended = status()
        assert "Unreachable  --help" in said and mended == {NAMES[1], NAMES[2]}
    finally:
        project.close()


@pytest.mark.parametrize(
    ("names", "flags", "complaint"),
    [
        (["a", "b"], ["--workers=2"], "goes without"),
        (["a", "b"], ["--algorithm=kvy"], "goes without"),
        (["a", "b"], ["--refine=deep"], "off or quick"),
        (["a", "#b"], [], "can't name an agent"),
    ],
)
def test_what_agents_cannot_do_is_refused(tmp_path, names, flags, complaint):
    graph = write_graph(tmp_path / "graph.json", names)
    done = cli("compose", graph, "--agents", "--output", tmp_path / "folder", *flags)
    assert done.returncode == 2 and complaint in done.stderr
    assert not (tmp_path / "folder").exists()
