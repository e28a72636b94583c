"""The frames that nodes, the coordinator and agents send, with no socket.

A peer that holds the token may fail a run, but must not crash anybody nor pass off a false result.
"""

import contextlib
import functools
import io
import json
from pathlib import Path

from simulator import SimulatedNetwork
from small_graphs import sparse
from written_steps import rings

from fuzz.choices import IN_MSGPACK, Choices, damaged
from fuzz.stored import hold_to_truth
from fuzz.target import Target, is_clear, refusing
from matchcover import InputError, RunError, VerificationError
from matchcover.agents import messages
from matchcover.agents.asking import findings
from matchcover.agents.asking.walk import Walk
from matchcover.agents.network import discovery
from matchcover.agents.profile import Profile
from matchcover.base.errors import PeerError
from matchcover.base.progress import Progress
from matchcover.cli import surveys
from matchcover.cli.summary import summary
from matchcover.deploy.simulator import Simulator, Weather
from matchcover.graphs.split.graph import SplitGraph
from matchcover.graphs.split.writing import split_graph
from matchcover.jobs.job import Job, Options
from matchcover.nodes import messages as node_messages
from matchcover.nodes import wire
from matchcover.report import write_report
from matchcover.results import writer

GRAPH = sparse(3, 4, 6)
RUNS = [
    (GRAPH, {"refine": "off"}),
    (GRAPH, {"refine": "off", "algorithm": "matching", "workers": 2}),
    (GRAPH, {"refine": "off", "algorithm": "kvy", "workers": 2, "record": True}),
    (GRAPH, {"refine": "quick", "workers": 2, "require": ["1"], "placement": ["0"]}),
    (GRAPH, {"refine": "auto", "workers": 2}),
    (rings(1), {"refine": "exact", "workers": 2}),
    (None, {"refine": "quick", "workers": 2}),  # From parts.
]
NAMES = {"a": "bc", "b": "ac", "c": "ab"}


class Tap:
    """Damages some frames. It picks them by their shape first, as a few shapes far outnumber the
    rest, and then by their turn."""

    def __init__(self, choices, true_frames):
        self._choices = choices
        by_shape = {}
        for turn, frame in enumerate(true_frames):
            by_shape.setdefault(shape_of(frame), []).append(turn)
        by_shape.pop(None, None)
        turns = choices.pick(list(by_shape.values()))
        self._first, self._turn = choices.pick(turns), -1
        self._replaces = choices.rarely(2)

    def __call__(self, frame):
        """What is sent in its place."""
        self._turn += 1
        if not (frame and self._choices and self._turn >= self._first):
            return [frame]
        value = damaged(wire.loads(frame), self._choices, IN_MSGPACK)
        while self._choices.rarely():
            value = damaged(value, self._choices, IN_MSGPACK)
        self._first += 1 + self._choices.below(256)
        return [wire.dumps(value)] + [frame] * (not self._replaces)


@functools.cache
def shape_of(frame):
    if not frame:
        return None
    first, second, *rest = wire.loads(frame)
    return type(first), second if isinstance(second, str) else type(second), len(rest)


@functools.cache
def in_parts():
    split_graph(GRAPH, Path("parts"), 3, Progress())
    return SplitGraph(Path("parts"))


def run(at, tap):
    graph, options = RUNS[at]
    job = Job(graph or in_parts(), Options(seed=1, patience_seconds=3, **options))
    simulator = Simulator(job, Weather(), Progress())
    transmit = simulator.transmit
    simulator.transmit = lambda end, frame: [transmit(end, each) for each in tap(frame)][-1]
    return simulator.run()


def recorded(play):
    frames = []
    play(lambda frame: frames.append(frame) or [frame])
    return frames


@functools.cache
def frames_of_run(at):
    return recorded(functools.partial(run, at))


def feed_run(data):
    choices = Choices(data)
    at = choices.below(len(RUNS))
    with refusing(RunError):
        result = run(at, Tap(choices, frames_of_run(at)))
        if result.checked_by == "coordinator":
            hold_to_truth(result)
        assert is_clear(summary(result, "simulator")[:2000])
        writer.write(result, io.BytesIO(), trace=True)
        if result.trace:
            write_report(result.graph, result, io.BytesIO(), "graph")


def play_agents(tap):
    network = SimulatedNetwork(0)
    carry = network.carry
    network.carry = lambda one, other, frame: [carry(one, other, each) for each in tap(frame)]
    for weight, (name, peers) in enumerate(NAMES.items(), 2):
        network.set_peers(name, peers)
        network.start(Profile(name, weight, patience_seconds=1))
    with contextlib.suppress(VerificationError):  # A false grant of permission can bare a link.
        network.run(1.5)
    return network


@functools.cache
def frames_of_agents():
    return recorded(play_agents)


def feed_agents(data):
    play_agents(Tap(Choices(data), frames_of_agents()))


@functools.cache
def replies():
    query, network = messages.Query(["a"], 0, b""), play_agents(lambda frame: [frame])
    snapshots = (each.agent.snapshot for each in network.running)
    return [messages.encode(messages.Reply(query, snapshot)) for snapshot in snapshots]


def feed_status(data):
    choices, values, walk = Choices(data), list(map(wire.loads, replies())), Walk(len)
    while choices:
        at = choices.below(len(values))
        values[at] = [*values[at][:2], damaged(values[at][2], choices, IN_MSGPACK)]
    for value in values:
        with refusing(PeerError):
            walk.on_frame(wire.dumps(value))
    walk.ask_again()
    with refusing(RunError, InputError):
        if walk.snapshots:
            survey = findings.Survey(walk.snapshots.values())
            assert is_clear(surveys.summary(survey)[:2000])
            json.loads(surveys.in_json(survey))


def feed_decoders(frame):
    for decode in (node_messages.decode, messages.decode, announced):
        with refusing(PeerError):
            decode(frame)


def announced(frame):
    body = discovery._MAGIC + frame
    return discovery.verified(body + discovery._tag(body, "source", b"token"), "source", [b"token"])


def true_frames():
    frames = [frame for at in range(len(RUNS)) for frame in frames_of_run(at)]
    frames += [*frames_of_agents(), *replies(), wire.dumps(["a", 1, 7411])]
    return list({(frame[:8], len(frame)): frame for frame in frames}.values())


decoders = Target(feed_decoders, true_frames, longest=2048)
runs = Target(feed_run, longest=32)
agents = Target(feed_agents, longest=32)
status = Target(feed_status, longest=32)
