"""The MCMC draws, and the posterior inclusion probability of each feature or formula."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from satcausal.discovery.bayesian.factor_models import ChainPair
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import Bitsets, edges_of, flags, unpacked
from satcausal.mcmc.kernel.state import CHILDREN, OWN_SPOUSES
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
    """With a confounder for any two children of a hidden cause of many."""
    edges: int
    """Those beyond such causes."""
    factor_model: int
    hidden: tuple[int, ...]
    """The children of each."""

    @classmethod
    def of(cls, tables: Bitsets, empty: Graph, factor_model: int, hidden: tuple[int, ...]) -> Draw:
        own = edges_of(tables[[CHILDREN, OWN_SPOUSES]])
        return cls(empty.with_edges(edges_of(tables) if hidden else own), own, factor_model, hidden)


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
        return self._draws(slice(DRAWS), self._pairs)

    def with_more(self, pair: ChainPair) -> Posterior:
        by_run = self.truth(pair.tables[:, :DRAWS]).mean(axis=1, dtype=np.float32)
        return Posterior(self._semantics, self.features, [*self._pairs, pair], [*self._by_run, by_run])

    def first(self, runs: int) -> Posterior:
        kept = slice(runs // 2)
        return (
            self
            if runs >= self.runs
            else Posterior(self._semantics, self.features, self._pairs[kept], self._by_run[kept])
        )

    def cooled(self, runs: int) -> list[Draw]:
        """The annealed graphs of the first so many runs."""
        return self._draws(slice(-1, None), self._pairs[: (runs + 1) // 2])[:runs]

    def probability_of(self, children: int) -> float:
        """That some hidden cause has most of these children, and not many more."""
        found = (
            any(2 * (each & children).bit_count() > (each | children).bit_count() for each in pair.hidden)
            for pair in self._pairs
        )
        return (2 * sum(found) + 0.5) / (self.runs + 1)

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
        arrows, spouses, ancestors, adjacent, own_spouses, own_adjacent = np.moveaxis(flags(tables), -3, 0)
        # Pairs need only the upper triangles. The lower ones hold the further links and adjacencies.
        links = arrows | arrows.swapaxes(-1, -2) | np.triu(spouses) | np.tril(own_spouses)
        confounders = np.triu(spouses) | np.triu(own_adjacent).swapaxes(-1, -2)
        squares = arrows, confounders, ancestors.swapaxes(-1, -2), links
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
        return np.asarray(truth & unpacked(features.all | features.further, truth.shape[-1]))

    def _draws(self, chosen: slice, among: list[ChainPair]) -> list[Draw]:
        return [
            Draw.of(tables, self._semantics.empty, pair.factor_model, pair.hidden)
            for pair in among
            for run in pair.tables
            for tables in run[chosen]
        ]
