"""Progress and notices on standard error: live on a terminal, and plain lines elsewhere."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from matchcover.base import events, speedups, streams
from matchcover.base.events import Event, Nodes, Notice, Standing, Step, Warned
from matchcover.base.progress import Progress
from matchcover.base.text import counted, printable

if TYPE_CHECKING:
    import rich.progress

_NODES_SECONDS = 0.1  # Between updates of the live line, which rich redraws ten times a second.
_PLAIN_STANDING_SECONDS = 10.0  # Between lines in a log. A round figure.


class Terminal(Progress):
    """Use it as a context manager, so that the live line is always taken down."""

    def __init__(self, quiet: bool) -> None:
        self._quiet, self._is_live = quiet, not quiet and sys.stderr.isatty()
        self._display: tuple[rich.progress.Progress, rich.progress.TaskID] | None = None
        self._last_nodes: tuple[Nodes | None, float] = None, float("-inf")
        self._standing: Standing | None = None
        self._standing_printed_at = 0.0
        self._entered = contextlib.ExitStack()

    def __enter__(self) -> "Terminal":
        self._entered.enter_context(speedups.listening(self.warning))
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.close()
        self.clear()

    def clear(self) -> None:
        """Take the live line down, until there is something new to show."""
        if self._display is not None:
            self._display[0].stop()
            self._display = None

    def hear(self, event: Event) -> None:
        match event:
            case Notice(text) if not self._quiet:
                self._print("\n".join(map(printable, text.split("\n"))))
            case Warned(text):
                self._print(f"warning: {printable(' '.join(text.splitlines()))}")
            case Step(text):
                self._show(printable(text))
            case Nodes():
                if not self._is_due(event):
                    return
                if self._standing is None or event.joined < event.total:
                    self._show(_nodes_line(event))
            case Standing():
                self._show_standing(event)
        events.announce(event)

    @contextlib.contextmanager
    def answering(self, is_saved: bool) -> Iterator[None]:
        """Write the answer to standard output in this block.

        A failed write fails the command, unless the reader has left or files hold the answer too.
        """
        self.clear()
        try:
            yield
            sys.stdout.flush()
        except streams.OutputError as error:
            if not error.reader_left and not is_saved:
                raise
            if not error.reader_left:
                self.warning(str(error))

    def _is_due(self, nodes: Nodes) -> bool:
        """Every status of every node makes one of these, and most are not worth a line."""
        now, (last, shown_at) = time.monotonic(), self._last_nodes
        is_milestone = last is not None and (
            last.joined < nodes.joined == nodes.total or last.decided < nodes.decided == nodes.total
        )
        if nodes == last or (now - shown_at < _NODES_SECONDS and not is_milestone):
            return False
        self._last_nodes = nodes, now
        return True

    def _show_standing(self, standing: Standing) -> None:
        now, line = time.monotonic(), _standing_line(standing)
        if self._standing is None:
            self._standing_printed_at = now  # A short run needs no such line.
        self._standing = standing
        if self._is_live:
            self._show(line)
        elif not self._quiet and now - self._standing_printed_at >= _PLAIN_STANDING_SECONDS:
            self._standing_printed_at = now
            self._print(line)

    def _print(self, line: str) -> None:
        if self._display is not None:
            self._display[0].console.out(line, highlight=False)
        else:
            streams.say(line)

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


def _nodes_line(nodes: Nodes) -> str:
    line = f"joined {nodes.joined:,}/{nodes.total:,}  decided {nodes.decided:,}/{nodes.total:,}"
    return f"{line}  round {nodes.rounds:,}" if nodes.rounds else line


def _standing_line(standing: Standing) -> str:
    stage, rounds, of_rounds, weight, bound, gap, core = standing
    parts = [stage, f"round {rounds:,}" + (f"/{of_rounds:,}" if of_rounds else "")]
    parts += [f"weight {weight}"] * (weight is not None) + [f"bound {bound}"] * (bound is not None)
    if core is not None:
        parts += [f"gap {gap}"] * (gap is not None)
        parts.append(f"core of {counted(core, 'vertex', 'vertices')}")
    return printable("  ".join(parts))
