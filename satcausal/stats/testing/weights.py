"""From a p-value to a relation: hard by thresholds, or soft with a weight."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

_KNEE = 4.0
"""Evidence beyond this many nats counts logarithmically: models are never exactly right."""
_SMALLEST_P = 1e-300
_TABLE_LEVEL = 0.05
_RESOLUTION = 0.1
_FINEST_FLOOR, _COARSEST_FLOOR = 1e-5, 0.1

_normal_quantile = NormalDist().inv_cdf


def _log_likelihood_ratio(p: float) -> float:
    """That of a test with one degree of freedom and this p-value. It puts all tests on one scale."""
    return _normal_quantile(max(p, _SMALLEST_P) / 2) ** 2 / 2


def _tempered(nats: float) -> float:
    size = nats if nats <= _KNEE else _KNEE * (1 + math.log(nats / _KNEE))
    return round(size, 1)


def may_be_floor(p: float) -> bool:
    """Whether p could be the least that a permutation test can give: 1 or 2 in some number of shuffles."""
    return _FINEST_FLOOR <= p <= _COARSEST_FLOOR and abs(2 / p - round(2 / p)) < 1e-9


def weigh(p: float, rows: int) -> tuple[bool, float]:
    """Whether the test favours independence, and by how much: the difference in BIC, in nats."""
    for_dependence = _log_likelihood_ratio(p) - math.log(rows) / 2
    if may_be_floor(p):  # The true p-value may be far smaller, so it cannot speak for independence.
        for_dependence = max(
            for_dependence, _log_likelihood_ratio(p) - _log_likelihood_ratio(_TABLE_LEVEL), 0
        )
    return for_dependence < 0, _tempered(abs(for_dependence))


def weigh_claim(p: float, independent: bool) -> float:
    """The weight of a relation that comes with a p-value but no sample size."""
    for_dependence = _log_likelihood_ratio(p) - _log_likelihood_ratio(_TABLE_LEVEL)
    return max(_RESOLUTION, _tempered(-for_dependence if independent else for_dependence))


@dataclass(frozen=True)
class Thresholds:
    """The paper's two p-value thresholds. Between them, a relation is left open."""

    dependent: float
    independent: float

    def verdict(self, p: float) -> bool | None:
        """Whether the pair is independent, or None if the test does not say."""
        if p > self.independent:
            return True
        return False if p <= self.dependent else None
