import io
import random
import subprocess
import sys

import msgpack
import pytest
from report.runs import BACKBONE, path_graph, run

from matchcover.base.errors import InputError, PeerError
from matchcover.coordinator.trace import NodeRecord, assemble
from matchcover.nodes.catalogue import ALGORITHMS
from matchcover.nodes.model import INSIDE, Settings
from matchcover.report import write_report


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_trace_agrees_with_the_result_on_every_placement(algorithm):
    result = run(BACKBONE, algorithm=algorithm, workers=1)
    frames, vertices = result.trace["frames"], result.trace["vertices"]
    assert [vertex["states"][-1][1] == INSIDE for vertex in vertices] == list(result.inside)
    assert sum(frame["rounds"] for frame in frames) == result.stats["rounds"]
    assert sum(frame["messages"] for frame in frames) == result.stats["edge_messages"]
    assert frames[-1]["weight"] == (result.cover_size if result.matching else result.weight)
    assert run(BACKBONE, algorithm=algorithm).trace == result.trace


def test_the_potential_starts_at_the_sum_of_products_and_falls_to_zero(backbone):
    potentials = [float(f["potential"]) for f in backbone.trace["frames"] if f["potential"]]
    weights = BACKBONE.weights
    assert potentials[0] == sum(weights[v] * weights[u] for v, u in BACKBONE.edges())
    assert potentials == sorted(potentials, reverse=True)
    assert potentials[-1] == 0


def test_a_run_without_a_report_records_nothing():
    result = run(BACKBONE, record=False, workers=1)
    with pytest.raises(InputError, match="not recorded"):
        write_report(BACKBONE, result, io.BytesIO(), "")
    check = (
        "import sys, matchcover.nodes.node; sys.exit('matchcover.nodes.recorder' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_malformed_record_is_the_peers_fault():
    graph, draws = path_graph(["a"], [1]), random.Random(1)
    frame, history = ["residual", 1, 0, 4, 1, 1], [[[0, 1, 1]], [[0, 1]], [1], [[1]]]

    def read(data):
        return assemble(graph, Settings(1), [NodeRecord([0], data, [])], 1)

    assert read(msgpack.packb([[[frame]], 1, [history]]))["vertices"][0]["states"] == [[1, 1]]
    for wrong in (
        [[[frame]], -1, [history]],
        [[[frame], [frame]], 1, [history]],
        [[[[7, *frame[1:]]]], 1, [history]],
        [[[frame]], 1, []],
        [[[frame]], 1, [[[[0, 2, 1]], *history[1:]]]],
        [[[frame]], 1, [[*history[:3], [["<b>"]]]]],
    ):
        with pytest.raises(PeerError):
            read(msgpack.packb(wrong))
    for _ in range(300):
        with pytest.raises(PeerError):
            read(draws.randbytes(draws.randrange(30)))
