"""Runs an agent for real: one thread, which sleeps until a frame, a signal or a timer is due."""

import contextlib
import json
import math
import os
import signal
import socket
import time
from collections.abc import Iterator
from functools import partial

from matchcover.agents.agent import Agent, Environment, State
from matchcover.agents.command import Command
from matchcover.agents.config import STOP_SIGNALS, AgentConfig
from matchcover.agents.discovery import Announcement, Interface
from matchcover.agents.log import AgentLog
from matchcover.agents.peers import PeersFile
from matchcover.agents.sockets import AgentSockets
from matchcover.base import streams
from matchcover.base.errors import RunError
from matchcover.base.files import replacing
from matchcover.base.text import printable
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import parse_address
from matchcover.nodes.links.sockets import Socket, wait_for_input

STATE_FORMAT = 1


def run(config: AgentConfig) -> None:
    """Returns on SIGTERM or SIGINT. Raises `InputError` only before the agent has done anything."""
    config.check()
    with contextlib.ExitStack() as stack:
        _Runtime(config, stack).serve()


class _Runtime:
    def __init__(self, config: AgentConfig, stack: contextlib.ExitStack) -> None:
        self._config, now = config, time.monotonic()
        self._signals = stack.enter_context(_signals())
        self._log = log = AgentLog(self._write)
        self._peers = config.peers and PeersFile(config.peers, log, now)
        host, port = parse_address(config.listen, lowest_port=0)
        token = keys.ensure_token(keys.token_path(config.token_file))
        self._interfaces = [
            Interface(name, token, partial(self._listen_on, name), log, now)
            for name in dict.fromkeys(config.interfaces)
        ]
        for interface in self._interfaces:
            stack.callback(interface.close)
        self._announce_at = now if self._interfaces else math.inf
        self._sockets = AgentSockets([token], lambda text: log.warn_once(text, time.monotonic()))
        stack.callback(self._sockets.close)
        self._address = self._sockets.listen(host, port)
        log.info(f"listening on {self._address}")

        self._command: Command | None = None
        if config.command is not None:
            self._command = Command(config.command, config.profile.name, config.command_seconds)
        self._incarnation = int.from_bytes(os.urandom(7), "little") + 1
        self._state_is_stale = False
        start = self._start if self._command else None
        environment = Environment(self._sockets, log, self._show, start)
        self._agent = Agent(config.profile, self._incarnation, environment, now)
        if self._peers:
            self._take_peers(self._peers, now)

    def serve(self) -> None:
        agent, command, peers = self._agent, self._command, self._peers
        ready: list[Socket | int] = []
        while not (self._signals.fileno() in ready and self._is_told_to_stop()):
            now = time.monotonic()
            for route, frame in self._sockets.receive(ready):
                agent.on_frame(route, frame, now)
            self._discover(ready, now)
            if peers and peers.poll(now):
                self._take_peers(peers, now)
            if command and (failure := command.poll(now)) is not None:
                agent.on_command(failure, now)
            if self._state_is_stale and now >= agent.due:
                self._show(agent.state)
            agent.step(now)
            due = min(self._announce_at, *(each.due for each in (agent, command, peers) if each))
            sources = [interface.descriptor for interface in self._interfaces]
            ready = wait_for_input(
                [*self._sockets.sources, self._signals.fileno(), *sources], due - time.monotonic()
            )
        agent.leave()
        if command:
            command.finish(time.monotonic())
        self._log.info("stopped")

    def _is_told_to_stop(self) -> bool:
        return any(number in STOP_SIGNALS for number in self._signals.recv(1024))

    def _take_peers(self, peers: PeersFile, now: float) -> None:
        self._agent.on_peers(peers.peers, now)
        if self._config.profile.name in peers.peers:
            text = f"{self._config.peers} lists this agent: that is a self-loop, so it stays inside"
            self._log.warn_once(text, now)

    def _discover(self, ready: list[Socket | int], now: float) -> None:
        for interface in self._interfaces:
            if interface.descriptor in ready:
                for (name, incarnation, _), address in interface.receive(now):
                    self._agent.on_announcement(name, incarnation, address, now)
        if now >= self._announce_at:
            self._announce_at = now + self._agent.heartbeat_seconds
            own = Announcement(self._config.profile.name, self._incarnation, self._address.port)
            for interface in self._interfaces:
                interface.announce(own, now)

    def _listen_on(self, interface: str, ip: str) -> None:
        if self._address.host not in ("::", ip.partition("%")[0]):
            self._sockets.listen(ip, self._address.port, interface)

    def _start(self, inside: bool) -> None:
        assert self._command is not None
        self._command.start(inside, time.monotonic())

    def _show(self, state: State) -> None:
        if self._config.state is None:
            return
        text = json.dumps(state._asdict() | {"format": STATE_FORMAT})
        try:
            with replacing(self._config.state) as stream:
                stream.write(f"{text}\n".encode())
            self._state_is_stale = False
        except (RunError, OSError) as error:  # A full disk is no reason to leave links uncovered.
            self._state_is_stale = True
            self._log.warn_once(str(error), time.monotonic())

    def _write(self, text: str, is_warning: bool) -> None:
        if is_warning or not self._config.quiet:
            name = self._config.profile.name
            streams.say(f"{name}: {'warning: ' * is_warning}{printable(text)}")


@contextlib.contextmanager
def _signals() -> Iterator[socket.socket]:
    """A socket that gets the number of each signal, so that none interrupts a step. SIGCHLD wakes
    the loop when a command ends. SIGHUP, the usual call to reload, must not end the agent."""
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        earlier = signal.set_wakeup_fd(writer.fileno())
        for number in (*STOP_SIGNALS, signal.SIGCHLD, signal.SIGHUP):
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
        try:
            yield reader
        finally:
            signal.set_wakeup_fd(earlier)
