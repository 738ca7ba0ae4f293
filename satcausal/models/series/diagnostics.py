"""Checks the residuals for what the model leaves out: longer lags, and a pattern that the series still share."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from satcausal.models.series.panel import RIDGE, Panel, summed
from satcausal.names import lagged, quoted
from satcausal.wording import some

_FURTHER_STEPS, _FALSE_ALARMS = 24, 0.01
_ASSOCIATED, _CHANCE = 3, 2
"""In standard errors."""
_SURVIVING = 1 / 3
"""The share of a correlation that must survive a shift."""


def on_long_lags(panel: Panel, names: Sequence[str]) -> Iterator[str]:
    """With enough lags, the residuals of a vector autoregression are uncorrelated across steps."""
    count, lags, shorter = len(names), panel.slices - 2, replace(panel, slices=panel.slices - 1)
    if count < 2 or not shorter.is_long:
        return
    residuals = np.zeros(panel.values.shape)
    left = shorter.residuals(jointly=True)
    residuals[shorter.windows[:, 0]] = left / (left.std(axis=0) + RIDGE)
    scores = np.zeros((lags + 1 + _FURTHER_STEPS, count, count))
    for lag in range(lags + 1, min(len(scores), len(residuals))):
        is_whole = (panel.steps[lag:] - panel.steps[:-lag] == lag) & (panel.units[lag:] == panel.units[:-lag])
        earlier, later = residuals[:-lag][is_whole], residuals[lag:][is_whole]
        # White's variances, since spreads may change together, but not where rare events have simply never met.
        variances = np.maximum((earlier**2).T @ later**2, (earlier * later).any(axis=1).sum() + RIDGE)
        scores[lag] = np.abs(earlier.T @ later) / np.sqrt(variances)
    bar, best = -ndtri(_FALSE_ALARMS / (2 * _FURTHER_STEPS * count**2)), scores.argmax(axis=0)
    if len(pairs := np.argwhere(is_clear := scores.max(axis=0) > bar)):
        found = [f"{quoted(lagged(names[a], best[a, b]))} -- {quoted(names[b])}" for a, b in pairs]
        yield (
            f"the residuals show links beyond --lags {lags}: {some(found)}. Causes that are called absent may only be"
            f" slow. Try --lags {best[is_clear].max()}; if that does not help, suspect noisy measurements or a slow"
            " hidden series."
        )


def shift_check(panel: Panel, names: Sequence[str]) -> tuple[float, list[str]]:
    """What a row counts for, and a note, if an association survives a shift of either series by the same steps.

    No effect runs both ways in time, so it is the calendar's. The rows count for too few to show it.
    """
    shifts = np.arange(panel.slices + _FURTHER_STEPS, np.ptp(panel.steps) // 2)
    if not len(shifts) or not panel.is_long or panel.is_sparse:
        return 1, []
    steps, count = panel.steps[panel.windows[:, 0]] - panel.steps.min(), len(names)
    rows = np.hstack([panel.residuals(jointly=True), panel.innovations])
    shocks = summed(steps, rows, span := int(np.ptp(panel.steps)) + 1)
    # A pattern that reaches one series later passes for a lagged effect, and leaves no trace in the joint residuals.
    shocks = np.hstack([shocks, *(np.roll(shocks[:, count:], lag, axis=0) for lag in range(1, panel.slices))])
    shocks /= shocks.std(axis=0) + RIDGE
    correlations = shocks.T @ shocks / span
    kinds, series = np.divmod(np.arange(len(correlations)), count)
    is_asked = np.outer(kinds == 0, kinds == 0) | np.outer(kinds == 1, kinds > 1)
    is_asked &= series[:, None] != series
    pairs = np.argwhere(np.triu(is_asked & (span * correlations**2 > _ASSOCIATED**2)))
    for a, b in sorted(pairs, key=lambda pair: -abs(correlations[*pair])):
        # At each shift, either way, the sums of the products and of their squares (White's variance).
        one, other = (np.fft.rfft([shocks[:, each], shocks[:, each] ** 2], 2 * span) for each in (a, b))
        products, squares = np.fft.irfft(one * other.conj())[:, [shifts, -shifts]]
        correlation = correlations[a, b]
        shares = products / (span - shifts) / correlation
        scores = np.sign(correlation) * products / np.sqrt(np.maximum(squares, span - shifts))
        scores = scores.min(axis=0) * math.sqrt(2 / (1 + correlation**2)) * (shares.min(axis=0) > _SURVIVING)
        if scores.max() > -ndtri(_FALSE_ALARMS / (len(shifts) * len(pairs))):
            # The units of a panel each show it, so it has more rows than steps.
            efficiency = _CHANCE**2 / (max(span, len(rows)) * correlation**2)
            return efficiency, [
                f"{quoted(names[series[a]])} and {quoted(names[series[b]])} still share a pattern that repeats after"
                f" {shifts[scores.argmax()]} steps. So that it makes no links, a row counts for {efficiency:.2g}."
            ]
    return 1, []
