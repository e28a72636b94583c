"""What an agent knows of the real monitor, and when to run the command that moves it."""

import math

# Round figures, for a pause that doubles after each failure.
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.5, 10.0


class Monitor:
    def __init__(self) -> None:
        self.inside: bool | None = None  # None from a command's start until one succeeds.
        self.error = ""
        self.retry_at = math.inf
        self._commanded: bool | None = None  # Whether the latest command was for inside.
        self._busy = False
        self._pause_seconds = _FIRST_RETRY_SECONDS

    def begin(self, inside: bool, now: float) -> bool:
        """Returns whether the command for `inside` is to start now. If so, `finish` must follow."""
        is_backing_off = inside == self._commanded and now < self.retry_at
        if self._busy or is_backing_off:
            return False
        self.inside, self._commanded, self._busy, self.retry_at = None, inside, True, math.inf
        return True

    def finish(self, failure: str, now: float) -> None:
        """`failure` says what went wrong, such as 'exited with 1', or is empty."""
        self._busy = False
        if failure:
            self.error = f"the command for {'inside' if self._commanded else 'outside'} {failure}"
            self.retry_at = now + self._pause_seconds
            self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_RETRY_SECONDS)
        else:
            self.inside, self.error, self._pause_seconds = self._commanded, "", _FIRST_RETRY_SECONDS
