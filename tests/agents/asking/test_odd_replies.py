"""What `matchcover status` makes of replies that no agent would give."""

import pytest

from matchcover.agents.asking.findings import Survey
from matchcover.agents.asking.walk import Walk
from matchcover.agents.messages import Neighbour, Query, Reply, Snapshot, StageStats, encode
from matchcover.base.errors import PeerError

STAGE = StageStats(rounds=3, phases=1, messages=2, weight=0)
A = Snapshot("a", 1, 5, 0, "off", True, True, False, "", [Neighbour("b", 2, 5)], [STAGE])
B = A._replace(name="b", incarnation=2, neighbours=[Neighbour("a", 1, 5)])


@pytest.mark.parametrize(
    "change",
    [
        {"refine": "uick"},
        {"weight": -(2**70)},
        {"name": "\x1b[2J"},
        {"neighbours": [Neighbour("b", 2, -(2**70))]},
        {"stages": [STAGE._replace(weight=10**2400)]},
    ],
)
def test_a_reply_out_of_range_is_refused(change):
    walk, query = Walk(len), Query([""], 0, b"")
    with pytest.raises(PeerError):
        walk.on_frame(encode(Reply(query, A._replace(**change))))
    assert walk.on_frame(encode(Reply(query, A)))


def test_a_dual_wider_than_any_weight_is_left_to_the_check():
    wide = [each._replace(neighbours=[each.neighbours[0]._replace(dual=2**70)]) for each in (A, B)]
    assert f"add up to {2**70}, more than its weight" in Survey(wide).fault


def test_stages_of_another_refinement_are_left_out():
    stats = Survey([A._replace(refine="quick", stages=[]), B]).result.stats
    assert stats["rounds"] == 0
