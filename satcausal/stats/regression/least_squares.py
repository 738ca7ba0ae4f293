"""Weighted least squares for a few terms of interest, beside any number that are only adjusted for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import fdtrc

from satcausal.stats.arrays import Flags, Floats, standardised
from satcausal.stats.regression.columns import Codes, Rows, varies_within

MIN_TOLERANCE = 1e-9
"""A column with less than this share of its variance left is a function of those adjusted for."""
_MAX_LEVERAGE = 0.99
_RIDGE = 1e-10


class FixedEffects:
    """An effect for each level of some factors. The indicators stay sparse, so that thousands are quick."""

    def __init__(self, factors: Sequence[Codes], weights: Floats, groups: Codes | None) -> None:
        rows = np.arange(len(weights))
        self._indicators = indicators = sparse.hstack(
            [sparse.csr_array((np.ones(len(rows)), (rows, codes))) for codes in factors], format="csr"
        )
        products = indicators.T @ sparse.diags_array(weights) @ indicators
        # Each factor's indicators add up to the same constant, and a level may have no weight.
        self._solver = splu((products + sparse.diags_array(_RIDGE * (products.diagonal() + 1))).tocsc())
        self.count = sum(int(codes.max()) for codes in factors)
        """How many there are, beyond a constant."""
        self.nested = 0
        """How many of those lie within a group. They go when it is left out, and cost its errors nothing."""
        self.leverage = np.zeros(len(rows))
        """The share that a row, or its group, has in the other levels that it is in."""
        for codes in factors:
            if groups is not None and not varies_within(codes, groups).any():
                self.nested += int(codes.max())
                continue
            cells = rows if groups is None else np.unique(codes * len(rows) + groups, return_inverse=True)[1]
            self.leverage += np.bincount(cells, weights)[cells] / (
                np.bincount(codes, weights)[codes] + _RIDGE
            )

    def fitted(self, weighted: Floats) -> Floats:
        return np.asarray(self._indicators @ self._solver.solve(self._indicators.T @ weighted))


class Span:
    """All that a constant, some columns and the levels of some factors can explain. They may be collinear."""

    def __init__(
        self, *blocks: Floats, weights: Floats, groups: Codes | None = None, factors: Sequence[Codes] = ()
    ) -> None:
        columns = standardised(np.hstack([np.empty((len(weights), 0)), *blocks]))
        self.weights, self.groups = weights, groups
        self.effects = effects = FixedEffects(factors, weights, groups) if factors else None
        columns -= (
            effects.fitted(columns * weights[:, None]) if effects else weights @ columns / weights.sum()
        )
        scales, directions = np.linalg.eigh(columns.T * weights @ columns)
        kept = scales > MIN_TOLERANCE * weights.sum()
        constant = np.full(len(columns), 0 if effects else weights.sum() ** -0.5)
        self.basis = np.column_stack([constant, columns @ (directions[:, kept] / np.sqrt(scales[kept]))])
        """Columns that are orthonormal under the weights. The first is constant, or 0 beside fixed effects."""
        self.freedom = (
            int(np.count_nonzero(weights)) - self.basis.shape[1] - (effects.count if effects else 0)
        )
        """The degrees of freedom that it leaves."""

    @classmethod
    def of(cls, rows: Rows, *blocks: Floats) -> Span:
        return cls(*blocks, weights=rows.weights, groups=rows.groups)

    def fitted(self, weighted: Floats) -> Floats:
        """The fit to some columns, which are given times the weights."""
        by_columns = self.basis @ (self.basis.T @ weighted)
        return np.asarray(by_columns + self.effects.fitted(weighted) if self.effects else by_columns)

    def residuals(self, columns: Floats) -> Floats:
        centred = columns - columns.mean(axis=0)
        return np.asarray(centred - self.fitted((centred.T * self.weights).T))

    def leaves(self, columns: Floats) -> Flags:
        """For each column, whether any of it stays unexplained."""
        return np.asarray(self.residuals(columns).var(axis=0) > MIN_TOLERANCE * columns.var(axis=0))

    def deleted(self, residuals: Floats, *further: Floats) -> Floats:
        """The residuals of each row or group in a fit without it. `further` columns extend the orthonormal basis."""
        roots = np.sqrt(self.weights)
        basis = np.hstack([self.basis, *further]) * roots[:, None]
        in_levels = self.effects.leverage if self.effects else 0
        if self.groups is None:
            return np.asarray(residuals / (1 - np.minimum((basis**2).sum(axis=1) + in_levels, _MAX_LEVERAGE)))
        scaled = residuals * roots / (1 - np.minimum(in_levels, _MAX_LEVERAGE))
        sizes = np.bincount(self.groups)[self.groups]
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
    bias_scales: Floats | None = None
    """For slopes: the outcome's residual spread over that of each term. A confounder's bias is in these units."""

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

    def p_value(self, terms: slice = slice(None)) -> float:
        """Of Wald's test that these are all 0. As in Hotelling's, each further one costs a degree of freedom."""
        values = self.values[terms]
        if (freedom := self.freedom - len(values) + 1) < 1:
            return 1.0
        statistic = values @ np.linalg.pinv(self.covariance[terms, terms]) @ values / len(values)
        return float(fdtrc(len(values), freedom, statistic * freedom / self.freedom))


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
    if scales[0] < MIN_TOLERANCE * len(left):
        return None
    whitening = directions / np.sqrt(scales)
    basis, unexplained = left @ whitening, adjusted.residuals(outcome)
    loadings = basis @ whitening.T * adjusted.weights[:, None]
    values = loadings.T @ unexplained
    residuals = unexplained - left @ values
    fitted = Coefficients.of(
        loadings / spread, values / spread, adjusted.deleted(residuals, basis), adjusted, freedom
    )
    return replace(
        fitted, bias_scales=np.sqrt(adjusted.weights @ residuals**2 * (whitening**2).sum(axis=1)) / spread
    )
