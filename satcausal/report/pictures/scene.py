"""A picture of a result: which lines it has, where they run, and what its legend says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from satcausal.errors import printable
from satcausal.findings.features import Findings
from satcausal.names import braced
from satcausal.report.content.hidden_causes import mediated_edges, node_names, with_hidden_nodes
from satcausal.report.content.lines import Line, all_lines
from satcausal.report.content.phrases import chance
from satcausal.report.pictures import conditions, targets
from satcausal.report.pictures.layout import arrange
from satcausal.report.pictures.legend import Legend
from satcausal.report.pictures.pens import pen_for
from satcausal.report.pictures.shapes import HIDDEN, PLAIN, SHADED, TARGET, Box, Stroke, box_size, strokes
from satcausal.report.pictures.thinning import legible, settled, spared, weakest
from satcausal.wording import counted

_MARGIN = 20 + 20j
_STRAIGHT = (0, 10, 30, 60, 80, 90)
_MOST_CHILDREN_JOINED = 15
"""More lines from a hidden cause would bury the rest, so its name goes in its children's boxes."""

_Track = tuple[frozenset[str], int]
"""A pair, and which of its lines: a loop has two."""


class Drawn(NamedTuple):
    line: Line
    strokes: tuple[Stroke, ...]
    levels: tuple[int, ...]
    """The readings in which it appears."""


class Level(NamedTuple):
    """One reading, with its hidden nodes."""

    findings: Findings
    lines: list[Line]


