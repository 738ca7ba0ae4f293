"""Finds rows with a value far beyond what its column's own tail allows, as when it is in other units."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import fdtrc

from satcausal.data.assembly import typed
from satcausal.data.screening.subject import Subject, count_distinct, normal_scores
from satcausal.errors import InputError
from satcausal.io.tables.table import Floats, Rows
from satcausal.names import braced
from satcausal.wording import counted, some

_FEWEST_ROWS = 20
_MOST_DROPPED, _MOST_SOUGHT = 0.1, 0.3
"""Shares of the rows. More than the first may as well be a part of the population."""
_SLIPS = 2
"""So few values show no spread by which to tell their unit."""
_WHOLE_ROW = 3
"""Rows that are rescaled in so many columns are in other units, and show no cause with its effect."""
_TAIL, _THINNEST_TAIL = 30, 0.1
"""The values inside a gap that tell how heavy the tail is, and the least index that they can give it."""
_LEAST_GAP, _SURE_GAP = 1.6, 100
"""The ratio of an outlier's distance from the median to that of the next value."""
_FALSE_ALARMS = 5e-6
_CLEAR = 3.0
"""In standard errors."""
_SHOWN = 10


def without_outliers(subject: Subject, drops_doubtful: bool) -> Subject:
    """Rows that an experiment moved are extreme on purpose, and are not examined."""
    is_outlier, is_clear = np.zeros((2, len(subject.table.lines)), dtype=bool)
    names = set[str]()
    for part in subject.parts:
        if len(part.rows) >= _FEWEST_ROWS and not (part.is_listed and part.targets):
            for name, flags, is_slip in _outliers(subject, part.rows):
                is_outlier[part.rows[flags]] = True
                is_clear[part.rows[flags]] |= is_slip
                names.add(name)
    if not names:
        return subject
    lines = subject.table.lines[is_outlier].tolist()
    said = f"{counted(len(lines), 'row')} (line {some(lines, _SHOWN)})"
    said += f" {'is' if len(lines) == 1 else 'are'} far beyond all others in {braced(names, _SHOWN)}"
    if drops_doubtful or ((is_outlier & ~is_clear).sum() <= _SLIPS and is_outlier.mean() <= _MOST_DROPPED):
        note = f"{said}, as if mistyped or in other units, and left out. If that is wrong, use --keep-rows."
        return subject.keeping(~is_outlier).noting(note, "outliers")
    raise InputError(
        f"{subject.table.name}: {said}. They may be in other units, and they change the answer",
        hint="if they are, correct them or use --drop-outliers; if they are true extremes, use --keep-rows",
    )


def _outliers(subject: Subject, rows: Rows) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each column that has some among these rows, which they are, and whether they are clearly slips."""
    columns = {name: values[rows] for name, values in subject.quantities.items()}
    strays = {name: flags for name, values in columns.items() if (flags := _strays(values)).any()}
    if not strays:
        return
    together, variables = np.sum(list(strays.values()), axis=0), subject.variables
    others = normal_scores(
        np.where(strays.get(name, False), np.nan, column.values[rows]) for name, column in variables.items()
    )
    are_categories = [typed(column).type != "continuous" for column in variables.values()]
    for name, flags in strays.items():
        width = np.median(together[flags])
        # If another variable singles those rows out, they show a rare cause at work.
        shifts = np.abs(others[flags].mean(axis=0)) * math.sqrt(flags.sum())
        if (shifts[are_categories if width > 1 else slice(None)] > _CLEAR).any():
            continue
        is_slip = flags.sum() <= _SLIPS or (not 1 < width < _WHOLE_ROW and _is_rescaled(columns[name], flags))
        # In one column alone, other extremes are rare outcomes, and robust errors allow for them.
        if is_slip or width > 1:
            yield name, flags, is_slip


def _strays(column: Floats) -> np.ndarray:
    strays = _beyond_a_gap(column) | _beyond_a_gap(-column)
    if (column <= 0).any():
        return np.asarray(strays)
    # A far larger unit crowds values near 0, where only logarithms set them apart. One value alone is a limit.
    tiny = _beyond_a_gap(-np.log(column))
    return np.asarray(strays | tiny if 2 * count_distinct(column[tiny]) > tiny.sum() else strays)


def _beyond_a_gap(column: Floats) -> np.ndarray:
    """The largest values, if the step down to the next is far wider than the steps after it foretell.

    In a Pareto tail, k times the log ratio of the kth largest value to the next is exponential, with the tail's
    index for its mean (Renyi's representation). Hill's estimator takes that index from the values inside the gap.
    """
    ordered = np.sort(column[~np.isnan(column)])[::-1]
    tail = ordered[: len(ordered) * 2 // 5] - ordered[len(ordered) // 2 :][:1]
    steps = -np.diff(np.log(tail[tail > 0]))
    is_wide = steps[: int(_MOST_SOUGHT * len(ordered))] > math.log(_LEAST_GAP)
    for count in np.flatnonzero(is_wide)[::-1] + 1:
        inside = steps[count : count + _TAIL]
        # Where values are tied, as small counts are, the steps tell nothing of the tail.
        if 2 * np.count_nonzero(inside) > len(inside) >= _TAIL // 6:
            index = max(float(inside @ np.arange(1, len(inside) + 1)) / len(inside), _THINNEST_TAIL)
            chance = fdtrc(2, 2 * len(inside), count * steps[count - 1] / index)
            if chance < _FALSE_ALARMS or steps[count - 1] > math.log(_SURE_GAP):
                return np.asarray(column >= ordered[count - 1])
    return np.zeros(len(column), dtype=bool)


def _is_rescaled(column: Floats, flags: np.ndarray) -> bool:
    """Whether one factor would make them look like the other values, in their mean and their spread."""
    strays, rest = column[flags], column[~flags & ~np.isnan(column)]
    if not strays.any():
        return False
    factor = np.abs(strays).mean() / np.abs(rest).mean()
    strays, rest = strays / factor / np.abs(rest).max(), rest / np.abs(rest).max()
    # Where values are spread as widely as they are large, any cluster of extremes fits some small factor.
    is_telling = 2 * rest.std() < abs(rest.mean()) or not 1 / _SURE_GAP < 2 * factor < _SURE_GAP
    is_centred = abs(strays.mean() - rest.mean()) < _CLEAR * rest.std() / math.sqrt(len(strays))
    return bool(is_telling and is_centred and rest.std() / 4 < strays.std() < 3 * rest.std())
