"""How a run tells whoever started it what is going on."""

from matchcover.base.events import Event, Nodes, Notice, Step, Warned


class Progress:
    """Hears everything and shows nothing. Override `hear`; the rest are short for it."""

    def hear(self, event: Event) -> None:
        pass

    def notice(self, text: str) -> None:
        self.hear(Notice(text))

    def warning(self, text: str) -> None:
        self.hear(Warned(text))

    def step(self, text: str) -> None:
        self.hear(Step(text))

    def nodes(self, joined: int, decided: int, total: int, rounds: int) -> None:
        self.hear(Nodes(joined, decided, total, rounds))
