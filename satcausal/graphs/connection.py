"""d-connection and sigma-connection of one pair, given one set, in one experiment.

A walk d-connects its ends when every collider on it is given and no other node on it is (Definition 2 of
Hyttinen, Hoyer, Eberhardt and Järvisalo, 2013). Setting a node from outside cuts every edge into it.

Sigma-connection (Forré and Mooij, 2018) also lets a walk through a given non-collider, provided that each
arrow out of it along the walk lies on a directed cycle.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from satcausal.graphs.bits import bitset, members, nodes_of
from satcausal.graphs.condition import Condition, Step, Walk
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph


@dataclass(frozen=True, slots=True)
class Connection(Walk):
    """`x` and `y` are connected given the node set `given`, when the node set `do` is set from outside.

    State `2 * node + 1` may leave its node against an arrowhead; state `2 * node` only along an arrow.

    >>> collider = Graph("xyz", directed=[("x", "z"), ("y", "z")])
    >>> Connection(0, 1).holds(collider), Connection(0, 1, given=0b100).holds(collider)
    (False, True)
    """

    x: int
    y: int
    given: int = 0
    do: int = 0
    sigma: bool = False

    @property
    def family(self) -> Hashable:
        return Connection, self.x, self.given, self.do, self.sigma

    @property
    def start(self) -> int:
        return 2 * self.x + 1

    @property
    def goals(self) -> tuple[int, ...]:
        return 2 * self.y, 2 * self.y + 1

    def reversed(self) -> Connection:
        return Connection(self.y, self.x, self.given, self.do, self.sigma)

    def steps(self, state: int, graph: Graph) -> Iterator[Step]:
        children, parents, spouses = graph.neighbours()
        node, given, layout = state >> 1, self.given, graph.layout
        others = ~(1 << self.x)  # Coming back to the start opens nothing new.
        heads = others & ~self.do
        is_given = given >> node & 1
        if self.sigma or not is_given:
            for child in nodes_of(children[node] & heads):
                loop = Ancestry(child, node, self.do) if is_given else None
                yield layout.arrow(node, child), 2 * child + (given >> child & 1), loop
        if state & 1 and not self.do >> node & 1:
            for parent in nodes_of(parents[node] & (others if self.sigma else others & ~given)):
                loop = Ancestry(node, parent, self.do) if given >> parent & 1 else None
                yield layout.arrow(parent, node), 2 * parent + 1, loop
            for spouse in nodes_of(spouses[node] & heads):
                yield layout.confounder(node, spouse), 2 * spouse + (given >> spouse & 1), None

    def holds(self, graph: Graph) -> bool:
        return bool(self.reach(self.x, graph, until=1 << self.y)[0] >> self.y & 1)

    def cuts(self, graph: Graph) -> list[int]:
        return self.cuts_within(graph, graph.with_edges(graph.layout.edges))

    def cuts_within(self, graph: Graph, possible: Graph) -> list[int]:
        return [self._exits(end, graph, possible) for end in (self.x, self.y)]

    def reach(self, source: int, graph: Graph, until: int = 0) -> tuple[int, int]:
        """The nodes that a walk from `source` reaches, and those it may leave against an arrowhead.

        It may stop once it has reached one of `until`.
        """
        return self.spread(1 << source, graph, graph.neighbours()[0], until)

    def spread(self, sources: int, graph: Graph, children: list[int], until: int = 0) -> tuple[int, int]:
        """Like `reach`, from several nodes. A walk follows arrows forwards only to the given `children`."""
        _, parents, spouses = graph.neighbours()
        given, free = self.given, ~self.do
        loops = graph.loops(self.do) if self.sigma else None
        reached = rising = pending = sources
        while pending and not reached & until:
            bit = pending & -pending
            pending ^= bit
            node = bit.bit_length() - 1
            loop = loops[node] if loops else 0
            by_head, by_tail = children[node] & loop if bit & given else children[node], 0
            if bit & rising & free:
                by_head |= spouses[node]
                by_tail = parents[node] & (~given | loop)
            by_head &= free
            now_reached, now_rising = by_head | by_tail, by_head & given | by_tail
            pending |= now_reached & ~reached | now_rising & ~rising
            reached |= now_reached
            rising |= now_rising
        return reached, rising

    def _exits(self, source: int, graph: Graph, possible: Graph) -> int:
        """The possible edges that would take a walk further than in `graph`, if only by closing a cycle."""
        reached, rising = self.reach(source, graph)
        layout, free = graph.layout, ~self.do

        def arrows_out_of(tails: int) -> int:
            onward = layout.arrows_between(reached & tails, ~reached & free)
            return onward | layout.arrows_between(~rising & tails, rising & free)

        exits = arrows_out_of(~self.given) | layout.confounders_between(rising & free, ~reached & free)
        # Under sigma-separation, an arrow out of a given node opens if it comes to lie on a cycle.
        looped = (
            arrows_out_of(self.given & free) & layout.matrix(possible.loops(self.do)) if self.sigma else 0
        )
        for tail, head in map(layout.ends, members(looped & graph.edges)):
            exits |= Ancestry(head, tail, self.do).cuts_within(graph, possible)[0]
        return (exits | looped) & possible.edges & ~graph.edges


@dataclass(frozen=True, slots=True)
class Inseparability(Condition):
    """No set of other nodes separates `x` and `y`. If any set does, the set of their ancestors does."""

    x: int
    y: int
    sigma: bool = False
    given: int = 0
    """Nodes that every set must hold. Their ancestors count as the pair's."""

    def holds(self, graph: Graph) -> bool:
        return self._given_ancestors(graph).holds(graph)

    def cuts(self, graph: Graph) -> list[int]:
        return self._given_ancestors(graph).cuts(graph)

    def cuts_within(self, graph: Graph, possible: Graph) -> list[int]:
        return self._given_ancestors(graph).cuts_within(graph, possible)

    def _given_ancestors(self, graph: Graph) -> Connection:
        pair = 1 << self.x | 1 << self.y
        ends = pair | self.given
        ancestors = bitset(node for node, reach in enumerate(graph.descendants()) if reach & ends)
        return Connection(self.x, self.y, ancestors & ~pair | self.given, 0, self.sigma)
