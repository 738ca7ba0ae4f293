"""Reads times as people record them, and numbers the steps of time series."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from satcausal.model.errors import InputError
from satcausal.model.wording import counted
from satcausal.problem.words import as_quantities
from satcausal.readers.tables.table import Column, Floats, Table

_DAY = 86_400.0
_JITTER = 0.25
"""Of a step. This covers the lengths of months, and days on which the clocks change."""
_MOST_UNEVEN = 0.05
_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_PERIODS = {
    rf"{_YEAR}[-: ]?[QqT]?([1-4])": 3,
    rf"{_YEAR}(?:[-:]?[Mm]|(?=\d\d$))(0?[1-9]|1[0-2])": 1,
    rf"{_YEAR}[-: ]?[HS]([12])": 6,
}
"""Spellings of a year and its part, each with the months in a part."""
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b(.*)")
_HINT = "write times as 2024-03-31 or 2024-03-31 14:00, or number the steps"


def steps_of(table: Table) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's number of steps since the earliest, and notes."""
    units = table.roles["groups"].values if "groups" in table.roles else np.zeros(len(table.lines))
    readings, is_clock = _readings(table)
    if (
        len(readings) > 1
    ):  # Months from the first of each, read the wrong way, are days with long gaps between.
        even = {how: times for how, times in readings.items() if _is_even(np.diff(np.unique(times)))}
        if len(even) != 1:
            example = _written(table, int(np.argmax(np.not_equal(*readings.values()))))
            message = (
                f"{table.name}: the dates are ambiguous: {example} could have the day or the month first"
            )
            raise InputError(message, hint=_HINT)
        readings = even
    ((how, times),) = readings.items()
    order = np.lexsort([times, units])
    notes = [f"dates were read with the {how} first."] if how else []
    if (np.diff(order) < 0)[np.diff(units[order]) == 0].any():
        notes.append("the rows were put in order of time.")
    steps = _steps(table, order, times[order], np.diff(units[order]) == 0, is_clock, notes)
    return steps[np.argsort(order)], [f"{table.name}: {note}" for note in notes]


def _steps(
    table: Table,
    order: NDArray[np.intp],
    times: Floats,
    goes_on: NDArray[np.bool_],
    is_clock: bool,
    notes: list[str],
) -> NDArray[np.intp]:
    """`times` are in order, and `goes_on` says whether the next row is of the same series."""

    def between(place: int) -> str:
        a, b = order[place : place + 2]
        return (
            f"{_written(table, a)} (line {table.lines[a]}) and {_written(table, b)} (line {table.lines[b]})"
        )

    intervals = np.diff(times)
    if (twice := goes_on & (intervals == 0)).any():
        hint = "if the table holds several series, name their column with --groups; if the clocks went back, give zones"
        raise InputError(f"{table.name}: two rows have one time: {between(int(twice.argmax()))}", hint=hint)
    if not goes_on.any():
        raise InputError(f"{table.name}: no series has more than one row")
    step = np.quantile(intervals[goes_on], 0.5, method="lower")
    step = intervals[goes_on & (np.abs(intervals / step - 1) <= _JITTER)].mean()
    lengths = intervals / step
    is_single = np.abs(lengths - 1) <= _JITTER
    uneven = goes_on & ~is_single & (lengths < 2 - _JITTER)
    if uneven.sum() > max(_MOST_UNEVEN * goes_on.sum(), 1):
        raise InputError(
            f"{table.name}: the steps in time are uneven, as between {between(int(uneven.argmax()))}",
            hint="resample the table to even steps, or leave out --time to take the rows as they come",
        )
    if uneven.any():
        notes.append(
            f"{counted(int(uneven.sum()), 'uneven step')} taken as a gap, as between {between(int(uneven.argmax()))}."
        )
    counts = np.r_[0, np.cumsum(np.where(is_single, 1, np.maximum(np.rint(lengths), 2)))]
    firsts = np.maximum.accumulate(np.arange(len(times)) * np.r_[False, ~goes_on])
    steps: NDArray[np.intp] = (
        counts - counts[firsts] + np.rint((times[firsts] - times.min()) / step)
    ).astype(np.intp)
    if is_clock and abs(step / _DAY - 1) < _JITTER and steps.max() >= 14:
        weekdays, places = np.unique(steps % 7, return_inverse=True)
        if len(weekdays) in (5, 6):
            notes.append(f"its weeks have {len(weekdays)} days, so the weekend is no gap.")
            return steps // 7 * len(weekdays) + places
    return steps


