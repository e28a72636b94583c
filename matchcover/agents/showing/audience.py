"""Hands an agent's events and its snapshot to all that show them."""

import math
import time
from pathlib import Path
from typing import TYPE_CHECKING

from matchcover.agents.events import Event, Notice
from matchcover.agents.messages import Snapshot
from matchcover.agents.showing.log import Log
from matchcover.agents.showing.state_file import StateFile
from matchcover.agents.showing.systemd import Systemd
from matchcover.base import streams
from matchcover.nodes.messages import Address

if TYPE_CHECKING:
    from matchcover.agents.showing.metrics import Metrics

_SIGN_OF_LIFE_SECONDS = 5.0  # A round figure: how often a snapshot that stays is shown again.


class Audience:
    def __init__(self, name: str, quiet: bool, state: Path | None) -> None:
        self.systemd = Systemd()
        self._log = Log(name, quiet, streams.say)
        self._state_file = state and StateFile(state, self.emit)
        self._metrics: Metrics | None = None
        self._snapshot: Snapshot | None = None
        self._again_at = math.inf

    @property
    def due(self) -> float:
        return min(self._again_at, self.systemd.due)

    def serve_metrics(self, host: str, port: int) -> None:
        from matchcover.agents.showing.metrics import Metrics  # Only then is its memory spent.

        self._metrics = Metrics(host, port)
        self.emit(Event(Notice.SERVING, detail=str(Address(host, self._metrics.port, b""))))

    def close(self) -> None:
        if self._metrics:
            self._metrics.close()

    def emit(self, event: Event) -> None:
        self._log.add(event, time.monotonic())
        if self._metrics:
            self._metrics.count(event)

    def show(self, snapshot: Snapshot, as_sign_of_life: bool = False) -> None:
        if as_sign_of_life or self._snapshot is None:
            self._again_at = time.monotonic() + _SIGN_OF_LIFE_SECONDS
        self._snapshot = snapshot
        if self._state_file:
            self._state_file.show(snapshot, as_sign_of_life)
        if self._metrics:
            self._metrics.show(snapshot)
        self.systemd.show(snapshot)

    def tick(self, now: float) -> None:
        self.systemd.tick(now)
        if self._snapshot and now >= self._again_at:
            self.show(self._snapshot, as_sign_of_life=True)
