"""Delivers each peer's messages once and in order, over connections that promise neither.

Two frames carry the rounds. DATA, `[seq, payload]`, is a round's message. SYNC,
`[key, epoch, have, ask]`, says who is speaking and how many messages it has, and the other side
sends the rest from its log. A restarted node has none, so it is sent them all and recomputes.

A log that outgrows its budget keeps only its tail. If a peer then asks for more than is left,
the epoch goes up, the news spreads link by link, and every node starts again from round one.

An ASIDE, `[tag, payload]`, is outside the rounds. It is sent once, and may be lost.
"""

from collections import deque
from collections.abc import Callable
from typing import Protocol

from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.messages import Address, Peer, Timing, Traffic
from matchcover.nodes.transport import Messages, Payload

LOG_BUDGET_BYTES = 8 << 20  # A round figure: a whole run of one vertex, but little of a worker's.
_LOG_ENTRY_BYTES = 48  # What Python spends on a logged frame beside its content.
_LOG_TAIL = 2  # Rounds go in step, so a peer that hasn't restarted is never further behind.
_CHECKS_IN_FLIGHT = 2  # One isn't enough: after a long round, a check falls due at once.


class Connections(Protocol):
    """The unreliable part. A route is the name of one connection."""

    def dial(self, address: Address) -> bytes:
        """Start to connect, and return the route, which may be sent to at once."""

    def hang_up(self, route: bytes) -> None: ...

    def send(self, route: bytes, frame: bytes) -> int:
        """Returns the bytes that this puts on the wire, or 0 if the route is gone."""


class _Link:
    def __init__(self, peer: Peer) -> None:
        self.peer = peer
        self.route: bytes | None = None  # Where frames go.
        self.dialled: bytes | None = None  # The connection that this side opened.
        self.dialled_at = 0.0
        self.up = False  # The peer has sent a SYNC in this epoch.
        self.met = False  # It has, in this epoch or another.
        self.log: list[bytes] = []
        self.inbox: deque[Payload] = deque()
        self.sent = self.audit_sent = self.peer_has = self.received = self.idle_checks = 0
        self.asked_at: float | None = None  # When its oldest unanswered SYNC was sent.
        self.in_flight = 0  # For this many more checks, the last DATA may still be on its way.


