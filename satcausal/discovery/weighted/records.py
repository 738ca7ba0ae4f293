"""The cheapest graph seen so far, and for each feature the cheapest that differs from it there."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.sat.engine.features import Features

_CHEAPEST_KEPT = 1000
_TOLERANCE = 0.25
"""Searches agree on a margin if they differ by at most this share of its excess over the threshold."""


class Record(NamedTuple):
    """Among equally cheap graphs the sparsest sorts first: it is the one shown to the user."""

    cost: int
    size: int
    edges: int

    @classmethod
    def of(cls, cost: int, edges: int) -> Record:
        return cls(cost, edges.bit_count(), edges)


class Records:
    best: Record

    def __init__(self, features: Features, empty: Graph) -> None:
        self.features, self._empty = features, empty
        self.met: dict[Record, int] = {}
        """Each graph offered, with the features that it has. Until there is one, there is no `best`."""
        self.rivals: dict[int, Record] = {}
        self.forced = 0
        """Features that no allowed graph has the other way."""

    def value(self, feature: int) -> bool:
        """Whether the best graph has the feature."""
        return bool(self.met[self.best] >> feature & 1)

    def lead(self, feature: int) -> float:
        """How much more the rival costs."""
        return self.rivals[feature].cost - self.best.cost if feature in self.rivals else math.inf

    def margin(self, feature: int) -> float:
        """The lead, with a minus sign if the best graph lacks the feature."""
        return self.lead(feature) if self.value(feature) else -self.lead(feature)

    def contested(self, beyond: float) -> list[int]:
        """The features that are not forced, and lead by more than this."""
        return [each for each in members(self.features.all & ~self.forced) if self.lead(each) > beyond]

    def offer(self, records: Iterable[Record]) -> None:
        for new in sorted(set(records).difference(self.met)):
            best = self.best if self.met else new
            self.met[new] = self.features.true_in(self._empty.with_edges(new.edges))
            self.best = min(best, new)
            for feature in members(self.met[new] ^ self.met[best]):
                self.rivals[feature] = best if new < best else min(new, self.rivals.get(feature, new))

    def cheapest(self) -> set[Record]:
        """Those that are worth handing on: the cheapest of all, and the rivals."""
        return {*heapq.nsmallest(_CHEAPEST_KEPT, self.met), *self.rivals.values()}


def unsupported(pooled: Records, searches: Iterable[Records], threshold: float) -> int:
    """The claims of the pooled records on whose margins the independent searches do not agree."""
    doubted = 0
    for search in searches:
        for feature in pooled.contested(threshold):
            excess = pooled.lead(feature) - threshold
            if abs(search.margin(feature) - pooled.margin(feature)) > _TOLERANCE * excess:
                doubted |= 1 << feature
    return doubted
