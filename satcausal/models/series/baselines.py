"""Takes out of time series the causes that they share by their place in time: the calendar, and a panel's units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from satcausal.io.tables.table import Floats
from satcausal.models.series.cycles import Cycle, calendar_cycles
from satcausal.models.series.panel import RIDGE, Panel
from satcausal.models.series.slips import slipping_cycles
from satcausal.models.series.terms import (
    BREAK,
    CLEAR,
    TREND,
    Terms,
    breaks,
    evidence,
    scaled,
    seasons,
    trends,
)

_UNITS_PER_STEP = 10
"""From so many, each step of a panel gets a mean of its own, which covers any common trend or season."""
_LONG = 50
"""A unit with so many steps may have a calendar of its own."""
_MOST_ROUNDS, _MOST_BREAKS, _CENTRING_ROUNDS, _WINDOWS_FOR_SLOPE = 20, 4, 10, 4
_NOTABLE_SPREAD, _SLOW = 0.3, 24
_SHORT_UNIT_GAIN = 8
"""By chance, a slope gains a unit half a nat, and up to so many more over its number of steps."""


def adjusted(panel: Panel) -> Panel:
    """Every series loses the same terms, since an effect carries its cause's calendar. Values are in standard units."""
    if not panel.units.any():
        return _without_calendar(panel)
    rest = panel = panel.centred(panel.units)
    if len(panel.steps) >= _UNITS_PER_STEP * len(np.unique(panel.steps)):
        for _ in range(_CENTRING_ROUNDS):  # Units may come and go, so the two kinds of mean take turns.
            rest = rest.centred(panel.steps).centred(panel.units)
        rest = rest.noting("the mean of each step")
    else:
        rest = _without_calendar(panel)
    shared = np.linalg.svd(np.nan_to_num(panel.values - rest.values), full_matrices=False)[0]
    rest = _without_unit_slopes(rest.noting("a level for each unit"), panel.steps, "a slope for each unit")
    for curve in shared.T[: 2 * (len(rest.done) > 1)]:
        rest = _without_unit_slopes(
            rest, curve / curve.std(), "each unit's own share of what all have in common"
        )
    values, own = rest.values.copy(), 0
    for unit in np.flatnonzero(np.bincount(panel.units) >= _LONG):
        rows = slice(*np.searchsorted(panel.units, [unit, unit + 1]))
        times = None if panel.times is None else panel.times[rows]
        alone = _without_calendar(
            Panel(values[rows], panel.units[rows], panel.steps[rows], panel.slices, times)
        )
        values[rows], own = alone.values, own + bool(alone.done)
    rest = replace(rest, values=values).centred(panel.units)
    return rest.noting(f"trends or seasons of their own for {own:,} units") if own else rest


def _without_unit_slopes(panel: Panel, curve: np.ndarray, name: str) -> Panel:
    """It takes two series with such slopes to fake a link."""
    units = panel.units.max() + 1
    if len(panel.windows) < _WINDOWS_FOR_SLOPE * (len(panel.curves) + 1) * units or panel.values.shape[1] < 2:
        return panel
    alone = replace(panel, values=curve[:, None].astype(float)).centred(panel.units)
    for earlier in panel.curves:
        alone = alone.without_unit_slopes(earlier)
    flat = panel.without_unit_slopes(alone.values)
    penalty = units * (0.5 + _SHORT_UNIT_GAIN * units / len(panel.steps)) + 3 * math.sqrt(units)
    if np.sort(panel.misfit() - flat.misfit())[-2] < penalty:
        return panel
    return replace(flat, curves=(*panel.curves, alone.values)).noting(name)


def _without_calendar(panel: Panel) -> Panel:
    if len(panel.windows) <= 4 * panel.slices:
        return panel
    cycles = [] if panel.times is None else list(calendar_cycles(panel.times, panel.steps))
    fit = _stepwise(panel, cycles)
    if slipping := list(slipping_cycles(fit.rest, fit.seasons())):
        fit = _stepwise(panel, cycles := [*cycles, *slipping])
    # The spread of rare events is their rate, which the mean has already.
    noise = replace(fit.rest, values=fit.rest.values[:, ~panel.is_tied])
    if noise.values.size and np.ptp(spread := _shared_spread(noise, cycles)) > _NOTABLE_SPREAD:
        weighted = replace(panel, spread=np.exp(spread)).noting("slow changes in the spread")
        fit = _stepwise(weighted, cycles, fit.terms)
    rest = replace(fit.rest, efficiency=1 - fit.rank / len(panel.steps)).noting(
        *(each.name for each in fit.terms)
    )
    return rest if rest.done else panel


def _shared_spread(rest: Panel, cycles: Sequence[Cycle]) -> Floats:
    """The trend and seasons of the noise's size, as a logarithm. One scale for all series keeps their ratios."""
    from scipy.ndimage import uniform_filter1d

    sizes, logs = np.ma.masked_equal(np.abs(rest.innovations), 0), np.full((len(rest.steps), 1), np.nan)
    logs[rest.windows[:, 0], 0] = np.log((sizes / sizes.mean(axis=0)).mean(axis=1)).filled(np.nan)
    fit = _stepwise(replace(rest, values=logs), cycles)
    fitted = _design(rest, fit.terms) @ fit.slopes
    # A scale that changed from step to step would distort the lagged effects.
    return np.asarray(uniform_filter1d(fitted - fitted.mean(), _SLOW, axis=0))


