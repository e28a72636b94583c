"""What a rule sees, and how rules make up a stage.

A rule is a kernel `rule(block, vertices, round, *args)`. For each of `vertices` it reads what came
in on the vertex's live edges, updates the vertex, and leaves a non-negative integer in the outbox
of each edge that stays live. It touches no other vertex's entries, so it can't tell whether a
neighbour is in the same block or on another machine.

A stage starts with every vertex awake and every edge live. Rules may close edges, provided that
*both ends close an edge in the same round*; that is how each knows what to wait for. A vertex with
no live edge sleeps until the next stage.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic, Literal, NamedTuple, TypeVar

from matchcover.base.columns import Cell, Column, zeros
from matchcover.base.extent import Extent
from matchcover.base.kernels import Kernel, compiled, kernel
from matchcover.nodes.ledger import StepsSection
from matchcover.nodes.partial.records import Offer, Request

ACTIVE, INSIDE, OUTSIDE = 0, 1, 2


class Block(NamedTuple):
    """The vertices of one node. Each end of an edge has its own entry in the edge columns."""

    # By vertex.
    number: Column  # The vertex's number in the whole graph.
    stream: Column  # Its random key: `word(stream[v], round)` keys the draws of a round.
    offsets: Column  # Its edges are offsets[v] up to offsets[v + 1], in order of neighbour.
    weight: Column
    looped: Column  # 1 if it must be inside: for a self-loop, or by the user's constraints.
    residual: Column
    state: Column
    # By edge end.
    live: Column
    inbox: Column  # Rules may overwrite it. On a closed edge it means nothing.
    outbox: Column  # Keeps what was last sent.
    dual: Column


@kernel
def edges(block: Block, v: int) -> range:
    """Where the edges of `v` are in the edge columns, closed ones included."""
    return range(block.offsets[v], block.offsets[v + 1])


@kernel
def live_degree(block: Block, v: int) -> int:
    degree = 0
    for e in edges(block, v):
        degree += block.live[e]
    return degree


@kernel
def broadcast(block: Block, v: int, value: int) -> None:
    """Send `value` on every live edge of `v`."""
    for e in edges(block, v):
        block.outbox[e] = value


@kernel
def weight_where(weight: Column, flags: Column, flag: int) -> int:
    total = 0
    for v in range(len(weight)):
        total += weight[v] * (flags[v] == flag)
    return total


class Settings(NamedTuple):
    """The choices that shape the answer. Every node of a run gets the same."""

    seed: int
    algorithm: str = "gkp"
    refine: str = "off"
    effort: int = 100  # Percent of deep refinement's usual rounds.
    decimals: int = 0  # The algorithm counts in units of 10^-decimals of a weight.
    slack: int = 0  # The units, for each 1 of weight, that an inside vertex may leave unpaid.
    budget: int = 0  # How long `auto` may work. It follows from the graph's size.
    nodes: int = 1  # How many blocks there are. Only whole-block stages may look.
    plugin: str = ""  # The SHA-256 of the user's file, if `algorithm` names one.
    most_rounds: int = 0  # After which a plug-in is taken never to end.
    constrained: bool = False  # Whether any vertex is required or forbidden.
    placed: bool = False  # Whether the run starts from a placement.
    lacking: list[str] = []  # noqa: RUF012  # Capabilities that it does without, for older nodes.
    per_vertex: bool = False  # Whether each vertex has a node of its own.
    ends_exactly: bool = False  # Whether a short stage of `exact` follows the refinement.
    inserts_quick: bool = False  # Whether `exact` has `quick` before it, in case it is cut short.
    peels: bool = False  # Whether `exact` pools only what peeling leaves.
    is_partial: bool = False  # Whether the stages are those of a partial cover.


class Subgraph(NamedTuple):
    """A node's part of the graph."""

    number: Column
    weight: Column
    looped: Column
    offsets: Column
    twin: Column  # By edge end: the other end, or the end itself if the other is at a peer.
    cuts: dict[int, Column]  # By peer: the ends that lead to it, in an order both sides share.
    key: Column | None = None  # What keys a vertex's random stream, if not its number.
    roles: Column | None = None  # By vertex: a sum of REQUIRED, FORBIDDEN and PLACED.
    request: Request | None = None  # For a partial cover. The block is then just a stand-in.


class Arithmetic(NamedTuple):
    """How a run holds its numbers. It affects speed, never the answer."""

    cell: Cell
    limit: int  # No message may be larger.
    compile: bool
    is_wide: bool = False  # Whether `Wide` columns may stand in for the cell "any".


class DualSection(NamedTuple):
    """A block's duals, in units of 10^-`Stage.dual_decimals`."""

    values: Column  # By edge end.


class CliqueSection(NamedTuple):
    """The cliques that a block's vertices lead, in order of leader."""

    sizes: Column  # By clique: its members, but for the leader.
    ends: Column  # Clique after clique: the leader's edge ends to those members.
    values: Column  # By clique, in units of 10^-`Stage.clique_decimals`.
    proved: int  # The block's part of the bound, in the same units.


