"""Sets that separate two nodes of one graph."""

from __future__ import annotations

from satcausal.graphs.bits import lowest, members
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph


def ancestors(graph: Graph, nodes: int, do: int = 0) -> int:
    """The nodes with all that lead to them, when arrows into `do` are cut."""
    parents, pending = graph.neighbours()[1], nodes & ~do
    while pending:
        node = lowest(pending)
        found = parents[node] & ~nodes
        nodes |= found
        pending = pending ^ 1 << node | found & ~do
    return nodes


def separator(
    graph: Graph, x: int, y: int, design: Experiment, sigma: bool, minimal: bool = True
) -> int | None:
    """Measured nodes that separate the two, beside those that the design gives anyway.

    If any set separates them, their measured ancestors do. A `minimal` set takes longer to find.

    >>> chain = Graph("abcd", directed=[("a", "b"), ("b", "c"), ("c", "d")])
    >>> chain.names(separator(chain, 0, 3, Experiment(0b1111), sigma=False))
    ('c',)
    """
    ends, always, do = 1 << x | 1 << y, design.given, design.do

    def separates(chosen: int) -> bool:
        given = chosen | always
        if _shields(graph, x, y, given, do) or _shields(graph, y, x, given, do):
            return True
        return not Connection(x, y, given, do, sigma).holds(graph)

    usable, parents = design.measured & ~ends & ~always, graph.neighbours()[1]
    chosen = ((not do >> x & 1) * parents[x] | (not do >> y & 1) * parents[y]) & usable
    if not separates(chosen) and not separates(chosen := ancestors(graph, ends | always, do) & usable):
        return None
    if not minimal:
        return chosen
    # Only the nodes at which walks from an end come to a stop are needed. The later end goes first: its parents serve.
    for end in (x, y) if graph.descendants(do)[y] >> x & 1 else (y, x):
        reached, rising = Connection(x, y, chosen | always, do, sigma).reach(end, graph)
        for node in members(rising & ~do):
            reached |= parents[node]
        if separates(chosen & reached):
            chosen &= reached
    for node in members(chosen):
        if separates(chosen ^ 1 << node):
            chosen ^= 1 << node
    return chosen


def _shields(graph: Graph, node: int, other: int, given: int, do: int) -> bool:
    """The local Markov property, which spares most walks: given its parents, a node is apart from all not below it."""
    _, parents, spouses = graph.neighbours()
    is_screened = do >> node & 1 or not (spouses[node] or parents[node] & ~given)
    return bool(is_screened) and not graph.descendants(do)[node] & (given | 1 << other)
