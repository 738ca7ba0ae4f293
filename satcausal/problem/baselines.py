"""Takes out of time series what would pass for causes: trends, seasons, and a level for each unit of a panel."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from satcausal.model.wording import some
from satcausal.readers.tables.table import Floats

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]

_UNITS_PER_STEP = 10
"""From so many, each step of a panel gets a mean of its own, which covers any common trend or season."""
_LONG = 50
"""A unit with so many steps may have a trend and seasons of its own."""
_HIGHEST_DEGREE, _ROWS_PER_TERM, _MOST_HARMONICS = 8, 8, 12
_FALSE_SEASONS = 0.001
_NEIGHBOURS = 101
"""The frequencies with which a peak of the spectrum is compared."""
_LEVEL_ROUNDS, _CLEAR, _LARGEST_ROOT = 40, 4.0, 0.98
"""`_CLEAR` is in standard errors, and about what a claim takes."""
_RIDGE, _JITTER = 1e-10, 1e-6


@dataclass(frozen=True)
class Panel:
    """One or more units, each with its rows in order of time."""

    values: Floats
    units: Places
    steps: Places
    slices: int
    done: list[str] = field(default_factory=list)
    """What was taken out."""

    @property
    def windows(self) -> Places:
        """For each row that has so many slices with no gap, the rows of those, newest first."""
        rows = np.arange(self.slices - 1, len(self.steps))[:, None] - np.arange(self.slices)
        newest, oldest = rows[:, 0], rows[:, -1]
        is_whole = self.steps[newest] - self.steps[oldest] == self.slices - 1
        return np.asarray(rows[is_whole & (self.units[newest] == self.units[oldest])])

    def own_past(self) -> tuple[Floats, Floats]:
        """Each series on its own lags: the residuals by window, 0 where one is missing, and the sum of the slopes."""
        windows = self.values.T[:, self.windows]
        is_complete = ~np.isnan(windows).any(axis=2, keepdims=True)
        windows = np.where(is_complete, windows, 0)
        windows -= (
            is_complete * windows.sum(axis=1, keepdims=True) / np.maximum(is_complete.sum(axis=1), 1)[:, None]
        )
        products = windows.swapaxes(1, 2) @ windows
        slopes = np.linalg.solve(products[:, 1:, 1:] + _RIDGE * np.eye(self.slices - 1), products[:, 1:, :1])
        return (windows[:, :, :1] - windows[:, :, 1:] @ slopes)[:, :, 0].T, slopes.sum(axis=(1, 2))

    def misfit(self) -> Floats:
        """Of each series on its own lags, in nats."""
        residuals = self.own_past()[0]
        return np.asarray((residuals != 0).sum(axis=0) / 2 * np.log((residuals**2).sum(axis=0) + _RIDGE))

    def without(self, terms: Floats) -> Panel:
        values, gappy = self.values.copy(), np.isnan(self.values).any(axis=0)
        for columns in (np.flatnonzero(~gappy), *np.flatnonzero(gappy)[:, None]):
            rows = ~np.isnan(values[:, columns]).any(axis=1)
            products, shared = terms[rows].T @ terms[rows], terms[rows].T @ values[np.ix_(rows, columns)]
            values[:, columns] -= terms @ np.linalg.lstsq(products, shared)[0]
        return replace(self, values=values)

    def centred(self, labels: Places) -> Panel:
        """Less the mean of the rows with the same label."""
        labels, present = np.unique(labels, return_inverse=True)[1], ~np.isnan(self.values)
        sums, counts = (_summed(labels, each) for each in (np.nan_to_num(self.values), present.astype(float)))
        return replace(self, values=self.values - (sums / np.maximum(counts, 1))[labels])


def adjusted(panel: Panel) -> Panel:
    """Every series loses the same terms, since an effect carries its cause's trend. Values are in standard units."""
    if not panel.units.any():
        return _without_trend_and_seasons(panel)
    panel = panel.centred(panel.units)
    if len(panel.steps) >= _UNITS_PER_STEP * len(np.unique(panel.steps)):
        for _ in range(_LEVEL_ROUNDS // 4):  # Units may come and go, so the two kinds of mean take turns.
            panel = panel.centred(panel.steps).centred(panel.units)
        panel.done.append("the mean of each step")
    else:
        panel = _without_trend_and_seasons(panel)
    values, own = panel.values.copy(), 0
    for unit in np.flatnonzero(np.bincount(panel.units) >= _LONG):
        rows = slice(*np.searchsorted(panel.units, [unit, unit + 1]))
        alone = _without_trend_and_seasons(
            Panel(values[rows], panel.units[rows], panel.steps[rows], panel.slices)
        )
        values[rows], own = alone.values, own + bool(alone.done)
    panel.done.extend(
        ["a level for each unit", *[f"trends or seasons of their own for {own:,} of them"] * bool(own)]
    )
    return replace(panel, values=values).centred(panel.units)


def _without_trend_and_seasons(panel: Panel) -> Panel:
    """A polynomial chosen by BIC, and waves for the peaks in the spectrum of what each series' own past leaves."""
    steps, count = panel.steps - panel.steps.min(), panel.values.shape[1]
    if (most := len(panel.windows) // _ROWS_PER_TERM) < 2:
        return panel
    powers = np.polynomial.legendre.legvander(2 * steps / steps.max() - 1, min(_HIGHEST_DEGREE, most // 2))

    def less(degree: int, frequencies: list[float]) -> Panel:
        angles = 2 * np.pi * np.outer(steps, frequencies)
        return panel.without(np.column_stack([powers[:, : degree + 1], np.sin(angles), np.cos(angles)]))

    def best_degree(frequencies: list[float]) -> int:
        misfits = np.array([less(degree, frequencies).misfit() for degree in range(powers.shape[1])])
        prices = np.arange(len(misfits))[:, None] * math.log(len(steps)) / 2 + math.log(count)
        return int(np.maximum(misfits[0] - misfits - prices, 0).sum(axis=1).argmax())

    waves: list[float] = []
    seasons: list[float] = []
    degree = best_degree(waves)
    while 2 * len(waves) < most and (peak := _peak(less(degree, waves))) is not None:
        seasons.append(peak)
        waves.append(peak)
        misfit = less(degree, waves).misfit()
        for harmonic in peak * np.arange(2, min(0.5 / peak + 1e-9, _MOST_HARMONICS)):
            trial = less(degree, [*waves, harmonic]).misfit()
            # Chance gains each series one nat, give or take one.
            if (misfit - trial).sum() > count + 3 * math.sqrt(count) and 2 * len(waves) < most:
                waves, misfit = [*waves, harmonic], trial
    degree = best_degree(waves) if waves else degree
    if degree:
        panel.done.append("a straight trend" if degree == 1 else f"a trend of degree {degree}")
    if lengths := [f"{1 / each:.4g}" for each in sorted(seasons) if not _is_harmonic(each, seasons)]:
        panel.done.append(f"seasons of {some(list(dict.fromkeys(lengths)))} steps")
    return less(degree, waves) if degree or waves else panel


def _is_harmonic(frequency: float, others: list[float]) -> bool:
    return any(
        frequency / each > 1.5 and abs(frequency / each - round(frequency / each)) < 0.02 for each in others
    )


def _peak(panel: Panel) -> float | None:
    """The frequency that stands out most from those around it, by Fisher's test, if any does."""
    from scipy.ndimage import median_filter
    from scipy.optimize import minimize_scalar

    residuals, steps = panel.own_past()[0], panel.steps[panel.windows[:, 0]]
    steps = steps - steps.min()
    span, padding = int(steps.max()) + 1, 4
    if not 16 <= span <= 100 * len(steps):
        return None
    # The usual power is itself estimated, by a median that is as good as a mean of half as many bins.
    bins, trials = min(_NEIGHBOURS, span // 2), span * residuals.shape[1]
    best, bar = None, bins / 2 * ((trials / _FALSE_SEASONS) ** (2 / bins) - 1)
    for series, column in enumerate(residuals.T):
        power = np.abs(np.fft.rfft(np.bincount(steps, column), padding * span)) ** 2
        usual = median_filter(power[::padding], bins, mode="mirror") / math.log(2)
        heights = power / (usual.repeat(padding)[: len(power)] + _RIDGE * len(steps))
        heights[: 2 * padding] = 0  # With fewer than two cycles it is a trend.
        if heights.max() > bar:
            bar, best = heights.max(), (series, heights.argmax() / (padding * span))
    if best is None:
        return None
    alone = replace(panel, values=panel.values[:, best[:1]])

    def misfit(frequency: float) -> float:
        angles = 2 * np.pi * frequency * panel.steps
        return float(
            alone.without(np.column_stack([angles * 0 + 1, np.sin(angles), np.cos(angles)])).misfit()[0]
        )

    bounds = best[1] - 0.5 / span, min(best[1] + 0.5 / span, 0.5)
    frequency = float(minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-4 / span}).x)
    whole = 1 / round(1 / frequency)
    return whole if misfit(whole) < misfit(frequency) + 3 else frequency


def with_own_swings(panel: Panel, raw: Floats) -> tuple[Panel, float]:
    """Gives each centred unit back a draw of the part of its mean that was no level. Also returns what a row is worth.

    A short unit's mean holds its own future, so that centring makes effects seem to run backwards (Nickell's bias).
    The draws and a sparse autoregression are fitted in turn, as in stochastic expectation-maximisation. What was
    drawn is no evidence, so rows count only for the share of their variance that lies within units.
    """
    rows = panel.windows
    rows = rows[~np.isnan(panel.values[rows]).any(axis=(1, 2))]
    count = panel.values.shape[1]
    if len(rows) <= 2 * count:
        return panel, 1.0
    kept, firsts, units, lengths = np.unique_all(panel.units[rows[:, 0]])
    means = (_summed(panel.units, np.nan_to_num(raw)) / np.maximum(_summed(panel.units, ~np.isnan(raw)), 1))[
        kept
    ]
    means -= means.mean(axis=0)
    windows, ones = panel.values[rows].reshape(len(rows), -1), np.tile(np.eye(count), panel.slices - 1)
    noise, swings = np.random.default_rng(0).normal(size=means.shape), np.zeros_like(means)
    used, sums = np.eye(count, ones.shape[1], dtype=np.bool_), _summed(units, windows)
    for _ in range(_LEVEL_ROUNDS):
        shifted = windows + np.tile(swings, panel.slices)[units]
        products = shifted.T @ shifted / len(rows) + _JITTER * np.eye(count * panel.slices)
        used = _reselected(used, products, len(rows))
        slopes, errors, start = _autoregression(used, products)
        # A unit's first values, the innovations after them and, if there are enough, the other units' levels.
        lasting = np.eye(count) - slopes @ ones.T
        of_start, of_rest = np.linalg.solve(start, ones.T).T, np.linalg.solve(errors, lasting).T
        spread = (means - swings).T @ (means - swings) / len(kept) + _JITTER * np.eye(count)
        of_levels = np.linalg.inv(spread) * (len(kept) >= _ROWS_PER_TERM * count)
        precisions = of_start @ ones.T + lengths[:, None, None] * (of_rest @ lasting) + of_levels
        innovations = sums[:, :count] - sums[:, count:] @ slopes.T
        scores = means @ of_levels - windows[firsts, count:] @ of_start.T - innovations @ of_rest.T
        draws = scores[:, :, None] + np.linalg.cholesky(precisions) @ noise[:, :, None]
        swings = np.linalg.solve(precisions, draws)[:, :, 0]
    by_unit = np.zeros((panel.units.max() + 1, count))
    by_unit[kept] = swings
    worth = min(float(((windows**2).mean(axis=0) / np.diag(products)).mean()), 1)
    return replace(panel, values=panel.values + by_unit[panel.units]), worth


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
            ~own
            * rows
            * left[series, count:] ** 2
            / left[series, series]
            / np.diag(left)[count:].clip(_RIDGE)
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
    shrinkage = min(_LARGEST_ROOT / (np.abs(np.linalg.eigvals(companion)).max() + _RIDGE), 1)
    companion[:count] = slopes = slopes * shrinkage ** (1 + np.arange(len(past)) // count)
    return slopes, errors, solve_discrete_lyapunov(companion, np.pad(errors, (0, len(past) - count)))


def _summed(labels: Places, values: Floats | Flags) -> Floats:
    return np.column_stack([np.bincount(labels, column) for column in values.T])
