import re
import subprocess
import sys
import tomllib
from itertools import combinations

import pytest
from compose_support import find_compose
from docker_support import ROOT

from matchcover.base.columns import column
from matchcover.base.errors import InputError
from matchcover.deploy.docker import limits
from matchcover.deploy.docker.compose import write_folder
from matchcover.deploy.docker.image import Recipe
from matchcover.graphs.formats.reading import read
from matchcover.graphs.graph import Graph
from matchcover.jobs.job import Job, Options


@pytest.fixture(autouse=True)
def no_settings(monkeypatch):
    for name in ("IMAGE", "BASE_IMAGE", "WHEELHOUSE"):
        monkeypatch.delenv(f"MATCHCOVER_{name}", raising=False)


def job_for(vertices, edges=((0, 1),), **options):
    tails, heads = (column(list(ends), "i") for ends in zip(*edges, strict=True))
    names = [f"n{v}" for v in reversed(range(vertices))]
    graph = Graph.from_edges(names, tails, heads, column(range(1, vertices + 1), "q"))
    return Job(graph, Options(**options))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_root_files_are_the_generators_output(tmp_path):
    (tmp_path / "examples").mkdir()
    subprocess.check_call([sys.executable, ROOT / "scripts/root-compose", tmp_path])
    for name in ("docker-compose.yml", "examples/job.json"):
        assert (ROOT / name).read_text() == (tmp_path / name).read_text()


def test_the_images_requirements_follow_the_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {*project["dependencies"], *project["optional-dependencies"]["fast"]}
    listed = "".join(path.read_text() for path in ROOT.glob("deploy/requirements*.txt"))
    needed = set(re.findall(r"^[\w-]+>=[\d.]+", listed, re.MULTILINE))
    assert needed <= declared
    # The rest serve the caller, or read formats that never reach a container.
    names = {line.partition(">")[0] for line in needed}
    assert names == {
        "msgpack",
        "prometheus-client",
        "pyzmq",
        "rich",
        "typer",
        "llvmlite",
        "numpy",
        "pyarrow",
    }


def test_a_drawn_seed_is_kept_and_nothing_else_varies(tmp_path):
    drawn = job_for(3)
    write_folder(drawn, tmp_path)
    first = contents(tmp_path)
    write_folder(job_for(3, seed=drawn.settings.seed), tmp_path)
    assert contents(tmp_path) == first  # So the folder holds no token either.


@pytest.mark.parametrize("name", ["docker-compose.yml", "compose.yaml", "bundle/notes.txt"])
def test_a_file_of_the_users_in_the_way_is_refused(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="is in the way"):
        write_folder(job_for(3), tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_other_files_of_the_users_stay(tmp_path):
    (tmp_path / "results").mkdir()
    for name in ("graph.json", ".env", "Dockerfile", "results/result.json"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    notices = "\n".join(write_folder(job_for(70), tmp_path))
    assert before.items() < contents(tmp_path).items()
    assert "add COMPOSE_PARALLEL_LIMIT=142" in notices
    assert "from an earlier run" in notices


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path / "file", tmp_path / "file/below"):
        with pytest.raises(InputError, match="file"):
            write_folder(job_for(3), path)


def test_a_second_job_leaves_nothing_of_the_first(tmp_path, monkeypatch):
    (tmp_path / "some-1-py3-none-any.whl").touch()
    monkeypatch.setenv("MATCHCOVER_WHEELHOUSE", str(tmp_path))
    folder = tmp_path / "out"
    write_folder(job_for(70), folder)
    large = contents(folder).keys()
    monkeypatch.delenv("MATCHCOVER_WHEELHOUSE")
    write_folder(job_for(3), folder)
    gone = {path.name for path in large - contents(folder).keys()}
    assert gone == {".env", "some-1-py3-none-any.whl"}


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_compose_accepts_many_services_in_a_folder_with_no_usable_name(tmp_path, version):
    write_folder(job_for(70), tmp_path / "東京")
    command = [*find_compose(version), "config", "--services"]
    services = subprocess.check_output(command, cwd=tmp_path / "東京", text=True).split()
    assert set(services) == {"coordinator", *(f"v{v}-n{69 - v}" for v in range(70))}


def test_a_large_graph_goes_packed_and_exact(tmp_path):
    job = job_for(90_000, [(v, v + 1) for v in range(89_999)], workers=2)
    write_folder(job, tmp_path)
    graph = read(tmp_path / "bundle/graph.packed").graph
    for field in ("names", "weights", "offsets", "neighbours"):
        assert list(getattr(graph, field)) == list(getattr(job.graph, field))
    text = (tmp_path / "docker-compose.yml").read_text()
    assert ("requirements-fast.txt" in text) == job.arithmetic.compile


def test_more_nodes_than_bridge_ports_are_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match=r"1,023 containers.*--workers"):
        write_folder(job_for(1_023, per_vertex=True), tmp_path / "out")
    assert not (tmp_path / "out").exists()
    write_folder(job_for(1_022, per_vertex=True), tmp_path / "out")


def test_a_mesh_past_the_arp_table_is_warned_of_or_refused(tmp_path):
    edges = list(combinations(range(40), 2))
    (warning,) = write_folder(job_for(40, edges), tmp_path)
    assert "1,640 entries" in warning
    assert "sysctl -w net.ipv4.neigh.default.gc_thresh3=4096" in warning
    with pytest.raises(InputError, match="which holds 1,024; run"):
        limits.check_arp_table(job_for(40, edges), limit=1_024)
    assert limits.check_arp_table(job_for(40, edges), limit=4_096) == []
    assert write_folder(job_for(40, edges, workers=4), tmp_path) == []


def test_more_containers_than_memory_are_refused():
    limits.check_memory(job_for(100), 4 << 30)
    with pytest.raises(InputError, match=r"Docker has 1\.0 GiB"):
        limits.check_memory(job_for(100), 1 << 30)


def test_a_wheelhouse_without_wheels_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHCOVER_WHEELHOUSE", str(tmp_path))
    with pytest.raises(InputError, match="holds no wheels"):
        Recipe().files()
