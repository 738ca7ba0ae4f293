"""The order of variables that knowledge lays down, however it was worded."""

from __future__ import annotations

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph


def tiers_of(allowed: Graph, nodes: int) -> list[int]:
    """Node sets, earliest first, such that `allowed` has no arrow into an earlier one.

    A node that could stand in several tiers is left out.

    >>> allowed = Graph("abc", directed=[("a", "b"), ("b", "a"), ("a", "c"), ("b", "c")])
    >>> [allowed.names(tier) for tier in tiers_of(allowed, 0b111)]
    [('a', 'b'), ('c',)]
    """
    children, parents, _ = allowed.neighbours()
    tiers = _split(allowed, nodes)
    if len(tiers) == 1:
        ordered = bitset(node for node in members(nodes) if (children[node] ^ parents[node]) & nodes)
        tiers = _split(allowed, ordered)
    if len(tiers) <= 1:
        return []
    return [part for tier in tiers for part in tiers_of(allowed, tier) or [tier]]


def _split(allowed: Graph, nodes: int) -> list[int]:
    """Peel off, again and again, the nodes that lead back to everything that leads to them."""
    among = allowed.with_edges(allowed.edges & allowed.layout.arrows_between(nodes, nodes))
    reach, tiers = among.descendants(), []
    while nodes:
        later = 0
        for node in members(nodes):
            later |= bitset(other for other in members(reach[node]) if not reach[other] >> node & 1)
        tiers.append(nodes & ~later)
        nodes &= later
    return tiers
