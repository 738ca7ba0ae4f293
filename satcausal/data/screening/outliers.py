"""Finds rows with a value far beyond what its column's own tail allows, as when it is in other units."""

from __future__ import annotations

import math

import numpy as np

from satcausal.data.assembly import typed
from satcausal.data.screening.subject import Subject, normal_scores
from satcausal.io.tables.table import Floats, Rows
from satcausal.names import braced
from satcausal.wording import counted, some

_FEWEST_ROWS = 50
_MOST_SHARE = 0.1
"""More rows than this are a part of the population."""
_SLIPS = 0.02
"""In a single column, so are more than this, unless they look like the others in another unit."""
_TAIL, _THINNEST_TAIL = 30, 0.1
"""The values inside a gap that tell how heavy the tail is, and the least index that they can give it."""
_LEAST_GAP = 1.6
"""An outlier is at least so many times as far from the median as any other value."""
_CLEAR_GAP = 15.0
"""Under a tail of any weight, a gap's statistic is exponential with mean 1. This has a chance of 5 in a million."""
_CLEAR = 4.0
"""In standard errors."""
_ROWS_SHOWN = 10


def without_outliers(subject: Subject) -> Subject:
    """Rows that an experiment moved are extreme on purpose, and are not examined."""
    is_outlier, names = np.zeros(len(subject.table.lines), dtype=bool), set[str]()
    for part in subject.parts:
        if len(part.rows) >= _FEWEST_ROWS and not (part.is_listed and part.targets):
            found = _outliers(subject, part.rows)
            rows = np.any([*found.values(), np.zeros(len(part.rows), dtype=bool)], axis=0)
            if rows.mean() <= _MOST_SHARE:
                is_outlier[part.rows[rows]], names = True, names | found.keys()
    if not is_outlier.any():
        return subject
    lines = subject.table.lines[is_outlier].tolist()
    return subject.keeping(~is_outlier).noting(
        f"left out as far beyond all other values of {braced(names, _ROWS_SHOWN)}, as if mistyped or in other"
        f" units: {counted(len(lines), 'row')} (line {some(lines, _ROWS_SHOWN)}). If they are right, use --keep-rows."
    )


def _outliers(subject: Subject, rows: Rows) -> dict[str, np.ndarray]:
    """For each column that has some, its outliers among these rows."""
    columns = {name: values[rows] for name, values in subject.quantities.items()}
    strays = {name: _strays(each) for name, each in columns.items()}
    if not (strays := {name: flags for name, flags in strays.items() if flags.any()}):
        return {}
    together, variables = np.sum(list(strays.values()), axis=0) > 1, subject.variables
    others = normal_scores(
        np.where(strays.get(name, False), np.nan, column.values[rows]) for name, column in variables.items()
    )
    are_categories = [typed(column).type != "continuous" for column in variables.values()]
    found = {}
    for name, flags in strays.items():
        is_whole_row = together[flags].mean() > 0.5
        # If another variable singles those rows out, they show a rare cause at work.
        shifts = np.abs(others[flags].mean(axis=0)) * math.sqrt(flags.sum())
        is_caused = (shifts[are_categories if is_whole_row else slice(None)] > _CLEAR).any()
        if not is_caused and (is_whole_row or flags.mean() <= _SLIPS or _is_rescaled(columns[name], flags)):
            found[name] = flags
    return found


def _strays(column: Floats) -> np.ndarray:
    strays = _beyond_a_gap(column) | _beyond_a_gap(-column)
    if not (
        column <= 0
    ).any():  # A far larger unit crowds values near 0, which only logarithms set far apart.
        tiny = _beyond_a_gap(-np.log(column))
        strays |= tiny & (
            2 * len(np.unique(column[tiny])) > tiny.sum()
        )  # One value alone is a detection limit.
    return np.asarray(strays)


def _beyond_a_gap(column: Floats) -> np.ndarray:
    """The largest values, if the step down to the next is far wider than the steps after it foretell.

    In a Pareto tail, k times the log ratio of the kth largest value to the next is exponential, with the tail's
    index for its mean (Renyi's representation). Hill's estimator takes that index from the values inside the gap.
    """
    ordered = np.sort(column[~np.isnan(column)])[::-1]
    nothing = np.zeros(len(column), dtype=bool)
    if len(ordered) < _FEWEST_ROWS:
        return nothing
    tail = ordered[: len(ordered) // 3] - ordered[len(ordered) // 2]
    steps = -np.diff(np.log(tail[tail > 0]))
    scaled = steps * np.arange(1, len(steps) + 1)
    for count in np.flatnonzero(steps[: int(_MOST_SHARE * len(ordered))] > math.log(_LEAST_GAP))[::-1] + 1:
        inside = scaled[count : count + _TAIL]
        # Where values are tied, as small counts are, the steps tell nothing of the tail.
        if 2 * np.count_nonzero(inside) > len(inside) >= _TAIL // 3:
            index = max(float(inside @ (1 - count / np.arange(count + 1, count + 1 + len(inside)))), 0)
            if scaled[count - 1] > _CLEAR_GAP * max(index / len(inside), _THINNEST_TAIL) * _TAIL / len(
                inside
            ):
                return np.asarray(column >= ordered[count - 1])
    return nothing


def _is_rescaled(column: Floats, flags: np.ndarray) -> bool:
    """Whether their spread differs from the others' by about the factor by which their mean does."""
    strays, rest = column[flags], column[~flags & ~np.isnan(column)]
    ratios = sorted((abs(strays.mean() * rest.std()), abs(rest.mean() * strays.std())))
    return bool(ratios[1] < 2 * ratios[0])
