"""Proposes terms for the calendar's regression, from what the terms so far leave of the series."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from satcausal.io.tables.table import Floats
from satcausal.models.series.cycles import Cycle
from satcausal.models.series.panel import RIDGE, Panel, Places, summed

_DEGREES, _SMOOTH = (1, 2, 4, 8, 16, 32), 8
"""The high ones follow a random walk that is measured with noise, whose own lags do not give its level."""
_UNIT_ROOT_GAIN = 0.6
"""The nats that a degree may gain a pure random walk, which needs none (as in Dickey and Fuller's test)."""
_WIDTHS = 1, 4, 16, 64
"""Of the stretches whose means are compared to find a break. A short one suits a series with a long memory."""
_MOST_HARMONICS, _PHASES, _MOST_COLUMNS = 200, 4096, 168
_PADDING = 4
"""The spectrum is read at so many points for each Fourier frequency."""
_NEIGHBOURS = 101, 15
"""The frequencies with which a peak is compared. A season is a narrow line, so it stands out from a few too."""
CLEAR = 6.0
"""The evidence that terms need, in nats, beyond the penalty of the search for them."""
TREND, BREAK = "a trend", "a shift in level"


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


def trends(panel: Panel, degree: int) -> Iterator[Terms]:
    """Of a higher degree than this."""
    span = np.ptp(panel.steps)
    powers = np.polynomial.legendre.legvander(2 * (panel.steps - panel.steps.min()) / span - 1, _DEGREES[-1])
    for each in _DEGREES:
        if degree < each <= math.sqrt(2 * span):  # On even steps, a higher one swings wildly at the ends.
            bias = _UNIT_ROOT_GAIN * (each - degree) * panel.values.shape[1] * (each > _SMOOTH)
            yield Terms(TREND, powers[:, 1 : each + 1], bias)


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


def seasons(rest: Panel, cycles: Sequence[Cycle], degree: int) -> Iterator[Terms]:
    """Of each cycle, and of those that the spectrum shows beyond a trend of this degree."""
    for cycle in (*cycles, *_cycles_of_steps(rest, max(2, degree))):
        yield from _dummies(rest, cycle)
        yield from _harmonics(rest, cycle)


def _dummies(rest: Panel, cycle: Cycle) -> Iterator[Terms]:
    """Of the labels that stand out, if any do."""
    if cycle.labels is None:
        return
    labels = cycle.labels[rest.windows[:, 0]]
    # Only products of different rows count, so that one large shock is no season.
    products = summed(labels, rest.shocks) ** 2 - summed(labels, rest.shocks**2)
    seen = np.flatnonzero(counts := np.bincount(labels))
    chosen, penalty = _best_subset(1 + products[seen] / counts[seen, None], 1)
    if len(chosen):
        yield Terms(
            cycle.name, 1.0 * (cycle.labels[:, None] == seen[chosen]), cycle.search + penalty, cycle.period
        )


def _harmonics(rest: Panel, cycle: Cycle) -> Iterator[Terms]:
    if cycle.phases is None:
        return
    folded = summed(
        np.rint(cycle.phases[rest.windows[:, 0]] * _PHASES).astype(np.intp) % _PHASES, rest.shocks
    )
    waves = np.fft.rfft(folded, _PHASES, axis=0)[1 : min(round(cycle.period) // 2, _MOST_HARMONICS) + 1]
    chosen, penalty = _best_subset(2 * np.abs(waves) ** 2 / len(rest.windows), 2)
    if len(chosen):
        yield Terms(
            cycle.name, _waves(np.outer(cycle.phases, chosen + 1)), cycle.search + penalty, cycle.period
        )


def scaled(panel: Panel, season: Floats, period: float) -> Iterator[Terms]:
    """Each series' season so far, times its level or the time (as in Tukey's test of additivity)."""
    season = season - season.mean(axis=0)
    # The level is the mean of the last turn. A row's own shock must not be in it.
    rows, plain = np.arange(len(season)), panel.values - season
    ends, starts = np.maximum(rows, 1), np.maximum(rows - round(period), 0)
    totals = np.pad(np.cumsum([np.nan_to_num(plain), ~np.isnan(plain)], axis=1), ((0, 0), (1, 0), (0, 0)))
    sums, counts = totals[:, ends] - totals[:, starts]
    for level in (sums / (counts + RIDGE), (panel.steps[:, None] - panel.steps.mean()) / panel.steps.std()):
        yield Terms("the seasons' change with the level", season * level / (season.std(axis=0) + RIDGE))


def _best_subset(chi_squared: Floats, freedom: int) -> tuple[np.ndarray, float]:
    """Given each term's score in each series, the terms with most evidence beyond the penalty of choosing them."""
    total, count = chi_squared.shape
    order, sizes = np.argsort(-chi_squared.sum(axis=1)), np.arange(1, total + 1)
    penalties = gammaln(total + 1) - gammaln(sizes + 1) - gammaln(total - sizes + 1)
    gains = evidence(chi_squared[order].sum(axis=1).cumsum(), freedom * count * sizes) - penalties
    best = int(gains[: _MOST_COLUMNS // freedom].argmax())
    return order[: (best + 1) * (gains[best] > 1)], float(penalties[best])


def _cycles_of_steps(rest: Panel, fewest_turns: int) -> Iterator[Cycle]:
    """The whole number of steps after which the shocks repeat best, and the period of their spectrum's peak."""
    from scipy.ndimage import median_filter
    from scipy.optimize import minimize_scalar

    steps = rest.steps[rest.windows[:, 0]]
    if (span := int(np.ptp(steps)) + 1) < 16 or rest.is_sparse:
        return
    search = math.log(span)
    power = np.abs(np.fft.rfft(summed(steps - steps.min(), rest.shocks), _PADDING * span, axis=0)) ** 2
    medians = [
        median_filter(power[::_PADDING], (min(each, span // 2), 1), mode="mirror") for each in _NEIGHBOURS
    ]
    usual = np.max(medians, axis=0).repeat(_PADDING, axis=0)[: len(power)] / math.log(2)
    heights = (power / (usual + RIDGE * span)).sum(axis=1)
    heights += RIDGE
    heights[: fewest_turns * _PADDING] = heights.mean()  # What is slower is the trend, or its edge.
    echoes = np.fft.irfft(heights)[:span] / heights.mean()
    repeats = [echoes[period::period].sum() * math.sqrt(2 * period) for period in range(2, span // 2)]
    if max(repeats) ** 2 * power.shape[1] / 2 > search + CLEAR:
        period = int(np.argmax(repeats)) + 2
        yield Cycle(f"a season of {period} steps", period, rest.steps % period, rest.steps / period, search)
    if evidence(2 * heights.max(), 2 * power.shape[1]) > search + CLEAR:
        peak = heights.argmax() / _PADDING
        frequency = minimize_scalar(
            lambda each: rest.without(_waves(each * rest.steps[:, None])).misfit().sum(),
            bounds=((peak - 0.5) / span, min((peak + 0.5) / span, 0.5)),
            options={"xatol": 1e-4 / span},
        ).x
        yield Cycle(
            f"a season of {1 / frequency:.3g} steps", 1 / frequency, None, rest.steps * frequency, search
        )


def _waves(turns: Floats) -> Floats:
    return np.hstack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
