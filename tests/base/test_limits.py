"""Size guards heed the limits of the process and of its cgroups."""

import gzip
import resource
import sys

import networkx as nx
import openpyxl
import pytest
from support import cli

import matchcover
from matchcover.base import limits
from matchcover.graphs.formats import read
from matchcover.graphs.generators import generate

MB = 10**6
PAJEK = "*Vertices 90000000\n*Edges\n1 2\n"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Makes up /proc/self/cgroup, and files below /sys/fs/cgroup."""

    def make(membership, files):
        files = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
        for name, value in (files | {"proc/self/cgroup": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")
        monkeypatch.setattr(limits, "_ROOT", tmp_path)

    return make


def limited(kind, megabytes):
    return lambda: resource.setrlimit(kind, (megabytes * MB, resource.getrlimit(kind)[1]))


@on_linux
@pytest.mark.parametrize(
    ("kind", "name"), [(resource.RLIMIT_AS, "ulimit -v"), (resource.RLIMIT_DATA, "ulimit -d")]
)
def test_a_header_and_a_generator_are_refused_under_a_real_limit(kind, name):
    under = {"preexec_fn": limited(kind, 500)}
    done = cli("run", "-", input=PAJEK, **under)
    assert done.returncode == 2 and name in done.stderr, done.stderr
    assert "line 1: 90,000,000 vertices" in done.stderr
    done = cli("generate", "backbone", "--vertices=1000000", **under)
    assert done.returncode == 2 and name in done.stderr, done.stderr
    assert cli("generate", "ring", "--vertices=1000", **under).returncode == 0


def test_an_rlimit_leaves_this_process_the_rest_and_each_new_one_all(system, tmp_path, monkeypatch):
    system("0::/", {})
    (tmp_path / "proc/self/statm").write_text(f"{(4 << 20) // resource.getpagesize()} 0 0 0 0 0 0")
    soft = {resource.RLIMIT_AS: 10 << 20, resource.RLIMIT_DATA: resource.RLIM_INFINITY}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (soft[kind], resource.RLIM_INFINITY))
    assert limits.memory_limit() == (6 << 20, "ulimit -v")
    assert limits.memory_limit(new_processes=3) == (30 << 20, "ulimit -v")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": 50 * MB, "a/memory.max": 70 * MB}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 50 * MB, "c/memory.max": MB}),
        ("0::/", {"memory.max": 50 * MB}),
        (
            "5:pids:/c\n4:memory:/a/b\n0::/c",
            {
                "memory/a/b/memory.limit_in_bytes": (1 << 63) - 4096,
                "memory/a/memory.limit_in_bytes": 50 * MB,
                "memory/c/memory.limit_in_bytes": MB,
            },
        ),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 50 * MB}),
        ("4:cpu,memory:/a", {"cpu,memory/a/memory.limit_in_bytes": 50 * MB}),
    ],
)
def test_the_tightest_cgroup_counts(system, membership, files):
    system(membership, files)
    limit = limits.memory_limit()
    assert limit.bytes == 50 * MB and limit.name.startswith("the cgroup's memory.")


def workbook(path):
    book = openpyxl.Workbook()
    for row in range(700):
        book.active.append([f"{row}{'a' * 30_000}", "b"])
    book.save(path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("g.net", PAJEK),
        ("g.col", "p edge 5 9000000\n"),
        ("g.graph", "9000000 1\n2\n1\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern general\n9000000 9000000 0\n"),
        ("g.s6", ":~~???~??\n"),
        ("lines.json.gz", lambda: "[\n" + '["a", "b"],\n' * MB + '["a", "c"]]'),
        ("one-line.txt.gz", lambda: "a b" * 5 * MB),
        ("g.xlsx", None),
    ],
)
def test_readers_heed_a_cgroup(system, tmp_path, name, content):
    path = tmp_path / name
    if content is None:
        workbook(path)
    elif callable(content):
        path.write_bytes(gzip.compress(content().encode(), 1))
    else:
        path.write_text(content)
    system("0::/", {"memory.max": 20 * MB})
    with pytest.raises(
        matchcover.InputError, match=r"limit of 20 MB that the cgroup's memory\.max"
    ):
        read(path)


def test_generators_and_node_processes_heed_a_cgroup(system):
    system("0::/", {"memory.max": 20 * MB})
    with pytest.raises(matchcover.InputError, match=r"the cgroup's memory\.max"):
        generate("complete", vertices=2000, seed=1)
    with pytest.raises(matchcover.InputError, match=r"the cgroup's memory\.max leaves 20\."):
        matchcover.solve(nx.path_graph(10), workers=10)


def test_node_processes_heed_what_a_cgroup_has_left_of_its_tasks(system):
    system("0::/a", {"a/pids.max": "max", "pids.max": 100, "pids.current": 95})
    with pytest.raises(matchcover.InputError, match=r"the cgroup's pids\.max leaves 5\."):
        matchcover.solve(nx.path_graph(4), workers=2)
