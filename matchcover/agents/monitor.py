"""What an agent knows of the real monitor, and which command to run for it next. No I/O."""

import math
from typing import Literal, NamedTuple

from matchcover.agents.events import Emit, Event, Notice, Trouble
from matchcover.agents.links.damping import FlapDamping

# Round figures, for a pause that doubles after each failure.
_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.5, 10.0
_CHECKS_AFTER_A_START = 2  # A monitor that was put in the background may need a moment.
_SLOW_CHECK_SECONDS = 2.0  # A round figure. A check that took so long has given it that moment.
_FAILURES_TO_HAND_OVER = 2  # The first gets a restart, and the second shows that it didn't help.
_STEADY_INTERVALS = 6  # A round figure: for how long a monitor that keeps dying must stay up.

Action = Literal["inside", "outside", "check"]


class Commands(NamedTuple):
    """What the core must know of `--on-change` and `--check`."""

    check_seconds: float = math.inf  # Infinite if there is no check.
    reads_links: bool = False  # So `inside` is to be run again when its links change.


class Call(NamedTuple):
    action: Action
    links: list[str]  # The neighbours whose links only this monitor watches.


class Monitor:
    def __init__(self, commands: Commands, emit: Emit) -> None:
        self.inside: bool | None = None  # None while it is moved, and after a failure.
        self.error = ""
        self.failed: Action | None = None  # The last command to fail since it was last moved.
        self.due = math.inf  # Of the next check, or the next try after a failure.
        self.last_move: Call | None = None  # The latest call of `--on-change`.
        self._commands, self._emit = commands, emit
        self._running: Action | None = None
        self._failures = 0  # Since it last worked for a whole interval between checks.
        self._checks_left = 0  # For a monitor that was just started to pass.
        self._pause_seconds, self._began_at = _FIRST_RETRY_SECONDS, -math.inf
        self._deaths = FlapDamping()
        self._probation_seconds = self._steady_at = 0.0  # For one that keeps dying.

    @property
    def failing(self) -> bool:
        return self._failures >= _FAILURES_TO_HAND_OVER

    def was_told(self, links: list[str]) -> bool:
        """Whether a monitor that is inside has nothing new to learn from these links."""
        told = self.last_move == Call("inside", links) and self._running != "inside"
        return told or not (self.inside and self._commands.reads_links)

    def begin(self, inside: bool | None, links: list[str], now: float) -> Call | None:
        """The call to start now, if any, to get or stay there. `finish` must follow it. If `inside`
        is None, the monitor is only checked."""
        move = Call("inside", links) if inside else Call("outside", [])
        if self._running is not None or (inside is None and not self.inside):
            return None
        if inside is not None and (self.last_move is None or self.last_move.action != move.action):
            self.inside, self.failed, self._checks_left, call = None, None, 0, move
        elif inside and not self.was_told(links) and not self._checks_left:
            call = move
        elif now < self.due:
            return None
        else:
            call = Call("check", links) if self.inside or self._checks_left else move
        if call is move:
            self.last_move = move
        self._running, self._began_at, self.due = call.action, now, math.inf
        return call

    def finish(self, failure: str, now: float) -> None:
        """`failure` says what went wrong, such as 'exited with 1', or is empty."""
        action, self._running = self._running, None
        if not failure:
            if action == "inside" and self._commands.check_seconds < math.inf:
                self._checks_left, self.due = _CHECKS_AFTER_A_START, now
            else:
                self._succeed(action != "outside", now)
        elif self._checks_left > 1 and now < self._began_at + _SLOW_CHECK_SECONDS:
            self._checks_left -= 1
            self.due = now + _FIRST_RETRY_SECONDS
        else:
            self._fail(action, failure, now)

    def _succeed(self, inside: bool, now: float) -> None:
        if self._checks_left and not self.inside:
            self._steady_at = now + self._probation_seconds
        # One that dies soon after each start has not recovered.
        if not inside or not (self._checks_left or now < self._steady_at):
            self._probation_seconds = 0
            if self.failing and inside:
                self._emit(Event(Notice.RECOVERED))
            self._failures, self._pause_seconds = 0, _FIRST_RETRY_SECONDS
        if self.inside != inside:
            self._emit(Event(Notice.INSIDE if inside else Notice.OUTSIDE))
        self.inside, self._checks_left = inside, 0
        self.error = self.error if self.failing else ""
        self.due = now + self._commands.check_seconds if inside else math.inf

    def _fail(self, action: Action | None, failure: str, now: float) -> None:
        has_died = action == "check" and self.inside
        hold_seconds = _STEADY_INTERVALS * self._commands.check_seconds
        self._deaths.expire(now)
        if has_died and self._deaths.count_loss("", hold_seconds, now):
            self._probation_seconds = hold_seconds
            self._failures = max(self._failures, _FAILURES_TO_HAND_OVER - 1)
        self.error = f"the {'check' if action == 'check' else f'command for {action}'} {failure}"
        if has_died and not self._failures:
            self._emit(Event(Trouble.CHECK_FAILED, detail=self.error))
            self.due = now
        else:
            self._emit(Event(Trouble.COMMAND_FAILED, detail=self.error))
            self.due = now + self._pause_seconds
            self._pause_seconds = min(2 * self._pause_seconds, _LONGEST_RETRY_SECONDS)
        self.inside, self.failed, self._checks_left = None, action, 0
        if action != "outside":
            self._failures += 1
            if self._failures == _FAILURES_TO_HAND_OVER:
                self._emit(Event(Trouble.FAILING))
