"""Chooses how to read a column of times, and numbers the steps of time series."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from satcausal.data.words import as_quantities
from satcausal.errors import InputError
from satcausal.io.tables.dates import DAY, TIME_NAME, Readings, are_dates, read_dates
from satcausal.io.tables.table import Column, Floats, Rows, Table
from satcausal.notes import Note
from satcausal.wording import counted

_JITTER = 0.25
"""Of a step. This covers the lengths of months, and days on which the clocks change."""
_MOST_UNEVEN = 0.05
_RARE_DAY = 0.25
"""A day of the week with a smaller share of the commonest one's rows belongs to the weekend."""
_CLEARLY_MORE = 4
"""A reading with over so many times the gaps of another is wrong."""
_FEWEST_TIMES, _MOSTLY, _YEARS = 5, 0.9, range(1500, 2200)
_EXCEL_DAYS, _EXCEL_1970 = (10_000, 80_000), 25_569
_HINT = "write times as 2024-03-31 or 2024-03-31 14:00, or number the steps"


def steps_of(table: Table) -> tuple[NDArray[np.intp], Floats | None, list[Note]]:
    """Each row's number of steps since the earliest, its local time if it has a date, and notes."""
    units = _units(table)
    layout, times, local = _best_reading(table, units)
    order = np.lexsort([times, units])
    first = {"%d": "day", "%m": "month", "%y": "year"}.get(layout[:2])
    notes = []
    if first and "%d" in layout and "%m" in layout:
        notes.append(Note(table.name, f"dates were read with the {first} first."))
    if (np.diff(order) < 0)[np.diff(units[order]) == 0].any():
        notes.append(Note(table.name, "the rows were put in order of time."))
    steps = _steps(table, order, times[order], np.diff(units[order]) == 0, local is not None, notes)
    return steps[np.argsort(order)], local, notes


def with_own_dates(
    table: Table, parts: Sequence[Rows], is_named: Callable[[str], bool]
) -> tuple[Table, list[Note | str]]:
    """A table's only column of dates gives the times, if their steps are even in each part. With notes."""
    columns = dict(table.columns)
    names = [name for name, each in columns.items() if not is_named(name) and are_dates(each.words)]
    if len(names) == 1:
        dated = replace(table, roles=table.roles | {"time": columns.pop(names[0])}, columns=columns)
        if all(_has_even_steps(dated.part(rows)) for rows in parts):
            return dated, [Note(table.name, f'the times are taken from column "{names[0]}".')]
    note = Note(
        table.name, "the rows are taken to be in order, with no gaps. To go by its dates, use --time."
    )
    return table, [*[note] * bool(names), *_on_newest_first(table)]


def _has_even_steps(table: Table) -> bool:
    if np.isnan(table.roles["time"].values).any():
        return False
    try:
        steps = steps_of(table)[0]
    except InputError:
        return False
    order = np.lexsort([steps, units := _units(table)])
    return bool((np.diff(steps[order])[np.diff(units[order]) == 0] == 1).mean() >= _MOSTLY)


def _on_newest_first(table: Table) -> Iterator[str]:
    """With no times, rows are taken as they come. If time runs backwards in them, so would every arrow."""
    for name, column in table.columns.items():
        rows = ~np.isnan(column.values)
        column, units = column.taking(rows), _units(table)[rows]
        if len(np.unique(column.values)) < _FEWEST_TIMES:
            continue
        is_time = bool(TIME_NAME.fullmatch(name))
        if column.words and not column.codes:
            readings, clock, *_ = _readings(column, table.decimal)
            times = [dates + clock for layout, dates in readings if layout or is_time]
        else:
            times = [column.mapped(column.codes) if column.codes else column.values]
        if not times or min(_share_backwards(each, units) for each in times) < _MOSTLY:
            continue
        complaint = f'{table.name}: "{name}" runs backwards, so the rows may be newest first'
        intervals = np.diff(np.unique(times[0]))
        is_even = np.ptp(intervals) < intervals.min() or not (intervals % 1).any()
        if (is_time and is_even) or (column.words and not column.codes) or np.isin(times, _YEARS).all():
            raise InputError(complaint, hint=f"give --time {name}, or drop that column if it holds no times")
        if (times[0] % 1 == 0).all():
            yield f"{complaint}, which reverses every arrow. If so, give --time."


def _units(table: Table) -> Floats:
    return table.roles["groups"].values if "groups" in table.roles else np.zeros(len(table.lines))


