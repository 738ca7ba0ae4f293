"""Proposes terms for the calendar's regression, from what the terms so far leave of the series."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from satcausal.io.tables.table import Floats
from satcausal.models.series.cycles import Cycle
from satcausal.models.series.panel import RIDGE, Panel, Places, summed

_DEGREES = 1, 2, 3, 5, 8
_WIDTHS = 1, 4, 16, 64
"""Of the stretches whose means are compared to find a break. A short one suits a series with a long memory."""
_MOST_HARMONICS, _PHASES, _MOST_COLUMNS = 200, 4096, 168
_PADDING = 4
"""The spectrum is read at so many points for each Fourier frequency."""
_NEIGHBOURS = 101, 15
"""The frequencies with which a peak is compared. A season is a narrow line, so it stands out from a few too."""
CLEAR = 6.0
"""The evidence that terms need, in nats, beyond the penalty of the search for them."""
BREAK = "a shift in level"


class Terms(NamedTuple):
    name: str
    columns: Floats
    search: float = 0
    """The logarithm of the number of others that might have been proposed instead."""
    period: float = 0
    """That of a season, in steps."""


def evidence(chi_squared: Floats, freedom: Floats | float) -> Floats:
    """Minus the logarithm of the p-value, by Chernoff's bound, which never underflows."""
    ratio = np.maximum(chi_squared / freedom, 1)
    return np.asarray(freedom / 2 * (ratio - 1 - np.log(ratio)))


def trends(panel: Panel) -> Iterator[Terms]:
    powers = np.polynomial.legendre.legvander(
        2 * (panel.steps - panel.steps.min()) / np.ptp(panel.steps) - 1, _DEGREES[-1]
    )
    return (Terms("a trend", powers[:, 1 : degree + 1]) for degree in _DEGREES)


def breaks(rest: Panel, spared: Places) -> Iterator[Terms]:
    """Where the means before and after differ most, away from the `spared` steps."""
    steps, labels = np.unique(rest.steps, return_inverse=True)
    sums = summed(labels, np.nan_to_num(rest.values)).cumsum(axis=0)
    places, found = np.arange(rest.slices, len(steps) - rest.slices), set()
    for width in _WIDTHS if len(places) else ():
        before, here, after = (sums[(places + each).clip(0, len(steps) - 1)] for each in (-width, 0, width))
        jumps = (after - 2 * here + before) ** 2
        found.add(int(steps[1 + places[(jumps / (jumps.mean(axis=0) + RIDGE)).sum(axis=1).argmax()]]))
    for step in sorted(found):
        if (np.abs(step - spared) > 2 * rest.slices).all():
            shift = (rest.steps[:, None] >= step).astype(float)
            yield Terms(f"{BREAK} after {step} steps", shift, math.log(len(steps)))


