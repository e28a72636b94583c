"""`--state`: the snapshot, for scripts on the agent's own machine."""

import os
import time
from pathlib import Path
from typing import NamedTuple

from matchcover.agents.events import Emit
from matchcover.agents.messages import Role, Snapshot
from matchcover.agents.stored import store
from matchcover.base.files import is_stream

FORMAT = 1


class State(NamedTuple):
    name: str
    inside: bool
    settled: bool
    neighbours: list[str]
    silent: list[str]
    error: str | None
    bare: list[str]
    role: Role
    drained: bool
    version: str

    @staticmethod
    def of(snapshot: Snapshot) -> "State":
        links = snapshot.neighbours
        return State(
            name=snapshot.name,
            inside=snapshot.inside,
            settled=snapshot.settled,
            neighbours=[link.name for link in links if link.known],
            silent=[link.name for link in links if link.silent],
            error=snapshot.error or None,
            bare=[link.name for link in links if link.bare],
            role=snapshot.role,
            drained=snapshot.aside == "drained",
            version=snapshot.version,
        )


class StateFile:
    def __init__(self, path: Path, emit: Emit) -> None:
        self._path, self._emit = path, emit
        self._written: State | None = None

    def show(self, snapshot: Snapshot, as_sign_of_life: bool) -> None:
        state = State.of(snapshot)
        if state != self._written or (as_sign_of_life and not is_stream(self._path)):
            more = {"time": round(time.time(), 3), "pid": os.getpid(), "format": FORMAT}
            self._written = state if store(self._path, state._asdict() | more, self._emit) else None
