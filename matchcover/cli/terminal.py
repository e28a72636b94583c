"""Progress and notices on standard error: live on a terminal, and plain lines elsewhere."""

import sys
from typing import TYPE_CHECKING

from ..coordinator.progress import Progress
from ..nodes.text import printable

if TYPE_CHECKING:
    import rich.progress


class Terminal(Progress):
    """Use it as a context manager, so that the live line is always taken down."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._is_live = quiet, not quiet and sys.stderr.isatty()
        self._display: tuple[rich.progress.Progress, rich.progress.TaskID] | None = None

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def clear(self) -> None:
        """Take the live line down, until there is something new to show."""
        if self._display is not None:
            self._display[0].stop()
            self._display = None

    def notice(self, text: str) -> None:
        line = "\n".join(map(printable, text.split("\n")))
        if self._display is not None:
            self._display[0].console.out(line, highlight=False)
        elif not self._quiet:
            print(line, file=sys.stderr, flush=True)

    def step(self, text: str) -> None:
        self._show(printable(text))

    def nodes(self, joined: int, decided: int, total: int, rounds: int) -> None:
        if self._is_live:
            line = f"joined {joined:,}/{total:,}  decided {decided:,}/{total:,}"
            self._show(f"{line}  round {rounds:,}" if rounds else line)

    def _show(self, text: str) -> None:
        if not self._is_live:
            return
        if self._display is None:
            from rich import console, progress

            display = progress.Progress(
                progress.SpinnerColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=console.Console(stderr=True),
                transient=True,
                redirect_stdout=False,
            )
            self._display = display, display.add_task(text, total=None)
            display.start()
        self._display[0].update(self._display[1], description=text)
