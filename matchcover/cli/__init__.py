"""The command line. Each command imports what it needs when it runs, so that nodes stay light."""

import atexit
import contextlib
import gc
import os
import sys
from itertools import pairwise
from typing import NoReturn

from matchcover.base import events, streams
from matchcover.base.errors import InputError, MatchcoverError
from matchcover.base.text import printable
from matchcover.cli import interrupts


def __getattr__(name: str) -> object:
    # Typer takes a tenth of a second to load, and `run` has something to start before that.
    if name == "app":
        from matchcover.cli.commands import app

        return app
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def main() -> NoReturn:
    streams.protect()
    interrupts.end_on_interrupt()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # NumPy's idle threads spin at start-up.
    gc.set_threshold(100_000)  # Imports make many objects and few cycles.
    atexit.register(gc.freeze)  # Spares the collections at exit, which large libraries make slow.
    try:
        try:
            _call(sys.argv[1:])
        finally:
            sys.stdout.flush()
    except streams.OutputError as error:
        if error.reader_left:
            sys.exit(1)
        _fail(str(error), 1)
    except MatchcoverError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _fail("out of memory", 1)
    except KeyboardInterrupt:
        sys.exit(130)
    sys.exit(0)


def _call(words: list[str]) -> None:
    command, started = "".join(words[:1]), None
    with contextlib.ExitStack() as stack:
        if command == "run":
            from matchcover.deploy.local.starting import prestart

            started = stack.enter_context(prestart(_likely_place(words), words))
        from matchcover.cli.commands import app_for

        app_for(command)(prog_name="matchcover", obj=started)


def _likely_place(words: list[str]) -> str:
    """The value of --on, before the words are parsed. A wrong guess costs only time."""
    pieces = [piece for word in words for piece in word.split("=", 1)]
    return dict(pairwise(pieces)).get("--on", "processes")


def _fail(message: str, code: int) -> NoReturn:
    streams.say("error: " + "\n".join(map(printable, message.splitlines())))
    events.announce(events.Failed(message))
    sys.exit(code)
