"""Reads dates as people write them. One layout must fit every row, so that no row is guessed at alone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from satcausal.io.tables.table import Floats

DAY = 86_400.0
_FEWEST_DATES = 12
"""No series is shorter, and fewer may be categories."""
TIME_NAME = re.compile(
    r"(?i)(.*[\W_])?((?-i:t)|time(stamp)?|date(time)?|year|quarter|month|week|day|step|wave)"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_CLOCK = re.compile(
    r"(?:t|(?<!\d))([01]?\d|2[0-4])(?::([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?|(?= ?[ap]m)) ?(?:([ap])\.?m\.?)?"
    rf" ?({'|'.join(_ZONES)})? ?(?:([-+])(\d\d?):?(\d\d)?)?"
)
_PACKED_CLOCK = re.compile(r"(?<=\d{8})t(\d\d)(\d\d)(\d\d)?")
_END_OF_PERIOD = re.compile(r"(?<=\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d")
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|z)\b")
_WITH_YEAR = "Y m d,d m Y,m d Y,d b Y,b d Y,Y b d,Y m,m Y,b Y,Y b,Ymd,dmY,mdY,Ym,mY".split(",")  # noqa: SIM905
_OTHERS = "Y,YmdH,YmdHM,YmdHMS,Y m d H M,Yj,Y j,Y V,YV,V Y,Y U,YU,U Y,d m,m d,d b,b d,".split(",")  # noqa: SIM905
_LAYOUTS = [
    *(re.sub(r"(\w)", r"%\1", each) for each in (*_WITH_YEAR, *_OTHERS)),
    *(re.sub(r"(\w)", r"%\1", each.replace("Y", "y")) for each in _WITH_YEAR if len(each) > 2),
    *(re.sub(r"(\w)", r"%\1", f"{each} H") for each in (*_WITH_YEAR, "Y j") if {"d", "j"} & {*each}),
    *("%Y m %m", "%Y w %V", "%Y w %U", "%Y %m %d t %H"),
]
_MIDWEEK = {"%V": 3, "%U": 2}
"""ISO's weeks belong to the year of their Thursday, and the CDC's to that of their Wednesday."""
_PARTS = dict.fromkeys(("%Y q %m", "%Y t %m", "q %m %Y", "%m q %Y", "%Y %m", "%Y%m"), 3)
_PARTS |= {"%Y h %m": 6, "%Y s %m": 6}
"""Layouts in which %m is a quarter or a half, with the months in one."""


class Readings(NamedTuple):
    """Times are in seconds."""

    dates: list[tuple[str, Floats]]
    """Each layout that fits, with its dates."""
    clock: Floats | float = 0.0
    """The times of day, less the offsets."""
    offsets: Floats | float = 0.0
    """How far each row's zone is ahead of UTC."""
    fitted: int = 0
    """The most words that one layout fits."""


def read_dates(words: Sequence[str]) -> Readings:
    written, clock, offsets = zip(*map(_date_and_clock, words), strict=True)
    fields = {each: _fields(each) for each in dict.fromkeys(written)}
    spans = [re.fullmatch(r"(\d{4}) (?:\d\d)?(\d\d)", each) for each in fields.values()]
    if all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):  # As in 1990/91.
        fields = {each: text[:4] for each, text in fields.items()}
    places = {each: place for place, each in enumerate(fields)}
    rows, texts = np.array([places[each] for each in written]), list(fields.values())
    readings, furthest, has_clock = [], 0, any(clock)
    for layout, months in (*((each, 1) for each in _LAYOUTS), *_PARTS.items()):
        dates = [] if "%H" in layout and has_clock else list(_parsed(texts, layout, months))
        furthest = max(furthest, len(dates))
        if len(dates) == len(texts):
            dates = _in_one_run(dates) if "%y" in layout else dates
            readings.append((layout, np.array(dates, "datetime64[s]").astype(float)[rows]))
    fitted = int(np.argmax(np.r_[rows, furthest] == furthest))
    return Readings(readings, np.subtract(clock, offsets), np.array(offsets), fitted)


