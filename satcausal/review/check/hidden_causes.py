"""Hidden causes of many variables, beside a user's graph: those that it draws, and one that it may lack."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.mcmc.extension import FEWEST_NEIGHBOURS
from satcausal.models.completion import (
    given,
    principal_component,
    with_drawn_latents,
    with_latent,
    without,
)
from satcausal.models.data_model import DataModel
from satcausal.models.latents import LatentFit
from satcausal.names import braced
from satcausal.stats.sufficient import SufficientStatistics

_FITS = 3
"""Each goes on from the last. There is no search here, so there is time to converge."""
_CLEAR = 4.5
"""In nats, for a loading: three standard errors."""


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
        self.drawn = {name: nodes for name, nodes in self.drawn.items() if self._has_enough(nodes)}

    def given_drawn(self) -> list[SufficientStatistics]:
        return self._given(self._fits(list(self.drawn.values()))) if self.drawn else []

    def notes(self) -> Iterator[str]:
        if self.drawn:
            yield f"Tests given {braced(self.drawn)} rest on that acting linearly on its children."

    def given_another(self, among: int) -> tuple[int, list[SufficientStatistics]]:
        """The children of one further hidden cause among some variables, and the samples given it."""
        if not self._can_fit or self.drawn:
            return 0, []
        arrows = [(len(self._parents), node) for node in members(among)]
        gains = np.sum([each.gains(arrows) for each in self._fits([among])], axis=0)
        children = bitset(node for (_, node), gain in zip(arrows, gains, strict=True) if gain > _CLEAR)
        return (children, self._given(self._fits([children]))) if self._has_enough(children) else (0, [])

    def _has_enough(self, children: int) -> bool:
        """Where a sample has just two or three of a hidden cause's children, their loadings could hide any edge."""
        counts = [(children & each.design.free).bit_count() for each in self._wholes]
        return min((count for count in counts if count > 1), default=0) >= FEWEST_NEIGHBOURS

    def _fits(self, hidden: Sequence[int]) -> list[LatentFit]:
        """With a root for each set of children, numbered after the study's nodes."""
        fits, size = [], len(self._parents)
        for sample in self._wholes:
            parents, completed = [*self._parents, *[0] * len(hidden)], sample
            for node, children in enumerate(hidden, size):
                completed = with_latent(completed, node, principal_component(completed, children, parents))
                parents = [nodes | (children >> child & 1) << node for child, nodes in enumerate(parents)]
                for _ in range(_FITS):
                    completed = (fit := LatentFit(sample.matrix, completed, parents, len(parents))).completed
            fits.append(fit)
        return fits

    def _given(self, fits: Sequence[LatentFit]) -> list[SufficientStatistics]:
        samples, hidden = [], -1 << len(self._parents)
        for sample, fit in zip(self._model.samples, fits, strict=True):
            rows, count = with_drawn_latents(sample, fit.completed).examined, len(sample.whole.matrix)
            if rows is not None:
                held = np.column_stack([rows.held, rows.columns[:, count:]])
                rows = replace(rows, columns=rows.columns[:, :count], held=held)
            samples.append(
                replace(sample, whole=without(given(fit.completed, hidden), hidden), examined=rows)
            )
        return samples
