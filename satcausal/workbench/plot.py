"""The rows of two variables, as points and a line of means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from satcausal.dataset import Dataset
from satcausal.names import lagged
from satcausal.stats.arrays import Floats

_CORNER, _SIZE = 52 + 8j, 280 + 160j
_MOST_POINTS, _MOST_TICKS, _BINS, _ROWS_FOR_A_MEAN = 900, 6, 10, 5
_JITTER, _MARGIN = 0.22, 0.04
_OBSERVED, _CAUSE_SET, _OTHER_SET, _ELSEWHERE = "#4a6b8a", "#D55E00", "#009E73", "#b8a9c9"


class Cloud(NamedTuple):
    title: str
    colour: str
    points: list[complex]
    means: list[complex]


class Axis:
    """Categories stand at even steps, whatever their codes."""

    def __init__(self, title: str, values: Floats, data: Dataset, column: str) -> None:
        self.title = f"log {title}" if column in data.logged else title
        self.levels = np.unique(values) if data.discrete[data.columns.index(column)] else None
        self.is_ordered = self.levels is None or len(self.levels) == 2 or column in data.ordinal
        if self.levels is None:
            margin = _MARGIN * float(np.ptp(values)) or 1.0
            self._ends = values.min() - margin, values.max() + margin
            named = [(each, f"{each:g}") for each in _round_numbers(*self._ends)]
        else:
            self._ends = -0.5, len(self.levels) - 0.5
            words = data.categories.get(column)
            named = [(each, words[int(each)] if words else f"{each:g}") for each in self.levels]
            named = named[:: math.ceil(len(named) / _MOST_TICKS)]
        self.ticks = [(float(self.shares(np.array([value]))[0]), text) for value, text in named]

    def shares(self, values: Floats, jitter: np.random.Generator | None = None) -> Floats:
        """Of the axis's length."""
        if self.levels is not None:
            values = np.searchsorted(self.levels, values).astype(float)
            values += jitter.uniform(-_JITTER, _JITTER, len(values)) if jitter else 0
        low, high = self._ends
        return np.asarray((values - low) / (high - low))


class Plot(NamedTuple):
    x: Axis
    y: Axis
    clouds: list[Cloud]
    rows: int
    is_series: bool
    corner: complex = _CORNER
    size: complex = _SIZE


def plot_of(datasets: Sequence[Dataset], a: str, b: str, lag: int = 0) -> Plot | None:
    """None if no row has both. Of time series, `a` is taken `lag` steps earlier."""
    is_series = any(data.past for data in datasets)
    ends = (lagged(a, lag), lagged(b, 0)) if is_series else (a, b)
    having = [data for data in datasets if data.values is not None and set(ends) <= set(data.columns)]
    groups: dict[tuple[str, str], list[Floats]] = {}
    for data in having:
        assert data.values is not None
        rows = data.values[:, [data.columns.index(name) for name in ends]]
        groups.setdefault(_condition(data, a, b), []).append(rows[~np.isnan(rows).any(axis=1)])
    tables = {key: np.concatenate(parts) for key, parts in groups.items() if any(map(len, parts))}
    if not tables:
        return None
    every, random = np.concatenate(list(tables.values())), np.random.default_rng(0)
    titles = ends[0] if lag else a, b
    x, y = (Axis(titles[at], every[:, at], having[0], ends[at]) for at in (0, 1))
    clouds = []
    for (title, colour), rows in sorted(tables.items(), key=lambda each: -len(each[1])):
        shown = random.permutation(rows)[: _MOST_POINTS // len(tables)]
        points = _placed(x.shares(shown[:, 0], random), y.shares(shown[:, 1], random))
        means = _means(x.shares(rows[:, 0]), y.shares(rows[:, 1])) if y.is_ordered else []
        clouds.append(Cloud(title, colour, points, means))
    return Plot(x, y, clouds, len(every), is_series)


def _condition(data: Dataset, a: str, b: str) -> tuple[str, str]:
    targets = (*data.do, *data.soft)
    for name, colour in ((a, _CAUSE_SET), (b, _OTHER_SET)):
        if name in targets:
            return f"experiments on {name}", colour
    return ("other experiments", _ELSEWHERE) if targets else ("observed", _OBSERVED)


def _means(x: Floats, y: Floats) -> list[complex]:
    """For each value of x if it has few, and else for bins with about as many rows each."""
    levels = np.unique(x)
    edges = levels if len(levels) <= 2 * _BINS else np.quantile(x, np.arange(_BINS) / _BINS)
    bins = np.searchsorted(edges, x, side="right")
    counts = np.bincount(bins)
    is_full = counts >= _ROWS_FOR_A_MEAN
    return _placed(*(np.bincount(bins, each)[is_full] / counts[is_full] for each in (x, y)))


def _placed(x: Floats, y: Floats) -> list[complex]:
    return [_CORNER + complex(a * _SIZE.real, (1 - b) * _SIZE.imag) for a, b in zip(x, y, strict=True)]


def _round_numbers(low: float, high: float) -> list[float]:
    least = (high - low) / _MOST_TICKS
    step = next(
        size for each in (1, 2, 5, 10) if (size := each * 10 ** math.floor(math.log10(least))) >= least
    )
    return [step * each for each in range(math.ceil(low / step), math.floor(high / step) + 1)]
