"""What a rule sees, and how rules make up a stage.

A rule is a kernel `rule(block, vertices, round, *args)`. For each of `vertices` it reads what came
in on the vertex's live edges, updates the vertex, and leaves a non-negative integer in the outbox
of each edge that stays live. It touches no other vertex's entries, so it can't tell whether a
neighbour is in the same block or on another machine.

A stage starts with every vertex awake and every edge live. Rules may close edges, provided that
*both ends close an edge in the same round*; that is how each knows what to wait for. A vertex with
no live edge sleeps until the next stage.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..columns import Cell, Column, zeros
from ..kernels import kernel

ACTIVE, INSIDE, OUTSIDE = 0, 1, 2


class Block(NamedTuple):
    """The vertices of one node. Each end of an edge has its own entry in the edge columns."""

    # By vertex.
    number: Column  # The vertex's number in the whole graph.
    stream: Column  # Its random key: `word(stream[v], round)` keys the draws of a round.
    offsets: Column  # Its edges are offsets[v] up to offsets[v + 1], in order of neighbour.
    weight: Column
    looped: Column  # 1 if it has a self-loop, which only the vertex itself can cover.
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
def broadcast(block: Block, v: int, value: int) -> None:
    """Send `value` on every live edge of `v`."""
    for e in edges(block, v):
        block.outbox[e] = value


class Settings(NamedTuple):
    """The choices that shape the answer. Every node of a run gets the same."""

    seed: int
    algorithm: str = "gkp"
    refine: str = "off"
    effort: int = 100  # Percent of deep refinement's usual rounds.
    decimals: int = 0  # The algorithm counts in units of 10^-decimals of a weight.
    slack: int = 0  # The units, for each 1 of weight, that an inside vertex may leave unpaid.


class Space(NamedTuple):
    """Gives a stage zeroed columns of its own, as wide as the run needs."""

    vertices: int
    edge_ends: int
    cell: Cell

    def per_vertex(self) -> Column:
        """Holds integers of either sign up to the stage's `Bounds.computed`."""
        return zeros(self.vertices, "any" if self.cell == "any" else "q")

    def per_edge(self) -> Column:
        """Holds integers of either sign up to the stage's `Bounds.stored`."""
        return zeros(self.edge_ends, self.cell)

    def edge_flags(self) -> Column:
        """Holds 0 to 255."""
        return zeros(self.edge_ends, "any" if self.cell == "any" else "B")


class Step(NamedTuple):
    """A rule, and the exchange of messages that follows it."""

    rule: Callable[..., None]
    sends: str | None  # What the messages are called. None ends the stage, with no exchange.
    args: tuple[int | Column | tuple[int | Column, ...], ...] = ()


class Extent(NamedTuple):
    """How large a graph's numbers get. It sizes columns and frames; no rule ever sees it."""

    vertices: int
    max_degree: int
    max_weight: int


class Bounds(NamedTuple):
    """The largest magnitudes that a stage can meet. They decide whether it may be compiled."""

    stored: int  # In a message or any other edge column.
    computed: int  # Anywhere else, intermediate results included.


class Stage(NamedTuple):
    """A run of steps that ends, for a block, at a step that sends nothing or with no edge live."""

    name: str
    script: Callable[[Block, Space], Iterator[Step]]
    bounds: Callable[[Extent], Bounds]
    usual_rounds: int  # A rough figure, for estimates of cost.
    dual_decimals: int | None = None  # Set if it leaves feasible duals, in units of 10^-this.
