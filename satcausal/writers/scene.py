"""The geometry of a picture, which SVG, PNG and PDF then draw alike. Points are complex numbers."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from satcausal.model.errors import printable
from satcausal.model.findings import Findings, PagEdge
from satcausal.writers.exports import marked_edges
from satcausal.writers.layout import place

FONT_SIZE = 14
_LABEL_LENGTH = 28
_MARGIN, _END_GAP = 24, 9
_BENDS = (0, 26, -26, 52, -52, 84, -84, 120, -120)
_SAMPLES = [step / 80 for step in range(81)]


class Pen(NamedTuple):
    name: str
    colour: str
    width: float
    dashed: bool = False


# The colours are from the Okabe-Ito palette. Dashes and arrowheads tell the kinds apart without them.
CAUSE, CONFOUNDER = Pen("cause", "#0072B2", 2), Pen("confounder", "#D55E00", 2, dashed=True)
LINK, ANCESTOR = Pen("linked", "#333333", 2), Pen("ancestor", "#009E73", 1.5, dashed=True)
OPEN_CAUSE, OPEN_CONFOUNDER = (
    Pen("open cause", "#b3b9c1", 1),
    Pen("open confounder", "#c9b3a6", 1, dashed=True),
)


@dataclass(frozen=True)
class Box:
    name: str
    centre: complex
    size: complex
    is_context: bool

    @property
    def label(self) -> str:
        return _label(self.name)

    @property
    def corner(self) -> complex:
        return self.centre - self.size / 2

    def covers(self, point: complex, padding: float) -> bool:
        offset = point - self.centre
        return (
            abs(offset.real) < self.size.real / 2 + padding
            and abs(offset.imag) < self.size.imag / 2 + padding
        )


@dataclass(frozen=True)
class Stroke:
    points: Sequence[complex]
    mark: str
    pen: Pen
    edge: PagEdge | None = None
    """None in the legend."""

    def arrowheads(self) -> Iterator[tuple[complex, complex, complex]]:
        length = 5 + 3 * self.pen.width
        for end, tip, direction in self._ends():
            if end in "<>":
                yield tip, tip - length * direction * (1 + 0.38j), tip - length * direction * (1 - 0.38j)

    def circles(self) -> Iterator[complex]:
        return (tip - 4 * direction for end, tip, direction in self._ends() if end == "o")

    def _ends(self) -> Iterator[tuple[str, complex, complex]]:
        for end, points in ((self.mark[0], self.points), (self.mark[-1], self.points[::-1])):
            heading = points[0] - points[min(3, len(points) - 1)]
            yield end, points[0], heading / abs(heading)


class Scene:
    def __init__(self, findings: Findings) -> None:
        edges = marked_edges(findings)
        if findings.pag is None:
            edges += [PagEdge(link.source, link.target, "---") for link in findings.open_links]
            edges += _further_ancestors(findings)
        sizes = {name: complex(max(40, _width(_label(name)) + 20), 30) for name in findings.variables}
        centres = place(sizes, edges)
        self._boxes = {
            name: Box(name, centres[name], sizes[name], name in findings.contexts) for name in sizes
        }
        self.boxes = list(self._boxes.values())
        self._is_pag = findings.pag is not None
        self.strokes = self._route(edges)
        points = [point for stroke in self.strokes for point in stroke.points]
        points += [box.centre + side * box.size / 2 for box in self.boxes for side in (-1, 1)]
        self.origin = complex(min(p.real for p in points), min(p.imag for p in points)) - _MARGIN * (1 + 1j)
        right, bottom = max(p.real for p in points), max(p.imag for p in points)
        self.legend = list(self._legend(complex(self.origin.real + _MARGIN, bottom + 1.5 * _MARGIN)))
        self.size = (
            complex(max(right + _MARGIN, self.origin.real + 400), self.legend[-1][0].points[0].imag + _MARGIN)
            - self.origin
        )

    def _route(self, edges: Sequence[PagEdge]) -> list[Stroke]:
        """Bend each edge just enough to miss other boxes and the other edges of its pair. Open ones end up behind."""
        taken: dict[frozenset[str], list[int]] = defaultdict(list)
        strokes: list[Stroke] = []
        for edge in sorted(edges, key=lambda edge: edge.adjacent != "present"):
            used = taken[frozenset((edge.source, edge.target))]
            bends = [bend for bend in _BENDS if bend not in used] or [0]
            if edge.adjacent == "present" or len(edges) < 150:
                bends.sort(key=lambda bend: self._collisions(edge, bend, strokes))
            used.append(bends[0])
            strokes.append(Stroke(self._curve(edge, bends[0]), edge.mark, self._pen(edge), edge))
        return strokes[::-1]

    def _curve(self, edge: PagEdge, bend: int) -> list[complex]:
        start, end = self._boxes[edge.source], self._boxes[edge.target]
        chord = (end.centre - start.centre) * (1 if edge.source < edge.target else -1)
        control = (start.centre + end.centre) / 2 + bend * 1j * chord / abs(chord)
        points = [
            (1 - t) ** 2 * start.centre + 2 * t * (1 - t) * control + t**2 * end.centre for t in _SAMPLES
        ]
        visible = [point for point in points if not start.covers(point, 2) and not end.covers(point, 2)]
        return visible if len(visible) > 1 else points

    def _collisions(self, edge: PagEdge, bend: int, earlier: Sequence[Stroke]) -> int:
        """Boxes crossed count most. Two ends at one spot count too, since each would seem to bear the other's mark."""
        points = self._curve(edge, bend)
        ends = (stroke.points[end] for stroke in earlier for end in (0, -1) if edge.adjacent == "present")
        crowded = sum(abs(end - own) < _END_GAP for end in ends for own in (points[0], points[-1]))
        others = (box for box in self.boxes if box.name not in (edge.source, edge.target))
        return crowded + 3 * sum(any(box.covers(point, 7) for point in points[::3]) for box in others)

    def _pen(self, edge: PagEdge) -> Pen:
        if edge.mark == "---" and not self._is_pag:
            return LINK
        if edge.mark == "~>":
            return ANCESTOR
        is_confounder = edge.mark == "<->" and not self._is_pag
        if edge.adjacent == "present":
            return CONFOUNDER if is_confounder else CAUSE
        return OPEN_CONFOUNDER if is_confounder else OPEN_CAUSE

    def _legend(self, corner: complex) -> Iterator[tuple[Stroke, str]]:
        entries = [
            ("-->", CAUSE, "direct cause"),
            ("<->", CONFOUNDER, "hidden common cause"),
            ("~>", ANCESTOR, "ancestor: some directed path, maybe indirect"),
            ("---", LINK, "linked: some edge is there, but which is open"),
            ("-->", OPEN_CAUSE, "open: may or may not be a direct cause"),
            ("<->", OPEN_CONFOUNDER, "open: may or may not share a hidden cause"),
        ]
        if self._is_pag:
            entries = [
                ("-->", CAUSE, "tail: an ancestor; arrowhead: not one"),
                ("o-o", CAUSE, "circle: may or may not be an ancestor"),
                ("o-o", OPEN_CAUSE, "may or may not be adjacent"),
            ]
        for row, (mark, pen, text) in enumerate(entries):
            start = corner + 20j * row
            yield Stroke([start, start + 44], mark, pen), text


def _further_ancestors(findings: Findings) -> Iterator[PagEdge]:
    """Enough of the settled ancestral relations that the rest follow from them and the direct causes."""
    present = [each for each in findings.features if each.status == "present"]
    drawn = nx.DiGraph((each.source, each.target) for each in present if each.kind != "confounder")
    direct = {(each.source, each.target) for each in present if each.kind == "edge"}
    for source, target in sorted(drawn.edges - direct):
        drawn.remove_edge(source, target)
        if not nx.has_path(drawn, source, target):
            drawn.add_edge(source, target)
            yield PagEdge(source, target, "~>")


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= _LABEL_LENGTH else f"{text[: _LABEL_LENGTH - 9]}\u2026{text[-8:]}"


def _width(label: str) -> float:
    """An estimate that errs on the wide side, since the reader's font is not known."""
    is_wide = (unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw" for letter in label)
    return sum(FONT_SIZE * (1 if wide else 0.64) for wide in is_wide)
