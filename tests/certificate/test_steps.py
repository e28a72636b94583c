"""Each step of the certificate, on examples small enough to work out by hand."""

import pytest
from small_graphs import build

from matchcover.certificate.steps import Piece, replay


@pytest.mark.parametrize(
    ("weights", "edges", "log", "value"),
    [
        ([3, 2], [(0, 1)], "d 0 1;e 1;", 3),
        ([2, 3, 2], [(0, 1), (1, 2)], "t 0 2;s 0;e 1;", 4),
        ([2, 3, 2], [(0, 1), (1, 2)], "s 1, 3 0 2;s 3;e 1;", 4),
        ([2, 3, 2], [(0, 1), (1, 2)], "s 0, 1;s 2;e 1;", 4),
        ([2, 3, 2], [(0, 1), (1, 2)], "b 1;e 1;c 2;e 1;e 1;", 4),
        ([1] * 5, [(v, (v + 1) % 5) for v in range(5)], "e 1, 1 0 1 2 3 4;", 2),
    ],
)
def test_value(weights, edges, log, value):
    graph = build(weights, edges)
    assert replay(graph.part(), [Piece(range(len(weights)), log)]).bound == sum(weights) - value
