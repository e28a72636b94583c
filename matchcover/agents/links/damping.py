"""Flap damping: a link that keeps coming and going is held down, so that the cover can rest."""

# A link is flapping once it is lost 3 times within 10 hold times. Both are round figures. One or
# two losses are an ordinary restart.
_LOSSES, _WINDOW_HOLD_TIMES = 3, 10


class FlapDamping:
    def __init__(self) -> None:
        self.held: dict[str, float] = {}  # By neighbour: when its link will count as steady.
        self._losses: dict[str, list[float]] = {}  # When each recent loss will be forgotten.

    def count_loss(self, name: str, hold_seconds: float, now: float) -> bool:
        """Returns whether the link is flapping."""
        losses = [until for until in self._losses.get(name, []) if until > now]
        losses = [*losses, now + _WINDOW_HOLD_TIMES * hold_seconds][-_LOSSES:]
        self._losses[name] = losses
        if len(losses) == _LOSSES:
            self.held[name] = max(self.held.get(name, now), now + hold_seconds)
        return name in self.held

    def expire(self, now: float) -> None:
        self.held = {name: until for name, until in self.held.items() if until > now}
        self._losses = {name: each for name, each in self._losses.items() if max(each) > now}
