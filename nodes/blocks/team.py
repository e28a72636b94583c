"""The workers that links connect, arranged as a tree so that they can pool what they know."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.blocks.packing import read
from matchcover.nodes.blocks.tools import Work
from matchcover.nodes.model import Exchange


def swap(sends: str, messages: dict[int, bytes]) -> Work[dict[int, bytes]]:
    """Send each of these peers its message, and return theirs, in the same order."""
    if not messages:
        return {}
    exchange = Exchange(sends, messages)
    yield exchange
    return {peer: exchange.received[peer] for peer in messages}


class _Claim(NamedTuple):
    root: int
    distance: int
    farthest: int = 0  # The greatest distance that the sender has heard of.
    rounds: int | None = None  # How many there will be in all.


class Team(NamedTuple):
    """One worker's place in the tree. All must call the same methods in the same order."""

    parent: int | None
    children: list[int]

    def from_children(self, sends: str) -> Work[list[bytes]]:
        """Hear what each child gives to `agree`."""
        return list((yield from swap(sends, dict.fromkeys(self.children, b""))).values())

    def agree(self, sends: str, message: bytes) -> Work[bytes]:
        """Pass `message` up to the parent, and return the root's."""
        if self.parent is not None:
            yield from swap(sends, {self.parent: message})
            message = (yield from swap(sends, {self.parent: b""}))[self.parent]
        yield from swap(sends, dict.fromkeys(self.children, message))
        return message

    def ask(
        self, sends: str, message: bytes, answer: Callable[[list[bytes]], bytes]
    ) -> Work[bytes]:
        """What the root makes of every worker's message. They reach it in one order each time."""
        below = [message]
        for data in (yield from self.from_children(sends)):
            below += read(list[bytes], data)
        return (
            yield from self.agree(sends, (answer if self.parent is None else wire.dumps)(below))
        )

    def gather(self, sends: str, message: bytes) -> Work[list[bytes]]:
        """Every worker's message, in that order."""
        everyone: list[bytes] = read(list[bytes], (yield from self.ask(sends, message, wire.dumps)))
        if message not in everyone:
            raise PeerError("a worker's message was left out")
        return everyone

    def add(self, number: int) -> Work[int]:
        """The sum of every worker's number."""
        number += sum(read(int, data) for data in (yield from self.from_children("sum")))
        return int(read(int, (yield from self.agree("sum", wire.dumps(number)))))


def form_team(
    name: int, peers: Collection[int], workers: int, ends_early: bool = False
) -> Work[Team]:
    """The lowest `name` becomes the root. Word of it has fewer than `workers` links to cross.

    To end early, as Peleg does: news from a distance of d is back after 2d rounds. So a root that
    hears of nobody that far has reached everybody, and names a last round that all can hear of."""
    root, distance, parent, farthest, rounds, round = name, 0, None, 0, workers - 1, 0
    while round < rounds:
        claim = _Claim(root, distance, farthest, rounds) if ends_early else (root, distance)
        heard = yield from swap("team", dict.fromkeys(sorted(peers), wire.dumps(claim)))
        for peer, data in heard.items():
            theirs: _Claim = read(_Claim, data)
            if (theirs.root, theirs.distance + 1) < (root, distance):
                root, distance, parent = theirs.root, theirs.distance + 1, peer
            farthest = max(farthest, distance, theirs.farthest)
            rounds = min(rounds, theirs.rounds or rounds)
        round += 1
        if ends_early and parent is None and farthest < round // 2:
            rounds = min(rounds, round + farthest)
    heard = yield from swap("team", {peer: wire.dumps(peer == parent) for peer in sorted(peers)})
    return Team(parent, [peer for peer, data in heard.items() if read(bool, data)])
