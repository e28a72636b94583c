"""An agent's log: a line for each event, with the time."""

from collections.abc import Callable
from datetime import UTC, datetime

from matchcover.agents.events import Event, Trouble
from matchcover.base.text import printable

# These come up again with every heartbeat or retry, and mustn't flood the log.
_LASTING = {
    *(Trouble.BAD_FRAME, Trouble.COMMAND_FAILED, Trouble.FLAPPING, Trouble.NAMESAKE),
    *(Trouble.NETWORK, Trouble.REFUSED, Trouble.REJECTED, Trouble.SELF_LOOP, Trouble.STORAGE),
}
# Round figures: how soon such a warning may come again, and how many are remembered for that.
_REPEAT_SECONDS, _REMEMBERED = 300.0, 256


class Log:
    def __init__(self, name: str, quiet: bool, write: Callable[[str], None]) -> None:
        self._name, self._quiet, self._write = name, quiet, write
        self._warned_at: dict[Event, float] = {}

    def add(self, event: Event, now: float) -> None:
        is_warning = isinstance(event.kind, Trouble)
        if (is_warning or not self._quiet) and not self._is_repeat(event, now):
            time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
            self._write(f"{time} {self._name}: {'warning: ' * is_warning}{printable(str(event))}")

    def _is_repeat(self, event: Event, now: float) -> bool:
        if event.kind not in _LASTING:
            return False
        if event in self._warned_at and now < self._warned_at[event] + _REPEAT_SECONDS:
            return True
        if len(self._warned_at) >= _REMEMBERED:
            del self._warned_at[next(iter(self._warned_at))]
        self._warned_at[event] = now
        return False
