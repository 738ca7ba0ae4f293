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
_HIGHEST_DEGREE, _ROWS_PER_TERM, _MOST_SEASONS, _MOST_HARMONICS = 8, 8, 8, 200
_FALSE_SEASONS = 0.001
_PADDING, _MOST_PERIODS = 4, 12
_AS_GOOD = 4.0
"""In nats."""
_NEIGHBOURS, _CLOSE_NEIGHBOURS = 101, 15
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
        """The residuals of each series' regression on these columns."""
        is_missing, products = np.isnan(self.values), terms.T @ terms
        shared = terms.T @ np.nan_to_num(self.values)
        slopes = np.linalg.lstsq(products, shared)[0]
        for series in np.flatnonzero(is_missing.any(axis=0)):
            lost = terms[is_missing[:, series]]
            slopes[:, series] = np.linalg.lstsq(products - lost.T @ lost, shared[:, series], _RIDGE)[0]
        return replace(self, values=self.values - terms @ slopes)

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
    while len(seasons) < _MOST_SEASONS and (found := _season(less(degree, waves)))[: most // 2 - len(waves)]:
        seasons.append(found[0])
        waves += found[: most // 2 - len(waves)]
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


def _season(panel: Panel) -> list[float]:
    """The frequencies of the season that stands out most in some series, by Fisher's test. The lowest is first."""
    from scipy.optimize import minimize_scalar

    steps = panel.steps[panel.windows[:, 0]]
    if not 16 <= (span := int(np.ptp(steps)) + 1) <= 100 * len(steps):
        return []
    bins, count = min(_NEIGHBOURS, span // 2), panel.values.shape[1]
    heights = np.array([_spectrum(each, steps - steps.min(), bins) for each in panel.own_past()[0].T])
    heights[:, : 2 * _PADDING] = 0  # With fewer than two cycles it is a trend.
    # The usual power is itself estimated, by a median that is as good as a mean of half as many bins.
    if heights.max() < bins / 2 * ((span * count / _FALSE_SEASONS) ** (2 / bins) - 1):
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
    return np.asarray(power / (usual + _RIDGE * len(steps)))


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
    noise = np.random.default_rng(0).normal(size=means.shape)
    swings = noise * windows[:, :count].std(axis=0)  # With none, a unit's only window would stay collinear.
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
