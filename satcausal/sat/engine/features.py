"""The propositions whose status is wanted, numbered so that a set of them is an `int`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from satcausal.findings.features import Kind
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.condition import HasEdge
from satcausal.graphs.connection import Inseparability
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Confounder, Edge, Formula, Not, Or, Path, link
from satcausal.knowledge.semantics import Semantics

_BUILDERS: dict[Kind, Callable[[str, str], Formula]] = {
    "edge": Edge,
    "confounder": Confounder,
    "ancestor": Path,
    "link": link,
}
_SQUARES = tuple(_BUILDERS)


class Features:
    """Edges keep their `Layout` bits. Ancestral relations and links take a square each, and other formulas follow."""

    summary = 0
    """For time series, the features of the summary graph."""

    def __init__(
        self,
        semantics: Semantics,
        *,
        edges: bool = True,
        ancestors: bool = False,
        links: bool = False,
        others: Sequence[Formula] = (),
    ) -> None:
        self._semantics, self.others = semantics, others
        self.layout = layout = semantics.empty.layout
        self.edges = layout.edges if edges else 0
        self.ancestors = layout.arrows << 2 * layout.square if ancestors else 0
        self.links = layout.confounders << 2 * layout.square if links else 0
        self.monotone = self.edges | self.ancestors | self.links
        """The features that a graph shares with all its supergraphs."""
        self.ties = self.links
        """The links. For time series, those at some lag too."""
        self.first_other = len(_SQUARES) * layout.square
        self.all = self.monotone | (1 << len(others)) - 1 << self.first_other
        self._numbers = {formula: number for number, formula in enumerate(others, self.first_other)}

    def without_others(self) -> Features:
        edges, ancestors, links = map(bool, (self.edges, self.ancestors, self.links))
        return Features(self._semantics, edges=edges, ancestors=ancestors, links=links)

    def true_in(self, graph: Graph, among: int = -1) -> int:
        asked = members((self.all & among) >> self.first_other)
        others = bitset(at for at in asked if self._semantics.holds(self.others[at], graph))
        return self.monotone_true_in(graph) & among | others << self.first_other

    def monotone_true_in(self, graph: Graph) -> int:
        true, layout = graph.edges, self.layout
        if self.ancestors:
            true |= graph.ancestry() << 2 * layout.square
        if self.links:
            true |= layout.matrix([neighbours for *_, neighbours in graph.around()]) << 3 * layout.square
        return true & self.monotone

    def find(self, formula: Formula) -> tuple[int | None, bool]:
        """The feature that a formula states or denies, if any, and whether it states it."""
        layout = self.layout
        if isinstance(formula, Not):
            feature, same = self.find(formula.parts[0])
            return feature, not same
        match self._semantics.condition(formula) if isinstance(formula, Atom) else formula:
            case HasEdge(edge):
                feature = edge
            case Ancestry(source, target):
                feature = 2 * layout.square + layout.arrow(source, target)
            case Or(parts=[Edge(a, b), *_]) if formula == link(a, b):
                feature = 2 * layout.square + layout.confounder(*self._semantics.empty.pair(a, b))
            case _ if formula in self._numbers:
                feature = self._numbers[formula]
            case _:
                return None, True
        return feature if self.all >> feature & 1 else None, True

    def describe(self, feature: int) -> tuple[Kind, str, str]:
        """The kind and the ends of one of the monotone features."""
        source, target = self.layout.ends(feature)
        names = self._semantics.empty.variables
        return _SQUARES[feature // self.layout.square], names[source], names[target]

    def ends(self, feature: int) -> tuple[int, int]:
        """Those of a monotone feature, or of the adjacency or path with which another formula begins."""
        if feature < self.first_other:
            return self.layout.ends(feature)
        match self._semantics.condition(next(self.formula(feature).atoms())):
            case Inseparability(a, b) | Ancestry(a, b):
                return a, b
        raise ValueError(f"{self.formula(feature)} is not about one pair")

    def formula(self, feature: int, value: bool = True) -> Formula:
        if not value:
            return ~self.formula(feature)
        if feature >= self.first_other:
            return self.others[feature - self.first_other]
        kind, a, b = self.describe(feature)
        return _BUILDERS[kind](a, b)
