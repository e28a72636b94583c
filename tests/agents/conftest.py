import contextlib

import pytest

from matchcover.testing import Agents, UnavailableError


@pytest.fixture
def launch(tmp_path):
    """Starts real agents, and skips the test if this machine can't."""
    with contextlib.ExitStack() as stack:

        def make(graph, *arguments, **options):
            try:
                return stack.enter_context(Agents(graph, *arguments, folder=tmp_path, **options))
            except UnavailableError as error:
                pytest.skip(str(error))

        yield make
