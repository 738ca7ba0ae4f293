"""Finds numbers that stand for a missing value, such as -999, 99 or an impossible 0."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from satcausal.model.errors import InputError, raise_all
from satcausal.model.names import quoted
from satcausal.model.wording import counted
from satcausal.problem.screening.subject import Subject, normal_scores
from satcausal.readers.tables.table import Floats, Rows

_NINES = [10**digits - 1 for digits in range(1, 10)]
_POSITIVE = [nines - less for nines in _NINES for less in (0, 1, 2)]
_POSITIVE += [nines // 9 * digit for nines in _NINES[1:] for digit in (7, 8)]
_POSITIVE += [666, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
_CODES = np.array([*range(-6, 1), *_POSITIVE, *(-code for code in _POSITIVE)])
_FEWEST_ROWS, _FEWEST_REPEATS = 20, 3
_LEAST_LEVERAGE = 0.1
"""Codes that add less than this share to a column's variance change no answer."""
_IMPOSSIBLE_ZERO, _COMMON_ZERO = 4.0, 0.2
"""A 0 is a suspect only so many standard deviations from the other values, and in under this share of the rows."""
_CLEAR = 4.0
"""In standard errors."""
_END_SHARE = 0.1


class _Suspect(NamedTuple):
    """The values at one end of a column that look like codes, and that a gap sets apart from the rest."""

    name: str
    codes: Floats
    side: int
    low: float
    high: float
    """The range of the rest."""

    @property
    def is_clear(self) -> bool:
        """No measurement repeats so far out, unless it is 0."""
        gap = self.codes.min() - self.high if self.side > 0 else self.low - self.codes.max()
        return bool(self.codes.all() and gap >= self.high - self.low)


def without_missing_codes(subject: Subject) -> Subject:
    """A knock-out sets values apart on purpose, so the rows of a screen's experiments are not examined."""
    errors, done = [], set[tuple[str, int]]()
    for part in subject.parts:
        if len(part.rows) < _FEWEST_ROWS or (part.is_listed and part.targets):
            continue
        columns = {name: values[part.rows] for name, values in subject.quantities.items()}
        suspects = [
            each for name in columns if name not in part.targets for each in _suspects(name, columns[name])
        ]
        evidence = None
        for suspect in (each for each in suspects if (each.name, each.side) not in done):
            if suspect.is_clear:
                subject = _blanked(subject, suspect)
            elif (evidence := evidence or _Evidence(subject, part.rows, suspects)).casts_doubt_on(suspect):
                errors.append(_ambiguity(subject, suspect))
                done.add((suspect.name, suspect.side))
    raise_all(errors)
    return subject


def _suspects(name: str, column: Floats) -> Iterator[_Suspect]:
    column = column[~np.isnan(column)]
    if len(column) < _FEWEST_ROWS:
        return
    for side, extreme in ((-1, column.min()), (1, column.max())):
        if extreme not in _CODES:
            continue
        levels, counts = np.unique(-side * column, return_counts=True)
        levels = -side * levels + 0.0
        # Surveys have several codes in a row, such as 97, 98 and 99. The widest gap among them ends the run.
        run = min(int(np.cumprod(np.isin(levels, _CODES)).sum()), len(levels) - 2)
        if run < 1:
            continue
        gaps = np.abs(np.diff(levels))
        end = int(gaps[:run].argmax()) + 1
        rest = column[~np.isin(column, levels[:end])]
        suspect = _Suspect(name, levels[:end], side, rest.min(), rest.max())
        count, gap, spread = counts[:end].sum(), gaps[end - 1], rest.std()
        distance = abs(levels[end - 1] - rest.mean()) / spread
        if 0 in suspect.codes:
            is_apart = gap > spread and distance > _IMPOSSIBLE_ZERO and count < _COMMON_ZERO * len(column)
        elif count < _FEWEST_REPEATS:  # The tail of a skewed count has such gaps.
            is_apart = abs(extreme) >= 99 and gap > 2 * np.ptp(rest)
        else:
            # Either the codes pile up, or the scale ends too abruptly for the gap to be chance.
            is_sudden = count > 2 * counts[end] or counts[end] >= _FEWEST_ROWS
            is_apart = gap > max(1.5 * np.median(gaps[end:]), spread / 4) and is_sudden
        if is_apart and count * distance**2 > _LEAST_LEVERAGE * len(column):
            yield suspect


class _Evidence:
    """What the other variables say of the rows that have a suspect."""

    def __init__(self, subject: Subject, rows: Rows, suspects: list[_Suspect]) -> None:
        columns = {name: column.values[rows] for name, column in subject.variables.items()}
        self._flagged = [(each.name, np.isin(columns[each.name], each.codes)) for each in suspects]
        self._written: Mapping[str, Floats] = dict(columns)
        for name, flagged in self._flagged:
            columns[name] = np.where(flagged, np.nan, columns[name])
        self._columns, self._scores = columns, normal_scores(columns.values())

    def casts_doubt_on(self, suspect: _Suspect) -> bool:
        """A true extreme shows in related variables. A code does not, and it hides relations or makes its own."""
        place, flagged = (
            list(self._columns).index(suspect.name),
            np.isin(self._written[suspect.name], suspect.codes),
        )
        own, others = self._scores[:, place] * suspect.side, np.delete(self._scores, place, axis=1)
        count, is_rest = flagged.sum(), ~np.isnan(self._columns[suspect.name])
        shifts = others[flagged].mean(axis=0)
        is_structural = (np.abs(shifts) > max(1.5, _CLEAR / math.sqrt(count))).any()
        if is_structural and 0 in suspect.codes:  # As with the hours of those who have no job.
            return False
        slopes = own @ others / is_rest.sum()
        slopes *= np.abs(slopes) * math.sqrt(is_rest.sum()) > _CLEAR
        if slopes.any():
            at_the_end = is_rest & (own >= np.quantile(own[is_rest], 1 - _END_SHARE))
            return bool(shifts @ slopes < others[at_the_end].mean(axis=0) @ slopes / 2)
        return any(
            name != suspect.name and (flagged & other).sum() > 1 + _CLEAR * count * other.mean()
            for name, other in self._flagged
        )


def _blanked(subject: Subject, suspect: _Suspect) -> Subject:
    column = subject.table.columns[suspect.name]
    values = np.where(np.isin(column.values, suspect.codes), np.nan, column.values)
    return subject.with_column(suspect.name, replace(column, values=values)).noting(
        f"{_described(subject, suspect)}, so that was read as missing. If it was measured, use"
        f" --continuous {quoted(suspect.name)}."
    )


def _ambiguity(subject: Subject, suspect: _Suspect) -> InputError:
    flags = " ".join(f"--missing {quoted(suspect.name)}={code:.15g}" for code in suspect.codes)
    return InputError(
        f"{subject.table.name}: {_described(subject, suspect)}. That may be a code for a missing value, and it"
        " changes the answer",
        hint=f"if it is, use {flags}; if it was measured, use --continuous {quoted(suspect.name)}",
    )


def _described(subject: Subject, suspect: _Suspect) -> str:
    count = int(np.isin(subject.table.columns[suspect.name].values, suspect.codes).sum())
    codes = " or ".join(f"{code:.15g}" for code in sorted(suspect.codes))
    return (
        f'column "{suspect.name}" is {codes} in {counted(count, "row")}, far from its other values'
        f" ({suspect.low:.4g} to {suspect.high:.4g})"
    )
