"""The geometry of boxes and strokes. Points are complex numbers, with y downwards."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import wrap
from typing import NamedTuple

from satcausal.errors import printable
from satcausal.report.content.lines import Line
from satcausal.report.pictures.pens import PENS, Pen
from satcausal.report.pictures.targets import TINT

FONT_SIZE, TAG_SIZE, LINE_HEIGHT = 14, 10, 16
CIRCLE_RADIUS, DOWN = 3.4, 1j
_LABEL_WIDTH, _LONGEST_WORD, _MOST_LABEL_LINES = 20, 28, 4
_LEAST_WIDTH, _PADDING, _TAG_HEIGHT = 44, 20 + 16j, 12
_SAMPLE = (0, 10, 18, 26, 34, 44)


class BoxStyle(NamedTuple):
    fill: str
    radius: int
    pen: Pen = Pen("#4a515c", 1)


PLAIN, HIDDEN = BoxStyle("#fff", 6), BoxStyle("#fdf1e7", 18, PENS["confounder"]._replace(width=1.5))
SHADED = BoxStyle("#e1e4e8", 0)
"""A context, or what selected the rows."""
TARGET = PLAIN._replace(fill=TINT)


@dataclass(frozen=True)
class Box:
    name: str
    centre: complex
    size: complex
    style: BoxStyle
    label: str
    tag: str
    """A further line of small text."""

    @property
    def rows(self) -> list[str]:
        return _rows(self.label)


@dataclass(frozen=True)
class Stroke:
    points: tuple[complex, ...]
    """As in a `Route`."""
    mark: str
    pen: Pen

    def curve(self) -> list[complex]:
        """A start, then three points for each cubic curve. It runs on to the tip unless an arrowhead is there."""
        first, *points, last = self.points
        if self.mark[0] in "-o":
            points = [first, first, points[0], *points]
        return [*points, points[-1], last, last] if self.mark[2] in "-o" else points

    def arrowheads(self) -> Iterator[tuple[complex, complex, complex]]:
        for end, tip, base in self._ends():
            if end in "<>":
                across = (tip - base) / abs(tip - base) * (2.4 + 0.7 * self.pen.width) * 1j
                yield tip, base + across, base - across

    def circles(self) -> Iterator[complex]:
        for end, tip, base in self._ends():
            if end == "o":
                yield tip - (tip - base) / abs(tip - base) * CIRCLE_RADIUS

    def _ends(self) -> list[tuple[str, complex, complex]]:
        return [
            (self.mark[0], self.points[0], self.points[1]),
            (self.mark[2], self.points[-1], self.points[-2]),
        ]


def box_size(label: str, tag: str) -> complex:
    rows = _rows(label)
    width = max([text_width(tag, TAG_SIZE), *(text_width(row, FONT_SIZE) for row in rows)])
    size = complex(width, LINE_HEIGHT * len(rows) + _TAG_HEIGHT * bool(tag)) + _PADDING
    return complex(max(_LEAST_WIDTH, size.real), size.imag)


def strokes(line: Line, pen: Pen, points: tuple[complex, ...] = _SAMPLE) -> tuple[Stroke, ...]:
    """A confounded cause is one line, with the confounder's dashes and second arrowhead laid over it."""
    if line.meaning != "confounded cause":
        return (Stroke(points, line.mark if line.is_settled else "---", pen),)
    dashed = PENS["confounder"]._replace(width=min(pen.width, PENS["confounder"].width))
    return Stroke(points, " ->", pen), Stroke(points, "<- ", dashed)


def _rows(label: str) -> list[str]:
    rows = wrap(printable(label), _LABEL_WIDTH, break_long_words=False) or [""]
    rows[_MOST_LABEL_LINES - 1 :] = filter(None, [" ".join(rows[_MOST_LABEL_LINES - 1 :])])
    return [
        row if len(row) <= _LONGEST_WORD else f"{row[: _LONGEST_WORD - 9]}\u2026{row[-8:]}" for row in rows
    ]


def text_width(text: str, size: float) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""

    def share(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw":
            return 1
        return 0.72 if letter.isupper() else 0.36 if letter in "iljtfr. " else 0.6

    return size * sum(map(share, text))