def _steps(
    table: Table,
    order: NDArray[np.intp],
    times: Floats,
    goes_on: NDArray[np.bool_],
    is_clock: bool,
    notes: list[Note],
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
        text = f"taken as a gap, as between {between(int(uneven.argmax()))}."
        notes.append(Note(table.name, f"{counted(int(uneven.sum()), 'uneven step')} {text}", "uneven steps"))
    counts = np.r_[0, np.cumsum(np.where(is_single, 1, np.maximum(np.rint(lengths), 2)))]
    firsts = np.maximum.accumulate(np.arange(len(times)) * np.r_[False, ~goes_on])
    steps: NDArray[np.intp] = (
        counts - counts[firsts] + np.rint((times[firsts] - times.min()) / step)
    ).astype(np.intp)
    if is_clock and abs(step / DAY - 1) < _JITTER and steps.max() >= 14:
        counts = np.bincount(steps % 7, minlength=7)
        is_workday = counts > _RARE_DAY * counts.max()
        if is_workday.sum() in (5, 6):
            notes.append(
                Note(table.name, f"its weeks have {is_workday.sum()} days, so the weekend is no gap.")
            )
            is_open = np.resize(is_workday, steps.max() + 1)
            is_open[steps] = True
            steps = np.cumsum(is_open)[steps] - 1
    return steps


def _written(table: Table, row: int) -> str:
    column = table.roles["time"]
    return f'"{column.word_at(row)}"' if column.words else f"{column.values[row]:.15g}"


def _best_reading(table: Table, units: Floats) -> tuple[str, Floats, Floats | None]:
    """The layout, the times, and the local times of dates. Read the wrong way, dates are full of gaps."""
    readings, clock, offsets, row = _readings(table.roles["time"], table.decimal)
    if not readings:
        raise InputError(
            f"{table.name}, line {table.lines[row]}: {_written(table, row)} is no time", hint=_HINT
        )

    def is_in_order(dates: Floats) -> bool:
        return _share_backwards(dates + clock, units) in (0, 1)

    readings.sort(
        key=lambda each: (_gaps(each[1]), not is_in_order(each[1]), np.ptp(each[1]) * bool(np.any(clock)))
    )
    layout, dates = readings[0]
    gaps, times, order = _gaps(dates), dates + clock, np.argsort(dates, kind="stable")
    for _, rival in readings[1:] if gaps or not is_in_order(dates) else ():
        if _gaps(rival) <= _CLEARLY_MORE * gaps and (np.diff(rival[order]) < 0).any():
            example = _written(table, int(np.argmax(rival != dates)))
            raise InputError(
                f"{table.name}: the dates are ambiguous: {example} could have its parts in another order",
                hint=_HINT,
            )
    is_number = layout in ("number", "excel", "unix")
    is_doubtful = _gaps(dates if layout else times) > is_number * _MOST_UNEVEN * len(times)
    if not re.search("%Y|unix", layout) and is_doubtful and not is_in_order(dates):
        raise InputError(
            f"{table.name}: times such as {_written(table, 0)} seem misread, since they put the rows in another"
            " order and leave gaps",
            hint=f"{_HINT}; if they are right, sort the rows",
        )
    return layout, times, None if layout == "number" else times + offsets


def _readings(column: Column, decimal: str) -> Readings:
    """A number may be a date too, as 15032019 and 3.1990 are."""
    if column.words and not column.codes:
        if durations := as_quantities(column, decimal):
            return Readings([("", durations[0].values)])
        return read_dates([column.words[int(each)] for each in column.values])
    numbers = column.mapped(column.codes) if column.codes else column.values
    plain = "number", numbers
    if numbers.min() > 1e8:  # In seconds, or in thousandths of them, and so on.
        plain = "unix", numbers / 1000 ** ((np.log10(numbers.max()) - 8) // 3)
    elif _EXCEL_DAYS[0] < numbers.min() and numbers.max() < _EXCEL_DAYS[1]:
        plain = "excel", (numbers - _EXCEL_1970) * DAY
    decimals = next((each for each in range(5) if (numbers.round(each) == numbers).all()), None)
    if decimals is None or numbers.min() < 0 or not _gaps(plain[1]):
        return Readings([plain])
    dates = read_dates([f"{each:.{decimals}f}" for each in numbers]).dates
    return Readings([plain, *(each for each in dates if re.search("%[Yy]", each[0]))])


def _gaps(times: Floats) -> int:
    """How many intervals are not the usual one. Long weekends do not count."""
    if not len(intervals := np.diff(np.unique(times))):
        return 0
    step = np.quantile(intervals, 0.5, method="lower")
    return int((np.abs(intervals / step - 1) > (3 if step == DAY else _JITTER)).sum())


def _share_backwards(times: Floats, units: Floats) -> float:
    """Of the changes from one row of a unit to its next."""
    order = np.argsort(units, kind="stable")
    changes = np.diff(times[order])[np.diff(units[order]) == 0]
    return float((changes < 0).sum() / max((np.abs(changes) > 0).sum(), 1))
