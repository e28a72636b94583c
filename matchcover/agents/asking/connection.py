"""The operator's connection to one agent."""

import time
from collections.abc import Iterator
from pathlib import Path

from matchcover.agents.network.sockets import AgentSockets
from matchcover.agents.network.tokens import read_tokens
from matchcover.base.errors import RunError
from matchcover.nodes.links import keys
from matchcover.nodes.links.joining import parse_address
from matchcover.nodes.links.sockets import wait_for_input
from matchcover.nodes.messages import Address


class Connection:
    def __init__(self, address: str, token_file: Path | None) -> None:
        self.address = Address(*parse_address(address), b"")
        self.faults: list[str] = []  # Reasons to expect no answer.
        self._sockets = AgentSockets(read_tokens(keys.token_path(token_file)), self.faults.append)
        self._route = self._sockets.dial(self.address)

    def close(self) -> None:
        self._sockets.close()

    def send(self, frame: bytes) -> None:
        self._sockets.send(self._route, frame)

    def receive(self, until: float) -> Iterator[bytes]:
        """The next frames, or none if the clock reaches `until` or something else happens first."""
        ready = wait_for_input(self._sockets.sources, max(until - time.monotonic(), 0))
        return (frame for _, frame in self._sockets.receive(ready))

    def silence(self, seconds: float) -> RunError:
        silence = f"no agent at {self.address} has answered in {seconds:g} s"
        return RunError(self.faults[0] if self.faults else silence)
