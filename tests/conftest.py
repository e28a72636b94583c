import functools
import math
import os
from pathlib import Path

import pytest
import release_support

from matchcover.base import kernels
from matchcover.jobs import job
from matchcover.nodes.blocks import tools
from matchcover.nodes.refinement.best import pooled
from matchcover.nodes.solver import branching

_NO_GRAPHS = "set MATCHCOVER_GRAPHS to a folder of public graphs with a manifest.json"
_NO_HISTORY = "needs the git history"

# A test of compiled code must not get plain Python for want of a warm cache.
os.environ.setdefault(kernels.MODE_VARIABLE, "eagerly")


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that would skip for want of a tool"
    )


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and all of xdist's workers must give a test one name."""
    return argname if isinstance(val, bytes) and b"\0" in val else None


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    # The public graphs and the history are no part of a checkout, so CI can't insist on them.
    # Nor can it choose the machine's kind of cgroup.
    excuses = _NO_GRAPHS, _NO_HISTORY, "needs cgroup v1"
    is_excused = any(reason in str(report.longrepr) for reason in excuses)
    if report.skipped and config.getoption("--no-skips") and not is_excused:
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def own_kernels_compile():
    """A kernel that stops compiling runs as plain Python, and would pass every other check."""
    yield
    for function, form in list(kernels._forms.items()):
        if form.failure and getattr(function, "__module__", "").startswith("matchcover."):
            del kernels._forms[function]
            pytest.fail(f"can't compile {form.failure}")


@pytest.fixture
def compile_search(monkeypatch):
    """In this process `best` and `exact` compile at once, where they would first try plain Python.
    After `compile_search(False)` they compile only if the whole run does."""

    def switch(is_on):
        monkeypatch.setattr(tools, "_PLAIN_SECONDS", -math.inf if is_on else math.inf)

    switch(True)
    return switch


@pytest.fixture
def long_trees(monkeypatch):
    """In this process even a small core takes many epochs, and workers share its tree."""
    monkeypatch.setattr(branching, "LARGEST_SEARCHED", 16)
    monkeypatch.setattr(pooled, "proof_steps", lambda so_far: 3_000_000)


@pytest.fixture
def peels(monkeypatch):
    """In this process `exact` peels even a small graph."""
    monkeypatch.setattr(job, "SIZE_WORTH_PEELING", 0)


@pytest.fixture(scope="session")
def graphs_dir():
    """The folder of public graphs with known optima."""
    if not os.environ.get("MATCHCOVER_GRAPHS"):
        pytest.skip(_NO_GRAPHS)
    return Path(os.environ["MATCHCOVER_GRAPHS"])


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Gives the folder, for PYTHONPATH, from which a released commit can be imported."""

    @functools.cache
    def folder_of(commit):
        try:
            release_support.unpack(commit, folder := tmp_path_factory.mktemp(commit))
        except LookupError as error:
            pytest.skip(f"{_NO_HISTORY}: {error}")
        return str(folder)

    return folder_of
