import random

import pytest
from container_runs import write_ring
from kube_support import Run


@pytest.fixture
def new(cluster, tmp_path):
    """Makes runs."""
    runs = []
    yield lambda **options: runs.append(Run(cluster, tmp_path, **options)) or runs[-1]
    for run in runs:
        run.close()


@pytest.fixture
def ring(tmp_path):
    return write_ring(tmp_path / "ring.json")


@pytest.fixture(scope="module")
def bulky(tmp_path_factory):
    """A graph that is quickly solved, but whose names no ConfigMap could hold, even zipped."""
    draw, path = random.Random(1), tmp_path_factory.mktemp("bulky") / "graph.json"
    return write_ring(path, ["b", *(draw.randbytes(2000).hex() for _ in range(999))])
