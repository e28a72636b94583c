"""What a parser hands over: the file's content, before weights are chosen for it."""

import dataclasses
import math
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import islice

from matchcover.base.columns import zeros
from matchcover.base.errors import InputError
from matchcover.base.limits import check_memory
from matchcover.base.text import counted, printable, quoted
from matchcover.graphs.formats.account import Account
from matchcover.graphs.formats.files.source import Place, Source
from matchcover.graphs.formats.names import Numerals, fault_in, is_count
from matchcover.graphs.formats.weights.parsing import Weights
from matchcover.graphs.graph import Graph, check_size
from matchcover.graphs.spill import BUFFERED, Spill, graph_from_spills

# Bytes for each vertex and each edge. They err low, so a graph that they refuse has no chance.
_BYTES_TO_RUN = (100, 16)
_BYTES_TO_SPLIT = (40, 0)  # The edges wait on disk. `split` was measured at 48 a vertex.
_LABEL_KEYS = ("label", "name", "city")
_POSITION_KEYS = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("x", "y"))


class Numbering(dict[str, int]):
    """Numbers names in the order in which they are first looked up."""

    def __missing__(self, name: str) -> int:
        number = self[name] = len(self)
        return number


def _ends(source: Source) -> "array[int] | Spill":
    return array("i") if source.scratch is None else Spill(source.scratch)


class Draft:
    """Vertices and edge records as a file lists them."""

    def __init__(self, source: Source, names: Sequence[str]) -> None:
        self.source = source
        self.names = names
        self.nodes: Sequence[Hashable] = ()  # If they are a Python caller's own objects.
        self.tails, self.heads = _ends(source), _ends(source)
        self.account = Account()
        self.has_row_per_edge = False  # Whether each edge record is a row of the account.
        self.sifted = False  # Whether the rows went through a `Sieve`.
        # For --link-values: that column's name, and each edge record's cell in it and place.
        self.link_column = ""
        self.link_cells: list[str] = []
        self.link_places: list[Place] = []
        self.separator = ""  # Of a table's cells. It hints at the decimal mark.
        self.is_matrix = False
        self.may_mirror = False  # Whether the format lets a file list all its edges both ways.
        self.vouched = False  # Whether the input states its size, or is a program's own graph.
        self.checked = False  # Whether we wrote it, and so doubted it when it was first read.
        self.ignored_loops = 0  # Edge records.
        # For a table of edges.
        self.columns: Sequence[str] | None = None  # Its ends, as --ends takes them.
        self.header: Sequence[str] = ()
        self.other_ends: Sequence[str] = ()  # Its other readings, each as '--ends A,B'.
        self.has_families = False  # Whether names are FID+IID, where IID alone may do.
        self.unnamed_width = 0  # Its number of columns, if no words name them.
        self.weights: Weights | None = None  # For formats with a place of their own for weights.
        self.weights_origin = "the file"
        self.weights_fault: InputError | None = None  # It matters only if they are used.
        self.attributes: dict[str, dict[int, str]] = {}
        self.places: dict[int, Place] = {}  # Where vertices are declared.
        self.labels: dict[int, str] = {}
        self.positions: dict[int, tuple[float, float]] = {}
        self.directed = False
        self.dropped = ""  # What edge records hold besides their ends.
        self.records_per_edge = 1
        self.lists_vertices = True  # False if a vertex exists only by being the end of an edge.
        self.may_merge = False  # Whether `rename` loses nothing, although it lists its vertices.
        self.headed = False  # Whether a header, or the format itself, says that these are edges.
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.refusal = ""  # If one is deferred.

    def warn(self, text: str) -> None:
        """Two readings remain. `text` names both, and the option that settles it."""
        self.warnings.append(printable(f"{self.source.name}: {text}"))

    @cached_property
    def graph(self) -> Graph:
        """The structure, without weights. Ask for it only once every edge is in."""
        tails, heads = self.tails, self.heads
        if isinstance(tails, Spill) and isinstance(heads, Spill):
            return graph_from_spills(self.names, tails, heads)
        assert isinstance(tails, array) and isinstance(heads, array)
        return Graph.from_edges(
            self.names,
            memoryview(tails),
            memoryview(heads),
            [],
            records_per_edge=self.records_per_edge,
        )

    def add_isolated(self, all_names: Sequence[str]) -> None:
        """Add the vertices that a table of weights lists and no edge does."""
        added = counted(len(all_names) - len(self.names), "vertex", "vertices")
        self.notes.append(f"{added} without edges added from the weights")
        self.names = all_names
        vars(self).pop("graph", None)
        if self.ignored_loops:
            self.ignore_loops(self.ignored_loops)

    def rename(self, names: Iterable[str]) -> None:
        """Give each vertex a new name, and merge those that share one. None may have attributes."""
        known = Numbering()
        numbers = array("i", map(known.__getitem__, names))
        own = zip(numbers, self.nodes, strict=False)
        objects = {v: node for v, node in own if not isinstance(node, str)}
        self.names = list(known)
        self.nodes = [objects.get(v, name) for v, name in enumerate(known)] if self.nodes else ()
        vars(self).pop("graph", None)
        if len(known) == len(numbers):
            return
        old = self.tails, self.heads
        self.tails, self.heads = _ends(self.source), _ends(self.source)
        for ends, target in zip(map(iter, old), (self.tails, self.heads), strict=True):
            while batch := [numbers[v] for v in islice(ends, BUFFERED)]:
                target.extend(batch)

    def ignore_loops(self, records: int) -> None:
        """Leave out the self-loops, which so many edge records give."""
        self.ignored_loops = records
        self.graph = dataclasses.replace(self.graph, looped=zeros(len(self.names), "B"))

    def join(self, v: int, u: int) -> None:
        self.tails.append(v)
        self.heads.append(u)

    def listed_both_ways(self, may_be_directed: bool) -> None:
        """For formats where an edge that stands at both its ends isn't a repeat."""
        graph, self.records_per_edge = self.graph, 2
        self.directed |= (
            may_be_directed and len(self.tails) != 2 * graph.edge_count + graph.loop_count
        )

    def weigh(self, v: int, text: str, place: Place) -> None:
        self.weights = self.weights or Weights()
        try:
            self.weights.put(v, self.names[v], text)
        except InputError as error:
            self.weights_fault = self.weights_fault or self.source.error(place, str(error))

    def describe(self, v: int, attributes: Mapping[str, str]) -> None:
        """Keep a vertex's attributes, and take its label and position from among them."""
        for key, value in attributes.items():
            self.attributes.setdefault(key, {})[v] = value
        self.show(v, *display_of(attributes))

    def show(self, v: int, label: str, position: tuple[float, float] | None) -> None:
        if label and label != self.names[v]:
            self.labels[v] = label
        if position:
            self.positions[v] = position


