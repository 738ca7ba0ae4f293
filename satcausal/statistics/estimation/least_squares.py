"""Least squares for a few terms of interest, beside any number that are only adjusted for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from satcausal.statistics.estimation.columns import Floats, standardised

DETERMINED = 1e-9
"""A column with less than this share of its variance left is a function of those adjusted for."""
_CURVATURE_LEVEL = 0.01
_MAX_LEVERAGE = 0.99


class Span:
    """All that a constant and some columns can explain. They may be collinear."""

    def __init__(self, *blocks: Floats) -> None:
        columns = standardised(np.hstack(blocks))
        scales, directions = np.linalg.eigh(columns.T @ columns)
        kept = scales > DETERMINED * len(columns)
        self.basis: Floats = columns @ (directions[:, kept] / np.sqrt(scales[kept]))
        """Orthonormal columns of mean 0."""
        self.freedom = len(columns) - 1 - int(kept.sum())
        """The degrees of freedom that it leaves."""

    def residuals(self, columns: Floats) -> Floats:
        centred = columns - columns.mean(axis=0)
        return np.asarray(centred - self.basis @ (self.basis.T @ centred))

    @property
    def leverage(self) -> Floats:
        return np.asarray((self.basis**2).sum(axis=1) + 1 / len(self.basis))


@dataclass(frozen=True)
class Coefficients:
    values: Floats
    influence: Floats
    """For each row, how far leaving it out would move each value."""
    freedom: int

    @property
    def covariance(self) -> Floats:
        """The jackknife's (HC3), which holds for noise of unequal spread."""
        return self.influence.T @ self.influence

    def p_value(self, terms: slice) -> float:
        """Wald's test that these coefficients are all 0."""
        values = self.values[terms]
        statistic = values @ np.linalg.pinv(self.covariance[terms, terms]) @ values
        return float(fdtrc(len(values), self.freedom, statistic / len(values)))


def least_squares(outcome: Floats, terms: Floats, adjusted: Span) -> Coefficients | None:
    """None if the terms cannot be told from each other and from what is adjusted for."""
    spread, freedom = terms.std(axis=0), adjusted.freedom - terms.shape[1]
    if freedom < 1 or not spread.all():
        return None
    left = adjusted.residuals(terms / spread)
    if np.linalg.eigvalsh(left.T @ left)[0] < DETERMINED * len(left):
        return None
    weights = left @ np.linalg.inv(left.T @ left)
    unexplained = adjusted.residuals(outcome)
    values = weights.T @ unexplained
    leverage = np.minimum(adjusted.leverage + (weights * left).sum(axis=1), _MAX_LEVERAGE)
    errors = (unexplained - left @ values) / (1 - leverage)
    return Coefficients(values / spread, weights * errors[:, None] / spread, freedom)


def explains_more(larger: Span, smaller: Span, columns: Floats) -> bool:
    """Whether the further terms of the larger span clearly help to explain one of the columns."""
    further = smaller.freedom - larger.freedom
    if further < 1 or larger.freedom < 1:
        return False
    before, after = ((span.residuals(columns) ** 2).sum(axis=0) for span in (smaller, larger))
    with np.errstate(all="ignore"):
        p = fdtrc(further, larger.freedom, (before / after - 1) * larger.freedom / further)
    return bool((p * len(p) < _CURVATURE_LEVEL).any())
