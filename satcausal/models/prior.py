"""The penalties for a graph and for a coefficient, in nats. docs/method/score.md gives the reasons."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_

import numpy as np
from scipy.special import betaln, expit, logit

from satcausal.graphs.graph import layout_for
from satcausal.stats.arrays import Floats
from satcausal.stats.correlations import Correlations

_PARENTS, _PARENTS_OF_SELECTION = 1.25, 2
_SPOUSES = {False: 0.2, True: 0.07}
"""By whether loops are ruled out. Then arrows also pay for depth, and confounders must keep their distance."""
_FURTHER_COEFFICIENT = 1.8
"""In nats. With less, false loops pay, since they take in whatever else a graph leaves out."""
_HIDDEN = 5.0
"""In nats, for a hidden variable."""
_DENSEST = 0.75
"""Its highest chance of an edge with a variable. With more, it would be given needless ones."""
_HUB_SHAPE = 0.5
"""Of the beta distribution of a variable's chance of an arrow. With it, about half have no children."""
_FEWEST_OTHERS = 9
"""Small problems get the prior of ten variables. Few columns are no reason to expect that all are linked."""


@dataclass(frozen=True)
class Prior:
    arrows: tuple[float, ...]
    """For an arrow into each node."""
    confounder: float
    depth: float
    """Times the log of one more than the number of a variable's ancestors, for each variable."""
    width: float = 2.6
    """Times the root of the number of an effect's coefficients, which is how the spread of chance fits grows."""
    tempering: float = 1.0
    """The power of the likelihood, or its inverse temperature: 1 / (1 + the variance of the bootstrap weights)."""
    prepaid: float = 0.0
    """The part of a coefficient's penalty that is in an edge's instead."""
    has_hubs: bool = False
    """Whether a few variables have most of the children, as the regulators among genes do."""
    discounts: Mapping[int, float] = field(default_factory=dict)
    """By hidden node: what is taken off the penalty of an arrow from it to a variable."""

    @classmethod
    def of(cls, variables: int, acyclic: bool, selection: int = 0, resampling: float = 0) -> Prior:
        """A variable that is said to have selected rows is expected to have causes, however few the others are."""
        others = max(variables - 1, _FEWEST_OTHERS)
        usual = math.log(others / _PARENTS)
        selecting = math.log(max((variables - 1) / _PARENTS_OF_SELECTION, 1))
        arrows = tuple(selecting if selection >> node & 1 else usual for node in range(variables))
        return cls(
            arrows, math.log(others / _SPOUSES[acyclic]), float(acyclic), tempering=1 / (1 + resampling**2)
        )

    def with_hidden(self, neighbours: Mapping[int, int], possible: int) -> tuple[Prior, float]:
        """Each hidden node has its own chance of an edge with a variable, fitted to its number of `neighbours`.

        With the penalty of those nodes beside their arrows'.
        """
        arrows, discounts, constant = list(self.arrows), {}, 0.0
        for node, count in neighbours.items():
            chance = min((count + 0.5) / (possible + 1), _DENSEST)
            discounts[node] = max(self.arrows) - self.prepaid + float(logit(chance))
            arrows[node] = max(max(self.arrows) - discounts[node], self.prepaid)
            constant += _HIDDEN + math.log(possible) / 2 - possible * math.log1p(-chance)
        return replace(self, arrows=tuple(arrows), discounts=discounts), constant

    def by_edge(self, samples: Sequence[Correlations]) -> Prior:
        """Each edge pays once for its slope. A loop has many more coefficients than slopes, and shifts tell which."""
        rows = max((each.rows for each in samples), default=1)
        prepaid = max(math.log(rows) / 2 - _FURTHER_COEFFICIENT, 0)
        arrows = tuple(each + prepaid for each in self.arrows)
        return replace(self, arrows=arrows, confounder=self.confounder + prepaid, prepaid=prepaid)

    @property
    def hub_penalties(self) -> Floats:
        """By its number of children, what a variable pays beyond the penalties of those arrows."""
        if not self.has_hubs:
            return np.zeros(len(self.arrows))
        others, chance = len(self.arrows) - 1, expit(self.prepaid - max(self.arrows))
        return -log_odds_of_hubs(np.arange(others + 1), others, chance)

    def of_sample(self, sample: Correlations, samples: Sequence[Correlations]) -> tuple[float, float, float]:
        """The rows that count, an effect's penalty beyond chance, and what it pays for the root of its width.

        With one coefficient that comes to BIC's penalty. The samples that measure a typical pair share its penalty.
        """
        layout = layout_for(len(self.arrows))
        alike = (each.design for each in samples if each.design.selection == sample.design.selection)
        pairs = [layout.arrows_between(each.measured, each.measured & ~each.do) for each in alike]
        repeats = max(sum(map(int.bit_count, pairs)) / max(reduce(or_, pairs).bit_count(), 1), 1)
        penalty = math.log(sample.rows) / 2 - 0.5 - self.width - self.prepaid
        return sample.rows * self.tempering, penalty / repeats, self.width / math.sqrt(repeats)


def log_odds_of_hubs(children: np.ndarray, others: int, chance: float) -> Floats:
    """For numbers of children: that each variable has its own chance of an arrow to another, against one for all."""
    own, rest = _HUB_SHAPE, _HUB_SHAPE * (1 - chance) / chance
    varying = betaln(children + own, others - children + rest) - betaln(own, rest)
    return np.asarray(varying - children * math.log(chance) - (others - children) * math.log1p(-chance))
