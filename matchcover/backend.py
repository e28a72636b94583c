"""The networkx backend: `backend="matchcover"` for two of its approximations.

networkx imports this only when it is asked for. It reads networkx's own graphs as they are.
"""

from typing import Any

from matchcover import api

# networkx doubts no graph, and its functions have no keyword with which to settle a doubt.
_AS_IT_IS: dict[str, Any] = {"self_loops": "keep", "keep_names": True}


def convert_from_nx(graph: Any, *args: Any, **options: Any) -> Any:
    return graph


def convert_to_nx(value: Any, *args: Any, **options: Any) -> Any:
    return value


def min_weighted_vertex_cover(G: Any, weight: str | None = None) -> set[Any]:
    _uncache(G)
    return api.min_weighted_vertex_cover(G, weight, **_AS_IT_IS)


def maximum_independent_set(G: Any) -> set[Any]:
    """As in networkx's own, neither weights nor self-loops count."""
    _uncache(G)
    return api.max_weight_independent_set(G, None, **_AS_IT_IS | {"self_loops": "ignore"})


def _uncache(G: Any) -> None:
    """networkx caches the "converted" graph in G, and would warn next time that it may be stale."""
    (getattr(G, "__networkx_cache__", None) or {}).get("backends", {}).pop("matchcover", None)
