"""Between the caller's own objects and the names that a run knows its vertices by."""

import os
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.options import Option
from matchcover.base.progress import Progress
from matchcover.graphs.graph import Graph
from matchcover.graphs.source import GraphSource
from matchcover.graphs.unpaired import with_unpaired
from matchcover.results.placements import listed_names, read_names
from matchcover.results.vertex_flags import flagged_names
from matchcover.solution import Solution


class Naming:
    """`nodes` are the caller's objects, in the order of the graph's vertices."""

    def __init__(self, graph: Graph, nodes: Sequence[Hashable], progress: Progress) -> None:
        self.graph, self.nodes, self._progress = graph, nodes, progress

    @cached_property
    def whole(self) -> "Naming":
        """With the vertices that have a weight but no pair."""
        if not self.graph.unpaired:
            return self
        return Naming(*with_unpaired(self.graph, self.nodes), self._progress)

    def holding(self, names: Sequence[str]) -> "Naming":
        """`whole`, if it takes that to have all these vertices."""
        count = len(self.nodes)
        is_needed = names and any(self.whole.graph.numbers.get(x, -1) >= count for x in names)
        return self.whole if is_needed else self

    @cached_property
    def names(self) -> dict[Hashable, str]:
        return dict(zip(self.nodes, self.graph.names, strict=True))

    def listed(self, given: Any) -> list[str]:
        """Vertices, a file of them, or a string as the command line takes it."""
        if given is None or (isinstance(given, tuple) and not given):
            return []
        return self.whole._listed(given)

    def _listed(self, given: Any) -> list[str]:
        if isinstance(given, os.PathLike):
            return read_names(given, self.graph, self._progress)
        if isinstance(given, str) and given not in self.names:
            return listed_names([given], self.graph, self._progress)
        try:
            is_one = isinstance(given, Hashable) and given in self.names
            vertices = given if isinstance(given, Iterable) and not is_one else [given]
            return [self.names.get(vertex, str(vertex)) for vertex in vertices]
        except TypeError as error:
            raise InputError(f"these are not vertices of the graph: {error}") from None

    def names_in(self, option: Option, given: Any) -> list[str]:
        """For `Options.with_vertices`. A string means what it would on the command line."""
        if option.type is Path and isinstance(given, str):
            return read_names(given, self.whole.graph, self._progress)
        flagged = self._flagged(given) if option.type is Path else None
        if flagged is not None:
            return flagged
        return self.listed(given.cover if isinstance(given, Solution) else given)

    def _flagged(self, given: Any) -> list[str] | None:
        """For a 0 or 1 a vertex: in their order, or by vertex in a mapping or a Series."""
        if hasattr(given, "items") and len(given) > 2:
            rows = [[self.whole.names.get(key, str(key)), str(x)] for key, x in given.items()]
        elif isinstance(given, list | tuple) or getattr(given, "ndim", 0) == 1:
            rows = [list(map(str, given))]
        else:
            return None
        try:
            warn = self._progress.warning
            return flagged_names(rows, self.whole.graph, lambda text: warn(f"start_from: {text}"))
        except InputError as error:
            raise InputError(f"start_from: {error}") from None

    def nodes_of(self, graph: GraphSource) -> Sequence[Hashable]:
        """The caller's objects in the order of `graph`, which may be this one renumbered."""
        if graph is self.graph:
            return self.nodes
        return [self.nodes[self.graph.numbers[name]] for name in graph.names]