def _stepwise(panel: Panel, cycles: Sequence[Cycle], start: Sequence[Terms] = ()) -> _Fit:
    """Adds terms while the evidence for some is clear, then drops those that have lost it."""
    fit = _Fit.of(panel, [*start], panel)
    for _ in range(_MOST_ROUNDS):
        offers = (_Fit.of(panel, [*fit.terms, each], fit.rest) for each in _proposals(panel, fit, cycles))
        gains = ((each.gain_over(fit) - each.terms[-1].search, each) for each in offers)
        # Many terms can mimic a few, so the few come first.
        clear = ((gain / math.sqrt(each.rank - fit.rank), each) for gain, each in gains if gain > CLEAR)
        if not (best := max(clear, key=itemgetter(0), default=None)):
            break
        fit = _Fit.of(panel, best[1].terms, best[1].rest)
    # Given only its own past, a series that another drives has slow swings that pass for a trend.
    for terms in fit.terms:
        smaller = _Fit.of(panel, [each for each in fit.terms if each is not terms], fit.rest)
        fit = fit if fit.gain_over(smaller, panel.is_long) - terms.search > CLEAR else smaller
    return fit


class _Fit(NamedTuple):
    terms: list[Terms]
    slopes: Floats
    rank: int
    rest: Panel

    @classmethod
    def of(cls, panel: Panel, terms: list[Terms], guess: Panel) -> _Fit:
        """The errors are taken to be as persistent as those of a `guess` (Cochrane and Orcutt's iteration)."""
        design = _design(panel, terms)
        rank = np.linalg.matrix_rank(design.T @ design, RIDGE * len(design), hermitian=True)
        design /= panel.spread
        scaled = replace(panel, values=panel.values / panel.spread)
        slopes = scaled.slopes(design, guess.persistence)
        return cls(terms, slopes, int(rank), replace(panel, values=scaled.values - design @ slopes))

    def seasons(self) -> dict[float, Floats]:
        """For each period, what was fitted to each series."""
        seasons, end = dict[float, Floats](), 1
        for each in self.terms:
            start, end = end, end + each.columns.shape[1]
            if each.period:
                seasons[each.period] = seasons.get(each.period, 0) + each.columns @ self.slopes[start:end]
        return seasons

    def gain_over(self, smaller: _Fit, jointly: bool = False) -> float:
        """A likelihood-ratio test, for all series together or for any one, given its own past or that of all."""
        before, after = (
            each.residuals(True) if jointly else each.innovations for each in (smaller.rest, self.rest)
        )
        added = self.rank - smaller.rank
        if added < 1 or 2 * self.rank > len(after):
            return 0
        lags = (self.rest.slices - 1) * (after.shape[1] if jointly else 1)
        freedom = ((after != 0).sum(axis=0) - self.rank - lags - 1 + added / 2).clip(0)
        # Terms that act where the noise is large gain more by chance (White).
        changes, noise = (before - after) ** 2, after**2
        usual = changes.sum(axis=0) * noise.sum(axis=0) / (noise > 0).sum(axis=0).clip(1)
        turbulence = ((changes * noise).sum(axis=0) / (usual + RIDGE)).clip(1)
        count, squares = (
            len(freedom),
            [each.T @ each + RIDGE * np.eye(len(freedom)) for each in (before, after)],
        )
        ratios = np.log(np.diag(squares[0]) / np.diag(squares[1]))
        # What correlated series gain alike counts once, as in Wilks' test.
        overlap = ratios.sum() - np.subtract(*np.linalg.slogdet(squares)[1])
        together = (freedom @ ratios - freedom.mean() * overlap) * max(1 - count / (freedom.mean() + 1), 0)
        alone = evidence(freedom * ratios / turbulence, added).max() - math.log(count)
        return float(max(evidence(together / turbulence.mean(), added * count), alone))


def _design(panel: Panel, terms: Sequence[Terms]) -> Floats:
    return np.hstack([np.ones((len(panel.steps), 1)), *(each.columns for each in terms)])


def _proposals(panel: Panel, fit: _Fit, cycles: Sequence[Cycle]) -> Iterator[Terms]:
    degree = max((each.columns.shape[1] for each in fit.terms if each.name == TREND), default=0)
    yield from trends(panel, degree)
    yield from seasons(fit.rest, cycles, degree)
    for period, season in fit.seasons().items():
        yield from scaled(panel, season, period)
    if sum(each.name.startswith(BREAK) for each in fit.terms) < _MOST_BREAKS:
        # The few steps of a switch, such as a policy, are causes to be found.
        changes = np.abs(np.diff(panel.values, axis=0)) > 0
        yield from breaks(
            fit.rest, panel.steps[1:][changes[:, changes.sum(axis=0) <= _MOST_BREAKS].any(axis=1)]
        )
