"""The cost of a graph: the summed weight of the soft relations and beliefs that it violates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from satcausal.errors import InputError
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.sheet import Relation, Sheet
from satcausal.stats.arrays import Floats

Whole = NDArray[np.int64]

_MAX_WEIGHT = 1e12
_MAX_DECIMALS = 6
"""Counted from the first digit of the largest weight, if that is below 1."""


class Costs:
    """Costs are whole numbers of a unit, so that ties are exact and sums do not depend on their order."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.semantics = Semantics(instance.variables, instance.sigma)
        self._beliefs = instance.beliefs
        weights = [_weights(sheet) for sheet in instance.soft]
        every = np.concatenate([[belief.weight or 0.0 for belief in self._beliefs], *map(np.ravel, weights)])
        if every.max() > _MAX_WEIGHT:
            raise InputError(
                f"a weight may be at most {_MAX_WEIGHT:g}", hint="leave it out to make the claim hard"
            )
        places = _decimals(every)
        self._scale: int = 10**places
        self._rounded = int(np.count_nonzero(every.round(places) != every))
        self._planes = [_bit_planes(self._whole(table)) for table in weights]
        self._belief_units = [self.units(belief.weight or 0.0) for belief in self._beliefs]
        self.total = sum(self._whole(every).tolist())

    def units(self, weight: float) -> int:
        return int(self._whole(np.array(weight)))

    def units_within(self, weight: float) -> int:
        """The most units that may weigh no more than this. Each rounded weight can be off by one."""
        return math.floor(round(weight * self._scale, 6)) + self._rounded

    def weight(self, units: float) -> float:
        return units / self._scale

    def of(self, graph: Graph) -> int:
        cost = 0
        for sheet, planes in zip(self.instance.soft, self._planes, strict=True):
            violated = sheet.violated(graph, self.instance.sigma)
            for lanes, target_planes in zip(violated, planes, strict=True):
                if lanes:
                    for power, plane in target_planes:
                        cost += (lanes & plane).bit_count() << power
        for belief, units in zip(self._beliefs, self._belief_units, strict=True):
            if not self.semantics.holds(belief.formula, graph):
                cost += units
        return cost

    def signature(self, graph: Graph) -> tuple[int, ...]:
        """Equal for graphs that violate just the same things."""
        wrong = (lanes for _, violated in self.by_sheet(graph) for lanes in violated)
        return *wrong, *(self.semantics.holds(belief.formula, graph) for belief in self._beliefs)

    def overruled(self, graph: Graph, limit: int) -> tuple[list[Statement], int]:
        """The heaviest things that the graph violates, and how many there are in all."""
        beliefs = [each for each in self._beliefs if not self.semantics.holds(each.formula, graph)]
        relations, count = list[Relation](), len(beliefs)
        for sheet, violated in self.by_sheet(graph):
            count += sum(lanes.bit_count() for lanes in violated)
            relations += _heaviest_by_pair(sheet, violated)
        # The tests of one pair tend to fail together, so each pair is shown once.
        heaviest: dict[tuple[int, int], Relation] = {}
        for relation in sorted(relations, key=lambda each: -(each.weight or 0)):
            heaviest.setdefault(relation[:2], relation)
        found = [*beliefs, *(heaviest[pair].statement(graph) for pair in sorted(heaviest))]
        return sorted(found, key=lambda each: -(each.weight or 0))[:limit], count

    def satisfied_by(self, graph: Graph) -> Instance:
        """The hard problem of meeting all that `graph` meets. Its graphs cost no more than `graph`."""
        sheets = [sheet.without(violated) for sheet, violated in self.by_sheet(graph)]
        met = (
            replace(each, weight=None) for each in self._beliefs if self.semantics.holds(each.formula, graph)
        )
        return replace(
            self.instance,
            hard=(*self.instance.hard, *sheets),
            soft=(),
            knowledge=(*self.instance.facts, *met),
        )

    def by_sheet(self, graph: Graph) -> Iterator[tuple[Sheet, list[int]]]:
        """Each soft sheet, with the lanes of each target that `graph` violates."""
        return ((sheet, sheet.violated(graph, self.instance.sigma)) for sheet in self.instance.soft)

    def _whole(self, weights: Floats) -> Whole:
        return np.asarray(np.maximum(np.rint(weights * self._scale), weights > 0), dtype=np.int64)


def _weights(sheet: Sheet) -> Floats:
    """By target and lane."""
    none = np.zeros(sheet.width)
    return np.nan_to_num([sheet.details.get(("weight", target), none) for target in range(len(sheet.source))])


def _heaviest_by_pair(sheet: Sheet, violated: list[int]) -> Iterator[Relation]:
    weights = _weights(sheet)
    for source, target in combinations(range(len(violated)), 2):
        if lanes := violated[target] & sheet.source[source]:
            raw = np.frombuffer(lanes.to_bytes(sheet.width // 8 + 1, "little"), dtype=np.uint8)
            among = np.flatnonzero(np.unpackbits(raw, bitorder="little"))
            yield sheet.relation(int(among[weights[target, among].argmax()]), target)


def _decimals(weights: Floats) -> int:
    most = _MAX_DECIMALS - math.floor(math.log10(np.clip(weights.max(), 1 / _MAX_WEIGHT, 1)))
    return next((places for places in range(most) if np.array_equal(weights.round(places), weights)), most)


def _bit_planes(table: Whole) -> list[list[tuple[int, int]]]:
    """For each target and each power of two, the lanes whose weight has that bit."""
    return [
        [(power, _packed(row >> power & 1)) for power in range(int(row.max()).bit_length())] for row in table
    ]


def _packed(bits: Whole) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
