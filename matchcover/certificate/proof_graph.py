"""The graph that a proof's steps change, and the limits on what a replay may spend on it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from matchcover.base.columns import Column
from matchcover.base.parts.part import Part
from matchcover.certificate.claims import Fault

# The allowances are linear in the input: the graph's vertices and edge ends, and the logs' numbers.
WORK_RATE = 4096  # Operations on a set's element. One number can name a vertex of that degree.
WORK_FLOOR = 1 << 26  # A few seconds, so that a small graph can have a deep search.
ROOM_RATE = 32  # Entries held at once, of about 64 bytes. Each open branch holds a graph.
ROOM_FLOOR = 1 << 22  # About 256 MB.
WORK_PER_CALL = 1 << 16  # Of `on_work`: some hundredths of a second.
VERTEX_ENTRIES = 6  # An empty set, and a place in three dictionaries.


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise Fault(otherwise)


class Allowance:
    """What a replay may still spend. `held` counts the entries of all its open graphs."""

    def __init__(
        self, input_size: int, held: Callable[[], int], on_work: Callable[[], None]
    ) -> None:
        self._work = WORK_FLOOR + WORK_RATE * input_size
        self._room = self._all_room = ROOM_FLOOR + ROOM_RATE * input_size
        self._held, self._on_work, self._next_call = held, on_work, self._work

    def spend(self, work: int, room: int = 0) -> None:
        """Call this before doing `work`, or taking `room` for a moment."""
        if room > self._room:  # Nothing is given back as it is freed, so count what is in use.
            held = self._held()
            self._room, work = self._all_room - held, work + held
            require(room <= self._room, "it needs more memory than a log of this length may")
        self._work -= work
        if self._work < self._next_call:
            require(self._work >= 0, "it needs more work than a log of this length may")
            self._next_call = max(self._work - WORK_PER_CALL, 0)
            self._on_work()

    def grow(self, room: int) -> None:
        """Call this before adding that many entries to the graphs."""
        self.spend(room, room)
        self._room -= room


class Adjacency(dict[int, set[int]]):
    """Each vertex's neighbours, and perhaps some former ones. Most vertices are removed without a
    look at theirs, so a set is read from the whole graph only when it is first needed."""

    def __init__(self, whole: Part) -> None:
        self.whole = whole

    def __missing__(self, v: int) -> set[int]:
        self[v] = around = set(self.original(v))
        return around

    def original(self, v: int) -> Column:
        offsets = self.whole.offsets
        return self.whole.neighbours[offsets[v] : offsets[v + 1]]


@dataclass(slots=True)
class Graph:
    """The graph of one proof. A vertex has one identity in all of them, whatever its numbers."""

    numbered: dict[int, int]  # The vertex for each number so far.
    weights: dict[int, int]  # Of just the vertices that are present. None comes back.
    around: Adjacency  # Graphs that have no vertex in common may share it.
    fresh: Iterator[int]  # Identities for new vertices.
    allowance: Allowance

    def vertex(self, number: int) -> int:
        v = self.numbered.get(number, -1)
        require(v in self.weights, "it names a vertex that is not there")
        return v

    def neighbours(self, v: int) -> set[int]:
        around = self.around
        known = around[v] if v in around else around.original(v)
        self.allowance.spend(len(known))
        around[v] = present = {*filter(self.weights.__contains__, known)}
        return present

    def remove(self, vertices: Iterable[int]) -> None:
        for v in vertices:
            del self.weights[v]
            self.around.pop(v, None)

    def copy(self) -> "Graph":
        sets = {v: self.neighbours(v) for v in self.weights}
        self.allowance.grow(self.size())
        around = Adjacency(self.around.whole)
        around.update(zip(sets, map(set.copy, sets.values()), strict=True))
        return replace(self, numbered={**self.numbered}, weights={**self.weights}, around=around)

    def size(self) -> int:
        """In entries."""
        sets = filter(None, map(self.around.get, self.weights))
        return VERTEX_ENTRIES * (len(self.numbered) + 1) + sum(map(len, sets))