def seasons(rest: Panel, cycles: Sequence[Cycle]) -> Iterator[Terms]:
    """Of each cycle, and of those that the spectrum shows: the labels that stand out, and the harmonics."""
    rows, shocks = rest.windows[:, 0], rest.shocks()
    searched = ((each, math.log(len(rows))) for each in _cycles_of_steps(rest, shocks))
    for (name, period, labels, phases), search in (*((each, 0.0) for each in cycles), *searched):
        if labels is not None:
            # Only products of different rows count, so that one large shock is no season.
            products = summed(labels[rows], shocks) ** 2 - summed(labels[rows], shocks**2)
            seen = np.flatnonzero(counts := np.bincount(labels[rows]))
            chosen, penalty = _best_subset(1 + products[seen] / counts[seen, None], 1)
            if len(chosen):
                yield Terms(name, 1.0 * (labels[:, None] == seen[chosen]), search + penalty, period)
        if phases is not None:
            folded = summed(np.rint(phases[rows] * _PHASES).astype(np.intp) % _PHASES, shocks)
            waves = np.fft.rfft(folded, _PHASES, axis=0)[1 : min(round(period) // 2, _MOST_HARMONICS) + 1]
            chosen, penalty = _best_subset(2 * np.abs(waves) ** 2 / len(rows), 2)
            if len(chosen):
                yield Terms(name, _waves(np.outer(phases, chosen + 1)), search + penalty, period)


def scaled(panel: Panel, season: Floats, period: float) -> Iterator[Terms]:
    """Each series' season so far, times its level or a curve in time (as in Tukey's test of additivity)."""
    season = season - season.mean(axis=0)
    # The level is the mean of the last turn. A row's own shock must not be in it.
    rows, plain = np.arange(len(season)), panel.values - season
    ends, starts = np.maximum(rows, 1), np.maximum(rows - round(period), 0)
    totals = np.pad(np.cumsum([np.nan_to_num(plain), ~np.isnan(plain)], axis=1), ((0, 0), (1, 0), (0, 0)))
    sums, counts = totals[:, ends] - totals[:, starts]
    for level in (sums / (counts + RIDGE), *(each.columns[:, -1:] for each in islice(trends(panel), 2))):
        yield Terms("the seasons' change with the level", season * level / (season.std(axis=0) + RIDGE))


def _best_subset(chi_squared: Floats, freedom: int) -> tuple[np.ndarray, float]:
    """Given each term's score in each series, the terms with most evidence beyond the penalty of choosing them."""
    total, count = chi_squared.shape
    order, sizes = np.argsort(-chi_squared.sum(axis=1)), np.arange(1, total + 1)
    penalties = gammaln(total + 1) - gammaln(sizes + 1) - gammaln(total - sizes + 1)
    gains = evidence(chi_squared[order].sum(axis=1).cumsum(), freedom * count * sizes) - penalties
    best = int(gains[: _MOST_COLUMNS // freedom].argmax())
    return order[: (best + 1) * (gains[best] > 1)], float(penalties[best])


def _cycles_of_steps(rest: Panel, shocks: Floats) -> Iterator[Cycle]:
    """The whole number of steps after which the shocks repeat best, and the period of their spectrum's peak."""
    from scipy.ndimage import median_filter
    from scipy.optimize import minimize_scalar

    steps = rest.steps[rest.windows[:, 0]]
    if not 16 <= (span := int(np.ptp(steps)) + 1) <= 100 * len(steps):
        return
    power = np.abs(np.fft.rfft(summed(steps - steps.min(), shocks), _PADDING * span, axis=0)) ** 2
    medians = [
        median_filter(power[::_PADDING], (min(each, span // 2), 1), mode="mirror") for each in _NEIGHBOURS
    ]
    usual = np.max(medians, axis=0).repeat(_PADDING, axis=0)[: len(power)] / math.log(2)
    heights = (power / (usual + RIDGE * span)).sum(axis=1)
    heights += RIDGE
    heights[: 2 * _PADDING] = heights.mean()  # With fewer than two turns it is a trend.
    echoes = np.fft.irfft(heights)[:span] / heights.mean()
    repeats = [echoes[period::period].sum() * math.sqrt(2 * period) for period in range(2, span // 2)]
    if max(repeats) ** 2 * power.shape[1] / 2 > math.log(span) + CLEAR:
        period = int(np.argmax(repeats)) + 2
        yield Cycle(f"a season of {period} steps", period, rest.steps % period, rest.steps / period)
    if evidence(2 * heights.max(), 2 * power.shape[1]) > math.log(span) + CLEAR:
        peak = heights.argmax() / _PADDING
        frequency = minimize_scalar(
            lambda each: rest.without(_waves(each * rest.steps[:, None])).misfit().sum(),
            bounds=((peak - 0.5) / span, min((peak + 0.5) / span, 0.5)),
            options={"xatol": 1e-4 / span},
        ).x
        yield Cycle(f"a season of {1 / frequency:.3g} steps", 1 / frequency, None, rest.steps * frequency)


def _waves(turns: Floats) -> Floats:
    return np.hstack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
