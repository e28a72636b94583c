"""Make before break: of a link's two ends, at most one may be outside.

This is mutual exclusion by permission. An end that wants to be outside sends a *request*, a number
that it has never used before. The other end, if it is inside, *grants* it by repeating the number,
and withdraws any request of its own.

Suppose that both ends had permission at once. A request is granted only after it is made. And each
end made its request after its own last grant, since granting withdraws it. So each of the two
grants came before the other, which can't be. The argument needs no clock and nothing on disk:
updates may be lost, late or repeated, and either end may restart. tests/agents/permission.pml
checks it with spin.

Permission can't keep a monitor from dying. An end whose monitor is failing *revokes* its grant, and
the other end then goes inside. tests/agents/takeover.pml checks that.
"""

from collections.abc import Iterator


class Permission:
    """One end's side of it. Everywhere, 0 means no request."""

    def __init__(self) -> None:
        self.request = 0
        self.granted = 0  # The other end's request that this end has granted.
        self._their_request = self._their_grant = 0

    @property
    def held(self) -> bool:
        return self.request != 0 and self._their_grant == self.request

    @property
    def is_asked_for(self) -> bool:
        return self._their_request != 0

    def hear(self, request: int, grant: int) -> None:
        """Take the other end's latest update. `grant` must be meant for this incarnation."""
        self._their_request, self._their_grant = request, grant

    def forget(self) -> None:
        """The other end is gone, and its monitor may have gone with it."""
        self.granted = self._their_request = self._their_grant = 0

    def ask(self, numbers: Iterator[int]) -> None:
        self.request = self.request or next(numbers)

    def grant(self) -> None:
        """Only for an agent whose monitor works. It withdraws its own request even if there is none
        to grant, so that it never goes outside on a permission that has grown old."""
        self.granted, self.request = self._their_request or self.granted, 0

    def revoke(self) -> None:
        self.granted = 0
