"""Make before break: of a link's two ends, at most one may be outside.

An end that wants to be outside shows a *ticket*, a number that it has never shown before. The
other end, if it is inside, grants it by repeating the number, and tears up its own ticket.

Suppose that both held a permit. Each was granted after its ticket was drawn, and each end drew its
ticket after it last granted one. Then each grant came before the other. So no clock is needed, and
nothing on disk: updates may be lost, late or repeated, and either end may restart.
tests/agents/permits.pml checks this with spin.
"""

from collections.abc import Iterator


class Permits:
    """One end's side of it."""

    def __init__(self) -> None:
        self.ticket = 0
        self.granted = 0  # The other end's ticket.
        self._asked = self._answered = 0

    @property
    def held(self) -> bool:
        return self.ticket != 0 and self._answered == self.ticket

    def hear(self, ticket: int, permit: int) -> None:
        """Take the other end's latest word, which must be meant for this life of this agent."""
        self._asked, self._answered = ticket, permit

    def forget(self) -> None:
        """The other end is gone, and its monitor may have gone with it."""
        self.granted = self._asked = self._answered = 0

    def ask(self, numbers: Iterator[int]) -> None:
        self.ticket = self.ticket or next(numbers)

    def grant(self) -> None:
        """Only for an agent whose `inside` command has succeeded, with no other begun since."""
        if self._asked not in (0, self.granted):
            self.granted, self.ticket = self._asked, 0
