"""The cheapest graph seen so far with each feature, and without it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.sat.engine.features import Features

CostedGraph = tuple[int, int]
"""A cost, and the edges of a graph that has it."""

_CHEAPEST_KEPT = 1000
_TOLERANCE = 0.25
"""Searches agree on a margin if they differ by at most this share of its excess over the threshold."""


class Records:
    def __init__(self, features: Features, empty: Graph) -> None:
        self.features, self._empty = features, empty
        self.graphs: list[CostedGraph] = []
        """Cheapest first: the cheapest of all, and each record holder."""
        self.holders: dict[bool, dict[int, CostedGraph]] = {True: {}, False: {}}
        self.forced = 0
        """Features that no allowed graph has the other way."""
        self._true_in: dict[int, int] = {}

    @property
    def best(self) -> CostedGraph:
        return self.graphs[0]

    def value(self, feature: int) -> bool:
        """Whether the best graph has the feature."""
        return bool(self._true_in[self.best[1]] >> feature & 1)

    def rival(self, feature: int) -> CostedGraph | None:
        """The cheapest graph that differs from the best on the feature."""
        return self.holders[not self.value(feature)].get(feature)

    def lead(self, feature: int) -> float:
        """How much more the rival costs."""
        rival = self.rival(feature)
        return math.inf if rival is None else rival[0] - self.best[0]

    def margin(self, feature: int) -> float:
        """The lead, with a minus sign if the best graph lacks the feature."""
        return self.lead(feature) if self.value(feature) else -self.lead(feature)

    def offer(self, graphs: Iterable[CostedGraph]) -> None:
        # Among equals the sparsest comes first: it is the one shown to the user.
        ranked = sorted(
            {*self.graphs, *graphs}, key=lambda costed: (costed[0], costed[1].bit_count(), costed[1])
        )
        unseen = dict.fromkeys((True, False), self.features.all)
        kept: list[CostedGraph] = []
        true_in = {}
        holders: dict[bool, dict[int, CostedGraph]] = {True: {}, False: {}}
        for costed in ranked:
            edges = costed[1]
            true = self._true_in.get(edges)
            true = self.features.true_in(self._empty.with_edges(edges)) if true is None else true
            firsts = {True: true & unseen[True], False: ~true & unseen[False]}
            if firsts[True] or firsts[False] or len(kept) < _CHEAPEST_KEPT:
                kept.append(costed)
                true_in[edges] = true
                for value, features in firsts.items():
                    unseen[value] ^= features
                    holders[value].update(dict.fromkeys(members(features), costed))
        self.graphs, self.holders, self._true_in = kept, holders, true_in


def unsupported(pooled: Records, searches: Iterable[Records], threshold: float) -> int:
    """The claims of the pooled records on whose margins the independent searches do not agree."""
    doubted = 0
    for search in searches:
        for feature in members(pooled.features.all & ~pooled.forced):
            excess = pooled.lead(feature) - threshold
            if excess > 0 and abs(search.margin(feature) - pooled.margin(feature)) > _TOLERANCE * excess:
                doubted |= 1 << feature
    return doubted
