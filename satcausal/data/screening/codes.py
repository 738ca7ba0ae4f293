"""Finds numbers that stand for a missing value, such as -999, 99 or an impossible 0."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from satcausal.data.screening.subject import Subject, normal_scores
from satcausal.errors import InputError, raise_all
from satcausal.io.tables.table import Floats, Rows
from satcausal.names import quoted
from satcausal.wording import counted

_NINES = [10**digits - 1 for digits in range(1, 10)]
_POSITIVE = [nines - less for nines in _NINES for less in (0, 1, 2)]
_POSITIVE += [nines // 9 * digit for nines in _NINES[1:] for digit in (7, 8)]
_POSITIVE += [666, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
_CODES = np.array([*range(-6, 1), *_POSITIVE, *(-code for code in _POSITIVE)])
_FEWEST_ROWS, _FEWEST_REPEATS = 20, 3
_LEAST_LEVERAGE = 0.1
"""Codes that add less than this share to a column's variance change no answer."""
_IMPOSSIBLE_ZERO = 4.0
"""A 0 is a suspect only so many standard deviations from the other values."""
_FEW_LEVELS = 10
_FAR, _VERY_FAR = 3, 10
"""Gaps, in multiples of the range of the other values."""
_CLEAR = 4.0
"""In standard errors."""
_NEAR_SHARE = 0.1
_HEAP = 5
"""A code among the other values must be so many times as common as any of them."""
_LIKELIER = 4.0
"""In nats."""


class _Suspect(NamedTuple):
    """Values of a column that look like codes."""

    name: str
    codes: Floats
    low: float
    high: float
    """The range of the rest."""
    is_apart: bool
    """Whether a gap parts them from the rest. If not, they are only far too common."""

    @property
    def is_clear(self) -> bool:
        """No measurement repeats so far out, unless it is 0."""
        gap = max(self.codes.min() - self.high, self.low - self.codes.max()) / (self.high - self.low)
        if not np.isin(self.codes, _CODES).all():
            return False
        return bool(self.codes.all() and gap >= (1 if self.codes.max() < 0 <= self.low else _FAR))


def without_missing_codes(subject: Subject) -> Subject:
    """A knock-out sets values apart on purpose, so the rows of a screen's experiments are not examined."""
    errors: dict[str, InputError] = {}
    for part in subject.parts:
        if part.is_listed and part.targets:
            continue
        suspects = _suspects_in(subject, part.rows, part.targets)
        while clear := [each for each in suspects if each.is_clear]:  # 9999 can hide 999.
            subject = reduce(_blanked, clear, subject)
            suspects = _suspects_in(subject, part.rows, part.targets)
        evidence = None
        for suspect in suspects:
            if (evidence := evidence or _Evidence(subject, part.rows, suspects)).casts_doubt_on(suspect):
                errors.setdefault(f"{suspect.name} {suspect.codes}", _ambiguity(subject, suspect))
    raise_all(list(errors.values()))
    return subject


def _suspects_in(subject: Subject, rows: Rows, targets: Collection[str]) -> list[_Suspect]:
    columns = ((name, values[rows]) for name, values in subject.quantities.items() if name not in targets)
    return [each for name, column in columns for each in _suspects(name, column)]


def _suspects(name: str, column: Floats) -> Iterator[_Suspect]:
    column = column[~np.isnan(column)]
    if len(column) < _FEWEST_ROWS:
        return
    levels, counts = np.unique(column, return_counts=True)
    ends = [_beyond_a_gap(levels[::side], counts[::side]) for side in (1, -1)]
    is_left = ~np.isin(levels, np.concatenate(ends))
    # Small numbers and 0 are common for many reasons.
    may_be_code = is_left & np.isin(levels, _CODES) & (np.abs(levels) >= 9)
    usual = counts[is_left & ~may_be_code].max(initial=_FEWEST_REPEATS)
    heaps = levels[may_be_code & (counts > _HEAP * usual)]
    rest = levels[is_left & ~np.isin(levels, heaps)]
    for codes in (*ends, heaps):
        if len(codes) and len(rest) > 1:
            yield _Suspect(name, codes, rest[0], rest[-1], codes is not heaps)


