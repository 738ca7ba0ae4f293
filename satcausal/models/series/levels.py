"""Estimates each unit's level, and perhaps its slope, without the bias that centring gives a short panel."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from satcausal.io.tables.table import Floats
from satcausal.models.series.panel import RIDGE, Flags, Panel, summed

_ROUNDS = 40
_UNITS_PER_SERIES = 8
"""From so many, the other units' levels tell of each one's."""
_CLEAR = 4.0
"""In standard errors. It is about what a claim takes."""
_LARGEST_ROOT, _JITTER = 0.98, 1e-6


def without_centring_bias(panel: Panel, raw: Floats) -> Panel:
    """Gives each centred unit back a draw of its mean's offset from its level.

    A short unit's mean holds its own future, so that centring makes effects seem to run backwards (Nickell's bias).
    The draws and a sparse autoregression are fitted in turn, as in stochastic expectation-maximisation. What was
    drawn is no evidence, so rows count only for the share of their variance that lies within units.
    """
    rows = panel.windows
    rows = rows[~np.isnan(panel.values[rows]).any(axis=(1, 2))]
    count = panel.values.shape[1]
    if len(rows) <= 2 * count:
        return panel
    kept, firsts, units, _ = np.unique_all(panel.units[rows[:, 0]])
    means = summed(panel.units, np.nan_to_num(raw)) / np.maximum(summed(panel.units, ~np.isnan(raw)), 1)
    means = np.hstack([means, *map(replace(panel, values=raw).unit_slopes, panel.curves)])
    terms = np.hstack([np.ones((len(raw), 1)), *panel.curves])
    means = means[kept] - means[kept].mean(axis=0)
    windows, size, shape = (
        panel.values[rows].reshape(len(rows), -1),
        means.shape[1],
        (panel.slices, count) * 2,
    )
    noise = np.random.default_rng(0).normal(size=means.shape)
    # With none, a unit's only window would stay collinear.
    offsets = noise * np.outer(1 / np.abs(terms).max(axis=0), windows[:, :count].std(axis=0)).ravel()
    used = np.eye(count, count * (panel.slices - 1), dtype=np.bool_)
    # Each unit's products of its terms with themselves and with its values: over all windows, and in the first.
    squares, shared = (
        np.stack([summed(units, each.reshape(len(rows), -1)).reshape(-1, *each.shape[1:]), each[firsts]])
        for each in (np.einsum("rsk,rtj->rsktj", terms[rows], other[rows]) for other in (terms, panel.values))
    )
    for _ in range(_ROUNDS):
        shifted = windows + (terms[rows] @ offsets.reshape(len(kept), -1, count)[units]).reshape(
            windows.shape
        )
        products = shifted.T @ shifted / len(rows) + _JITTER * np.eye(count * panel.slices)
        used = _reselected(used, products, len(rows))
        slopes, errors, start = _autoregression(used, products)
        # A unit's innovations, its first values and, if there are enough, the other units' levels.
        change = np.hstack([np.eye(count), -slopes])
        weights = np.reshape(
            [change.T @ np.linalg.solve(errors, change), np.pad(np.linalg.inv(start), (count, 0))],
            (2, *shape),
        )
        spread = (means - offsets).T @ (means - offsets) / len(kept) + _JITTER * np.eye(size)
        of_levels = np.linalg.inv(spread) * (len(kept) >= _UNITS_PER_SERIES * size)
        precisions = np.einsum("pusktj,psatb->ukajb", squares, weights, optimize=True)
        precisions = precisions.reshape(-1, size, size) + of_levels
        scores = np.einsum("pusktb,psatb->uka", shared, weights, optimize=True).reshape(means.shape)
        draws = (means @ of_levels - scores)[:, :, None] + np.linalg.cholesky(precisions) @ noise[:, :, None]
        offsets = np.linalg.solve(precisions, draws)[:, :, 0]
    by_unit = np.zeros((panel.units.max() + 1, terms.shape[1], count))
    by_unit[kept] = offsets.reshape(len(kept), -1, count)
    efficiency = min(float(((windows**2).mean(axis=0) / np.diag(products)).mean()), 1)
    values = panel.values + np.einsum("rk,rka->ra", terms, by_unit[panel.units])
    return replace(panel, values=values, efficiency=panel.efficiency * efficiency)


def _reselected(used: Flags, products: Floats, rows: int) -> Flags:
    """A round of stepwise regression for each series, which keeps its own first lag."""
    used, count = used.copy(), len(used)
    for series, own in enumerate(used):
        lags = np.flatnonzero(own)
        precision = np.linalg.inv(products[np.ix_(*[[series, *count + lags]] * 2)])
        losses = np.where(
            lags == series, np.inf, rows * precision[0, 1:] ** 2 / precision[0, 0] / np.diag(precision)[1:]
        )
        shared = products[count + lags]
        left = products - shared.T @ np.linalg.solve(shared[:, count + lags], shared)
        gains = (
            ~own * rows * left[series, count:] ** 2 / left[series, series] / np.diag(left)[count:].clip(RIDGE)
        )
        own[lags[losses.argmin()]] = losses.min() > _CLEAR**2
        own[gains.argmax()] |= gains.max() > _CLEAR**2
    return used


def _autoregression(used: Flags, products: Floats) -> tuple[Floats, Floats, Floats]:
    """Stable slopes on the lags in use, the covariances of the errors, and those of the lags."""
    from scipy.linalg import solve_discrete_lyapunov

    count = len(used)
    past, slopes = products[count:, count:], np.zeros(used.shape)
    for series, own in enumerate(used):
        slopes[series, own] = np.linalg.solve(past[np.ix_(own, own)], products[series, count:][own])
    change = np.hstack([np.eye(count), -slopes])
    errors, companion = change @ products @ change.T, np.eye(len(past), k=-count)
    companion[:count] = slopes
    shrinkage = min(_LARGEST_ROOT / (np.abs(np.linalg.eigvals(companion)).max() + RIDGE), 1)
    companion[:count] = slopes = slopes * shrinkage ** (1 + np.arange(len(past)) // count)
    return slopes, errors, solve_discrete_lyapunov(companion, np.pad(errors, (0, len(past) - count)))
