"""The shapes of a picture, which SVG, PNG and PDF then draw alike. Points are complex numbers, with y downwards."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from satcausal.model.errors import printable
from satcausal.model.findings import Findings
from satcausal.writers.layout import arrange
from satcausal.writers.lines import Line, Meaning, all_lines, legible, settled
from satcausal.writers.pens import LEGEND, PENS, Pen, pen_for
from satcausal.writers.phrases import counted

FONT_SIZE = 14
CIRCLE_RADIUS = 3.6
_LABEL_LENGTH = 28
_MARGIN, _LEGEND_ROW, _SAMPLE_LENGTH = 20, 19, 46

_Track = tuple[frozenset[str], int]
"""A pair, and which of its lines: a loop has two."""


@dataclass(frozen=True)
class Box:
    name: str
    centre: complex
    size: complex
    is_context: bool = False

    @property
    def label(self) -> str:
        return _label(self.name)

    @property
    def corner(self) -> complex:
        return self.centre - self.size / 2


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
                across = (tip - base) / abs(tip - base) * (2.4 + 0.8 * self.pen.width) * 1j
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


@dataclass(frozen=True)
class Drawn:
    line: Line
    strokes: tuple[Stroke, ...]
    levels: tuple[int, ...]
    """The readings in which it appears."""


class Scene:
    """`readings` are the same findings at several confidences, for a page. They all share one layout."""

    def __init__(
        self, findings: Findings, readings: Sequence[Findings] = (), extra: Sequence[Line] = ()
    ) -> None:
        own = [*all_lines(findings), *extra]
        by_level = [all_lines(reading) for reading in readings] or [own]
        laid = _tracked(legible(own, findings.variables))
        for lines in by_level:
            laid = _tracked(settled(lines)) | laid
        laid = dict(sorted(laid.items(), key=lambda item: (item[1].source, item[1].target)))
        sizes = {name: complex(max(44, _width(_label(name)) + 18), 32) for name in findings.variables}
        layout = arrange(findings, list(laid.values()), sizes)
        self.is_sideways = layout.is_sideways
        self.boxes = [
            Box(name, layout.centres[name], layout.sizes[name], name in findings.contexts) for name in sizes
        ]
        routes = dict(zip(laid, layout.routes, strict=True))
        looks: dict[tuple[Line, _Track], list[int]] = {}
        for level, lines in enumerate(by_level):
            for track, line in _tracked(lines).items():
                if track in routes:
                    looks.setdefault((line, track), []).append(level)
        self.drawn = [
            Drawn(line, _strokes(routes[track].leaving(line.source), line), tuple(levels))
            for (line, track), levels in sorted(looks.items(), key=lambda look: look[0][0].is_settled)
        ]
        self.undrawn = sum(not line.is_settled and (line.pair, 0) not in laid for line in own)
        """How many possible lines were left out, so that the rest can be read."""

        points = [point for route in layout.routes for point in route.points]
        points += [box.centre + side * box.size / 2 for box in self.boxes for side in (-1, 1)]
        self.origin = complex(min(p.real for p in points), min(p.imag for p in points)) - _MARGIN * (1 + 1j)
        far = complex(max(p.real for p in points), max(p.imag for p in points)) + _MARGIN * (1 + 1j)
        self.graph_size = far - self.origin
        is_banded = sum(map(len, findings.tiers)) == len(findings.variables)
        self.legend = Legend(list(self._explanations(findings, is_banded)))
        spare = max(0, self.legend.size.real - self.graph_size.real)
        self.origin -= spare / 2
        self.graph_size += spare
        self.bands = list(self._bands(findings)) if is_banded else []
        self.legend_corner = complex(self.origin.real, far.imag + _MARGIN / 2)
        self.size = self.graph_size + (self.legend.size.imag + _MARGIN / 2) * 1j

    def _bands(self, findings: Findings) -> Iterator[tuple[complex, complex]]:
        """A corner and a size to shade every other tier."""
        along, across = (1, 1j) if self.is_sideways else (1j, 1)

        def depth(point: complex) -> float:
            return (point / along).real

        boxes = {box.name: box for box in self.boxes}
        spans = [
            [depth(boxes[name].centre + side * boxes[name].size / 2) for name in tier for side in (-1, 1)]
            for tier in findings.tiers
        ]
        borders = [(max(earlier) + min(later)) / 2 for earlier, later in pairwise(spans)]
        borders = [depth(self.origin), *borders, depth(self.origin + self.graph_size)]
        for start, end in list(pairwise(borders))[::2]:
            corner = self.origin + (start - depth(self.origin)) * along
            yield corner, (end - start) * along + (self.graph_size / across).real * across

    def _explanations(self, findings: Findings, is_banded: bool) -> Iterator[tuple[str, Meaning | None, str]]:
        used = {(each.line.meaning, each.line.mark) for each in self.drawn}
        yield from (
            (mark, meaning, text) for (meaning, mark), text in LEGEND.items() if (meaning, mark) in used
        )
        if any(meaning == "possible" for meaning, _ in used):
            yield "---", "possible", "may or may not be related"
        if findings.method == "sample":
            yield "", None, "A thicker line is more probable."
        if is_banded:
            yield "", None, "Bands show the order that knowledge gave."
        if self.undrawn:
            yield "", None, f"Not drawn: {counted(self.undrawn, 'more pair')} that may be related."


class Legend:
    """Only what the picture uses, with its corner at 0."""

    def __init__(self, entries: Sequence[tuple[str, Meaning | None, str]]) -> None:
        self.strokes: list[Stroke] = []
        self.texts: list[tuple[complex, str]] = []
        for row, (mark, meaning, text) in enumerate(entries):
            start = complex(_MARGIN, _LEGEND_ROW * (row + 0.5))
            if meaning:
                points = tuple(start + x for x in (0, 10, 20, 26, _SAMPLE_LENGTH - 10, _SAMPLE_LENGTH))
                self.strokes += _layered(points, mark, meaning, PENS[meaning])
            self.texts.append((start + (_SAMPLE_LENGTH + 10) * bool(meaning), text))
        right = max((at.real + len(text) * FONT_SIZE * 0.46 for at, text in self.texts), default=0)
        self.size = complex(right + _MARGIN, _LEGEND_ROW * (len(entries) + 0.5))


def _tracked(lines: Iterable[Line]) -> dict[_Track, Line]:
    seen: Counter[frozenset[str]] = Counter()
    tracks = {}
    for line in lines:
        tracks[line.pair, seen[line.pair]] = line
        seen[line.pair] += 1
    return tracks


def _strokes(points: tuple[complex, ...], line: Line) -> tuple[Stroke, ...]:
    return _layered(points, line.mark, line.meaning, pen_for(line))


def _layered(points: tuple[complex, ...], mark: str, meaning: Meaning, pen: Pen) -> tuple[Stroke, ...]:
    """A confounded cause is one line, with the confounder's dashes and second arrowhead laid over it."""
    if meaning != "confounded cause":
        return (Stroke(points, mark, pen),)
    return Stroke(points, " ->", pen), Stroke(points, "<- ", PENS["confounder"]._replace(width=pen.width))


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= _LABEL_LENGTH else f"{text[: _LABEL_LENGTH - 9]}\u2026{text[-8:]}"


def _width(label: str) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""

    def share(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw":
            return 1
        return 0.72 if letter.isupper() else 0.36 if letter in "iljtfr. " else 0.6

    return FONT_SIZE * sum(map(share, label))
