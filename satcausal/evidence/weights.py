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

_normal_quantile = NormalDist().inv_cdf


def _log_likelihood_ratio(p: float) -> float:
    """That of a test with one degree of freedom and this p-value. It puts all tests on one scale."""
    return _normal_quantile(max(p, _SMALLEST_P) / 2) ** 2 / 2


def _tempered(nats: float) -> float:
    size = nats if nats <= _KNEE else _KNEE * (1 + math.log(nats / _KNEE))
    return round(size, 1)


def weigh(p: float, rows: int) -> tuple[bool, float]:
    """Whether the test favours independence, and by how much: the difference in BIC, in nats."""
    for_dependence = _log_likelihood_ratio(p) - math.log(rows) / 2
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
