"""How strong a confounder must be to explain an association away (Cinelli and Hazlett, 2020)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from satcausal.findings.robustness import Covariate
from satcausal.stats.arrays import Floats
from satcausal.stats.association import RIDGE, partial


def cohens_f(correlation: float) -> float:
    """Of a partial correlation. In least squares it is t over the root of the degrees of freedom."""
    return abs(correlation) / math.sqrt(max(1 - correlation**2, RIDGE))


def robustness_value(f: float, critical: float = 0) -> float:
    """The share of the residual variance of both ends that a confounder must explain to bring `f` down to `critical`.

    >>> f = 4.18445 / 783**0.5  # The paper's example.
    >>> robustness_value(f), robustness_value(f, 1.963 / 782**0.5)
    (0.1388, 0.0763)
    """
    if f <= critical:
        return 0.0
    if f * critical > 1:  # A confounder that explained still more of the outcome would narrow the interval.
        return round((f**2 - critical**2) / (1 + f**2), 4)
    return round(2 / (1 + math.sqrt(1 + 4 / (f - critical) ** 2)), 4)


def strongest_covariate(
    correlations: Floats,
    cause: Sequence[int],
    outcome: Sequence[int],
    covariates: Mapping[str, Sequence[int]],
    given: Sequence[int],
    rows: float,
) -> Covariate | None:
    """The one that could bias the estimate most if it were left out. All are given by the places of their columns.

    `given` holds all the terms of the outcome's regression, those of the cause too.
    """

    def shares(name: str) -> Covariate:
        own = covariates[name]
        others = [each for each in given if each not in own]
        of_cause = partial(correlations, own, cause, [each for each in others if each not in cause], rows)
        of_outcome = partial(correlations, own, outcome, others, rows)
        return Covariate(name, round(of_cause.size**2, 4), round(of_outcome.size**2, 4))

    def bias(covariate: Covariate) -> float:
        return math.sqrt(covariate.of_outcome) * cohens_f(math.sqrt(covariate.of_cause))

    return max(map(shares, covariates), key=bias, default=None)
