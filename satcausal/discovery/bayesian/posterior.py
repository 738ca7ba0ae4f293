"""The MCMC draws, and the posterior inclusion probability of each feature or formula."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from satcausal.discovery.bayesian.latent_models import ChainPair
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import Bitsets, edges_of, flags, unpacked
from satcausal.mcmc.extension import Extension
from satcausal.mcmc.kernel.state import ADJACENT
from satcausal.mcmc.runs import DRAWS
from satcausal.sat.engine.features import Features
from satcausal.stats.arrays import Flags, Floats

_UNCONVERGED = 0.5
"""A feature has not converged if its variance within chain pairs is this share of the most that it could be."""


class InclusionProbabilities:
    def __init__(self, by_run: np.ndarray) -> None:
        """`by_run` has the share of a run's draws in which a feature is true: by resample, chain and feature."""
        self._by_resample = by_run.mean(axis=1, dtype=float)
        # Half a run is counted each way, since a few runs cannot show that anything is certain.
        self.probabilities: Floats = (2 * self._by_resample.sum(axis=0) + 0.5) / (2 * len(by_run) + 1)
        within_pairs = ((by_run[:, 0] - by_run[:, 1]) ** 2).mean(axis=0) / 2
        self.not_converged: Flags = within_pairs > _UNCONVERGED * self.probabilities * (
            1 - self.probabilities
        )

    def chances_to_cross(self, confidence: float) -> Floats:
        """That other runs would put each feature on the other side of the confidence."""
        error = self._by_resample.std(axis=0) / np.sqrt(len(self._by_resample))
        beyond = ndtr((np.abs(self.probabilities - 0.5) + 0.5 - confidence) / (error + 1e-9))
        return np.asarray(2 * beyond * (1 - beyond))


class Draw(NamedTuple):
    graph: Graph
    whole: Graph
    """With any hidden nodes, of which `graph` is the projection."""
    extension: Extension
    model: int = 0

    @classmethod
    def of(cls, edges: int, extension: Extension, model: int = 0) -> Draw:
        whole = extension.empty.with_edges(edges)
        return cls(extension.projected(edges) if extension.size else whole, whole, extension, model)


class Posterior:
    def __init__(
        self, semantics: Semantics, features: Features, pairs: list[ChainPair], by_run: list[np.ndarray]
    ) -> None:
        """Any other features are those of a `Pag`. `by_run` is for `InclusionProbabilities`, by chain pair."""
        self._semantics, self.features, self._pairs = semantics, features, pairs
        self._by_run = by_run

    @property
    def runs(self) -> int:
        return 2 * len(self._pairs)

    @cached_property
    def draws(self) -> list[Draw]:
        """Run after run."""
        return self._draws(slice(None), self._pairs)

    def with_more(self, pair: ChainPair) -> Posterior:
        by_run = self.truth(pair.tables).mean(axis=1, dtype=np.float32)
        return Posterior(self._semantics, self.features, [*self._pairs, pair], [*self._by_run, by_run])

    def first(self, runs: int) -> Posterior:
        kept = slice(runs // 2)
        return (
            self
            if runs >= self.runs
            else Posterior(self._semantics, self.features, self._pairs[kept], self._by_run[kept])
        )

    def last_draws(self, runs: int) -> list[Draw]:
        """The last draws of the first so many runs."""
        return self._draws(slice(-1, None), self._pairs[: (runs + 1) // 2])[:runs]

    def probability_of(self, neighbours: set[str]) -> float:
        """That some hidden node has most of these measured neighbours, and not many more."""
        found = [
            any(
                2 * len(each & neighbours) > len(each | neighbours)
                for each in hidden_neighbours(draw).values()
            )
            for draw in self.last_draws(self.runs)
        ]
        return (sum(found) + 0.5) / (self.runs + 1)

    def adjacency(self, given_hidden: bool) -> Floats:
        """The probability for each pair of the study's nodes, in the upper triangle of a square."""
        by_run = []
        for tables, wholes, _, extension in self._pairs:
            adjacent = flags((wholes if given_hidden else tables)[:, :, ADJACENT]).mean(axis=1)
            places = extension.places if given_hidden else slice(None)
            by_run.append(adjacent[:, places][:, :, places])
        return InclusionProbabilities(np.array(by_run)).probabilities

    @cached_property
    def inclusion(self) -> InclusionProbabilities:
        """Of the features, by their numbers."""
        return InclusionProbabilities(np.array(self._by_run))

    def inclusion_of(self, formula: Formula) -> InclusionProbabilities:
        graphs = [draw.graph for draw in self.draws]
        values = {graph: self._semantics.holds(formula, graph) for graph in set(graphs)}
        return InclusionProbabilities(
            np.reshape([values[graph] for graph in graphs], (-1, 2, DRAWS, 1)).mean(axis=2)
        )

    def truth(self, tables: Bitsets) -> Flags:
        """The value of each feature in a graph's tables. Any leading axes, for several graphs, are kept."""
        features, shape = self.features, tables.shape[:-3]
        arrows, spouses, ancestors, adjacent = np.moveaxis(flags(tables), -3, 0)
        squares = arrows, spouses, ancestors.swapaxes(-1, -2), arrows | arrows.swapaxes(-1, -2) | spouses
        parts = [square.reshape(*shape, -1) for square in squares]
        if len(features.others) == math.comb(features.layout.size, 2):
            parts.append(adjacent[(..., *np.triu_indices(features.layout.size, 1))])
        elif features.others:  # The kernel knows nothing of a PAG under selection.
            graphs = map(
                self._semantics.empty.with_edges, map(edges_of, tables.reshape(-1, *tables.shape[-3:]))
            )
            rows = [
                unpacked(features.true_in(graph) >> features.first_other, len(features.others))
                for graph in graphs
            ]
            parts.append(np.reshape(rows, (*shape, -1)))
        truth = np.concatenate(parts, axis=-1)
        return np.asarray(truth & unpacked(features.all, truth.shape[-1]))

    def _draws(self, chosen: slice, among: list[ChainPair]) -> list[Draw]:
        return [
            Draw.of(edges_of(tables), pair.extension, pair.model)
            for pair in among
            for run in pair.wholes
            for tables in run[chosen]
        ]


def hidden_neighbours(draw: Draw) -> dict[int, set[str]]:
    """For each hidden variable that has any, the measured ones next to it, at any lag."""
    window, around = draw.extension.window, draw.whole.around()
    found: dict[int, set[str]] = {}
    for node in members(draw.extension.hidden):
        for other in members(around[node][-1] & ~draw.extension.hidden):
            found.setdefault(node % window.period, set()).add(window.series[other % window.period])
    return found
