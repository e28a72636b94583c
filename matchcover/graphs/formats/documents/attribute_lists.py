"""Reads a vertex attribute that is one list or object: {"nodes": [...], "weights": [3, 1]}."""

import re
from typing import Any

from matchcover.base.text import counted, quoted
from matchcover.graphs.formats.documents.declared import DeclaredDraft
from matchcover.graphs.formats.tables.cells import heading
from matchcover.graphs.formats.tables.headings import is_measure
from matchcover.graphs.read_options import ReadOptions

_WEIGHTS = re.compile("(node|vertex)?weights?|w")


def is_weights(key: str) -> bool:
    return _WEIGHTS.fullmatch(heading(key)) is not None


def take(draft: DeclaredDraft, key: str, values: Any, options: ReadOptions) -> None:
    one_an_edge = isinstance(values, list) and len(values) == draft.edge_records
    may_be_edges = one_an_edge and not re.search("(?i)node|vertex", key)
    if found := _by_vertex(draft, values, may_be_edges):
        draft.attributes.setdefault(key, found)
    settled = options.given("weights", "weight_attr", "weight_rule")
    own = any(name.lower() == "weight" and name != key for name in draft.attributes)
    if settled or own or not values:
        return
    settle = f"settle it with --weight-attr {key} or --weight-rule unit"
    if not is_weights(key):
        if found and is_measure(re.sub("(?i)^(node|vertex)_?", "", key)) and not draft.weights:
            draft.warn(f"every vertex weighs 1, but {quoted(key)} may hold their weights; {settle}")
    elif found:
        draft.weights_origin = f"{quoted(key)}, beside the nodes"
        for v, text in found.items():
            draft.weigh(v, text, None)
        if may_be_edges:
            draft.warn(
                f"{quoted(key)} is read as the weights of the vertices, but may be those of the "
                f"edges; {settle}"
            )
    elif may_be_edges:
        draft.dropped = "edge weights"
    else:
        raise draft.source.error(
            None,
            f"{quoted(key)} has {counted(len(values), 'value')}, which can't be matched to the "
            f"{counted(len(draft.names), 'node')}; give one for each, or use --weights or "
            "--weight-rule",
        )


def _by_vertex(draft: DeclaredDraft, values: Any, may_be_edges: bool) -> dict[int, str]:
    """A list follows the list of nodes. Where there is none, the vertices' numbers index it."""
    if isinstance(values, list):
        fits = len(values) == len(draft.names)
        if draft.lists_vertices:
            return dict(enumerate(map(str, values))) if fits else {}
        first = int(fits and "0" not in draft.numbers)
        values = {str(number): value for number, value in enumerate(values, first)}
        if not draft.numbers.keys() <= values.keys() or (may_be_edges and not fits):
            return {}
    return {draft.numbers[name]: str(x) for name, x in values.items() if name in draft.numbers}
