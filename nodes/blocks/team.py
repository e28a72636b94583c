"""The workers that links connect, arranged as a tree so that they can pool what they know."""

from collections.abc import Collection
from typing import NamedTuple

from matchcover.base.errors import PeerError
from matchcover.nodes import wire
from matchcover.nodes.blocks.tools import Work, read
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

    def gather(self, sends: str, message: bytes) -> Work[list[bytes]]:
        """Every worker's message, in an order that they all share."""
        below = [message]
        for data in (yield from self.from_children(sends)):
            below += read(list[bytes], data)
        everyone: list[bytes] = read(list[bytes], (yield from self.agree(sends, wire.dumps(below))))
        if message not in everyone:
            raise PeerError("a worker's message was left out")
        return everyone

    def add(self, number: int) -> Work[int]:
        """The sum of every worker's number."""
        number += sum(read(int, data) for data in (yield from self.from_children("sum")))
        return int(read(int, (yield from self.agree("sum", wire.dumps(number)))))


def form_team(name: int, peers: Collection[int], workers: int) -> Work[Team]:
    """The lowest `name` becomes the root. Word of it has fewer than `workers` links to cross."""
    claim, parent = _Claim(name, 0), None
    for _ in range(workers - 1):
        heard = yield from swap("team", dict.fromkeys(sorted(peers), wire.dumps(claim)))
        for peer, data in heard.items():
            root, distance = read(_Claim, data)
            if (root, distance + 1) < claim:
                claim, parent = _Claim(root, distance + 1), peer
    heard = yield from swap("team", {peer: wire.dumps(peer == parent) for peer in sorted(peers)})
    return Team(parent, [peer for peer, data in heard.items() if read(bool, data)])
