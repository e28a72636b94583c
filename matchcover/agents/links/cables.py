"""The neighbours that discovery has found. Silence doesn't end such a link: the agent at the other
end may be stopped, or have another token, while the cable still carries traffic."""

from collections.abc import Iterable
from typing import NamedTuple


class Cable(NamedTuple):
    neighbour: str
    interface: str
    far_end: str  # The neighbour's address and port, when it was first found there.


class Cables:
    def __init__(self, remembered: Iterable[Cable]) -> None:
        self._cables = {cable[:2]: cable for cable in remembered}
        self._down_since: dict[str, float] = {}  # By interface.

    @property
    def all(self) -> list[Cable]:
        return sorted(self._cables.values())

    def add(self, cable: Cable) -> bool:
        """Returns whether it is new. A new name at a known far end is a renamed neighbour."""
        self._down_since.pop(cable.interface, None)
        if cable[:2] in self._cables:
            return False
        self._remove(each for each in self._cables.values() if each[1:] == cable[1:])
        self._cables[cable[:2]] = cable
        return True

    def set_interface(self, interface: str, is_up: bool, now: float) -> None:
        if is_up:
            self._down_since.pop(interface, None)
        else:
            self._down_since.setdefault(interface, now)

    def drop_if_down_since(self, since: float) -> list[Cable]:
        down = {interface for interface, at in self._down_since.items() if at <= since}
        dropped = [each for each in self._cables.values() if each.interface in down]
        self._remove(dropped)
        return dropped

    def forget(self, neighbour: str) -> None:
        self._remove(each for each in self._cables.values() if each.neighbour == neighbour)

    def _remove(self, cables: Iterable[Cable]) -> None:
        for cable in list(cables):
            del self._cables[cable[:2]]
