"""The pytest plugin, which installing matchcover registers."""

import contextlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from matchcover.testing.cluster import Cluster

_CLUSTERS = pytest.StashKey[list["Cluster"]]()


@pytest.fixture
def matchcover_cluster(
    request: pytest.FixtureRequest, tmp_path: Path
) -> Iterator[Callable[..., "Cluster"]]:
    """Makes a `matchcover.testing.Cluster` from the same arguments, and closes it after the test.

    A test that needs root or Docker is skipped without. A failure shows the seed and the logs.
    """
    from matchcover.testing.cluster import Cluster

    clusters: list[Cluster] = request.node.stash.setdefault(_CLUSTERS, [])
    with contextlib.ExitStack() as stack:

        def make(*arguments: Any, **options: Any) -> Cluster:
            options.setdefault("folder", tmp_path / f"cluster{len(clusters)}")
            clusters.append(stack.enter_context(Cluster(*arguments, **options)))
            return clusters[-1]

        yield make


@pytest.hookimpl(hookwrapper=True)  # The older kind of wrapper, so that any pytest can load it.
def pytest_runtest_makereport(
    item: pytest.Item, call: pytest.CallInfo[None]
) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if _CLUSTERS not in item.stash or call.excinfo is None or not report.failed:
        return
    from matchcover.testing.cluster import UnavailableError

    if call.excinfo.errisinstance(UnavailableError):
        report.outcome = "skipped"
        report.longrepr = str(item.path), (item.location[1] or 0) + 1, str(call.excinfo.value)
    else:
        report.sections += [("matchcover cluster", str(each)) for each in item.stash[_CLUSTERS]]
