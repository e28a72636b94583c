import os
from pathlib import Path

import pytest

_NO_GRAPHS = "set MATCHCOVER_GRAPHS to a folder of public graphs with a manifest.json"


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that would skip for want of a tool"
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    # The public graphs are no part of the repository, so CI can't insist on them.
    if report.skipped and config.getoption("--no-skips") and _NO_GRAPHS not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def graphs_dir():
    """The folder of public graphs with known optima."""
    if not os.environ.get("MATCHCOVER_GRAPHS"):
        pytest.skip(_NO_GRAPHS)
    return Path(os.environ["MATCHCOVER_GRAPHS"])
