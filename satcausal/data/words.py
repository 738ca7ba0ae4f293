"""Words that stand for quantities or have an order: durations, percentages, dates and rating scales."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

import numpy as np

from satcausal.io.tables.numbers import MISSING_AMONG_NUMBERS, parse_number
from satcausal.io.tables.table import Column

_SCALES = (
    "strongly disagree < disagree < somewhat disagree < slightly disagree < neutral < undecided"
    " < neither agree nor disagree < slightly agree < somewhat agree < agree < strongly agree",
    "very dissatisfied < dissatisfied < somewhat dissatisfied < neutral < neither satisfied nor dissatisfied"
    " < somewhat satisfied < satisfied < very satisfied",
    "very unlikely < unlikely < somewhat unlikely < neutral < somewhat likely < likely < very likely",
    "never < almost never < rarely < seldom < occasionally < sometimes < often < usually < very often < always",
    "not at all < slightly < somewhat < moderately < very < extremely",
    "very poor < very bad < poor < bad < fair < average < good < very good < excellent",
    "none < very low < low < medium < moderate < high < very high",
    "none < minimal < mild < moderate < severe < very severe",
    "small < medium < large",
)
_NARROW = {0xFEE0 + plain: plain for plain in range(0x21, 0x7F)}
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(-?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d*)?))?")
_WITH_UNIT = re.compile(r"([-\u2212]?)([$\u20ac\u00a3\u00a5]?) ?(.*?) ?([%$\u20ac\u00a3\u00a5]?)")
_LEADING_NUMBER = re.compile(r"([<>\u2264\u2265]?)[=\[( ]*(-?\d+(?:\.\d+)?)")
_GRADE = re.compile(
    r"(?:(?P<below><=?|\u2264|under|below|(?:less|fewer) than|up to)|(?P<above>>=?|\u2265|over|above|more than))? ?"
    r"(?P<number>\d+)(?P<to> ?(?:-|\u2013|to) ?\d+)? ?(?:or |and )?"
    r"(?:(?P<less>less|fewer|under|below|younger)|(?P<more>\+|more|plus|over|above|older|up))?",
    re.IGNORECASE,
)
_MOST_GRADES = 10


def folded(word: str) -> str:
    """The same for spellings that differ only by case, or by the full-width letters of East Asian keyboards."""
    return (word if word.isascii() else word.translate(_NARROW)).casefold()


def as_quantities(column: Column, decimal: str) -> tuple[Column, str] | None:
    """The numbers in a column of durations, percentages or money, and their unit."""
    numbers, units = [], set()
    for word in column.words:
        if word.casefold() in MISSING_AMONG_NUMBERS:
            numbers.append(np.nan)
            continue
        number, unit = _duration(word) or _amount(word, decimal)
        if number is None:
            return None
        numbers.append(number)
        units.add(unit)
    return (Column(column.mapped(numbers)), units.pop()) if len(units) == 1 and "" not in units else None


def as_bounded(column: Column) -> tuple[Column, str] | None:
    """Whole numbers whose first or last level is open, as "5 or more" is, and how they were read."""
    column = column.reworded([word * (word.casefold() not in MISSING_AMONG_NUMBERS) for word in column.words])
    grades = [found for word in column.words if (found := _GRADE.fullmatch(word))]
    sides = [bool(each["above"] or each["more"]) - bool(each["below"] or each["less"]) for each in grades]
    keys = [(float(each["number"]), side) for each, side in zip(grades, sides, strict=True)]
    are_at_the_ends = all(key == (max(keys) if key[1] > 0 else min(keys)) for key in keys if key[1])
    if not (len(set(keys)) == len(column.words) and any(sides) and are_at_the_ends):
        return None
    if len(keys) <= _MOST_GRADES or any(each["to"] for each in grades):
        ordered = _sorted(column, keys)
        return ordered, f"ordered levels: {' < '.join(ordered.words)}"
    ends = " and ".join(f'"{word}"' for word, side in zip(column.words, sides, strict=True) if side)
    return Column(column.mapped([number for number, _ in keys])), f"numbers, with {ends} at the limit"


def as_dates(column: Column) -> Column | None:
    """Days since 1970, if the words are dates with the year first. Other orders are ambiguous."""
    if not column.words or not all(re.match(r"\d{4}[-/]\d\d", word) for word in column.words[:100]):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # It warns that it applies a time zone.
            dates = np.array([word.replace("/", "-") for word in column.words], dtype="datetime64[us]")
    except ValueError:
        return None
    return Column(column.mapped((dates.astype(float) / 86_400e6).tolist()))


def in_known_order(column: Column, fewest: int = 3) -> Column | None:
    """The column as ordinal, if it has that many words and all are on one of the usual rating scales."""
    words = [re.sub(r"[\s_-]+", " ", word.casefold()) for word in column.words]
    for scale in (scale.split(" < ") for scale in _SCALES):
        if len(words) >= fewest and set(words) <= set(scale):
            return _sorted(column, [scale.index(word) for word in words])
    return None


def in_evident_order(column: Column) -> Column | None:
    """For a column said to be ordinal: by its codes, a known scale, or the numbers that its words start with."""
    if column.codes:
        return _sorted(column, column.codes)
    starts = [found for word in column.words if (found := _LEADING_NUMBER.match(word))]
    keys = [(float(start[2]), {"<": -2, "\u2264": -1, "": 0}.get(start[1], 1)) for start in starts]
    return (
        _sorted(column, keys) if keys and len(set(keys)) == len(column.words) else in_known_order(column, 1)
    )


def _sorted(column: Column, keys: Sequence[float] | Sequence[tuple[float, int]]) -> Column:
    order = sorted(range(len(keys)), key=keys.__getitem__)
    words = tuple(column.words[place] for place in order)
    codes = tuple(column.codes[place] for place in order) if column.codes else ()
    return Column(column.mapped(np.argsort(order).tolist()), words, "ordinal", codes)


def _duration(word: str) -> tuple[float, str] | None:
    if not (found := _DURATION.fullmatch(word)):
        return None
    days, sign, hours, minutes, seconds = found.groups("0")
    time = 3600 * int(hours) + 60 * int(minutes) + float(seconds)
    return 86_400 * int(days) + (-time if sign else time), "seconds, from hours:minutes"


def _amount(word: str, decimal: str) -> tuple[float | None, str]:
    sign, before, digits, after = found.groups() if (found := _WITH_UNIT.fullmatch(word)) else ("",) * 4
    unit = before + after
    return parse_number(sign + digits, decimal), unit and f"amounts in {unit}"