class NumberedDraft(Draft):
    """For formats whose header gives a count, and whose vertices are 1 to that count."""

    def __init__(
        self, source: Source, line: int, vertices: int, edges: int, account: Account
    ) -> None:
        """`line` is the header's, and `account` holds the lines above it."""
        try:
            check_room(vertices, edges, _BYTES_TO_SPLIT if source.scratch else _BYTES_TO_RUN)
        except InputError as error:
            raise source.error(line, f"{error}; check the header") from None
        super().__init__(source, Numerals(range(1, vertices + 1)))
        self.count, self.vouched, self.account = vertices, True, account
        account.layout += 1

    def vertex(self, text: str, line: int) -> int:
        """The number, from 0, of the vertex that the file calls `text`."""
        if not is_count(text):
            raise self.source.error(
                line, f"{quoted(text)} is not a vertex number; use 1 to {self.count}"
            )
        if not 0 < (number := int(text)) <= self.count:
            remedy = "correct the id or the header" if number else "add 1 to ids that start at 0"
            raise self.source.error(
                line, f"vertex {number} is out of the header's range, 1 to {self.count}; {remedy}"
            )
        return number - 1


def check_room(vertices: int, edges: int, bytes_each: tuple[int, int]) -> None:
    """Refuse a graph that is too large, given the bytes that each vertex and each edge needs."""
    check_size(vertices, edges)
    needed = vertices * bytes_each[0] + edges * bytes_each[1]
    check_memory(needed, f"{vertices:,} vertices and {edges:,} edges")


def merged_attributes(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Attributes by name. Rival values are kept side by side, so none can pass for a weight."""
    values: dict[str, dict[str, None]] = {}
    for key, value in pairs:
        values.setdefault(key, {})[value] = None
    return {key: " or ".join(rivals) for key, rivals in values.items()}


def display_of(attributes: Mapping[str, str]) -> tuple[str, tuple[float, float] | None]:
    """The label and the position among a vertex's attributes."""
    folded = {key.lower(): value for key, value in attributes.items() if not fault_in(value)}
    label = next((folded[key] for key in _LABEL_KEYS if folded.get(key)), "")
    for keys in _POSITION_KEYS:
        if keys[0] in folded and keys[1] in folded:
            try:
                x, y = (float(folded[key].replace(",", ".")) for key in keys)
            except ValueError:
                continue
            if math.isfinite(x) and math.isfinite(y):
                return label, (x, y)
    return label, None
