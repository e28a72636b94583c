"""What a node and the coordinator say to each other. docs/protocol.md tells the whole story.

The talk is level-triggered: a node keeps sending its `Status`, and the coordinator answers with
whatever that shows to be missing. So any message may be lost, and either side may restart.
"""

from typing import NamedTuple

from . import wire
from .columns import Cell
from .computation import StageOutcome
from .errors import PeerError
from .rules.model import Settings

PROTOCOL = 1
PATIENCE_SECONDS = 30.0


class Timing(NamedTuple):
    """A run's clocks. They decide when to ask again or give up, never what the answer is."""

    patience_seconds: float = PATIENCE_SECONDS  # Silence for this long means a node is gone.
    retry_seconds: float = 0.5  # A message this late is asked for again.

    @property
    def heartbeat_seconds(self) -> float:
        return self.patience_seconds / 6

    @property
    def redial_seconds(self) -> float:
        """A connection that is silent for this long is rebuilt."""
        return self.patience_seconds / 3


class Sender(NamedTuple):
    node: bytes  # Random, drawn when the process starts, and told to the coordinator alone.
    proof: bytes  # Shows that the sender holds the join token.


class Seat(NamedTuple):
    """Which part of which run a node holds."""

    job: bytes  # Stands for the graph and the settings, but for the seed.
    seed: int
    plan: bytes  # Stands for the job, the seed and the nodes given up for lost.
    block: int


class Address(NamedTuple):
    host: str
    port: int
    public_key: bytes  # Empty where links are in the clear.

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Status(NamedTuple):
    sender: Sender
    process: str  # Host name and pid.
    wants: str | int | None  # A vertex by name, a block by number, or any.
    echo: int  # The last serial heard from the coordinator.
    assignments: int  # How many it has taken on. Each starts from nothing.
    seat: Seat | None
    address: Address | None
    peers_tag: bytes  # Empty until the node has been told its peers.
    rounds: int
    finished: bool
    unreachable: list[int]  # Peers that have left its questions unanswered past the patience.
    failure: str  # Why it can't go on, if it can't.


class Traffic(NamedTuple):
    """What went over a node's links. The first three are the same on any run with that seed."""

    messages: int
    message_bytes: int
    max_message_bytes: int
    control_messages: int
    resent_messages: int
    wire_bytes: int
    dropped_frames: int


class Report(NamedTuple):
    sender: Sender
    seat: Seat
    states: bytes
    outcomes: list[StageOutcome]
    traffic: Traffic
    replayed_rounds: int  # How far its peers had heard from an earlier process for this block.
    record: bytes


class Bye(NamedTuple):
    sender: Sender


class Ack(NamedTuple):
    serial: int
    send_status: bool = False
    send_report: bool = False


class Cut(NamedTuple):
    peer: int
    edges: int
    ends: bytes


class PackedShare(NamedTuple):
    vertices: int
    edge_ends: int
    number: bytes
    weight: bytes
    looped: bytes
    offsets: bytes
    twin: bytes
    cuts: list[Cut]


class Assignment(NamedTuple):
    serial: int
    seat: Seat
    name: str  # For the node's own messages.
    settings: Settings
    cell: Cell
    compile: bool
    limit: bytes  # The largest value that a neighbour may send, little-endian.
    timing: Timing
    record: int  # 0 for nothing, 1 for totals, 2 for every message.
    share: PackedShare


class Peer(NamedTuple):
    block: int
    incarnation: bytes  # Changes when another process takes the block.
    address: Address
    dial: bool  # Whether this side opens the connection.
    send_key: bytes
    receive_key: bytes


class Peers(NamedTuple):
    serial: int
    seat: Seat
    tag: bytes
    peers: list[Peer]


class Stop(NamedTuple):
    failure: str  # Empty if the run has its result.


class Refusal(NamedTuple):
    """Every version of the protocol keeps this message as it is."""

    reason: str


Message = Status | Report | Bye | Ack | Assignment | Peers | Stop | Refusal
# Made on import, and so once for all the nodes that a supervisor forks.
_BUILDERS = {kind.__name__.lower(): wire.builder(kind) for kind in Message.__args__}


class VersionError(PeerError):
    """The sender speaks another version of the protocol."""

    def __init__(self, version: int) -> None:
        super().__init__(f"protocol version {version}")
        self.version = version


def encode(message: Message) -> bytes:
    return wire.dumps([PROTOCOL, type(message).__name__.lower(), *message])


def decode(frame: bytes | memoryview) -> Message:
    """Raises `PeerError` for anything but a well-formed message."""
    match wire.loads(frame):
        case [int(version), str(kind), *_] if version != PROTOCOL and kind != "refusal":
            raise VersionError(version)
        case [int(), str(kind), *fields] if kind in _BUILDERS:
            message: Message = _BUILDERS[kind](fields)
            return message
    raise PeerError("not a message")