def _beyond_a_gap(levels: Floats, counts: Rows) -> Floats:
    """The first few levels, if they are codes that stand apart from the others."""
    # Surveys have several codes in a row, such as 97, 98 and 99. The widest gap among them ends the run.
    run = int(np.cumprod(np.isin(levels[: len(_CODES)], _CODES)).sum())
    is_unusual = not run and len(levels) > _FEW_LEVELS and counts[0] >= _FEWEST_REPEATS  # Such as 65535.
    if (run := min(run or int(is_unusual), len(levels) - 2)) < 1:
        return levels[:0]
    steps = np.abs(np.diff(levels))
    end = int(steps[:run].argmax()) + 1
    count, rest = counts[:end].sum(), levels[end:].repeat(counts[end:])
    distances = np.abs(rest - levels[end - 1]) / np.ptp(rest)
    gap, spread = (
        distances[min(count // 10, len(rest) // 100)],
        distances.std(),
    )  # A few stragglers close no gap.
    if 0 in levels[:end]:
        is_apart = gap > spread and distances.mean() > _IMPOSSIBLE_ZERO * spread
    elif count < _FEWEST_REPEATS:  # The tail of a skewed count has such gaps.
        is_apart = abs(levels[0]) >= 99 and gap > _FAR
    else:
        # Either the codes pile up, or the scale ends too abruptly for the gap to be chance.
        is_sudden = count > 2 * counts[end] or counts[end] >= _FEWEST_ROWS
        # Where every value repeats, as those of groups do, an unusual one must lie far out.
        least = spread / 4 if not is_unusual else spread if count > _HEAP * np.median(counts) else 1
        is_apart = is_sudden and gap > least and steps[end - 1] > 1.5 * np.median(steps[end:])
    # An experiment has about as many rows at each of its few levels, such as doses of 1, 3 and 9.
    is_level = len(levels) <= _FEW_LEVELS and count > 0.75 * np.median(counts[end:]) and gap < _VERY_FAR
    matters = count * (distances.mean() / spread) ** 2 > _LEAST_LEVERAGE * counts.sum()
    return levels[: end if is_apart and matters and 2 * count < len(rest) and not is_level else 0]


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
        """A true value shows in related variables. A code does not, and it hides relations or makes its own."""
        place, rest = list(self._columns).index(suspect.name), self._columns[suspect.name]
        own, others = self._scores[:, place], np.delete(self._scores, place, axis=1)
        flagged, count = np.isin(self._written[suspect.name], suspect.codes), (~np.isnan(rest)).sum()
        is_structural = np.abs(others[flagged].mean(axis=0)) > max(1.5, _CLEAR / math.sqrt(flagged.sum()))
        if is_structural.any() and 0 in suspect.codes:  # As with the hours of those who have no job.
            return False
        slopes = own @ others / count
        if not (is_related := np.abs(slopes) * math.sqrt(count) > _CLEAR).any():
            return any(
                name != suspect.name and (flagged & other).sum() > 1 + _CLEAR * flagged.sum() * other.mean()
                for name, other in self._flagged
            )
        predicted = others @ (slopes * is_related)
        nearest = np.argsort(np.abs(rest - suspect.codes[0]))[: math.ceil(_NEAR_SHARE * count)]
        theirs, near = predicted[flagged], predicted[nearest]
        if suspect.is_apart:
            return bool(theirs.mean() * np.sign(near.mean()) < abs(near.mean()) / 2)
        is_ordinary = abs(theirs.mean()) < abs(near.mean()) / 2 + _CLEAR * predicted.std() / math.sqrt(
            len(theirs)
        )
        return bool(is_ordinary and _misfit(theirs, near) - _misfit(theirs, predicted) > _LIKELIER)


def _misfit(values: Floats, like: Floats) -> float:
    """Minus the log likelihood of the values, under a normal distribution fitted to others."""
    spread = max(float(like.std()), 1e-6)
    return float((((values - like.mean()) / spread) ** 2 / 2 + math.log(spread)).sum())


def _blanked(subject: Subject, suspect: _Suspect) -> Subject:
    column = subject.table.columns[suspect.name]
    values = np.where(np.isin(column.values, suspect.codes), np.nan, column.values)
    return subject.with_column(suspect.name, replace(column, values=values)).noting(
        f"{_described(subject, suspect)}, so that was read as missing. If it was measured, use"
        f" --continuous {quoted(suspect.name)}.",
        f"codes in {suspect.name}",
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
    place = "far from" if suspect.is_apart else "far more often than any of"
    codes = " or ".join(f"{code:.15g}" for code in sorted(suspect.codes))
    return (
        f'column "{suspect.name}" is {codes} in {counted(count, "row")}, {place} its other values'
        f" ({suspect.low:.4g} to {suspect.high:.4g})"
    )
