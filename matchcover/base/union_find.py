"""Disjoint sets in a column of parents. A set's root is its lowest member."""

from matchcover.base.columns import Column
from matchcover.base.kernels import kernel


@kernel
def find(parents: Column, v: int) -> int:
    """Halves the path on the way, which keeps the mean cost of a call logarithmic."""
    while parents[v] != v:
        parents[v] = parents[parents[v]]
        v = parents[v]
    return v


@kernel
def unite(parents: Column, v: int, u: int) -> None:
    one, other = find(parents, v), find(parents, u)
    parents[max(one, other)] = min(one, other)
