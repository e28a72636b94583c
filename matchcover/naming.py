"""Between the caller's own objects and the names that a run knows its vertices by."""

import os
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from matchcover.base.errors import InputError
from matchcover.base.options import Option
from matchcover.graphs.source import GraphSource
from matchcover.results.placements import listed_names, read_names
from matchcover.solution import Solution


class Naming:
    """`nodes` are the caller's objects, in the order of the graph's vertices."""

    def __init__(self, graph: GraphSource, nodes: Sequence[Hashable]) -> None:
        self._graph, self._nodes = graph, nodes

    @cached_property
    def names(self) -> dict[Hashable, str]:
        return dict(zip(self._nodes, self._graph.names, strict=True))

    def listed(self, given: Any) -> list[str]:
        """Vertices, a file of them, or a string as the command line takes it."""
        if isinstance(given, os.PathLike):
            return read_names(given, self._graph)
        if isinstance(given, str) and given not in self.names:
            return listed_names([given], self._graph)
        if given is None or (isinstance(given, tuple) and not given):
            return []
        try:
            is_one = isinstance(given, Hashable) and given in self.names
            vertices = given if isinstance(given, Iterable) and not is_one else [given]
            return [self.names.get(vertex, str(vertex)) for vertex in vertices]
        except TypeError as error:
            raise InputError(f"these are not vertices of the graph: {error}") from None

    def names_in(self, option: Option, given: Any) -> list[str]:
        """For `Options.with_vertices`. A string means what it would on the command line."""
        if option.type is Path and isinstance(given, str):
            return read_names(given, self._graph)
        return self.listed(given.cover if isinstance(given, Solution) else given)

    def nodes_of(self, graph: GraphSource) -> Sequence[Hashable]:
        """The caller's objects in the order of `graph`, which may be this one renumbered."""
        if graph is self._graph:
            return self._nodes
        return [self._nodes[self._graph.numbers[name]] for name in graph.names]
