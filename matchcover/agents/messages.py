"""What agents say to each other, and to `matchcover status`."""

from typing import NamedTuple

from matchcover.base.errors import PeerError
from matchcover.nodes import wire

PROTOCOL = 1  # It also stands for the rules: agents that would compute differently mustn't link.
MAX_FRAME_BYTES = 4 << 20  # A round figure, to bound what a peer can make an agent hold.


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


class Rejection(NamedTuple):
    """The answer to an update that can't make a link."""

    to: str  # As in the update.
    reason: str


class Neighbour(NamedTuple):
    name: str
    incarnation: int  # 0 unless the link is up.
    dual: int


class StageStats(NamedTuple):
    rounds: int
    phases: int
    messages: int
    weight: int  # The agent's own, if it was inside when the stage ended.


class Snapshot(NamedTuple):
    """What an agent tells `matchcover status`."""

    name: str
    incarnation: int
    weight: int
    seed: int
    refine: str
    inside: bool
    settled: bool
    looped: bool
    error: str
    neighbours: list[Neighbour]
    stages: list[StageStats]  # Empty until the rules have run to their end.


class Query(NamedTuple):
    """Asks for a snapshot. Agents pass it along, since the asker may reach only the first."""

    path: list[str]  # From the first agent to the one that is to answer, both included.
    at: int  # The receiver's place in it.
    asker: bytes  # The first agent's route to the asker.


class Reply(NamedTuple):
    """Goes back the way that its query came."""

    query: Query
    snapshot: Snapshot


Message = Update | Rejection | Query | Reply
_KINDS = (Update, Rejection, Query, Reply)


def encode(message: Message) -> bytes:
    return wire.dumps([PROTOCOL, _KINDS.index(type(message)), message])


def decode(frame: bytes) -> Message:
    match wire.loads(frame):
        case [int(protocol), *_] if protocol != PROTOCOL:
            raise PeerError(f"it speaks agent protocol {protocol}, and this is {PROTOCOL}")
        case [_, int(kind), fields] if 0 <= kind < len(_KINDS):
            message: Message = wire.builder(_KINDS[kind])(fields)
            return message
    raise PeerError("it is no agent's message")
