"""Runs an agent for real: one thread, which sleeps until a frame, a signal or a timer is due."""

import contextlib
import math
import os
import signal
import socket
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from matchcover.agents.agent import Agent, Environment
from matchcover.agents.command import Command, reads_links
from matchcover.agents.config import RELOADED, STOP_SIGNALS, AgentConfig, flag, load
from matchcover.agents.events import Event, Notice, Trouble
from matchcover.agents.memory import MemoryFile
from matchcover.agents.messages import new_incarnation
from matchcover.agents.monitor import Commands
from matchcover.agents.network.discovery import Announcement, Interface
from matchcover.agents.network.sockets import AgentSockets
from matchcover.agents.network.tokens import read_tokens
from matchcover.agents.peers import PeersFile
from matchcover.agents.showing.audience import Audience
from matchcover.base.errors import InputError
from matchcover.base.files import check_writable, is_stream
from matchcover.base.text import counted
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import parse_address
from matchcover.nodes.links.sockets import Socket, wait_for_input


def run(flags: Mapping[str, Any], config_file: Path | None) -> None:
    """Returns on SIGTERM or SIGINT. Raises `InputError` only before the agent has done anything."""
    with contextlib.ExitStack() as stack:
        _Runtime(flags, config_file, stack).serve()


class _Runtime:
    def __init__(
        self, flags: Mapping[str, Any], config_file: Path | None, stack: contextlib.ExitStack
    ) -> None:
        self._load, now = partial(load, flags, config_file), time.monotonic()
        config, overridden = self._load()
        if config.state is not None:
            check_writable(config.state)
        self._config = config
        self._signals = stack.enter_context(_signals())
        self._audience = audience = Audience(config.name, config.quiet, config.state)
        stack.callback(audience.close)
        self._emit = emit = audience.emit
        self._warn_of(Trouble.OVERRIDDEN, overridden)
        self._peers = config.peers and PeersFile(config.peers, emit, now)
        self._interfaces = [
            Interface(name, partial(self._listen_on, name), emit, now) for name in config.discover
        ]
        for interface in self._interfaces:
            stack.callback(interface.close)
        self._announce_at = now if self._interfaces else math.inf
        self._tokens = self._first_tokens()
        self._sockets = AgentSockets(
            self._tokens, lambda text: emit(Event(Trouble.NETWORK, detail=text))
        )
        stack.callback(self._sockets.close)
        self._address = self._sockets.listen(*parse_address(config.listen, lowest_port=0))
        if config.metrics:
            audience.serve_metrics(*parse_address(config.metrics, lowest_port=0))
        emit(Event(Notice.LISTENING, detail=str(self._address)))

        self._command = Command(
            config.on_change, config.check, config.name, config.on_change_timeout
        )
        hardware = {interface.name: interface.hardware_address for interface in self._interfaces}
        self._memory = MemoryFile(config.state, config.name, hardware, emit)
        environment = Environment(
            connections=self._sockets,
            emit=emit,
            show=audience.show,
            remember=self._memory.write,
            call=lambda call: self._command.start(call, time.monotonic()),
            commands=Commands(
                math.inf if config.check is None else config.check_interval,
                reads_links(config.on_change or ""),
            ),
        )
        self._agent = Agent(
            config.profile, new_incarnation(), self._memory.read(), environment, now
        )
        self._take_peers(now)
        self._stop_at = math.inf  # At the latest.

    def serve(self) -> None:
        agent, command, audience = self._agent, self._command, self._audience
        audience.systemd.ready()
        self._turn([])
        while self._stop_at == math.inf or not self._may_leave():
            peers = self._peers.due if self._peers else math.inf
            due = min(agent.due, command.due, audience.due, peers, self._announce_at, self._stop_at)
            sources = [*self._sockets.sources, self._signals.fileno(), *command.descriptors]
            sources += [interface.descriptor for interface in self._interfaces]
            self._turn(wait_for_input(sources, due - time.monotonic()))
        agent.leave()
        while command.is_moving_the_monitor:
            audience.systemd.tick(now := time.monotonic())
            due = min(command.due, audience.systemd.due)
            if self._signals.fileno() in wait_for_input(
                [self._signals.fileno(), *command.descriptors], due - now
            ):
                self._signals.recv(1024)
            command.poll(time.monotonic())
        self._emit(Event(Notice.STOPPED))

    def _may_leave(self) -> bool:
        return self._agent.has_handed_over(now := time.monotonic()) or now >= self._stop_at

    def _turn(self, ready: list[Socket | int]) -> None:
        agent, now = self._agent, time.monotonic()
        if self._signals.fileno() in ready:
            for number in self._signals.recv(1024):
                self._on_signal(number, now)
        for route, frame in self._sockets.receive(ready):
            agent.on_frame(route, frame, now)
        self._discover(ready, now)
        if self._peers and self._peers.poll(now):
            self._take_peers(now)
        if (failure := self._command.poll(now)) is not None:
            agent.on_command(failure, now)
        agent.step(now)
        if now >= self._audience.due:
            self._audience.tick(now)
            self._memory.retry()

    def _on_signal(self, number: int, now: float) -> None:
        if number in STOP_SIGNALS and self._stop_at < math.inf:
            self._stop_at = now
        elif number in STOP_SIGNALS:
            self._stop_at = now + self._config.stop_timeout
            self._audience.systemd.stopping()
            self._agent.stop(now)
        elif number == signal.SIGHUP and self._stop_at == math.inf:
            self._audience.systemd.reloading()
            self._reload(now)
            self._audience.systemd.ready()

    def _reload(self, now: float) -> None:
        """The settings and the tokens each stay as they are unless the new ones are all right."""
        faults = []
        try:
            self._take_settings(*self._load(), now)
        except InputError as error:
            faults.append(f"{error}; keeping the settings in use")
        try:
            path = keys.token_path(self._config.token_file)
            if path is not None and is_stream(path):  # To wait for a pipe would stop the agent.
                raise InputError(f"cannot read {path} again: it is not a regular file")
            self._tokens = read_tokens(path)
            self._sockets.set_tokens(self._tokens)
        except InputError as error:
            faults.append(f"{error}; keeping the tokens in use")
        for fault in faults:
            self._emit(Event(Trouble.BAD_RELOAD, detail=fault))
        self._agent.step(now)  # So that the state file is up to date when the log says so.
        # Of several, the last is only the whole file again.
        config, tokens = self._config, counted(max(1, len(self._tokens) - 1), "token")
        self._emit(
            Event(
                Notice.PARTLY_RELOADED if faults else Notice.RELOADED,
                detail=f"weight {config.weight}, role {config.role}, {tokens}",
            )
        )

    def _take_settings(self, new: AgentConfig, overridden: list[str], now: float) -> None:
        self._peers = new.peers and PeersFile(new.peers, self._emit, now)
        self._config = self._config._replace(**{key: getattr(new, key) for key in RELOADED})
        self._agent.on_profile(self._config.profile, now)
        self._take_peers(now)
        self._warn_of(Trouble.OVERRIDDEN, overridden)
        kept = [key for key in new._fields if getattr(new, key) != getattr(self._config, key)]
        self._warn_of(Trouble.NEEDS_RESTART, kept)

    def _warn_of(self, kind: Trouble, options: list[str]) -> None:
        if options:
            self._emit(Event(kind, detail=" and ".join(flag(key)[2:] for key in options)))

    def _first_tokens(self) -> list[bytes]:
        path = keys.token_path(self._config.token_file)
        if path is not None and not os.path.lexists(path):
            keys.ensure_token(path)
            self._emit(Event(Trouble.NEW_TOKEN, detail=str(path)))
        return read_tokens(path)

    def _take_peers(self, now: float) -> None:
        peers = self._peers.peers if self._peers else {}
        self._agent.on_peers(peers, now)
        if self._config.name in peers:
            self._emit(Event(Trouble.SELF_LOOP, detail=str(self._config.peers)))

    def _discover(self, ready: list[Socket | int], now: float) -> None:
        for interface in self._interfaces:
            if interface.descriptor in ready:
                for cable, incarnation, address in interface.receive(self._tokens):
                    self._agent.on_announcement(cable, incarnation, address, now)
        if now >= self._announce_at:
            self._announce_at = now + self._agent.heartbeat_seconds
            own = Announcement(
                self._config.name, self._agent.snapshot.incarnation, self._address.port
            )
            for interface in self._interfaces:
                self._agent.on_interface(interface.name, interface.is_up, now)
                if interface.is_starting(now):
                    self._agent.warm_up(now)
                interface.announce(own, self._tokens[0], now)

    def _listen_on(self, interface: str, ip: str) -> None:
        if self._address.host not in ("::", ip.partition("%")[0]):
            self._sockets.listen(ip, self._address.port, interface)


@contextlib.contextmanager
def _signals() -> Iterator[socket.socket]:
    """A socket that gets the number of each signal, so that none interrupts a step. SIGCHLD wakes
    the loop when a command ends."""
    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        earlier = signal.set_wakeup_fd(writer.fileno())
        for number in (*STOP_SIGNALS, signal.SIGCHLD, signal.SIGHUP):
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, (*STOP_SIGNALS, signal.SIGHUP))
        try:
            yield reader
        finally:
            signal.set_wakeup_fd(earlier)
