"""The features of time series: each class of edges, and what holds between two series at some lag."""

from __future__ import annotations

from satcausal.findings.features import Kind
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import unrolled
from satcausal.sat.engine.features import Features


class SeriesFeatures(Features):
    """Its other formulas are the features of the summary graph. They are monotone too."""

    def __init__(self, semantics: Semantics, window: Window) -> None:
        self.window, self._inner = window, Features(Semantics(window.series), ancestors=True, links=True)
        self._order = members(self._inner.all)
        others = [unrolled(self._inner.formula(each), window) for each in self._order]
        super().__init__(semantics, links=True, others=others)
        self._places = {each: place for place, each in enumerate(self._order)}
        layout = self.layout
        self.summary = self.all & ~self.monotone
        self.edges = window.classes
        self.links &= window.classes << 2 * layout.square
        self.ties = (
            self.links | bitset(self._places[each] for each in members(self._inner.links)) << self.first_other
        )
        self.all = self.monotone = self.edges | self.links | self.summary

    def without_others(self) -> Features:
        return self

    def true_in(self, graph: Graph, among: int = -1) -> int:
        return self.monotone_true_in(graph) & among

    def monotone_true_in(self, graph: Graph) -> int:
        true = members(self._inner.monotone_true_in(self.window.folded(graph)))
        return (
            super().monotone_true_in(graph) | bitset(map(self._places.__getitem__, true)) << self.first_other
        )

    def describe(self, feature: int) -> tuple[Kind, str, str]:
        if feature < self.first_other:
            return super().describe(feature)
        return self._inner.describe(self._order[feature - self.first_other])

    def ends(self, feature: int) -> tuple[int, int]:
        if feature < self.first_other:
            return super().ends(feature)
        return self._inner.ends(self._order[feature - self.first_other])

    def direct_edges(self, feature: int) -> int:
        """The classes that would each make a feature of the summary graph true."""
        kind, (a, b), layout = self.describe(feature)[0], self.ends(feature), self._inner.layout
        single = layout.confounder(a, b) if kind == "confounder" else layout.arrow(a, b)
        return self.window.unfolded(layout.between(a, b) if kind == "link" else 1 << single)
