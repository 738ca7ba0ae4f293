"""Looks for effects that take longer than a window holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from satcausal.model.names import lagged, quoted
from satcausal.model.wording import some
from satcausal.problem.series.panel import RIDGE, Panel

_FURTHER_STEPS, _FALSE_ALARMS, _ROWS_PER_REGRESSOR = 24, 0.01, 3


def on_long_lags(panel: Panel, names: Sequence[str]) -> Iterator[str]:
    """With enough lags, the residuals of a vector autoregression are uncorrelated across steps."""
    rows = panel.windows[~np.isnan(panel.values[panel.windows]).any(axis=(1, 2))]
    count, newest = len(names), rows[:, 0]
    if count < 2 or len(rows) < _ROWS_PER_REGRESSOR * count * panel.slices:
        return
    table = panel.values[rows].reshape(len(rows), -1)
    table = table / (np.abs(table).max(axis=0) + np.finfo(float).tiny)
    table -= table.mean(axis=0)
    now, past = table[:, :count], table[:, count:]
    residuals = np.zeros(panel.values.shape)
    residuals[newest] = now - past @ np.linalg.lstsq(past.T @ past, past.T @ now)[0]
    residuals /= residuals.std(axis=0) + RIDGE
    scores = np.zeros((panel.slices + _FURTHER_STEPS, count, count))
    for lag in range(panel.slices, min(len(scores), len(residuals))):
        is_whole = (panel.steps[lag:] - panel.steps[:-lag] == lag) & (panel.units[lag:] == panel.units[:-lag])
        earlier, later = residuals[:-lag][is_whole], residuals[lag:][is_whole]
        errors = np.sqrt((earlier**2).T @ later**2 + RIDGE)  # White's, since variances may change together.
        scores[lag] = np.abs(earlier.T @ later) / errors * (1 - np.eye(count))
    highest, lags = scores.max(axis=0), scores.argmax(axis=0)
    is_clear = highest > -ndtri(_FALSE_ALARMS / (2 * _FURTHER_STEPS * count * (count - 1)))
    if found := [
        f"{quoted(lagged(names[a], lags[a, b]))} -- {quoted(names[b])}" for a, b in np.argwhere(is_clear)
    ]:
        yield (
            f"the residuals show links beyond --lags {panel.slices - 2}: {some(found)}. Causes that are called"
            f" absent may only be slow. Try --lags {lags[is_clear].max()}."
        )
