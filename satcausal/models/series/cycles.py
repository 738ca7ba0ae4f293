"""The cycles of the calendar and the clock, in local time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from satcausal.io.tables.dates import DAY
from satcausal.io.tables.table import Floats
from satcausal.models.series.panel import Places

DAYS_IN_MONTH = 365.2425 / 12
_WEEK, _MONTH, _YEAR = (days * DAY for days in (7, DAYS_IN_MONTH, 12 * DAYS_IN_MONTH))
_FEWEST_TURNS = 1.5


class Cycle(NamedTuple):
    name: str
    period: float
    """In steps."""
    labels: Places | None = None
    """Rows with one label may share a level."""
    phases: Floats | None = None
    """Each row's place in turns of the cycle, if its effect may be a smooth wave."""
    search: float = 0
    """The logarithm of the number of others that might have been found instead."""


def calendar_cycles(times: Floats, steps: Places) -> Iterator[Cycle]:
    """Those that are longer than a step, and that come round again."""
    step = np.ptp(times) / np.ptp(steps)
    for name, length, keys, phases in _calendar(np.rint(times), step):
        if _FEWEST_TURNS * step < length < np.ptp(times) / _FEWEST_TURNS:
            labels = np.unique(np.array(keys, dtype=int), axis=1, return_inverse=True)[1].ravel()
            yield Cycle(name, length / step, labels, phases)


def _calendar(times: Floats, step: float) -> Iterator[tuple[str, float, list[Any], Floats | None]]:
    """Each cycle's name, its length in seconds, the keys that label its rows, and its phases."""
    import pandas as pd

    dates = pd.DatetimeIndex(times.astype("datetime64[s]"))
    weekday, day, month = np.array([dates.day_of_week, dates.day - 1, dates.month])
    is_weekend, days_left = weekday >= 5, np.asarray(dates.days_in_month) - day - 1
    yield "the day of the week", _WEEK, [weekday], None

    if step < DAY / _FEWEST_TURNS:
        slot = (times + step / 4) % DAY // step  # A reading may come a little early.
        yield "the time of day", DAY, [slot], times / DAY
        yield "the time of week", _WEEK, [slot, is_weekend], None
        yield "the time of week", _WEEK, [slot, weekday], times / _WEEK

    # Pay and bills fall on a date, on the working day next to it, or on the nth Friday.
    today = dates.to_numpy().astype("datetime64[D]")
    workdays = ([np.busday_count(today, today + each), is_weekend] for each in (-day, days_left + 1))
    for keys in ([day], [days_left], *workdays, [day, weekday], [day // 7, weekday]):
        yield "the day of the month", _MONTH, keys, None

    yield "the time of year", _YEAR, [month], times / _YEAR
    if step < _MONTH / _FEWEST_TURNS:
        yield "the time of year", _YEAR, [dates.isocalendar().week], None
        easters = {
            year: (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).day_of_year for year in {*dates.year}
        }
        since_easter = dates.day_of_year - dates.year.map(easters)
        yield "holidays", _YEAR, [since_easter // max(round(step / DAY), 1)], None
        for keys in ([day], [day, is_weekend], [day // 7, weekday], [days_left // 7, weekday]):
            yield "holidays", _YEAR, [month, *keys], None
