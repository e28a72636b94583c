"""The file in which an agent remembers its discovered links, and a drain, over a restart."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from matchcover.agents.agent import Memory
from matchcover.agents.events import Emit, Event, Trouble
from matchcover.agents.links.cables import Cable
from matchcover.agents.profile import check_name
from matchcover.agents.stored import store
from matchcover.base.errors import InputError, PeerError
from matchcover.base.files import is_stream
from matchcover.nodes import wire
from matchcover.nodes.randomness import name_key

FORMAT = 1


class _Link(NamedTuple):
    neighbour: str
    interface: str
    far_end: str
    hardware: str


class MemoryFile:
    """It lies beside the state file. Without one it lies in the user's state folder, where any
    agent of the name may find it. So there it holds no drain, and a link counts only if its
    interface has the same address in `hardware`, which has all that are to be discovered on."""

    def __init__(self, state: Path | None, name: str, hardware: Mapping[str, str], emit: Emit):
        self._name, self._hardware, self._emit = name, hardware, emit
        self._is_private = state is not None and not is_stream(state)
        self._unwritten: Memory | None = None
        if state is not None and self._is_private:
            self._path = state.with_name(f"{state.name}.memory")
        else:
            home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
            self._path = Path(home, "matchcover", f"agent-{name_key(name):016x}.memory")

    def read(self) -> Memory:
        try:
            if self._is_private or self._hardware:
                return self._parse(self._path.read_bytes())
        except FileNotFoundError:
            pass
        except (OSError, InputError) as error:
            reason = getattr(error, "strerror", error)
            self._emit(Event(Trouble.BAD_MEMORY, detail=f"cannot read {self._path}: {reason}"))
        return Memory(False, [])

    def write(self, memory: Memory) -> None:
        if not (self._is_private or self._hardware):
            return
        with contextlib.suppress(OSError):  # The write will then say what is wrong.
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        links = [_Link(*each, self._hardware[each.interface]) for each in memory.cables]
        drained = memory.drained and self._is_private
        content = {"format": FORMAT, "name": self._name, "drained": drained, "links": links}
        self._unwritten = None if store(self._path, content, self._emit) else memory

    def retry(self) -> None:
        if self._unwritten is not None:
            self.write(self._unwritten)

    def _parse(self, data: bytes) -> Memory:
        try:
            content = json.loads(data)
            if content["format"] != FORMAT:
                raise InputError("it is in another version's format")
            drained = wire.builder(bool)(content["drained"]) and content["name"] == self._name
            links: list[_Link] = wire.builder(list[_Link])(content["links"])
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, RecursionError, PeerError):
            raise InputError("it is damaged") from None
        for link in links:
            check_name(link.neighbour)
        return Memory(drained, sorted(Cable(*link[:3]) for link in links if self._holds(link)))

    def _holds(self, link: _Link) -> bool:
        if link.interface not in self._hardware or link.neighbour == self._name:
            return False
        return self._is_private or self._hardware[link.interface] == link.hardware
