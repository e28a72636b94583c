import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def graphs_dir():
    """The folder of public graphs with known optima, which is not part of the repository."""
    if not os.environ.get("MATCHCOVER_GRAPHS"):
        pytest.skip("set MATCHCOVER_GRAPHS to a folder of public graphs with a manifest.json")
    return Path(os.environ["MATCHCOVER_GRAPHS"])