def _is_even(intervals: Floats) -> bool:
    """But for weekends."""
    return bool(intervals.max(initial=0) <= 4 * intervals.min(initial=np.inf))


def _written(table: Table, row: int) -> str:
    column = table.roles["time"]
    return f'"{column.words[int(column.values[row])]}"' if column.words else f"{column.values[row]:.15g}"


def _readings(table: Table) -> tuple[dict[str, Floats], bool]:
    """The times as numbers, by what comes first in a date where that is in doubt, and whether they are seconds."""
    column = table.roles["time"]
    if not column.words or column.codes:
        numbers = column.mapped(column.codes) if column.codes else column.values
        if numbers.min() > 1e8 and numbers.max() < 1e13:  # Unix time, in seconds or their thousandths.
            return {"": numbers / (1000 if numbers.min() > 1e11 else 1)}, True
        if not 15_000 < numbers.min() <= numbers.max() < 22_000_000:
            return {"": numbers}, False
        column = Column(numbers).as_words()
        packed = (*_PERIODS, rf"{_YEAR}(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
        if not any(all(re.fullmatch(pattern, word) for word in column.words) for pattern in packed):
            return {"": numbers}, False
    elif durations := as_quantities(column, table.decimal):
        return {"": durations[0].values}, False
    readings = {how: column.mapped(_seconds(words)) for how, words in _spellings(column.words).items()}
    valid = {how: times for how, times in readings.items() if not np.isnan(times).any()}
    if not valid:
        row = max(int(np.isnan(times).argmax()) for times in readings.values())
        raise InputError(
            f"{table.name}, line {table.lines[row]}: {_written(table, row)} is no time", hint=_HINT
        )
    return valid, True


def _spellings(words: Sequence[str]) -> dict[str, list[str]]:
    """The words as pandas reads them rightly. Left to itself, it would decide day or month row by row."""
    words = [re.sub(r"^([Qq][1-4])[-/ ]?(\d{4})$", r"\2\1", word) for word in words]
    for pattern, months in _PERIODS.items():
        if len(parts := [found for word in words if (found := re.fullmatch(pattern, word))]) == len(words):
            return {"": [f"{each[1]}-{(int(each[2]) - 1) * months + 1:02}-01" for each in parts]}
    if not _YEAR_LAST.fullmatch(words[0]):
        short = (re.fullmatch(r"([A-Za-z]{3,})[-/ ](\d\d)", word) for word in words)
        return {
            "": [
                f"{each[1]} {_year(each[2])}" if each else word
                for each, word in zip(short, words, strict=True)
            ]
        }
    dates = list(map(_YEAR_LAST.fullmatch, words))
    orders = {"day": (1, 3)} if "." in words[0][:3] else {"day": (1, 3), "month": (3, 1)}
    return {
        how: [
            f"{_year(each[4])}-{each[month]:0>2}-{each[day]:0>2}{each[5]}"
            if each and int(each[month]) <= 12
            else ""
            for each in dates
        ]
        for how, (day, month) in orders.items()
    }


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 50 else 1900)


def _seconds(words: list[str]) -> list[float]:
    """Since 1970, and NaN for a word that is no time."""
    import pandas as pd

    if re.fullmatch(r"\d{4}-?W\d\d", words[0]):
        words, formats = [f"{word.replace('-', '')}1" for word in words], ["%GW%V%u"]
    else:
        formats = ["ISO8601", "mixed"]
    for spelling in formats:
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(pd.Series(words), format=spelling, utc=True, errors="coerce")
        if times.notna().all():
            break
    return (times - pd.Timestamp(0, tz="UTC")).dt.total_seconds().tolist()
