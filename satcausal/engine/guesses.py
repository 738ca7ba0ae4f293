"""Graphs that are likely to obey hard knowledge, and that a solver is slow to find. They only steer it."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from operator import or_

from satcausal.engine.rules import Rules, barred, reach_of
from satcausal.graphs.directed import Ancestry
from satcausal.model.bits import bitset, members
from satcausal.model.graph import Graph


def sparse_guess(rules: Rules, possible: Graph, tick: Callable[[], None]) -> int:
    """The required edges, with a short route for each required path."""
    possible = possible.with_edges(possible.edges & ~rules.edges[False])
    edges = rules.edges[True] | rules.ancestry[True] & possible.edges
    indirect = members(rules.ancestry[True] & ~possible.edges)
    for path in (*rules.routes, *(Ancestry(*possible.layout.ends(pair)) for pair in indirect)):
        tick()
        if not path.holds(possible.with_edges(edges)):
            edges |= path.witness(possible.with_edges(possible.edges & ~rules.unreachable(edges)))
    return edges


def filled(rules: Rules, graph: Graph, edges: int) -> Graph:
    """With as many of the edges as it can take, node by node, without a forbidden path or too many parents."""
    reach, banned, taken = reach_of(graph), graph.with_edges(rules.ancestry[False]).neighbours()[0], []
    parents = [nodes.bit_count() for nodes in graph.neighbours()[1]]
    for tail, heads in enumerate(graph.with_edges(edges & ~graph.edges).neighbours()[0]):
        heads &= ~bitset(node for node, most in rules.most_parents.items() if parents[node] >= most)
        if heads:
            heads &= ~barred(tail, reach, banned)
        taken.append(heads)
        for head in members(heads):
            parents[head] += 1
        if gained := reduce(or_, (reach[head] for head in members(heads)), 0):
            reach = [below | gained if below >> tail & 1 else below for below in reach]
    return graph.with_edges(graph.edges | edges & graph.layout.confounders | graph.layout.matrix(taken))
