"""Whose fault it was decides the exception, and the exception decides the exit code."""


class MatchcoverError(Exception):
    """The base of every error that matchcover raises on purpose."""


class InputError(MatchcoverError, ValueError):
    """The caller's mistake: a bad file, weight or option. Exit code 2."""


class PeerError(MatchcoverError):
    """Another process sent something that the protocol doesn't allow."""


class RunError(MatchcoverError):
    """The run could not be finished. Exit code 1."""


class VerificationError(MatchcoverError):
    """A result doesn't prove what it claims. Exit code 1."""


class RuleError(RunError):
    """A mistake in a user's algorithm, at the vertex of this number and perhaps its n-th edge."""

    def __init__(self, text: str, vertex: int | None = None, edge: int | None = None) -> None:
        super().__init__(text)
        self.vertex, self.edge = vertex, edge
