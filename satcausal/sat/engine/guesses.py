"""Graphs that are likely to obey hard knowledge, and that a solver is slow to find. They only steer it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_
from random import Random

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.directed import Ancestry, Route
from satcausal.graphs.graph import Graph
from satcausal.knowledge.rules import Rules, barred, reach_of
from satcausal.runtime.clock import tick


def sparse_guess(rules: Rules, possible: Graph, random: Random) -> int:
    """The required edges, with a short route for each path that is called for."""
    possible = possible.with_edges(possible.edges & ~rules.edges[False])
    router, semantics = _Router(rules, possible, random), rules.semantics
    graph = possible.with_edges(rules.edges[True])
    for part, value in rules.others:
        for route in map(semantics.condition, part.atoms()):
            if isinstance(route, Route) and semantics.holds(part, graph) != value:
                routed = graph.with_edges(graph.edges | router.walk(route, graph.edges))
                graph = routed if route.holds(routed) else graph
    direct = router.with_room(graph.edges).edges
    edges = graph.edges | rules.ancestry[True] & direct & ~graph.ancestry()
    for pair in members(rules.ancestry[True] & ~direct):
        tick()
        if not (path := Ancestry(*possible.layout.ends(pair))).holds(possible.with_edges(edges)):
            edges |= router.shortest(path, edges)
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


@dataclass(frozen=True)
class _Router:
    """Lays possible arrows that make no forbidden path with the edges so far, and give no node too many parents."""

    rules: Rules
    possible: Graph
    random: Random

    def with_room(self, edges: int) -> Graph:
        """The possible edges, but for new arrows into the nodes to which these give all the parents they may have."""
        possible, limits = self.possible, self.rules.most_parents
        parents = possible.with_edges(edges).neighbours()[1] if limits else []
        full = bitset(node for node, most in limits.items() if parents[node].bit_count() >= most)
        into_full = possible.layout.arrows_between(possible.layout.nodes, full)
        return possible.with_edges(possible.edges & (edges | ~into_full)) if full else possible

    def shortest(self, path: Ancestry, edges: int) -> int:
        possible, unreachable = self.with_room(edges), self.rules.unreachable(edges)
        if unreachable >> possible.layout.arrow(path.source, path.target) & 1:
            return 0  # Two arrows could join the ends, each harmless alone.
        return path.witness(possible.with_edges(possible.edges & ~unreachable))

    def walk(self, route: Route, edges: int) -> int:
        """Leg by leg, and then longer by splitting arrows. The route's own witness may go round a loop."""
        pending: list[int] = []
        done: list[int] = []
        for source, target in pairwise(route.stops):
            tick()
            leg = Ancestry(source, target, do=route.avoiding & ~(1 << target))
            pending += members(self.shortest(leg, edges | bitset(pending)))
        while pending and len(pending + done) < route.min_length:
            tick()
            if halves := self._split(pending[-1], route.avoiding, edges | bitset(pending[:-1] + done)):
                pending[-1:] = halves
            else:
                done.append(pending.pop())
        return bitset(pending + done)

    def _split(self, arrow: int, avoiding: int, edges: int) -> list[int]:
        """Two arrows to take the place of one, or none. Guesses that differ in the middle node settle more."""
        possible, (children, parents, _) = self.possible, self.possible.neighbours()
        room = self.with_room(edges).edges
        reach = reach_of(possible.with_edges(edges | 1 << arrow | self.rules.ancestry[True]))
        banned = possible.with_edges(self.rules.ancestry[False]).neighbours()[0]
        tail, head = possible.layout.ends(arrow)
        nodes = members(children[tail] & parents[head] & ~avoiding & ~barred(tail, reach, banned))
        for node in self.random.sample(nodes, len(nodes)):
            halves = [possible.layout.arrow(tail, node), possible.layout.arrow(node, head)]
            if not bitset(halves) & ~room and not barred(node, reach, banned) >> head & 1:
                return halves
        return []
