"""The networkx backend: `backend="matchcover"` for two of its approximations.

networkx imports this only when it is asked for. It reads networkx's own graphs as they are.
"""

from typing import Any

import networkx

from matchcover import api


def convert_from_nx(graph: Any, *args: Any, **options: Any) -> Any:
    return graph


def convert_to_nx(value: Any, *args: Any, **options: Any) -> Any:
    return value


def min_weighted_vertex_cover(G: Any, weight: str | None = None) -> set[Any]:
    _uncache(G)
    return api.min_weighted_vertex_cover(G, weight)


def maximum_independent_set(G: Any) -> set[Any]:
    """As in networkx's own, neither weights nor self-loops count."""
    _uncache(G)
    if loops := list(networkx.selfloop_edges(G)):
        G = networkx.restricted_view(G, [], loops)
    return api.max_weight_independent_set(G, None)


def _uncache(G: Any) -> None:
    """networkx caches the "converted" graph in G, and would warn next time that it may be stale."""
    (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("matchcover", None)