class OffersSection(NamedTuple):
    offers: list[Offer]


CertificateSection = DualSection | CliqueSection | StepsSection | OffersSection | None
Value = TypeVar("Value")


class Output(Generic[Value]):
    """What one stage leaves for later ones. The function that makes the stage returns it, and those
    that make the later stages take it as an argument. Set `value` before the stage's first step,
    since a script is dropped as soon as the block has no live edge."""

    value: Value

    def take(self) -> Value:
        """The value, for the last stage that needs it. Its memory is freed when that stage ends."""
        value = self.value
        del self.value
        return value


class Space:
    """A stage's surroundings: the run's settings, and zeroed columns as wide as the run needs."""

    may_widen = False  # Whether its columns are lists, for which `Wide` ones could stand in.
    limit = 0  # No weight or message is larger.

    def __init__(self, subgraph: Subgraph, settings: Settings, cell: Cell, compile: bool) -> None:
        self.vertices, self.edge_ends = len(subgraph.number), len(subgraph.twin)
        self.settings, self.cell, self.compile = settings, cell, compile
        self.vertex_cell: Cell = "q" if cell == "i" else cell
        self.twin, self.cuts, self.roles = subgraph.twin, subgraph.cuts, subgraph.roles
        self.request = subgraph.request

    def jit(self, function: Kernel) -> Kernel:
        """A kernel as this run calls it: compiled, or as it is."""
        return compiled(function) if self.compile else function

    form = jit  # Its first name, which plug-in files may still use.

    def per_vertex(self) -> Column:
        """Holds integers of either sign up to the stage's `Magnitudes.computed`."""
        return zeros(self.vertices, self.vertex_cell)

    def per_edge(self) -> Column:
        """Holds integers of either sign up to the stage's `Magnitudes.stored`."""
        return zeros(self.edge_ends, self.cell)

    def edge_flags(self) -> Column:
        """Holds 0 to 255."""
        return zeros(self.edge_ends, "any" if self.cell == "any" else "B")


class Step(NamedTuple):
    """A rule, and the exchange of messages that follows it."""

    rule: Callable[..., None]
    sends: str | None  # What the messages are called. None ends the stage, with no exchange.
    args: tuple[int | Column | tuple[int | Column, ...], ...] = ()


FRAME_BYTES = 1 << 28  # A limit for an `Exchange`, which holds the largest graph that a team pools.
LARGEST_POOLED_SIZE, _LARGEST_SIZE_OF_ALL_COPIES = 16_000_000, 256_000_000  # Round figures.


def can_pool(size: int, workers: int) -> bool:
    """Whether each worker may hold a graph of so many vertices and edge ends."""
    return size <= LARGEST_POOLED_SIZE and size * workers <= _LARGEST_SIZE_OF_ALL_COPIES


class Exchange:
    """In place of a step, for a stage that works on whole blocks: bytes for each of some peers.

    Each of those must name this block in the same exchange. Afterwards `received` has their bytes.
    """

    def __init__(self, sends: str, messages: Mapping[int, bytes]) -> None:
        self.sends, self.messages = sends, messages
        self.received: dict[int, bytes] = {}


class Checkpoint(NamedTuple):
    """In place of a step: a run may be cut short here. The block's states make a cover together
    with the others' at their checkpoint of the same number, or at their stage's end."""

    states: Column | None = None  # To answer with, if not the block's own.


class Pause:
    """In place of a step: the node may see to the network."""


Script = Callable[[Block, Space], Iterator[Step | Exchange | Checkpoint | Pause]]


def dual_section(block: Block, space: Space) -> DualSection:
    return DualSection(block.dual)


class Magnitudes(NamedTuple):
    """The largest magnitudes that a stage can meet. They decide whether it may be compiled."""

    stored: int  # In a message or any other edge column.
    computed: int  # Anywhere else, intermediate results included.


class Stage(NamedTuple):
    """A run of steps that ends, for a block, at a step that sends nothing or with no edge live.

    Every stage leaves a cover, and each but the first leaves one no heavier than it found.
    """

    name: str
    script: Script
    magnitudes: Callable[[Extent], Magnitudes]
    usual_rounds: int  # A rough figure, for estimates of cost.
    dual_decimals: int | None = None  # Set if its section is duals, in units of 10^-this.
    clique_decimals: int | None = None  # Likewise, if it is cliques.
    section: Callable[[Block, Space], CertificateSection] | None = None
    """Called at its end and at its checkpoints."""
    frame_bytes: int = 0  # The longest message of an `Exchange`.
    most_rounds: int = 0  # For the progress line. 0 if there is no telling.
    has_checkpoints: bool = False
    answer: Literal["own", "earlier", "later"] | Script = "own"
    """The cover of a run that stops after it: its own, that of the stage before (if it changes no
    state) or after, or what a script makes of a copy of its own."""


def usual_loops(stages: list[Stage], size: int) -> int:
    """A rough count of turns, for a block of so many vertices and edge ends."""
    return size * sum(stage.usual_rounds for stage in stages) // 4  # Most edges close early.
