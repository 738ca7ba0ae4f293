"""A test for numbers and categories together."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import chdtrc

from satcausal.dataset import Dataset
from satcausal.independence import MAX_CATEGORIES, Floats, Sets
from satcausal.plugins.g_squared import GSquared
from satcausal.plugins.linear_tests import PartialCorrelation, indicators

_LEAST_INFORMATION = 3.0
"""The Fisher information, in rows, below which a contrast is too far from normal to count."""
_RIDGE = 0.01
"""Keeps a logistic fit finite under complete separation."""
_NEWTON_STEPS, _SETTLED = 25, 1e-3


class MixedColumns(PartialCorrelation):
    """For numbers and categories together: linear where a number is tested, else G² or logistic.

    The probability of a category is not linear in its causes. So a linear fit would leave part of a common cause
    in the residuals of two categorical columns, where it would pass for a dependence.
    """

    sets_per_call = 200

    def __init__(self, data: Dataset) -> None:
        self._is_categories = np.array(
            [
                is_discrete and (name not in data.ordinal or len(np.unique(values)) <= MAX_CATEGORIES)
                for name, is_discrete, values in zip(data.columns, data.discrete, _columns(data), strict=True)
            ]
        )
        super().__init__(data)
        self._is_counted = self._is_categories & np.array(
            [block.shape[1] < MAX_CATEGORIES for block in self._blocks]
        )
        self._coefficients = lru_cache(maxsize=1 << 16)(self._fit)
        if self._is_counted.any():
            self._counter = GSquared(replace(data, values=np.where(self._is_counted, self.values, 0)))

    def expand(self, column: int) -> Floats:
        values = self.values[:, column]
        if self._is_categories[column]:
            return indicators(values)
        return np.asarray((values[:, None] - np.nanmean(values)) / (np.nanstd(values) or 1))

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        linear = super().p_values(x, y, sets)
        if not self._is_categories[[x, y]].all():
            return linear
        if not self._is_counted[[x, y]].all():  # Too many categories to fit, so only a line can be taken out.
            return np.where(self._is_categories[sets].all(axis=1) & (sets.shape[1] < 2), linear, np.nan)
        p, are_counted = np.full(len(sets), np.nan), self._is_counted[sets].all(axis=1)
        p[are_counted] = self._counter.p_values(x, y, sets[are_counted])
        for at in np.flatnonzero(np.isnan(p) & ~np.isnan(linear)):
            given = tuple(sorted(sets[at].tolist()))
            p[at] = self._within_strata(x, y, given) if are_counted[at] else self._by_logistic(x, y, given)
        return p

    def _within_strata(self, x: int, y: int, given: tuple[int, ...]) -> float:
        """The Cochran-Mantel-Haenszel test. It pools the strata, so each may be small."""
        rows = self._having(x, y, *given)
        strata = np.zeros(len(self.values[rows, x]), dtype=np.intp)
        for block in (self._blocks[column][rows] for column in given):
            codes = (block @ np.arange(1, block.shape[1] + 1)).astype(np.intp)
            strata = np.unique(strata * (block.shape[1] + 1) + codes, return_inverse=True)[1]
        sizes = np.bincount(strata)[strata]
        outcomes = [self._blocks[column][rows] for column in (x, y)]
        chances = [
            np.column_stack([np.bincount(strata, each)[strata] / sizes for each in block.T])
            for block in outcomes
        ]
        return _score_test(outcomes, chances, sizes / np.maximum(sizes - 1, 1))

    def _by_logistic(self, x: int, y: int, given: tuple[int, ...]) -> float:
        rows = self._having(x, y, *given)
        design = self._design(given, rows)
        chances = [_probabilities(design, self._coefficients(column, given)) for column in (x, y)]
        return _score_test([self._blocks[column][rows] for column in (x, y)], chances, np.ones(len(design)))

    def _fit(self, column: int, given: tuple[int, ...]) -> Floats:
        """A multinomial logistic regression, by Newton's method."""
        rows = self._having(column, *given)
        design, outcomes = self._design(given, rows), self._blocks[column][rows]
        coefficients = np.zeros((outcomes.shape[1], design.shape[1]))
        for _ in range(_NEWTON_STEPS):
            chances = _probabilities(design, coefficients)
            slope = ((outcomes - chances).T @ design - _RIDGE * coefficients).ravel()
            weighted = (chances[:, :, None] * design[:, None, :]).reshape(len(design), -1)
            own = np.kron(np.eye(len(coefficients)), np.ones((design.shape[1],) * 2))
            curvature = own * np.tile(weighted.T @ design, len(coefficients)) - weighted.T @ weighted
            step = np.linalg.solve(curvature + _RIDGE * np.eye(len(slope)), slope)
            damping = max(1, np.abs(step).max() / 2)  # A long step overshoots.
            coefficients += step.reshape(coefficients.shape) / damping
            if slope @ step < _SETTLED:
                break
        return coefficients

    def _having(self, *columns: int) -> np.typing.NDArray[np.bool_] | slice:
        if not self._incomplete[list(columns)].any():
            return slice(None)
        return np.asarray(~self._gaps[:, columns].any(axis=1))

    def _design(self, given: tuple[int, ...], rows: np.typing.NDArray[np.bool_] | slice) -> Floats:
        blocks = (self._blocks[column] for column in given)
        return np.hstack([np.ones((self.data.rows, 1)), *blocks])[rows]


def _columns(data: Dataset) -> Floats:
    return np.empty((len(data.columns), 0)) if data.values is None else data.values.T


def _probabilities(design: Floats, coefficients: Floats) -> Floats:
    """The fitted probability of each category but the first."""
    odds = np.exp(np.minimum(design @ coefficients.T, 500))
    return np.asarray(odds / (1 + odds.sum(axis=1, keepdims=True)))


def _covariances(chances: Floats) -> Floats:
    return np.asarray(chances[:, :, None] * (np.eye(chances.shape[1]) - chances[:, None, :]))


def _score_test(outcomes: list[Floats], chances: list[Floats], weights: Floats) -> float:
    """The score test that two categorical columns have uncorrelated residuals from their fitted probabilities."""
    score = ((outcomes[0] - chances[0]).T @ (outcomes[1] - chances[1])).ravel()
    products = np.tensordot(
        _covariances(chances[0]) * weights[:, None, None], _covariances(chances[1]), (0, 0)
    )
    information, directions = np.linalg.eigh(products.transpose(0, 2, 1, 3).reshape(len(score), -1))
    counts = information > _LEAST_INFORMATION
    statistic = ((score @ directions[:, counts]) ** 2 / information[counts]).sum()
    return float(chdtrc(counts.sum(), statistic)) if counts.any() else np.nan