class Links:
    """A node's links. `on_rewind` is called when the node must start again from round one."""

    def __init__(
        self, connections: Connections, timing: Timing, on_rewind: Callable[[], None]
    ) -> None:
        self.epoch = 0
        self.replayed_rounds = 0
        self.dropped_frames = 0
        self.on_aside: Callable[[int, bytes, bytes], None] | None = None
        self._connections, self._timing, self._on_rewind = connections, timing, on_rewind
        self._packer = wire.new_packer()
        self._links: dict[int, _Link] = {}
        self._by_key: dict[bytes, _Link] = {}
        self._by_route: dict[bytes, _Link] = {}
        self._messages = self._message_bytes = self._max_message_bytes = self._log_bytes = 0
        self._control_messages = self._resent_messages = self._wire_bytes = 0

    def introduce(self, peers: list[Peer], now: float) -> None:
        """Take the coordinator's list of peers, and connect to those that are new."""
        self._by_key.clear()
        for peer in peers:
            link = self._links.get(peer.block)
            is_new = link is None or link.peer[:3] != peer[:3]
            if link is None:
                link = self._links[peer.block] = _Link(peer)
            elif is_new:
                self._forget_process(link)
            link.peer = peer
            self._by_key[peer.receive_key] = link
            if is_new and peer.dial:
                self._ask(link, now)

    def send(self, block: int, payload: Payload, said: Messages | None = None) -> None:
        """In an audited round, the figures count only what the algorithm itself `said`."""
        link = self._links[block]
        counted = frame = wire.dumps([link.sent, payload], self._packer)
        if said is not None and block not in said:
            link.audit_sent += 1
        else:
            if said or link.audit_sent:
                own = said[block] if said else payload
                counted = wire.dumps([link.sent - link.audit_sent, own], self._packer)
            self._messages += 1
            self._message_bytes += len(counted)
            self._max_message_bytes = max(self._max_message_bytes, len(counted))
        link.log.append(frame)
        link.sent += 1
        self._log_bytes += len(frame) + _LOG_ENTRY_BYTES
        if self._log_bytes > LOG_BUDGET_BYTES:
            del link.log[:-_LOG_TAIL]
        if link.up and link.sent > link.peer_has:
            self._transmit(link, frame)
            link.in_flight = _CHECKS_IN_FLIGHT

    def send_aside(self, block: int, tag: bytes, payload: bytes) -> None:
        if (link := self._links[block]).up:
            self._control_messages += 1
            self._transmit(link, wire.dumps([tag, payload]))

    def inbox(self, block: int) -> deque[Payload]:
        """The peer's messages that have arrived and are yet to be taken, in order."""
        return self._links[block].inbox

    def reject(self, block: int) -> None:
        """Drop the message last taken from a peer, and all after it. They'll be asked for again."""
        link = self._links[block]
        link.received -= 1 + len(link.inbox)
        link.inbox.clear()
        self.dropped_frames += 1

    def on_frame(self, route: bytes, frame: bytes) -> int | None:
        """Take a frame from the network. Returns the peer, if it added to that peer's inbox."""
        try:
            message = wire.loads(frame)
        except PeerError:
            message = None
        match message:
            # Class patterns would be neater, but cost as much as the rest of a frame's way.
            case [seq, payload] if (
                type(seq) is int
                and type(payload) in (int, bytes)
                and (link := self._by_route.get(route))
            ):
                link.asked_at = None
                if link.up and seq == link.received:
                    link.inbox.append(payload)
                    link.received += 1
                    link.idle_checks = 0
                    return link.peer.block
            case [bytes(key), int(epoch), int(have), bool(ask)] if (
                key in self._by_key and 0 <= epoch < 1 << 32 and 0 <= have < 1 << 32
            ):
                self._on_sync(self._by_key[key], route, epoch, have, ask)
            case [bytes(tag), bytes(payload)] if link := self._by_route.get(route):
                link.asked_at = None
                if self.on_aside:
                    self.on_aside(link.peer.block, tag, payload)
            case _:
                self.dropped_frames += 1
        return None

    def check(self, awaited: set[int], now: float) -> None:
        """Call every `retry_seconds`. Asks, ever less often, after what is overdue."""
        timing = self._timing
        longest_wait = max(1, int(timing.heartbeat_seconds / timing.retry_seconds))
        for block, link in self._links.items():
            link.in_flight = max(link.in_flight - 1, 0)
            if link.up and block not in awaited:
                link.idle_checks, link.asked_at = 0, None
                continue
            idle, link.idle_checks = link.idle_checks, link.idle_checks + 1
            if idle and (idle.bit_count() == 1 or idle % longest_wait == 0):
                self._ask(link, now)

    def unreachable(self, now: float) -> list[int]:
        """The peers that have owed an answer for longer than the patience."""
        since = now - self._timing.patience_seconds
        owing = self._links.items()
        return [
            block for block, link in owing if link.asked_at is not None and link.asked_at < since
        ]

    def traffic(self) -> Traffic:
        return Traffic(
            self._messages,
            self._message_bytes,
            self._max_message_bytes,
            self._control_messages,
            self._resent_messages,
            self._wire_bytes,
            self.dropped_frames,
            sum(link.audit_sent for link in self._links.values()),
        )

    def _on_sync(self, link: _Link, route: bytes, epoch: int, have: int, ask: bool) -> None:
        if route != link.route:
            link.in_flight = 0
        self._by_route[route], link.route, link.asked_at = link, route, None
        if epoch < self.epoch:
            self._sync(link, ask=True)
            return
        if epoch > self.epoch:
            self._rewind(epoch)
        was_up, link.up = link.up, True
        link.peer_has = max(link.peer_has, have)  # A SYNC on an older route may be out of date.
        missing = link.sent - link.peer_has
        if missing > len(link.log):
            self._rewind(self.epoch + 1)
            return
        if ask:
            self._sync(link, ask=False)
        if missing < 0 or not link.met:  # What it has, an earlier process for this block sent.
            self.replayed_rounds, link.met = max(self.replayed_rounds, link.peer_has), True
        if missing > 0 and not (was_up and link.in_flight):
            # A SYNC that crossed a DATA brings no copy of it. If it was lost, the peer asks again.
            for frame in link.log[-missing:]:
                self._transmit(link, frame)
            link.in_flight = _CHECKS_IN_FLIGHT
            self._resent_messages += missing * was_up

    def _rewind(self, epoch: int) -> None:
        self.epoch = epoch
        self._messages = self._message_bytes = self._log_bytes = 0
        for link in self._links.values():
            link.log.clear()
            link.inbox.clear()
            link.up, link.sent, link.audit_sent, link.peer_has, link.received = False, 0, 0, 0, 0
            self._sync(link, ask=True)
        self._on_rewind()

    def _forget_process(self, link: _Link) -> None:
        """What the peer's last process sent stays true. What it had received is gone with it."""
        self._by_route = {route: to for route, to in self._by_route.items() if to is not link}
        self._hang_up(link)
        link.route, link.up, link.asked_at = None, False, None
        link.peer_has = link.idle_checks = 0

    def _ask(self, link: _Link, now: float) -> None:
        if link.asked_at is None:
            link.asked_at = now
        # Either side dials in the end, so a link works if just one direction is open.
        overdue = now - max(link.asked_at, link.dialled_at) >= self._timing.redial_seconds
        if overdue or (link.route is None and link.peer.dial):
            self._hang_up(link)
            link.route = link.dialled = self._connections.dial(link.peer.address)
            link.dialled_at, link.in_flight = now, 0
        self._sync(link, ask=True)

    def _hang_up(self, link: _Link) -> None:
        if link.dialled is not None:
            self._connections.hang_up(link.dialled)
            self._by_route.pop(link.dialled, None)
            link.dialled = None

    def _sync(self, link: _Link, ask: bool) -> None:
        self._control_messages += link.route is not None
        self._transmit(link, wire.dumps([link.peer.send_key, self.epoch, link.received, ask]))

    def _transmit(self, link: _Link, frame: bytes) -> None:
        if link.route is not None:
            size = self._connections.send(link.route, frame)
            self._wire_bytes += size
            if not size:
                link.route = None
