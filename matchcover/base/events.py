"""What happens in a run, as records that one program can pass to another.

A launcher that sets `VARIABLE` for a program finds its events on that program's standard error, a
line each among the lines for people. Pipes, container logs and job schedulers all carry those.

To add an event, write its record and name it in `Event`. Its fields must be JSON's scalars. A
reader skips the events and fields that it doesn't know, so give a new field a default.
"""

import os
from typing import NamedTuple, get_args

from matchcover.base import streams

VARIABLE = "MATCHCOVER_EVENTS"
_MARK = "@matchcover/1 "  # With the format's version.


class Notice(NamedTuple):
    """A line worth keeping."""

    text: str


class Warned(NamedTuple):
    """A line that even someone who asked for quiet should read."""

    text: str


class Step(NamedTuple):
    """What the run is busy with now, such as 'checking the proof'."""

    text: str


class Nodes(NamedTuple):
    """How far the nodes have come. `rounds` is the most that any has told of."""

    joined: int
    decided: int
    total: int
    rounds: int

    @property
    def is_everyone(self) -> bool:
        return self.joined == self.total


class Standing(NamedTuple):
    """The stage and round that the run is in, and the best cover and bound so far, as decimals."""

    stage: str
    rounds: int
    of_rounds: int | None
    weight: str | None
    bound: str | None
    gap: str | None = None  # The weight less the bound.
    open_vertices: int | None = None  # Of the core, in a stage that reduces the graph.


class Listening(NamedTuple):
    """The coordinator has read the graph, and waits for nodes."""

    port: int
    seed: int


class Resumed(NamedTuple):
    """The coordinator has taken up the run of an earlier one, which its nodes still held."""

    seed: int


class Dismissing(NamedTuple):
    """The run's outcome is settled, and the coordinator sends the nodes away."""


class Reached(NamedTuple):
    """A node is 'joined', 'started' or 'decided'."""

    moment: str


class Held(NamedTuple):
    """A node is about to stop itself, at a moment or a round that a fault test chose."""

    moment: str


class Alive(NamedTuple):
    """A task of a job scheduler is still there, on the host that the scheduler calls `host`."""

    host: str


class Ended(NamedTuple):
    """A block's node won't be restarted. `code` is its exit code, or minus the signal."""

    block: int
    code: int


class Failed(NamedTuple):
    """Why the program is about to exit."""

    reason: str


Event = (
    (Notice | Warned | Step | Nodes | Standing)  # For whoever watches the run.
    | (Listening | Resumed | Dismissing)  # From a coordinator.
    | (Reached | Held | Alive | Ended | Failed)  # From a node or its supervisor; the last, any.
)
_KINDS: dict[str, type[Event]] = {kind.__name__: kind for kind in get_args(Event)}


def announce(event: Event) -> None:
    """Tell whoever started this program, if it asked to be told."""
    if os.environ.get(VARIABLE):
        streams.say(encode(event))


def encode(event: Event) -> str:
    """One line of ASCII, without its end."""
    import json  # Most nodes never need it.

    return _MARK + json.dumps({"event": type(event).__name__, **event._asdict()})


def is_event(line: str) -> bool:
    """Whether a line is meant for programs, even if this one can't decode it."""
    return line.startswith(_MARK.partition("/")[0])


def decode(line: str) -> Event | None:
    """None for any line that isn't a known event."""
    import json

    if not line.startswith(_MARK):
        return None
    try:
        fields = json.loads(line.removeprefix(_MARK))
        kind = _KINDS[fields["event"]]
        return kind(**{name: fields[name] for name in kind._fields if name in fields})
    except (ValueError, TypeError, KeyError):
        return None
