"""The graphs that the runs drew, and how often each feature or formula is true in them."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from satcausal.engine.features import Features
from satcausal.graphs.semantics import Semantics
from satcausal.model.formula import Formula
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.bitsets import Bitsets, edges_of, flags, unpacked
from satcausal.reasoners.sampled.runs import DRAWS
from satcausal.statistics.arrays import Flags, Floats

_STUCK = 0.5
"""Runs are stuck on a feature when twins differ by this share of the most that they could."""


class Shares:
    def __init__(self, by_run: np.ndarray) -> None:
        """`by_run` has the share of a run's draws in which a feature is true: by resample, twin and feature."""
        self._by_resample = by_run.mean(axis=1, dtype=float)
        # Half a run is counted each way, since a few runs cannot show that anything is certain.
        self.probabilities: Floats = (2 * self._by_resample.sum(axis=0) + 0.5) / (2 * len(by_run) + 1)
        between_twins = ((by_run[:, 0] - by_run[:, 1]) ** 2).mean(axis=0) / 2
        self.are_stuck: Flags = between_twins > _STUCK * self.probabilities * (1 - self.probabilities)

    def chances_to_cross(self, confidence: float) -> Floats:
        """That other runs would put each feature on the other side of the confidence."""
        error = self._by_resample.std(axis=0) / np.sqrt(len(self._by_resample))
        beyond = ndtr((np.abs(self.probabilities - 0.5) + 0.5 - confidence) / (error + 1e-9))
        return np.asarray(2 * beyond * (1 - beyond))


class Posterior:
    def __init__(self, semantics: Semantics, features: Features, twins: list[Bitsets]) -> None:
        """`twins` has the snapshots of two runs for each resample. Any other features are those of a `Pag`."""
        self._semantics, self.features, self.twins = semantics, features, twins

    @property
    def runs(self) -> int:
        return 2 * len(self.twins)

    @cached_property
    def graphs(self) -> list[Graph]:
        """Every draw, run after run."""
        return [self.graph_of(snapshot) for pair in self.twins for run in pair for snapshot in run[:DRAWS]]

    def last_snapshots(self, runs: int) -> list[Bitsets]:
        """The cooled graphs of the first so many runs."""
        return [run[-1] for pair in self.twins for run in pair][:runs]

    def graph_of(self, snapshot: Bitsets) -> Graph:
        return self._semantics.empty.with_edges(edges_of(snapshot))

    @cached_property
    def shares(self) -> Shares:
        """Of the features, by their numbers."""
        return Shares(
            np.array([self.truth(pair[:, :DRAWS]).mean(axis=1, dtype=np.float32) for pair in self.twins])
        )

    def shares_of(self, formula: Formula) -> Shares:
        values = {graph: self._semantics.holds(formula, graph) for graph in set(self.graphs)}
        return Shares(np.reshape([values[graph] for graph in self.graphs], (-1, 2, DRAWS, 1)).mean(axis=2))

    def truth(self, snapshots: Bitsets) -> Flags:
        """The value of each feature in a snapshot. Any axes before those of one snapshot are kept."""
        features, shape = self.features, snapshots.shape[:-3]
        arrows, partners, ancestors, adjacent = np.moveaxis(flags(snapshots), -3, 0)
        squares = arrows, partners, ancestors.swapaxes(-1, -2), arrows | arrows.swapaxes(-1, -2) | partners
        parts = [square.reshape(*shape, -1) for square in squares]
        if len(features.others) == math.comb(features.layout.size, 2):
            parts.append(adjacent[(..., *np.triu_indices(features.layout.size, 1))])
        elif features.others:  # The kernel knows nothing of a PAG under selection.
            graphs = map(self.graph_of, snapshots.reshape(-1, *snapshots.shape[-3:]))
            rows = [
                unpacked(features.true_in(graph) >> features.first_other, len(features.others))
                for graph in graphs
            ]
            parts.append(np.reshape(rows, (*shape, -1)))
        truth = np.concatenate(parts, axis=-1)
        return np.asarray(truth & unpacked(features.all, truth.shape[-1]))
