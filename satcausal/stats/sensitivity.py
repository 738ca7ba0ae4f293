"""How strong a confounder must be to explain an association away (Cinelli and Hazlett, 2020)."""

from __future__ import annotations

import math
from collections.abc import Iterable

from scipy.special import stdtrit

from satcausal.findings.robustness import Covariate
from satcausal.stats.association import LEVEL, RIDGE


def cohens_f(correlation: float) -> float:
    """Of a partial correlation. In least squares it is t over the root of the degrees of freedom."""
    return abs(correlation) / math.sqrt(max(1 - correlation**2, RIDGE))


def robustness_value(f: float, freedom: float | None = None) -> float:
    """The share of the residual variance of both ends that a confounder must explain to bring the estimate to 0.

    With the degrees of freedom of its t statistic, it need only bring 0 into the interval.

    >>> f = 4.18445 / 783**0.5  # The paper's example.
    >>> round(robustness_value(f), 3), round(robustness_value(f, 783), 3)
    (0.139, 0.076)
    """
    critical = 0 if freedom is None else float(stdtrit(freedom - 1, 1 - LEVEL / 2)) / math.sqrt(freedom - 1)
    if not f > critical:
        return 0.0
    if f * critical > 1:  # A confounder that explained still more of the outcome would narrow the interval.
        return (f**2 - critical**2) / (1 + f**2)
    return 2 / (1 + math.sqrt(1 + 4 / (f - critical) ** 2))


def strongest(covariates: Iterable[Covariate]) -> Covariate | None:
    """The one that could bias the estimate most if it were left out."""
    return max(
        covariates,
        key=lambda each: math.sqrt(each.of_outcome) * cohens_f(math.sqrt(each.of_cause)),
        default=None,
    )
