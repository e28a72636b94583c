"""The networkx backend: `min_weighted_vertex_cover(G, backend="matchcover")`.

networkx imports this only when it is asked for. It reads networkx's own graphs as they are.
"""

from typing import Any

from matchcover import api


def convert_from_nx(graph: Any, *args: Any, **options: Any) -> Any:
    return graph


def convert_to_nx(value: Any, *args: Any, **options: Any) -> Any:
    return value


def min_weighted_vertex_cover(G: Any, weight: str | None = None) -> set[Any]:
    # networkx caches the "converted" graph in G, and would warn next time that it may be stale.
    (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("matchcover", None)
    return api.min_weighted_vertex_cover(G, weight)
