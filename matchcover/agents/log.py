"""An agent's log. A lasting fault comes up with every heartbeat, and mustn't flood it."""

from collections.abc import Callable

# Round figures: how soon a warning may come again, and how many are remembered for that.
_REPEAT_SECONDS, _REMEMBERED = 300.0, 256


class AgentLog:
    """`write` takes a line, and whether it is a warning."""

    def __init__(self, write: Callable[[str, bool], None]) -> None:
        self._write = write
        self._warned_at: dict[str, float] = {}

    def info(self, text: str) -> None:
        self._write(text, False)

    def warn(self, text: str) -> None:
        self._write(text, True)

    def warn_once(self, text: str, now: float) -> None:
        """Warn, unless the same was said lately."""
        if text in self._warned_at and now < self._warned_at[text] + _REPEAT_SECONDS:
            return
        if len(self._warned_at) >= _REMEMBERED:
            del self._warned_at[next(iter(self._warned_at))]
        self._warned_at[text] = now
        self.warn(text)
