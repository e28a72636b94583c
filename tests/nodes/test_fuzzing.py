"""Nodes and the coordinator, fed arbitrary bytes and well-formed but illegal messages."""

import random

import pytest
from small_graphs import answer, solved, sparse

from matchcover import RunError
from matchcover.base.progress import Progress
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.jobs.job import Job, Options
from matchcover.nodes import wire
from matchcover.results.checker import check

GRAPH = sparse(3, 5, 8)
ODD_VALUES = [None, True, -1, 0, 1, 7, 2**31, 2**64 - 1, -(2**70), 2**300, 0.5, float("nan")]
ODD_VALUES += ["", "gkp", "\x1b[2J", b"", b"\xff" * 9, [], [[]], [0, 0], {"a": 1}]


def noise(draw):
    return draw.choice(
        [
            draw.randbytes(draw.randrange(1, 40)),
            b"\x91" * 5000,
            b"\xdd\xff\xff\xff\xff",  # An array that claims four billion items.
            wire.dumps(draw.choice(ODD_VALUES)),
            wire.dumps([draw.choice(ODD_VALUES) for _ in range(draw.choice([2, 4]))]),
        ]
    )


def mutated(value, draw):
    """`value` with one part replaced, at any depth."""
    if isinstance(value, list) and value and draw.random() < 0.95:
        at = draw.randrange(len(value))
        return [*value[:at], mutated(value[at], draw), *value[at + 1 :]]
    if isinstance(value, bytes) and value and draw.random() < 0.6:
        at = draw.randrange(len(value))
        return value[:at] + draw.randbytes(draw.randrange(3)) + value[at + 1 :]
    if type(value) is int and draw.random() < 0.6:
        return value + draw.choice([-2, -1, 1, 2, 200])
    return draw.choice(ODD_VALUES)


def tapped(seed, tap):
    """A simulator in which `tap(end, frame)` gives the frames that go in each one's place."""
    options = Options(seed=1, workers=seed % 2 * 2 or None, record=seed % 3 == 0)
    simulator = Simulator(Job(GRAPH, options), Weather(seed), Progress())
    transmit = simulator.transmit
    simulator.transmit = lambda end, frame: [transmit(end, each) for each in tap(end, frame)][-1]
    return simulator


@pytest.mark.parametrize("seed", range(20))
def test_noise_from_a_stranger_is_counted_and_changes_nothing(seed):
    draw = random.Random(seed)

    def tap(end, frame):
        if end.other.owner is None:
            simulator.coordinator.on_frame(b"stranger", noise(draw), simulator.now)
        else:
            end.other.owner.node.on_link(b"stranger", noise(draw))
        return [frame]

    simulator = tapped(seed, tap)
    result = simulator.run()
    assert answer(result) == answer(solved(GRAPH, seed=1))
    assert result.stats["dropped_frames"] > result.stats["messages"] / 2


def test_arbitrary_bytes_on_every_connection_change_nothing():
    expected = answer(solved(GRAPH, seed=1))
    for seed in range(30):
        draw = random.Random(seed)
        simulator = tapped(seed, lambda end, frame, draw=draw: [draw.randbytes(24), frame])
        assert answer(simulator.run()) == expected, seed


@pytest.mark.parametrize("target", ["node", "coordinator", "link"])
def test_illegal_messages_from_a_member_give_a_true_result_or_a_failed_run(target):
    """Members are trusted with the run, but not with the answer, nor to crash anybody."""
    finished = 0
    for seed in range(250):
        draw = random.Random(seed)
        chance = 0.01 if target == "link" else 0.15

        def tap(end, frame, draw=draw, chance=chance):
            kind = "coordinator" if end.owner and end is end.owner.control else "link"
            kind = kind if end.owner else "node"
            if kind == target and frame and draw.random() < chance:
                return [wire.dumps(mutated(wire.loads(frame), draw)), frame]
            return [frame]

        try:
            result = tapped(seed, tap).run()
        except RunError:
            continue
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        check(result)
        finished += 1
    assert finished > 100
