"""Finds seasons in the spectrum of what each series' own past leaves."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from satcausal.problem.series.panel import RIDGE, Panel, Places
from satcausal.readers.tables.table import Floats

_FALSE_ALARMS = 0.001
_MOST_HARMONICS, _MOST_PERIODS = 200, 12
_PADDING = 4
"""The spectrum is read at so many points for each Fourier frequency."""
_NEIGHBOURS, _CLOSE_NEIGHBOURS = 101, 15
"""The frequencies with which a peak is compared."""
_AS_GOOD = 4.0
"""In nats."""


def strongest_season(panel: Panel) -> list[float]:
    """The frequencies of the season that stands out most in some series, by Fisher's test. The lowest is first."""
    from scipy.optimize import minimize_scalar

    steps = panel.steps[panel.windows[:, 0]]
    if not 16 <= (span := int(np.ptp(steps)) + 1) <= 100 * len(steps):
        return []
    bins, count = min(_NEIGHBOURS, span // 2), panel.values.shape[1]
    heights = np.array([_spectrum(each, steps - steps.min(), bins) for each in panel.own_past()[0].T])
    heights[:, : 2 * _PADDING] = 0  # With fewer than two cycles it is a trend.
    # The usual power is itself estimated, by a median that is as good as a mean of half as many bins.
    if heights.max() < bins / 2 * ((span * count / _FALSE_ALARMS) ** (2 / bins) - 1):
        return []
    series, peak = divmod(int(heights.argmax()), heights.shape[1])
    alone = replace(panel, values=panel.values[:, [series]])
    # Chance gives each series a height of one, give or take one.
    excess = heights.sum(axis=0) - count - 3 * math.sqrt(count)

    def harmonics(frequency: float) -> tuple[Floats, Floats]:
        multiples = frequency * np.arange(1, min(0.5 / frequency + 1e-9, _MOST_HARMONICS))
        return multiples, excess[np.rint(multiples * _PADDING * span).astype(int)]

    def misfit(frequency: float) -> float:
        angles = 2 * np.pi * frequency * panel.steps
        return float(alone.without(np.column_stack([angles**0, np.sin(angles), np.cos(angles)])).misfit()[0])

    low, high = (peak / _PADDING - 0.5) / span, min((peak / _PADDING + 0.5) / span, 0.5)
    found = float(minimize_scalar(misfit, bounds=(low, high), options={"xatol": 1e-4 / span}).x)
    # Of a sharp season, any harmonic may stand out most.
    orders = range(1, max(min(int(found * span / 2), _MOST_HARMONICS), 2))
    order = max(orders, key=lambda each: np.sign(harmonics(found / each)[1]).sum())
    # A whole number of steps is preferred if it fits about as well. Harmonics tell such numbers apart.
    periods = range(math.ceil(order / high), int(order / low) + 1)
    nearest = sorted(periods, key=lambda each: abs(each - order / found))[:_MOST_PERIODS]
    whole = [1 / each for each in nearest if misfit(order / each) < misfit(found) + _AS_GOOD]
    waves, gains = harmonics(
        max(whole, key=lambda each: harmonics(each)[1].clip(0).sum(), default=found / order)
    )
    gains[[0, order - 1]] = 1
    return list(waves[gains > 0])


def _spectrum(residuals: Floats, steps: Places, bins: int) -> Floats:
    """The periodogram over its running median. A season is a narrow line, so a narrow median counts too."""
    from scipy.ndimage import median_filter

    power = np.abs(np.fft.rfft(np.bincount(steps, residuals), _PADDING * (steps.max() + 1))) ** 2
    medians = [median_filter(power[::_PADDING], each, mode="mirror") for each in (bins, _CLOSE_NEIGHBOURS)]
    usual = np.max(medians, axis=0).repeat(_PADDING)[: len(power)] / math.log(2)
    return np.asarray(power / (usual + RIDGE * len(steps)))
