"""Looks for effects that take longer than --lags allows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from satcausal.models.series.panel import RIDGE, Panel
from satcausal.names import lagged, quoted
from satcausal.wording import some

_FURTHER_STEPS, _FALSE_ALARMS, _ROWS_PER_REGRESSOR = 24, 0.01, 3


def on_long_lags(panel: Panel, names: Sequence[str]) -> Iterator[str]:
    """With enough lags, the residuals of a vector autoregression are uncorrelated across steps."""
    rows, count, lags = panel.windows[:, :-1], len(names), panel.slices - 2
    rows = rows[~np.isnan(panel.values[rows]).any(axis=(1, 2))]
    if count < 2 or len(rows) < _ROWS_PER_REGRESSOR * count * panel.slices:
        return
    table = panel.values[rows].reshape(len(rows), -1)
    table = table / (np.abs(table).max(axis=0) + np.finfo(float).tiny)
    now, past = np.hsplit(table - table.mean(axis=0), [count])
    left, residuals = (
        now - past @ np.linalg.lstsq(past.T @ past, past.T @ now)[0],
        np.zeros(panel.values.shape),
    )
    residuals[rows[:, 0]] = left / (left.std(axis=0) + RIDGE)
    scores = np.zeros((lags + 1 + _FURTHER_STEPS, count, count))
    for lag in range(lags + 1, min(len(scores), len(residuals))):
        is_whole = (panel.steps[lag:] - panel.steps[:-lag] == lag) & (panel.units[lag:] == panel.units[:-lag])
        earlier, later = residuals[:-lag][is_whole], residuals[lag:][is_whole]
        # White's variances, since spreads may change together, but not where rare events have simply never met.
        variances = np.maximum((earlier**2).T @ later**2, (earlier * later).any(axis=1).sum() + RIDGE)
        scores[lag] = np.abs(earlier.T @ later) / np.sqrt(variances)
    is_clear, best = (
        scores.max(axis=0) > -ndtri(_FALSE_ALARMS / (2 * _FURTHER_STEPS * count**2)),
        scores.argmax(axis=0),
    )
    if found := [
        f"{quoted(lagged(names[a], best[a, b]))} -- {quoted(names[b])}" for a, b in np.argwhere(is_clear)
    ]:
        yield (
            f"the residuals show links beyond --lags {lags}: {some(found)}. Causes that are called absent may only be"
            f" slow. Try --lags {best[is_clear].max()}; if that does not help, suspect noisy measurements or a slow"
            " hidden series."
        )
