"""Notices links that keep coming and going, so that they don't keep the network busy."""

_LOSSES = 3  # So many losses make a link a flapping one,
_WINDOW = 10  # if they fall within this many times its hold.


class Flaps:
    def __init__(self) -> None:
        self.held: dict[str, float] = {}  # By neighbour: when its link will count as steady.
        self._losses: dict[str, list[float]] = {}  # When each recent loss will be forgotten.

    def lose(self, name: str, hold_seconds: float, now: float) -> bool:
        """Count a loss of the link. Returns whether it is flapping."""
        losses = [until for until in self._losses.get(name, []) if until > now]
        self._losses[name] = losses = [*losses[1 - _LOSSES :], now + _WINDOW * hold_seconds]
        if len(losses) == _LOSSES:
            self.held[name] = max(self.held.get(name, now), now + hold_seconds)
        return name in self.held

    def expire(self, now: float) -> None:
        self.held = {name: until for name, until in self.held.items() if until > now}
        self._losses = {name: each for name, each in self._losses.items() if max(each) > now}
