"""Hidden causes of many variables, beside a user's graph: those that it draws, and one that it may lack."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from satcausal.graphs.bits import bitset
from satcausal.graphs.graph import Graph
from satcausal.models.data_model import DataModel
from satcausal.models.factors import Factors, has_enough_children
from satcausal.names import braced
from satcausal.stats.association import LEVEL
from satcausal.stats.sufficient import SufficientStatistics

_STEPS = 500
"""Of expectation-maximisation. There is no search here, so there is time to converge."""


class HiddenCauses:
    """Their loadings are fitted beside the graph's arrows, so it must have no loops."""

    def __init__(self, graph: Graph, hidden: Collection[str], model: DataModel) -> None:
        self._model, study = model, model.empty
        self._wholes = [sample.whole for sample in model.samples]
        measured = [pair for pair in graph.directed if set(pair) <= set(study.variables) - set(hidden)]
        self._parents = Graph(study.variables, measured).neighbours()[1]
        children, parents, spouses = graph.neighbours()
        unseen = graph.node_set(
            name for name in graph.variables if name in hidden or name not in study.variables
        )
        self._can_fit = graph.is_acyclic() and bool(self._wholes)
        self.drawn = {
            name: study.node_set(graph.names(children[node]))
            for node, name in enumerate(graph.variables)
            if self._can_fit
            and name in hidden
            and not parents[node] | spouses[node] | children[node] & unseen
        }
        """The children of each latent root that has enough for a test."""
        self.drawn = {
            name: nodes for name, nodes in self.drawn.items() if has_enough_children(nodes, self._wholes)
        }

    def given_drawn(self) -> list[SufficientStatistics]:
        return self._fitted(list(self.drawn.values())).given_in(self._model.samples) if self.drawn else []

    def notes(self) -> Iterator[str]:
        if self.drawn:
            yield f"Tests given {braced(self.drawn)} rest on that acting linearly on its children."

    def given_another(self, among: int) -> tuple[int, list[SufficientStatistics]]:
        """The children of one further hidden cause among some variables, and the samples given it."""
        if not self._can_fit or self.drawn:
            return 0, []
        _, fits = self._fitted([among]).fitted(self._wholes, self._parents)
        children = among & bitset(
            node for fit in fits for _, node, found in fit.tests() if found.is_below(LEVEL**2)
        )
        if not has_enough_children(children, self._wholes):
            return 0, []
        return children, self._fitted([children]).given_in(self._model.samples)

    def _fitted(self, hidden: Sequence[int]) -> Factors:
        factors = Factors()
        for children in hidden:
            factors = factors.with_another(self._wholes, self._parents, children)
            factors, _ = factors.fitted(self._wholes, self._parents, _STEPS)
        return factors
