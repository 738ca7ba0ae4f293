"""Takes out of time series what would pass for causes: trends, seasons, breaks, and each unit's level and slope."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from satcausal.model.wording import some
from satcausal.problem.series.breaks import strongest_break
from satcausal.problem.series.panel import Panel
from satcausal.problem.series.seasons import strongest_season

_UNITS_PER_STEP = 10
"""From so many, each step of a panel gets a mean of its own, which covers any common trend or season."""
_LONG = 50
"""A unit with so many steps may have a trend and seasons of its own."""
_HIGHEST_DEGREE, _ROWS_PER_TERM, _MOST_SEASONS, _CENTRING_ROUNDS = 8, 8, 8, 10
_MOST_BREAKS, _WINDOWS_FOR_SLOPE = 4, 4
_SHORT_UNIT_GAIN = 8
"""By chance, a slope gains a unit half a nat, and up to so many more over its number of steps."""


def adjusted(panel: Panel) -> Panel:
    """Every series loses the same terms, since an effect carries its cause's trend. Values are in standard units."""
    if not panel.units.any():
        return _without_trend_and_seasons(panel)
    panel = panel.centred(panel.units)
    if len(panel.steps) >= _UNITS_PER_STEP * len(np.unique(panel.steps)):
        for _ in range(_CENTRING_ROUNDS):  # Units may come and go, so the two kinds of mean take turns.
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
    return _without_unit_slopes(replace(panel, values=values).centred(panel.units))


def _without_unit_slopes(panel: Panel) -> Panel:
    """It takes two series with such slopes to fake a link."""
    units = panel.units.max() + 1
    if len(panel.windows) < _WINDOWS_FOR_SLOPE * units or panel.values.shape[1] < 2:
        return panel
    flat = replace(panel, values=panel.values - panel.unit_slopes()[panel.units] * panel.unit_times[:, None])
    price = units * (0.5 + _SHORT_UNIT_GAIN * units / len(panel.steps)) + 3 * math.sqrt(units)
    if np.sort(panel.misfit() - flat.misfit())[-2] < price:
        return panel
    return replace(flat, has_slopes=True, done=[*panel.done, "a slope for each unit"])


def _without_trend_and_seasons(panel: Panel) -> Panel:
    """A polynomial chosen by BIC, a wave for each frequency of each season, and a shift at each break."""
    steps, count = panel.steps - panel.steps.min(), panel.values.shape[1]
    if (most := len(panel.windows) // _ROWS_PER_TERM) < 2:
        return panel
    powers = np.polynomial.legendre.legvander(2 * steps / steps.max() - 1, min(_HIGHEST_DEGREE, most // 2))

    breaks: list[int] = []

    def less(degree: int, frequencies: list[float], *further: int) -> Panel:
        angles, shifts = 2 * np.pi * np.outer(steps, frequencies), panel.steps[:, None] >= [*breaks, *further]
        return panel.without(
            np.column_stack([powers[:, : degree + 1], np.sin(angles), np.cos(angles), shifts])
        )

    def best_degree(frequencies: list[float]) -> int:
        misfits = np.array([less(degree, frequencies).misfit() for degree in range(powers.shape[1])])
        prices = np.arange(len(misfits))[:, None] * math.log(len(steps)) / 2 + math.log(count)
        return int(np.maximum(misfits[0] - misfits - prices, 0).sum(axis=1).argmax())

    waves: list[float] = []
    seasons: list[float] = []
    degree = best_degree(waves)
    while (
        len(seasons) < _MOST_SEASONS
        and (found := strongest_season(less(degree, waves)))[: most // 2 - len(waves)]
    ):
        seasons.append(found[0])
        waves += found[: most // 2 - len(waves)]
    degree = best_degree(waves) if waves else degree
    # The steps of a switch, such as a policy, are causes to be found.
    may_shift = (np.diff(panel.values, axis=0) == 0).mean(axis=0) < 0.9
    while len(breaks) < min(_MOST_BREAKS, most // 2) and (
        step := strongest_break(less(degree, waves), partial(less, degree, waves), may_shift)
    ):
        breaks.append(step)
        degree = best_degree(waves)
    if breaks:
        panel.done.append(f"a shift in level after {some([str(each) for each in sorted(breaks)])} steps")
    if degree:
        panel.done.append("a straight trend" if degree == 1 else f"a trend of degree {degree}")
    if lengths := [f"{1 / each:.4g}" for each in sorted(seasons) if not _is_harmonic(each, seasons)]:
        panel.done.append(f"seasons of {some(list(dict.fromkeys(lengths)))} steps")
    return less(degree, waves) if degree or waves or breaks else panel


def _is_harmonic(frequency: float, others: list[float]) -> bool:
    return any(
        frequency / each > 1.5 and abs(frequency / each - round(frequency / each)) < 0.02 for each in others
    )
