"""Between networkx's graphs and ours."""

import dataclasses
import math
import numbers
from array import array
from collections.abc import Hashable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ..nodes.errors import InputError
from ..nodes.text import quoted, some
from .exact import exact, spell
from .formats.draft import display_of
from .formats.weights import MAX_DIGITS, Weights, by_rule, check_rule
from .graph import Graph

if TYPE_CHECKING:
    import networkx


def from_networkx(
    G: "networkx.Graph[Any]",
    weight: str | None,
    *,
    rule: str | None = None,
    missing_is_one: bool = False,
) -> tuple[Graph, list[Hashable]]:
    """Our form of `G`, and its own node objects by vertex number.

    Directions and repeats are dropped. A `rule` takes the place of the attribute `weight`.
    """
    if not all(hasattr(G, method) for method in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not {type(G).__name__}")
    check_rule(rule)
    nodes: list[Hashable] = list(G)
    names = _unique_names(nodes)
    number_of = {node: v for v, node in enumerate(nodes)}
    ends = array("i", (number_of[end] for edge in G.edges() for end in edge))
    graph = Graph.from_edges(names, memoryview(ends[::2]), memoryview(ends[1::2]), [])
    records = [data for _, data in G.nodes(data=True)]
    given = None if rule or weight is None else _weights(records, names, weight, missing_is_one)
    units, decimals = given.scaled() if given else (by_rule(graph, rule or "unit"), 0)
    labels, positions = {}, {}
    for v, data in enumerate(records):
        label, position = _display(data)
        if label and label != names[v]:
            labels[v] = label
        if position:
            positions[v] = position
    graph = dataclasses.replace(
        graph, weights=units, decimals=decimals, labels=labels, positions=positions
    )
    return graph, nodes


def to_networkx(graph: Graph) -> "networkx.Graph[str]":
    """Nodes are names, with a `weight` (an int or a Fraction), and any `label` and `pos`."""
    import networkx

    G: networkx.Graph[str] = networkx.Graph()
    names = list(graph.names)
    for v, name in enumerate(names):
        data: dict[str, object] = {"weight": exact(graph.weights[v], graph.decimals)}
        if v in graph.labels:
            data["label"] = graph.labels[v]
        if v in graph.positions:
            data["pos"] = graph.positions[v]
        G.add_node(name, **data)
    G.add_edges_from((names[v], names[u]) for v, u in graph.edges())
    return G


def _text(value: object) -> str:
    """Text that UTF-8 can carry, which a lone surrogate is not."""
    return str(value).encode(errors="backslashreplace").decode()


def _unique_names(nodes: list[Hashable]) -> list[str]:
    """Each node's `str`. Where nodes share one, as 1 and "1" do, the later get '#2' and so on."""
    names = [_text(node) for node in nodes]
    taken = set(names)
    if len(taken) < len(names):
        copies: dict[str, int] = {}
        for v, name in enumerate(names):
            copies[name] = copies.get(name, 0) + 1
            if copies[name] > 1:
                while f"{name}#{copies[name]}" in taken:
                    copies[name] += 1
                names[v] = f"{name}#{copies[name]}"
                taken.add(names[v])
    return names


def _weights(
    records: list[dict[str, Any]], names: list[str], key: str, missing_is_one: bool
) -> Weights | None:
    lacking = [v for v, data in enumerate(records) if key not in data]
    if len(lacking) == len(records):
        if key == "weight" or missing_is_one or not records:
            return None
        known = list(dict.fromkeys(str(other) for data in records for other in data))
        raise InputError(
            f"no vertex has the attribute {quoted(str(key))}; "
            + (f"choose from {some(map(quoted, known), len(known), 30)}, or " if known else "")
            + "pass weight=None for 1 each"
        )
    if lacking and not missing_is_one:
        raise InputError(
            f"vertex {quoted(names[lacking[0]])} has no {quoted(str(key))}, which is missing for "
            f"{len(lacking):,} of {len(records):,} vertices; give every vertex one, "
            "or pass weight=None for 1 each"
        )
    weights = Weights()
    for v, data in enumerate(records):
        try:
            weights.put(v, names[v], _spelling(data.get(key, 1), names[v]))
        except ValueError as error:
            raise InputError(str(error)) from None
    return weights


def _spelling(value: object, name: str) -> str:
    """A float is taken at its shortest spelling: 0.1 is a tenth."""
    if isinstance(value, numbers.Rational):
        ratio = Fraction(int(value.numerator), int(value.denominator))
        if max(abs(ratio), ratio.denominator) > 10**MAX_DIGITS:
            raise ValueError(
                f"the weight of vertex {quoted(name)} is past the limit of 10^{MAX_DIGITS} and "
                f"{MAX_DIGITS} decimals; scale or round the weights"
            )
        try:
            return spell(ratio)
        except ValueError:
            raise ValueError(
                f"the weight {ratio} of vertex {quoted(name)} has no finite decimal form; "
                "multiply all weights by a common denominator, or round them"
            ) from None
    return str(value) if isinstance(value, numbers.Real | Decimal | str) else repr(value)


def _display(data: Mapping[str, Any]) -> tuple[str, tuple[float, float] | None]:
    plain = {
        key: _text(value)
        for key, value in data.items()
        if isinstance(key, str) and isinstance(value, str | float)
    }
    label, position = display_of(plain)
    try:
        x, y = (float(value) for value in data["pos"][:2])
    except (LookupError, TypeError, ValueError, OverflowError):
        return label, position
    return label, (x, y) if math.isfinite(x + y) else position
