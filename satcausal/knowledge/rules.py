"""Hard knowledge, arranged for checking many graphs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.condition import HasEdge
from satcausal.graphs.directed import Ancestry, Route, SeriesAncestry
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import Atom, Count, Edge, Formula, Path, conjuncts
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import SeriesPath, Stationary


class Rules:
    """Most knowledge is a heap of single edges and ancestral facts. Those are checked as bit masks."""

    def __init__(self, semantics: Semantics, formulas: Iterable[Formula]) -> None:
        self.semantics = semantics
        self.edges = {True: 0, False: 0}
        """The required and the forbidden edges."""
        self.ancestry = {True: 0, False: 0}
        """The required and the forbidden ancestral relations, laid out like arrows."""
        self.most_parents: dict[int, int] = {}
        """For the nodes that have a limit."""
        self.others: list[tuple[Formula, bool]] = []
        """The remaining formulas, each with the value that it must have."""
        self.window = Window(semantics.empty.variables)
        """It has several slices if the graphs are stationary."""
        for formula in formulas:
            self.add(formula)
        if self.window.past:  # Tiers of series come down to forbidden edges.
            fullest = semantics.empty.with_edges(self.window.classes & ~self.edges[False])
            self.others = [
                (part, value)
                for part, value in self.others
                if value or not isinstance(part, SeriesPath) or semantics.holds(part, fullest)
            ]

    def add(self, formula: Formula) -> None:
        layout = self.semantics.empty.layout
        if isinstance(formula, Stationary):
            self.window = formula.window
        for part, value in () if isinstance(formula, Stationary) else conjuncts(formula):
            match self.semantics.condition(part) if isinstance(part, Atom) else None:
                case HasEdge(edge):
                    self.edges[value] |= 1 << edge
                case Ancestry(source, target):
                    self.ancestry[value] |= 1 << layout.arrow(source, target)
                case SeriesAncestry(window, Ancestry(source, target)) if not value:
                    self.edges[False] |= window.unfolded(1 << source * window.period + target)
                    self.others.append((part, value))
                case Route() as route if value:
                    self.ancestry[True] |= bitset(layout.arrow(*leg) for leg in pairwise(route.stops))
                    self.others.append((part, value))
                case _ if value and (limit := self._limit_on_parents(part)):
                    node, most = limit
                    self.most_parents[node] = min(most, self.most_parents.get(node, most))
                case _:
                    self.others.append((part, value))
        self.edges[False] |= self.ancestry[False] & layout.arrows
        if self.window.past:
            self.edges[True] |= self.window.repeated(self.edges[True])
            self.edges[False] |= (
                self.window.repeated(self.edges[False]) & layout.arrows | self.window.backward
            )

    @property
    def forbid_cycles(self) -> bool:
        layout = self.semantics.empty.layout
        return all(self.ancestry[False] >> layout.arrow(node, node) & 1 for node in range(layout.size))

    @property
    def allow_each_edge(self) -> bool:
        """Whether the graph with no edges is surely allowed, and any with one. Then no feature is forced."""
        banned = self.edges[False] & self.window.classes
        return not (
            self.edges[True]
            or banned
            or self.ancestry[True]
            or self.others
            or 0 in self.most_parents.values()
        )

    @property
    def direct_bans(self) -> int:
        """The forbidden edges between variables that a longer path may join."""
        return self.edges[False] & ~self.ancestry[False]

    @property
    def allow_removals(self) -> bool:
        """Whether an allowed graph surely stays so when it loses an edge that is not itself required."""
        denials = (isinstance(part, Atom) and not value for part, value in self.others)
        return not self.ancestry[True] and all(denials)

    @property
    def allow_shortcuts(self) -> bool:
        """Whether an allowed graph surely stays so when it gains an edge that changes no ancestry."""
        return not (self.direct_bans or self.others or self.most_parents)

    def allow(self, graph: Graph) -> bool:
        if graph.edges & self.edges[False] or ~graph.edges & self.edges[True] or self._wrong_ancestry(graph):
            return False
        if any(graph.neighbours()[1][node].bit_count() > most for node, most in self.most_parents.items()):
            return False
        return self.window.is_stationary(graph) and next(self.broken_formulas(graph), None) is None

    def broken_ancestry(self, graph: Graph) -> Iterator[Formula]:
        for pair in members(self._wrong_ancestry(graph)):
            yield Path(*(graph.variables[node] for node in graph.layout.ends(pair)))

    def broken_formulas(self, graph: Graph) -> Iterator[Formula]:
        """The parts that `graph` gets wrong, among `others`."""
        return (part for part, value in self.others if self.semantics.holds(part, graph) != value)

    def unreachable(self, arrows: int = 0) -> int:
        """The pairs, as arrows, that no path may join, given the required edges and paths and further `arrows`."""
        known = self.semantics.empty.with_edges(self.edges[True] | self.ancestry[True] | arrows)
        if not (self.ancestry[False] and known.edges):
            return self.ancestry[False]
        reach, banned = reach_of(known), known.with_edges(self.ancestry[False]).neighbours()[0]
        return known.layout.matrix([barred(tail, reach, banned) for tail in range(len(reach))])

    def _limit_on_parents(self, formula: Formula) -> tuple[int, int] | None:
        """The node and the limit, if this counts all the arrows into one."""
        match formula:
            case Count(fewest=0, parts=[Edge(_, child), *_]):
                empty = self.semantics.empty
                if Counter(formula.parts) == Counter(
                    Edge(name, child) for name in empty.variables if name != child
                ):
                    return empty.node(child), min(formula.most, empty.layout.size)
        return None

    def _wrong_ancestry(self, graph: Graph) -> int:
        if not (self.ancestry[True] or self.ancestry[False]):
            return 0
        ancestry = graph.ancestry()
        return ancestry & self.ancestry[False] | ~ancestry & self.ancestry[True]


def reach_of(graph: Graph) -> list[int]:
    """Each node with its descendants."""
    return [below | 1 << node for node, below in enumerate(graph.descendants())]


def barred(tail: int, reach: Sequence[int], banned: Sequence[int]) -> int:
    """The nodes to which a path from `tail` would give it, or an ancestor, a banned descendant."""
    ends = reduce(or_, (nodes for below, nodes in zip(reach, banned, strict=True) if below >> tail & 1))
    return bitset(head for head, below in enumerate(reach) if below & ends)
