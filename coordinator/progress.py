"""How a run tells whoever started it what is going on."""


class Progress:
    """Hears everything and shows nothing. The terminal overrides these."""

    def notice(self, text: str) -> None:
        """A line worth keeping."""

    def step(self, text: str) -> None:
        """What the run is busy with now, such as 'checking the proof'."""

    def nodes(self, joined: int, decided: int, total: int, rounds: int) -> None:
        """How far the nodes have come. `rounds` is the most that any has told of."""
