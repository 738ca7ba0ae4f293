"""Hard knowledge, arranged for checking many graphs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from satcausal.graphs.condition import HasEdge
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.semantics import Semantics
from satcausal.model.bits import members
from satcausal.model.formula import Atom, Formula, Path, conjuncts
from satcausal.model.graph import Graph


class Rules:
    """Most knowledge is a heap of single edges and ancestral facts. Those are checked as bit masks."""

    def __init__(self, semantics: Semantics, formulas: Iterable[Formula]) -> None:
        self._semantics = semantics
        self.edges = {True: 0, False: 0}
        """The required and the forbidden edges."""
        self.ancestry = {True: 0, False: 0}
        """The required and the forbidden ancestral relations, laid out like arrows."""
        self.others: list[tuple[Formula, bool]] = []
        """The remaining formulas, each with the value that it must have."""
        for formula in formulas:
            self.add(formula)

    def add(self, formula: Formula) -> None:
        layout = self._semantics.empty.layout
        for part, value in conjuncts(formula):
            match self._semantics.condition(part) if isinstance(part, Atom) else None:
                case HasEdge(edge):
                    self.edges[value] |= 1 << edge
                case Ancestry(source, target):
                    self.ancestry[value] |= 1 << layout.arrow(source, target)
                case _:
                    self.others.append((part, value))
        self.edges[False] |= self.ancestry[False] & layout.arrows

    @property
    def forbid_cycles(self) -> bool:
        layout = self._semantics.empty.layout
        return all(self.ancestry[False] >> layout.arrow(node, node) & 1 for node in range(layout.size))

    @property
    def allow_each_edge(self) -> bool:
        """Whether the graph with no edges is surely allowed, and any with one. Then no feature is forced."""
        return not (self.edges[True] or self.edges[False] or self.ancestry[True] or self.others)

    @property
    def direct_bans(self) -> int:
        """The forbidden edges between variables that a longer path may join."""
        return self.edges[False] & ~self.ancestry[False]

    @property
    def allow_removals(self) -> bool:
        """Whether an allowed graph surely stays so when it loses an edge that is not itself required."""
        return not self.ancestry[True] and not self.others

    @property
    def allow_shortcuts(self) -> bool:
        """Whether an allowed graph surely stays so when it gains an edge that changes no ancestry."""
        return not self.direct_bans and not self.others

    def allow(self, graph: Graph) -> bool:
        if graph.edges & self.edges[False] or ~graph.edges & self.edges[True] or self._wrong_ancestry(graph):
            return False
        return next(self.broken_formulas(graph), None) is None

    def broken_ancestry(self, graph: Graph) -> Iterator[Formula]:
        for pair in members(self._wrong_ancestry(graph)):
            yield Path(*(graph.variables[node] for node in graph.layout.ends(pair)))

    def broken_formulas(self, graph: Graph) -> Iterator[Formula]:
        """The parts that `graph` gets wrong, other than single edges and ancestral facts."""
        return (part for part, value in self.others if self._semantics.holds(part, graph) != value)

    def _wrong_ancestry(self, graph: Graph) -> int:
        if not (self.ancestry[True] or self.ancestry[False]):
            return 0
        ancestry = graph.ancestry()
        return ancestry & self.ancestry[False] | ~ancestry & self.ancestry[True]
