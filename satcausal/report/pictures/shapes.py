"""The geometry of boxes and strokes. Points are complex numbers, with y downwards."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from satcausal.errors import printable
from satcausal.report.content.lines import Meaning
from satcausal.report.pictures.clutter import polyline
from satcausal.report.pictures.pens import PENS, Pen
from satcausal.report.pictures.targets import TINT

FONT_SIZE, TAG_SIZE = 14, 10
CIRCLE_RADIUS, SIGN_RADIUS = 3.6, 6.5
_LABEL_LENGTH = 28
_LEAST_BOX, _PADDING, _TAG_HEIGHT = 44 + 32j, 18, 12


class BoxStyle(NamedTuple):
    fill: str
    radius: int
    pen: Pen = Pen("#333", 1)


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
    tags: tuple[str, ...]
    """A second line of small text, for each reading."""

    @property
    def label(self) -> str:
        return _label(self.name)


@dataclass(frozen=True)
class Stroke:
    points: tuple[complex, ...]
    """As in the `routes` of a layout."""
    mark: str
    pen: Pen
    sign: str = ""
    lags: str = ""

    def curve(self) -> list[complex]:
        """A start, then three points for each cubic curve. It runs on to the tip unless an arrowhead is there."""
        first, *points, last = self.points
        if self.mark[0] in "-o":
            points = [first, first, points[0], *points]
        return [*points, points[-1], last, last] if self.mark[2] in "-o" else points

    def arrowheads(self) -> Iterator[tuple[complex, complex, complex]]:
        for end, tip, base in self._ends():
            if end in "<>":
                across = (tip - base) / abs(tip - base) * (2.4 + 0.8 * self.pen.width) * 1j
                yield tip, base + across, base - across

    def circles(self) -> Iterator[complex]:
        for end, tip, base in self._ends():
            if end == "o":
                yield tip - (tip - base) / abs(tip - base) * CIRCLE_RADIUS

    @property
    def middle(self) -> complex:
        return self._before_middle(0)

    @property
    def lags_centre(self) -> complex:
        """Before the sign. Beside it, the other line of a loop would cover them."""
        return self._before_middle((SIGN_RADIUS + TAG_SIZE * 0.8) * bool(self.sign))

    def _before_middle(self, distance: float) -> complex:
        """Along the line, leaving out the marks."""
        points = polyline(self.points)[1:-1]
        distances = np.cumsum(abs(np.diff(points, prepend=points[0])))
        return complex(np.interp(distances[-1] / 2 - distance, distances, points))

    def _ends(self) -> list[tuple[str, complex, complex]]:
        return [
            (self.mark[0], self.points[0], self.points[1]),
            (self.mark[2], self.points[-1], self.points[-2]),
        ]


def box_size(name: str, tags: Sequence[str]) -> complex:
    width = max([text_width(_label(name), FONT_SIZE), *(text_width(tag, TAG_SIZE) for tag in tags)])
    return complex(max(_LEAST_BOX.real, width + _PADDING), _LEAST_BOX.imag + any(tags) * _TAG_HEIGHT)


def strokes(
    points: tuple[complex, ...], mark: str, meaning: Meaning, pen: Pen, sign: str = "", lags: str = ""
) -> tuple[Stroke, ...]:
    """A confounded cause is one line, with the confounder's dashes and second arrowhead laid over it."""
    if meaning != "confounded cause":
        return (Stroke(points, mark, pen, sign, lags),)
    dashed = PENS["confounder"]._replace(width=pen.width)
    return Stroke(points, " ->", pen), Stroke(points, "<- ", dashed, sign, lags)


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= _LABEL_LENGTH else f"{text[: _LABEL_LENGTH - 9]}\u2026{text[-8:]}"


def text_width(text: str, size: float) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""

    def share(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw":
            return 1
        return 0.72 if letter.isupper() else 0.36 if letter in "iljtfr. " else 0.6

    return size * sum(map(share, text))
