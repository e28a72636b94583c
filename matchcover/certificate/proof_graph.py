"""The graph that a proof's steps change, and the limits on what a replay may spend on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from sys import getsizeof

from matchcover.certificate.claims import Fault

# The allowances are linear in the input: the graph's vertices and edge ends, and the logs' numbers.
WORK_RATE = 4096  # Operations on a set's element. One number can name a vertex of that degree.
WORK_FLOOR = 1 << 26  # A few seconds, so that a small graph can have a deep search.
ROOM_RATE = 32  # Entries held at once. Each open branch holds a copy of its graph.
ROOM_FLOOR = 1 << 22  # 256 MB.
ENTRY_BYTES = 64  # About what a set takes for each element.
VERTEX_ENTRIES = 6  # An empty set, and a place in two dictionaries.


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise Fault(otherwise)


def entries(sets: Iterable[set[int]]) -> int:
    """Their size by memory: a set that has shrunk is as large, and as slow to scan, as ever."""
    return sum(map(set.__sizeof__, sets)) // ENTRY_BYTES


class Graph:
    """The vertices that are present, by number. It is always simple and undirected."""

    def __init__(self, around: dict[int, set[int]], weights: dict[int, int], unused: int) -> None:
        self.around, self.weights = around, weights
        self.unused = unused  # The next unused number.

    def size(self) -> int:
        tables = getsizeof(self.around) + getsizeof(self.weights)
        return VERTEX_ENTRIES + tables // ENTRY_BYTES + entries(self.around.values())

    def has(self, vertices: Iterable[int]) -> bool:
        return all(map(self.around.__contains__, vertices))

    def copy(self) -> "Graph":
        around = {v: others.copy() for v, others in self.around.items()}
        return Graph(around, self.weights.copy(), self.unused)

    def remove(self, vertices: Iterable[int]) -> None:
        """This is never charged: an edge goes only once, and was paid for when it was made."""
        around = self.around
        for v in vertices:
            del self.weights[v]
            for u in around.pop(v):
                around[u].remove(v)


def induced(
    vertices: Sequence[int],
    around: Callable[[int], Iterable[int]],
    weights: Mapping[int, int] | Sequence[int],
) -> Graph:
    """The graph on those of `vertices` that weigh anything, numbered by their places."""
    numbers = {v: number for number, v in enumerate(vertices) if weights[v]}
    graph = Graph({}, {number: weights[v] for v, number in numbers.items()}, len(vertices))
    for v, number in numbers.items():
        graph.around[number] = others = set(map(numbers.get, around(v)))  # type: ignore[assignment]
        others.discard(None)
    return graph


class Allowance:
    """What a replay may still spend. `held` measures all the graphs that it has open."""

    def __init__(self, input_size: int, held: Callable[[], int]) -> None:
        self.work = WORK_FLOOR + WORK_RATE * input_size
        self._room = self._all_room = ROOM_FLOOR + ROOM_RATE * input_size
        self._held = held

    def spend(self, work: int, room: int = 0) -> None:
        """Call this before doing `work`, or taking `room` for a moment."""
        if room > self._room:  # Nothing is given back as it is freed, so look at what is in use.
            held = self._held()
            self._room, work = self._all_room - held, work + held
            require(room <= self._room, "it needs more memory than a log of this length may")
        self.work -= work
        require(self.work >= 0, "it needs more work than a log of this length may")

    def grow(self, room: int) -> None:
        """Call this before adding that many entries to the graphs."""
        self.spend(room, room)
        self._room -= room
