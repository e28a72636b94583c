"""A node's main loop, on real sockets and a real clock."""

import os
import signal
import socket
import time
from collections.abc import Container, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from matchcover.base import events, speedups, streams
from matchcover.base.errors import InputError, MatchcoverError
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import check_token, wait_for_port
from matchcover.nodes.links.node_sockets import NodeSockets, Site
from matchcover.nodes.links.sockets import FRAMES_PER_TURN, NO_WAIT, receive_routed, wait_for_input
from matchcover.nodes.messages import Timing
from matchcover.nodes.model import INSIDE
from matchcover.nodes.node import GIVE_UP_SECONDS, Ending, Identity, Node

if TYPE_CHECKING:
    from matchcover.nodes.plugins import Plugin

BREAK_VARIABLE = "MATCHCOVER_BREAK"


class Config(NamedTuple):
    host: str
    port: int
    wants: str | int | None = None  # The name of a vertex or the number of a block, to claim it.
    advertise: str | None = None
    own_port: int = 0
    token_file: Path | None = None
    give_up_seconds: float = GIVE_UP_SECONDS
    supervised: bool = False  # Exit with 0 when dismissed, so that nothing restarts it.
    quiet: bool = False
    plugin: "Plugin | None" = None
    allowed: Sequence[Path] = (Path(),)  # Where it may look for the parts of a split graph.
    sibling_ports: Container[int] = ()
    # Only for a launcher that is the coordinator too, and keeps its nodes on loopback.
    local_token: bytes | None = None
    timing: Timing = Timing()
    # For a cluster that replaces a node on a silent host, though that one may yet come back.
    stands_by: bool = False


def run(config: Config, lifeline: int | None = None) -> int:
    """Be a node until the run ends or the pipe `lifeline` closes. Returns the exit code."""
    reporter = _Reporter(config.quiet)
    try:
        ending = _join_and_serve(config, reporter, lifeline)
    except MatchcoverError as error:
        reporter.complain(str(error))
        return 2 if isinstance(error, InputError) else 1
    if not ending.failure or (config.quiet and config.supervised and ending.dismissed):
        return 0
    reporter.complain(ending.failure)
    return 0 if ending.dismissed and config.supervised else 1


def _join_and_serve(config: Config, reporter: "_Reporter", lifeline: int | None) -> Ending:
    if config.local_token is None:
        own_ip = wait_for_port(config.host, config.port, config.give_up_seconds, reporter.say)
        token = keys.read_token(keys.token_path(config.token_file))
        check_token(config.host, config.port, token, config.give_up_seconds)
    else:
        own_ip, token = config.host, config.local_token
    encrypt = config.local_token is None
    reach = config.advertise, config.own_port, config.sibling_ports
    site = Site(config.host, config.port, own_ip, encrypt, *reach)
    process = f"{socket.gethostname()}:{os.getpid()}"
    terms = config.wants, config.plugin, config.allowed, config.stands_by
    identity = Identity(os.urandom(16), token, process, *terms)
    sockets = NodeSockets(site, token)
    try:
        now = time.monotonic()
        node = Node(
            identity, sockets, now, config.timing, config.give_up_seconds, reporter.on_event
        )
        reporter.node, reporter.sockets = node, sockets
        with speedups.listening(reporter.pass_on):
            return _serve(node, sockets, lifeline)
    finally:
        sockets.close()


def _serve(node: Node, sockets: NodeSockets, lifeline: int | None) -> Ending:
    while node.ending is None:
        control, links = sockets.control, sockets.links if node.started else None
        names = sockets.resolver.descriptor
        wait_seconds = 0 if node.can_work else node.wake_at - time.monotonic()
        for source in wait_for_input((control, links, names, lifeline), wait_seconds):
            if source is control:
                node.on_control(control.recv(NO_WAIT, copy=False).buffer, time.monotonic())
                break  # It may have replaced `links`.
            if source == names:
                sockets.resolver.deliver()
                break  # It may have replaced `control`.
            if links is None or source is not links:
                return Ending("its launcher has gone", dismissed=True)
            for _ in range(FRAMES_PER_TURN):
                if (routed := receive_routed(links)) is None:
                    break
                node.on_link(*routed)
                if node.can_work:
                    break
        now = time.monotonic()
        if node.can_work:
            node.work(now)
        if now >= node.wake_at:
            node.tick(now)
    return node.ending


class _Reporter:
    """Tells standard error what the node is doing, and stops it where a fault test asks."""

    def __init__(self, quiet: bool) -> None:
        self.node: Node | None = None
        self.sockets: NodeSockets | None = None
        self._quiet = quiet
        self._breaks = set(os.environ.get(BREAK_VARIABLE, "").split(","))

    def say(self, text: str) -> None:
        if not self._quiet:
            self._write(text)

    def pass_on(self, text: str) -> None:
        self.say(text)
        if self.node:
            self.node.pass_on(text)

    def complain(self, text: str) -> None:
        self._write(f"error: {text}")
        events.announce(events.Failed(text))

    def on_event(self, event: str | int) -> None:
        task = self.node and self.node.task
        if task and task.answer and event == "decided":
            states = task.answer.states
            inside = states.count(INSIDE)
            verdict = ("outside", "inside")[inside] if len(states) == 1 else f"{inside:,} inside"
            is_offer = task.answer.outcomes[-1].offers is not None
            self.say("decided" if is_offer else f"decided after {task.rounds} rounds: {verdict}")
        elif isinstance(event, str):
            self.say(event)
        if isinstance(event, str):
            events.announce(events.Reached(event))
        if self.sockets and str(event) in self._breaks:
            self._breaks.remove(str(event))
            self.sockets.flush()  # Or a neighbour might never get as far as its own break.
            self._write(f"break {event}")
            events.announce(events.Held(str(event)))
            os.kill(os.getpid(), signal.SIGSTOP)

    def _write(self, text: str) -> None:
        name = self.node.task.name if self.node and self.node.task else "node"
        streams.say(f"{name}: {text}")
