"""What a node and the coordinator say to each other. docs/protocol.md tells the whole story.

The talk is level-triggered: a node keeps sending its `Status`, and the coordinator answers with
whatever that shows to be missing. So any message may be lost, and either side may restart.

To add a field, put it last and give it a default. If the other side has to act on it, name that
in `CAPABILITIES`. Neither needs a new `PROTOCOL`.
"""

from typing import NamedTuple

from matchcover.base.columns import Cell
from matchcover.base.errors import PeerError
from matchcover.base.parts.files import FileNumbers, PartFile
from matchcover.nodes import wire
from matchcover.nodes.catalogue import REFINEMENTS
from matchcover.nodes.ledger import Mark, StageOutcome, Standing
from matchcover.nodes.model import Settings
from matchcover.nodes.partial.records import Request

PROTOCOL = 3
CAPABILITIES = " ".join(
    [
        *REFINEMENTS,
        "plug-ins roles keys marks parts parts-roles regions large-cliques",
        "file-numbers partial",
    ]
)
PATIENCE_SECONDS = 30.0  # Time for a container to be restarted, or a route to heal.
CHUNK_BYTES = 1 << 19  # Of a part or a share. With its framing it fits the smallest frame limit.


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


class AssignmentId(NamedTuple):
    """Which block of which run a node holds."""

    job: bytes  # A hash of the graph and the settings, without the seed.
    seed: int
    handout: bytes  # A hash of the job, the seed and the blocks that were lost.
    block: int


class Address(NamedTuple):
    host: str
    port: int
    public_key: bytes  # Empty where links are in the clear.

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class Culprit(NamedTuple):
    """Where a user's algorithm went wrong."""

    vertex: int
    edge: int | None  # Its position among the vertex's own.


class PluginTag(NamedTuple):
    name: str
    digest: str


class Status(NamedTuple):
    sender: Sender
    process: str  # Host name and pid.
    wants: str | int | None  # A vertex by name, a block by number, or any.
    echo: int  # The last serial heard from the coordinator.
    assignments: int  # How many it has taken on. Each starts from nothing.
    assignment_id: AssignmentId | None
    address: Address | None
    peers_tag: bytes  # Empty until the node has been told its peers.
    rounds: int
    finished: bool
    unreachable: list[int]  # Peers that haven't answered it for longer than the patience.
    failure: str  # Why it can't go on, if it can't.
    culprit: Culprit | None = None
    plugin: PluginTag | None = None  # The algorithm's file that it was started with.
    standings: list[Standing] = []  # noqa: RUF012  # The last is how far it has come.
    capabilities: str = ""  # Names, with spaces between them.
    stands_by: bool = False  # If a live node has its block, it would wait rather than be refused.

    def can(self, capability: str) -> bool:
        return capability in self.capabilities.split()


class Traffic(NamedTuple):
    """What went over a node's links. The first three are the same on any run with that seed."""

    messages: int
    message_bytes: int
    max_message_bytes: int
    control_messages: int
    resent_messages: int
    wire_bytes: int
    dropped_frames: int
    audit_messages: int = 0  # Sent only to check a plug-in, and no part of the first three.


class Answer(NamedTuple):
    sender: Sender
    assignment_id: AssignmentId
    states: bytes
    outcomes: list[StageOutcome]
    traffic: Traffic
    replayed_rounds: int  # How far its peers had heard from an earlier process for this block.
    record: bytes
    mark: Mark | None = None  # Where the run was cut short, if it was.


class Bye(NamedTuple):
    sender: Sender


class Notice(NamedTuple):
    """A line for the user, such as that the node is compiling. It may be lost."""

    sender: Sender
    text: str


class Choice(NamedTuple):
    """Which stages' duals and cliques make the result."""

    mark: Mark
    duals: int
    cliques: int | None


class Receipt(NamedTuple):
    """A worker has checked its share of that result."""

    sender: Sender
    assignment_id: AssignmentId
    choice: Choice
    sums: list[int]  # The fields of `checker.Sums`, which most nodes need never import.
    sizes: list[int]  # The bytes of each of its parts' shares.
    remainder: bytes = b""  # Of its vertices that steps are about, if there are any.


