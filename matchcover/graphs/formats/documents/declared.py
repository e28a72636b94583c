"""The draft of a document, whose rows are its records of nodes and of edges."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.draft import Draft
from matchcover.graphs.formats.files.source import Place, Source
from matchcover.graphs.formats.names import fault_in
from matchcover.graphs.formats.sieve import SKIP_INCOMPLETE, Sieve
from matchcover.graphs.read_options import ReadOptions


class DeclaredDraft(Draft):
    """For formats that declare each vertex by an identifier, before or after its edges.

    `records` is counted apart from the reading. `edge_values` has the attributes of each edge, in
    the order of the calls of `link`. Let it be lazy, since few options need it.
    """

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        records: int,
        edge_values: Iterable[Mapping[str, str]],
    ) -> None:
        self._names: list[str] = []
        self.numbers: dict[str, int] = {}
        super().__init__(source, self._names)
        self.account.unit, self.account.offered, self.has_row_per_edge = "record", records, True
        self.edge_records = 0
        self.ends_declare = False  # Whether an edge may end at a vertex that has no record.
        self._values = list(edge_values) if options.reads_columns else []
        self._header = list(dict.fromkeys(chain.from_iterable(self._values)))
        options = options if self._values else replace(options, where=None, link_values=None)
        self._sieve = Sieve(self, options, self._header)

    def declare(self, name: str | None, attributes: Mapping[str, str], place: Place) -> None:
        self.account.used += 1
        if name is None:
            raise self.source.error(place, "this node has no id; give every node one")
        if fault := fault_in(name):
            raise self.source.error(place, f"the id of node {len(self._names) + 1} is {fault}")
        if name in self.numbers:
            raise self.source.error(
                place, f"two nodes have the id {quoted(name)}; give each its own"
            )
        v = self.number(name)
        self.places[v] = place
        self.describe(v, attributes)

    def number(self, name: str) -> int:
        """Adds the vertex if it is new."""
        if name not in self.numbers:
            self.numbers[name] = len(self._names)
            self._names.append(name)
        return self.numbers[name]

    def link(self, tail: str | None, head: str | None, place: Place) -> None:
        """Enter an edge, once all vertices are declared. An end may be None, or a `faulty_cell`."""
        self.edge_records += 1
        if self._sieve.is_idle or self._passes([tail or "", head or ""], place):
            self.account.used += 1
            numbers = self.numbers
            self.tails.append(numbers[tail] if tail in numbers else self._new(tail, place))
            self.heads.append(numbers[head] if head in numbers else self._new(head, place))
            if self._sieve.valued is not None:
                self._sieve.keep_value(self._cells(), place)

    def _cells(self) -> list[str]:
        """Of the latest edge, but only those that the sieve reads."""
        cells = [""] * len(self._header)
        for at in self._sieve.columns:
            cells[at] = self._values[self.edge_records - 1].get(self._header[at], "")
        return cells

    def _passes(self, ends: list[str], place: Place) -> bool:
        # A node that is declared is real, even if its id is 'NA'.
        unknown = [end for end in ends if end not in self.numbers or not self.lists_vertices]
        if self._sieve.passes(self._cells(), unknown, place):
            return True
        for name in filter(self._sieve.is_name, ends if self.ends_declare else ()):
            self.number(name)
        return False

    def _new(self, name: str | None, place: Place) -> int:
        edge = f"edge {self.edge_records}"
        if not name:
            cause = f"{edge} lacks a source or a target; give it both, or {SKIP_INCOMPLETE}"
        elif fault := fault_in(name):
            cause = f"an end of {edge} is {fault}"
        elif self.ends_declare:
            return self.number(name)
        else:
            cause = (
                f"an edge ends at {quoted(name)}, which is not the id of any of the "
                f"{counted(len(self.numbers), 'node')}; declare it or correct the edge"
            ) + f", or {SKIP_INCOMPLETE}" * (not self._sieve.is_name(name))
        raise self.source.error(place, cause)

    def drop(self, keys: Iterable[str]) -> None:
        """Take note of the attributes of an edge."""
        if not self.dropped and any(key.lower() in ("weight", "value") for key in keys):
            self.dropped = "edge weights"
