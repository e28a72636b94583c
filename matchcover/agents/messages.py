"""What agents say to each other, and to `matchcover status`, `drain` and `forget`.

The first agents to be released refuse a record with more fields than they know. So a message has a
*short* form, without the fields that have defaults, and a *long* form. An agent shows that it reads
the long form, and any fields that may be added to it, by an incarnation above 2^56.
"""

import os
from typing import Literal, NamedTuple

from matchcover.base.errors import PeerError
from matchcover.nodes import wire

PROTOCOL = 1  # It also stands for the rules: agents that would compute differently mustn't link.
MAX_FRAME_BYTES = 4 << 20  # A round figure, to bound what a peer can make an agent hold.
_LAST_SHORT_INCARNATION = 1 << 56

Role = Literal["auto", "required", "forbidden"]
# Why an agent leaves its links to its neighbours, if it does. The last reason that applies counts.
Aside = Literal["", "drained", "stopping", "forbidden"]


def new_incarnation() -> int:
    return _LAST_SHORT_INCARNATION + 1 + int.from_bytes(os.urandom(7), "little")


def reads_long_form(incarnation: int) -> bool:
    return incarnation > _LAST_SHORT_INCARNATION


class Edit(NamedTuple):
    """How to bring one stage of a transcript up to date."""

    length: int
    places: list[int]
    payloads: list[int | bytes]


class Update(NamedTuple):
    """All that one end has to say about a link. The latest makes every earlier one needless, so
    any may be lost or late. With no edits, it is a heartbeat."""

    name: str
    incarnation: int  # A random number, drawn at each start, and never 0.
    serial: int  # Rises with every update of an incarnation.
    to: str
    seed: int
    refine: str
    heartbeat_seconds: float  # How often the sender must hear from its neighbours.
    claims: bool  # The sender lists the receiver, or has discovered it.
    flapping: bool  # The sender covers the link, and leaves it out of the rules.
    urgent: bool  # Reply at once.
    leaving: bool
    request: int  # The sender's request for permission to be outside, or 0.
    base: int  # `edits` apply to this version of the sender's transcript, or any later one.
    version: int  # The version that they lead to.
    edits: list[Edit]
    hears: int  # The receiver's incarnation, to which the fields below refer, or 0.
    echo: int  # The latest serial that has come from the receiver.
    have: int  # The latest version of its transcript that has come.
    grant: int  # Its request that the sender has granted, or 0.
    aside: Aside = ""
    inside: bool = False  # The sender's monitor works.
    failing: bool = False  # It ought to, and starting it again hasn't helped.


class Rejection(NamedTuple):
    """The answer to an update that can't make a link."""

    to: str  # As in the update.
    reason: str


class Neighbour(NamedTuple):
    name: str
    incarnation: int  # 0 unless the link is up.
    dual: int
    silent: bool = False  # It has had its --patience, or has left.
    known: bool = True  # False while a new link between two outside agents has no monitor yet.
    bare: bool = False  # As far as this agent knows, no monitor works at either end.


class StageStats(NamedTuple):
    rounds: int
    phases: int
    messages: int
    weight: int  # The agent's own, if it was inside when the stage ended.


class Snapshot(NamedTuple):
    """All that an agent shows: to `matchcover status`, in its state file, and as metrics."""

    name: str
    incarnation: int
    weight: int
    seed: int
    refine: str
    inside: bool  # Its monitor works.
    settled: bool
    looped: bool  # The rules give it a self-loop.
    error: str  # How its command or its check last failed, until that is mended.
    neighbours: list[Neighbour]
    stages: list[StageStats]  # Empty until the rules have run to their end.
    version: str = ""  # Of matchcover. Empty in the short form, which says nothing of the rest.
    role: Role = "auto"
    aside: Aside = ""
    failing: bool = False
    label: str = ""


class Query(NamedTuple):
    """Asks for a snapshot. Agents pass it along, since the asker may reach only the first."""

    path: list[str]  # From the first agent to the one that is to answer, both included.
    at: int  # The receiver's place in it.
    asker: bytes  # The first agent's route to the asker.
    long: bool = False  # All on the way so far read the long form, so the reply may take it.


class Reply(NamedTuple):
    """Goes back the way that its query came."""

    query: Query
    snapshot: Snapshot


class Order(NamedTuple):
    """From an operator, to an agent that reads the long form. It may be repeated."""

    action: Literal["drain", "undo", "forget"]
    neighbour: str  # The one to forget.


class Answer(NamedTuple):
    """How an order stands. The operator repeats it while it is `waiting`."""

    outcome: Literal["done", "waiting", "refused"]
    reason: str  # Why it waits or is refused. When it is done, any warning.


Message = Update | Rejection | Query | Reply | Order | Answer
_KINDS = (Update, Rejection, Query, Reply, Order, Answer)


def encode(message: Message, long: bool = True) -> bytes:
    fields = message if long else _short_form(message)
    return wire.dumps([PROTOCOL, _KINDS.index(type(message)), fields])


def decode(frame: bytes) -> Message:
    match wire.loads(frame):
        case [int(protocol), *_] if protocol != PROTOCOL:
            raise PeerError(f"it speaks agent protocol {protocol}, and this is {PROTOCOL}")
        case [_, int(kind), fields] if 0 <= kind < len(_KINDS):
            message: Message = wire.builder(_KINDS[kind])(fields)
            return message
    raise PeerError("it is no agent's message")


def _short_form(value: object) -> object:
    if not isinstance(value, tuple | list):
        return value
    kept = len(value) - len(getattr(value, "_field_defaults", ()))
    return [_short_form(each) for each in value[:kept]]