def are_dates(words: Sequence[str]) -> bool:
    """Whether they could hardly be anything else, unlike "3-4" or "May"."""
    layouts = (layout for layout, _ in read_dates(words).dates) if len(words) >= _FEWEST_DATES else ()
    return any(layout.count("%") > 2 or "%Y" in layout for layout in layouts)


def _date_and_clock(word: str) -> tuple[str, float, float]:
    """The date's text, the local time of day, and the zone's offset."""
    word = _END_OF_PERIOD.sub("", word.lower())
    word = _PACKED_CLOCK.sub(lambda packed: "t" + ":".join(packed.groups("00")), word)
    if not (found := _CLOCK.search(word)):
        return word, 0.0, 0.0
    hour, minute, second, half, zone, sign, hours_ahead, minutes_ahead = found.groups("0")
    hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "p")
    ahead = (int(hours_ahead) + int(minutes_ahead) / 60) * (-1 if sign == "-" else 1) or _ZONES.get(zone, 0)
    seconds = 3600 * hours + 60 * int(minute) + float(second.replace(",", "."))
    return f"{word[: found.start()]} {word[found.end() :]}", seconds, 3600 * ahead


def _fields(date: str) -> str:
    """Its numbers and the first three letters of its words. Other text stays whole, so that it fits no layout."""
    return (
        " ".join(map("".join, re.findall(r"(\d+)|([a-z]{1,3})[a-z]*", _FILLER.sub("", date)))) or date.strip()
    )


def _parsed(texts: Sequence[str], layout: str, months: int) -> Iterator[datetime]:
    """Up to the first that does not fit."""
    if months > 1 and re.fullmatch("%Y ?%m", layout) and max(map(len, texts)) > len(layout) + 1:
        return  # With two digits, as in 1980-01, it is a month.
    is_packed = months == 1 and re.fullmatch(r"(%\w){2,}", layout)
    width = len(datetime(2000, 6, 1).strftime(layout)) if is_packed else 0
    if width and not max(width - 1, 5) <= max(map(len, texts)) <= width:
        return
    ending = filled = ""
    if not re.search("%[Yy]", layout):
        is_leap = any(re.fullmatch("29 (0?2|feb)|(0?2|feb) 29", text) for text in texts)
        ending, filled = " %Y", " 2000" if is_leap else " 2001"
    weeks = re.search("%[UV]", layout)
    with suppress(ValueError):
        for text in texts:  # As a number, a date loses its leading zeros.
            if weeks:
                yield _midweek(text.zfill(width), layout, weeks[0])
            elif layout.endswith(" %H") and text.endswith(" 24"):  # Meters count the hours from 1.
                yield datetime.strptime(text[:-3], layout[:-3]) + timedelta(days=1)
            else:
                date = datetime.strptime(text.zfill(width) + filled, layout + ending)
                yield date.replace(month=(date.month - 1) * months + 1)


def _midweek(text: str, layout: str, weeks: str) -> datetime:
    numbers = datetime.strptime(
        text, layout.replace(weeks, "%M")
    )  # Read as minutes, the week stays a number.
    new_year = datetime(numbers.year, 1, 1)
    middle = new_year + timedelta(days=(_MIDWEEK[weeks] - new_year.weekday()) % 7, weeks=numbers.minute - 1)
    if middle.year != numbers.year:
        raise ValueError(f"{text} is no week")
    return middle


def _in_one_run(dates: list[datetime]) -> list[datetime]:
    """Years of two digits start after the longest stretch of the century that has none."""
    years = np.unique([each.year % 100 for each in dates])
    last = int(years[np.diff(years, append=years[0] + 100).argmax()])
    return [each.replace(year=each.year % 100 + (1900 if each.year % 100 > last else 2000)) for each in dates]
