"""Where each node listens, and the keys by which neighbours know each other."""

import hashlib
from collections import Counter
from typing import NamedTuple

from matchcover.coordinator.handout import Handout
from matchcover.nodes.links import keys
from matchcover.nodes.messages import Address, Peer, Peers, Status


class _Entry(NamedTuple):
    incarnation: bytes
    address: Address


class Directory:
    """`secret` is the coordinator's alone, so no node can work out the keys of another's links."""

    def __init__(self, handout: Handout, secret: bytes) -> None:
        self.entries: dict[int, _Entry] = {}
        self._handout, self._secret = handout, secret
        self._changes = Counter[int]()  # By block: how often its list of peers has changed.

    @property
    def complete(self) -> bool:
        return len(self.entries) == len(self._handout.blocks)

    def enter(self, block: int, status: Status) -> bool:
        """Note a node that holds its assignment. Returns whether that is news."""
        life = status.sender.node + str(status.assignments).encode()
        incarnation = hashlib.sha256(life).digest()[:8]
        known = self.entries.get(block)
        if status.address is None or (known and known.incarnation == incarnation):
            return False
        self.entries[block] = _Entry(incarnation, status.address)
        self._changes.update([block, *self._handout.peers[block]])
        return True

    def tag(self, block: int) -> bytes:
        """Changes whenever the block's list of peers does."""
        return keys.derive(self._secret, f"tag {self._changes[block]}".encode(), 8)

    def peers(self, block: int, serial: int) -> Peers:
        peers = [
            Peer(
                other,
                *self.entries[other],
                dial=self._rank(block) < self._rank(other),
                send_key=self._key(block, other),
                receive_key=self._key(other, block),
            )
            for other in self._handout.peers[block]
        ]
        return Peers(serial, self._handout.assignment_id(block), self.tag(block), peers)

    def _rank(self, block: int) -> tuple[bool, int, int]:
        """Of two peers, the one of lower rank dials. That is a node on loopback, which no other
        machine could dial, or else the one with fewer peers, which spares a hub the work."""
        host = self.entries[block].address.host
        is_loopback = host.startswith("127.") or host == "::1"
        return not is_loopback, len(self._handout.peers[block]), block

    def _key(self, sender: int, receiver: int) -> bytes:
        ends = self.entries[sender].incarnation + self.entries[receiver].incarnation
        return keys.derive(self._secret, b"link " + ends)
