import pytest

from matchcover.base.columns import zeros
from matchcover.jobs.layout import Layout
from matchcover.nodes import catalogue
from matchcover.nodes.computation import Arithmetic, Computation
from matchcover.nodes.model import Settings


@pytest.fixture
def run_stages(monkeypatch):
    """Runs the algorithm and then the given stages, on one block, with no links or coordinator."""

    def run(graph, stages, observer=None, seed=1):
        monkeypatch.setitem(catalogue.REFINEMENTS, "off", catalogue.Refinement(lambda _: stages))
        share = Layout(graph, zeros(graph.vertex_count, "i"), 1).subgraph(0)
        computation = Computation(share, Settings(seed), Arithmetic("any", 0, False), observer)
        while not computation.finished:
            computation.advance()
        return computation

    return run
