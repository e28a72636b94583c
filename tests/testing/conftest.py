import networkx as nx
import pytest


@pytest.fixture
def graph():
    """A ring of six with two chords. Its duals differ from seed to seed."""
    G = nx.Graph(["ab", "bc", "cd", "de", "ef", "fa", "ac", "ce"])
    nx.set_node_attributes(G, dict(zip("abcdef", [41, 37, 53, 29, 47, 31], strict=True)), "weight")
    return G


@pytest.fixture
def held(matchcover_cluster, graph):
    """Makes a cluster whose run has come to a stand, with one node held at a stage."""

    def make(node, stage, seed=7, **options):
        cluster = matchcover_cluster(graph, seed=seed, **options)
        cluster.start(hold={node: stage})
        cluster.wait_for(node, stage)
        return cluster

    return make