class Scene:
    """`readings` are the same findings at several confidences, for a page. They all share one layout."""

    def __init__(
        self, findings: Findings, readings: Sequence[Findings] = (), extra: Sequence[Line] = ()
    ) -> None:
        self._may_mediate = bool(mediated_edges(findings))
        self._wide = [each for each in findings.hidden_causes if len(each.children) > _MOST_CHILDREN_JOINED]
        unjoined = {frozenset((each.name, child)) for each in self._wide for child in each.children}
        is_page, readings = bool(readings), readings or [findings]
        self.own_level = next(at for at, each in enumerate(readings) if each is findings)
        self.levels = [Level(each, [*all_lines(each), *extra]) for each in map(with_hidden_nodes, readings)]
        findings, own = self.levels[self.own_level]
        self._letters = letters = conditions.letters_for(findings, own)
        self._marks = targets.marks(findings)
        self.spared = spared(findings, own)
        boxless = {*letters, *findings.selection, *self.spared}
        every = ([line for line in level.lines if line.pair not in unjoined] for level in self.levels)
        by_level = [[line for line in lines if not line.is_at(boxless)] for lines in every]
        own = by_level[self.own_level]
        self._findings = _without(findings, boxless)
        laid = _tracked(legible(own, self._findings.variables))
        for lines in by_level:
            laid = _tracked(settled(lines)) | laid
        self._weak = weakest(list(laid.values()), self._findings.variables)
        self._undrawn = sum(not line.is_settled and (line.pair, 0) not in laid for line in own)
        self._place(laid, by_level, [conditions.tags(level.findings, letters) for level in self.levels])
        self.straight = self._straighten() if self.spared and is_page else []
        self._frame()

    def _place(
        self, laid: dict[_Track, Line], by_level: Sequence[Sequence[Line]], tagged: Sequence[dict[str, str]]
    ) -> None:
        findings = self._findings
        laid = dict(sorted(laid.items(), key=lambda item: (item[1].source, item[1].target)))
        tags = {name: tuple(self._tag(name, each) for each in tagged) for name in findings.variables}
        styles = dict.fromkeys(self._marks, TARGET)
        styles |= dict.fromkeys((*findings.contexts, *findings.selected_by), SHADED)
        styles |= dict.fromkeys((*findings.latent, *findings.hidden_names), HIDDEN)
        sizes = {name: box_size(name, tags[name]) for name in findings.variables}
        layout = arrange(findings, list(laid.values()), sizes, self._weak)
        self.is_sideways = layout.is_sideways
        self.boxes = [
            Box(name, layout.centres[name], layout.sizes[name], styles.get(name, PLAIN), tags[name])
            for name in sizes
        ]
        routes = dict(zip(laid, layout.routes, strict=True))
        looks: dict[tuple[Line, _Track], list[int]] = {}
        for level, lines in enumerate(by_level):
            for track, line in _tracked(lines).items():
                if track in routes:
                    looks.setdefault((line, track), []).append(level)
        self.drawn = []
        for (line, track), levels in looks.items():
            points = routes[track] if line.source == laid[track].source else routes[track][::-1]
            pen = pen_for(line, is_weak=line.pair in self._weak)
            drawing = strokes(points, line.mark, line.meaning, pen, line.sign, line.lags)
            self.drawn.append(Drawn(line, drawing, tuple(levels)))
        self.drawn.sort(key=lambda each: self._prominence(each.line))

    def _straighten(self) -> list[Drawn]:
        """Each related pair's line from left to right, for a page to show the neighbours of any variable."""
        levels: dict[Line, list[int]] = {}
        for at, level in enumerate(self.levels):
            for line in level.lines:
                if (
                    line.is_settled
                    and line.meaning != "ancestor"
                    and not line.is_at(level.findings.hidden_names)
                ):
                    levels.setdefault(line, []).append(at)
        return [
            Drawn(line, strokes(_STRAIGHT, line.mark, line.meaning, pen_for(line), line.sign), tuple(each))
            for line, each in levels.items()
        ]

    def _prominence(self, line: Line) -> tuple[bool, ...]:
        return line.meaning != "latent", line.is_settled, line.pair not in self._weak

    def _tag(self, name: str, letters: dict[str, str]) -> str:
        for each in self._findings.hidden_causes:
            if each.name == name:
                return f"hidden, probability {chance(each.probability)}"
        causes = [printable(each.name) for each in self._wide if name in each.children]
        return " ".join(filter(None, [self._marks.get(name), *causes, letters[name]]))

    def _frame(self) -> None:
        points = [point for each in self.drawn for point in each.strokes[0].points]
        points += [box.centre + side * box.size / 2 for box in self.boxes for side in (-1, 1)]
        near, far = (complex(end(p.real for p in points), end(p.imag for p in points)) for end in (min, max))
        is_banded = sum(map(len, self._findings.tiers)) == len(self.boxes) - len(self._findings.hidden_causes)
        self.legend = Legend(
            [each.line for each in (*self.drawn, *self.straight)],
            list(self._remarks(is_banded)),
            bool(self._findings.selection),
        )
        spare = max(0, self.legend.size.real - (far - near + 2 * _MARGIN).real)
        self.origin = near - _MARGIN - spare / 2
        self.graph_size = far - near + 2 * _MARGIN + spare
        self.bands = list(self._bands()) if is_banded else []
        self.legend_corner = self.origin + (self.graph_size.imag + _MARGIN.imag / 2) * 1j
        self.size = self.graph_size + (self.legend.size.imag + _MARGIN.imag / 2) * 1j

    def _bands(self) -> Iterator[tuple[complex, complex]]:
        """A corner and a size to shade every other tier."""
        along, across = (1, 1j) if self.is_sideways else (1j, 1)

        def depth(point: complex) -> float:
            return (point / along).real

        boxes = {box.name: box for box in self.boxes}
        spans = [
            [depth(boxes[name].centre + side * boxes[name].size / 2) for name in tier for side in (-1, 1)]
            for tier in self._findings.tiers
        ]
        # Hidden causes may stand between two tiers, so a border keeps close to the earlier one.
        borders = [max(earlier) + _MARGIN.real * 0.8 for earlier in spans[:-1]]
        borders = [depth(self.origin), *borders, depth(self.origin + self.graph_size)]
        for start, end in list(pairwise(borders))[::2]:
            corner = self.origin + (start - depth(self.origin)) * along
            yield corner, (end - start) * along + (self.graph_size / across).real * across

    def _remarks(self, is_banded: bool) -> Iterator[str]:
        if self.spared:
            yield f"Only the variables of the strongest findings are drawn. There are {len(self.spared):,} more."
        if self._findings.method == "sample" and any(each.line.meaning != "latent" for each in self.drawn):
            yield "A thicker line is more probable."
        if any(each.line.lags for each in self.drawn):
            yield "The numbers on a line are its lags, in steps."
        if wide := [printable(each.name) for each in self._wide]:
            yield f"The children of {', '.join(wide)} have the name in their boxes, in place of a line."
        if any(box.style == HIDDEN for box in self.boxes):
            yield "A dashed box is not measured, or only with error."
        if self._may_mediate:
            yield "One child of a hidden cause may act on the others through it."
        if selected_by := self._findings.selected_by:
            yield f"Rows were selected by {printable(braced(selected_by))}."
        yield from targets.key(self._findings)
        if self._weak:
            yield "The pale lines are the weakest relations."
        if is_banded:
            yield "Bands show the order that knowledge gave."
        if self._undrawn:
            yield f"Not drawn: {counted(self._undrawn, 'more pair')} that may be related."
        yield from conditions.key(self._letters)


def _without(findings: Findings, boxless: set[str]) -> Findings:
    """What a layout needs: the boxes, their tiers, and their order by ancestry."""
    tiers = (tuple(name for name in tier if name not in boxless) for tier in findings.tiers)
    return replace(
        findings,
        variables=tuple(name for name in node_names(findings) if name not in boxless),
        features=tuple(each for each in findings.features if each.pair.isdisjoint(boxless)),
        tiers=tuple(filter(None, tiers)),
    )


def _tracked(lines: Iterable[Line]) -> dict[_Track, Line]:
    seen: Counter[frozenset[str]] = Counter()
    tracks = {}
    for line in lines:
        tracks[line.pair, seen[line.pair]] = line
        seen[line.pair] += 1
    return tracks