class Want(NamedTuple):
    """A worker asks for one of its parts, from a byte on."""

    sender: Sender
    assignment_id: AssignmentId
    part: int  # Counted among its own.
    at: int


class Piece(NamedTuple):
    assignment_id: AssignmentId
    part: int
    at: int
    data: bytes


class Fetch(NamedTuple):
    """The coordinator asks for the result's share for one of a worker's parts, from a byte on."""

    assignment_id: AssignmentId
    part: int
    at: int


class Chunk(NamedTuple):
    sender: Sender
    assignment_id: AssignmentId
    choice: Choice
    part: int
    at: int
    data: bytes


class Ack(NamedTuple):
    serial: int
    send_status: bool = False
    send_answer: bool = False
    stop_at: Mark | None = None  # Go no further than this, and answer as of then.
    check: Choice | None = None  # Check this result with the other workers, and send a receipt.


class Cut(NamedTuple):
    peer: int
    edges: int
    ends: bytes


class PackedSubgraph(NamedTuple):
    vertices: int
    edge_ends: int
    number: bytes
    weight: bytes
    looped: bytes
    offsets: bytes
    twin: bytes
    cuts: list[Cut]
    key: bytes = b""
    roles: bytes = b""
    request: Request | None = None


class PartList(NamedTuple):
    """In place of the subgraph itself: the parts of a split graph that make it up."""

    folder: str  # Where the coordinator has them.
    files: list[PartFile]
    firsts: list[int]  # Each block's first vertex, and then the count of vertices.
    lost: list[int]
    borders: list[int]  # By block: the edges that lead there.
    max_degree: int
    max_weight: int
    roles: bytes = b""  # By vertex, if the run has any.
    file_numbers: list[FileNumbers] = []  # noqa: RUF012  # By part, if the rules are to see them.


class Assignment(NamedTuple):
    serial: int
    assignment_id: AssignmentId
    name: str  # For the node's own messages.
    settings: Settings
    cell: Cell
    compile: bool
    limit: bytes  # The largest value that a neighbour may send, little-endian.
    timing: Timing
    record: int  # 0 for nothing, 1 for totals, 2 for every message.
    graph: PackedSubgraph | PartList
    stop_at: Mark | None = None
    is_wide: bool = False


class Peer(NamedTuple):
    block: int
    incarnation: bytes  # Changes when another process takes the block.
    address: Address
    dial: bool  # Whether this side opens the connection.
    send_key: bytes
    receive_key: bytes


class Peers(NamedTuple):
    serial: int
    assignment_id: AssignmentId
    tag: bytes
    peers: list[Peer]


class Stop(NamedTuple):
    failure: str  # Empty if the run has its result.


class Refusal(NamedTuple):
    """Every version of the protocol keeps this message as it is."""

    reason: str


FromNode = Status | Answer | Bye | Notice | Want | Receipt | Chunk
Message = FromNode | Ack | Assignment | Peers | Stop | Refusal | Piece | Fetch
# Made on import, and so once for all the nodes that a supervisor forks.
_NAMES = {kind: kind.__name__.lower() for kind in Message.__args__} | {Answer: "report"}
_BUILDERS = {name: wire.builder(kind) for kind, name in _NAMES.items()}


class VersionError(PeerError):
    """The sender speaks another version of the protocol."""

    def __init__(self, version: int) -> None:
        super().__init__(f"protocol version {version}")
        self.version = version


def name_of(message: Message) -> str:
    return _NAMES[type(message)]


def encode(message: Message) -> bytes:
    return wire.dumps([PROTOCOL, name_of(message), *message])


def decode(frame: bytes | memoryview, protocol: int = 0) -> Message:
    """Raises `PeerError` for anything but a well-formed message of `protocol`, or else ours."""
    match wire.loads(frame):
        case [int(version), str(name), *_] if (
            version != (protocol or PROTOCOL) and name != "refusal"
        ):
            raise VersionError(version)
        case [int(), str(name), *fields] if name in _BUILDERS:
            message: Message = _BUILDERS[name](fields)
            return message
    raise PeerError("not a message")
