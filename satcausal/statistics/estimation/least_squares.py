"""Weighted least squares for a few terms of interest, beside any number that are only adjusted for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from satcausal.statistics.encoding import standardised
from satcausal.statistics.estimation.columns import Codes, Floats, Rows

DETERMINED = 1e-9
"""A column with less than this share of its variance left is a function of those adjusted for."""
_CURVATURE_LEVEL = 0.01
_MAX_LEVERAGE = 0.99


class Span:
    """All that a constant and some columns can explain. They may be collinear."""

    def __init__(self, *blocks: Floats, weights: Floats | None = None, groups: Codes | None = None) -> None:
        columns = standardised(np.hstack(blocks))
        self.weights = weights = np.ones(len(columns)) if weights is None else weights
        self.groups = groups
        columns = columns - weights @ columns / weights.sum()
        scales, directions = np.linalg.eigh(columns.T * weights @ columns)
        kept = scales > DETERMINED * weights.sum()
        constant = np.full(len(columns), weights.sum() ** -0.5)
        self.basis = np.column_stack([constant, columns @ (directions[:, kept] / np.sqrt(scales[kept]))])
        """Columns that are orthonormal under the weights. The first is constant."""
        self.freedom = int(np.count_nonzero(weights)) - self.basis.shape[1]
        """The degrees of freedom that it leaves."""

    @classmethod
    def of(cls, rows: Rows, *blocks: Floats) -> Span:
        return cls(np.empty((len(rows), 0)), *blocks, weights=rows.weights, groups=rows.groups)

    def residuals(self, columns: Floats) -> Floats:
        centred = columns - columns.mean(axis=0)
        return np.asarray(centred - self.basis @ (self.basis.T * self.weights @ centred))

    def deleted(self, residuals: Floats, *further: Floats) -> Floats:
        """The residuals of each row or group in a fit without it. `further` columns extend the orthonormal basis."""
        roots = np.sqrt(self.weights)
        basis = np.hstack([self.basis, *further]) * roots[:, None]
        if self.groups is None:
            return np.asarray(residuals / (1 - np.minimum((basis**2).sum(axis=1), _MAX_LEVERAGE)))
        scaled, sizes = residuals * roots, np.bincount(self.groups)[self.groups]
        order = np.argsort(self.groups, kind="stable")
        for size in np.unique(sizes):
            members = order[sizes[order] == size].reshape(-1, size)
            axes, lengths, _ = np.linalg.svd(basis[members], full_matrices=False)
            leverage = np.minimum(lengths**2, _MAX_LEVERAGE)
            along = np.einsum("grk,gr->gk", axes, scaled[members]) * leverage / (1 - leverage)
            scaled[members] += np.einsum("grk,gk->gr", axes, along)
        return np.asarray(scaled / np.where(roots > 0, roots, 1))


@dataclass(frozen=True)
class Coefficients:
    """Estimates that are linear in the outcome."""

    values: Floats
    loadings: Floats
    """For each row, the weight of its outcome in each value."""
    influence: Floats
    """For each row, its part in how far leaving out its group would move each value."""
    freedom: int
    groups: Codes | None

    @classmethod
    def of(
        cls, loadings: Floats, values: Floats, residuals: Floats, span: Span, freedom: int
    ) -> Coefficients:
        if span.groups is not None:
            freedom = min(freedom, int(span.groups.max()))
        return cls(values, loadings, loadings * residuals[:, None], freedom, span.groups)

    @property
    def covariance(self) -> Floats:
        return sandwich(self.influence, self.groups)

    def statistic(self, terms: slice = slice(None)) -> float:
        """Wald's F for these coefficients all being 0."""
        values = self.values[terms]
        return float(values @ np.linalg.pinv(self.covariance[terms, terms]) @ values / len(values))

    def p_value(self, terms: slice) -> float:
        return float(fdtrc(len(self.values[terms]), self.freedom, self.statistic(terms)))


def sandwich(influence: Floats, groups: Codes | None) -> Floats:
    """The covariance of estimates. It holds for noise of unequal spread, and for any dependence within groups."""
    if groups is not None:
        influence = np.column_stack([np.bincount(groups, column) for column in influence.T])
    return influence.T @ influence


def least_squares(outcome: Floats, terms: Floats, adjusted: Span) -> Coefficients | None:
    """With the jackknife's errors: HC3, or CR3 for groups.

    None if the terms cannot be told from each other and from what is adjusted for.
    """
    spread, freedom = terms.std(axis=0), adjusted.freedom - terms.shape[1]
    if freedom < 1 or not spread.all():
        return None
    left = adjusted.residuals(terms / spread)
    scales, directions = np.linalg.eigh(left.T * adjusted.weights @ left)
    if scales[0] < DETERMINED * len(left):
        return None
    whitening = directions / np.sqrt(scales)
    basis, unexplained = left @ whitening, adjusted.residuals(outcome)
    loadings = basis @ whitening.T * adjusted.weights[:, None]
    values = loadings.T @ unexplained
    errors = adjusted.deleted(unexplained - left @ values, basis)
    return Coefficients.of(loadings / spread, values / spread, errors, adjusted, freedom)


def explains_more(larger: Span, smaller: Span, columns: Floats) -> bool:
    """Whether the further terms of the larger span clearly help to explain one of the columns."""
    further = smaller.freedom - larger.freedom
    if further < 1 or larger.freedom < 1:
        return False
    before, after = (span.weights @ span.residuals(columns) ** 2 for span in (smaller, larger))
    with np.errstate(all="ignore"):
        p = fdtrc(further, larger.freedom, (before / after - 1) * larger.freedom / further)
    return bool((p * len(p) < _CURVATURE_LEVEL).any())
