"""A picture of a result: which lines it has, where they run, and what its legend says."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from satcausal.errors import printable
from satcausal.findings.features import Findings
from satcausal.report.content.hidden_causes import mediated_edges, node_names, with_hidden_nodes
from satcausal.report.content.lines import Line, Pairs, all_lines
from satcausal.report.content.phrases import chance
from satcausal.report.content.prose import names_listed
from satcausal.report.content.sentences import sentence
from satcausal.report.pictures import conditions, targets
from satcausal.report.pictures.clutter import along, trace
from satcausal.report.pictures.keeping import kept
from satcausal.report.pictures.layout import Arrangement, Track, arrange
from satcausal.report.pictures.legend import Legend, entries
from satcausal.report.pictures.pens import pen_for
from satcausal.report.pictures.shapes import HIDDEN, PLAIN, SHADED, TARGET, Box, Stroke, box_size, strokes
from satcausal.report.pictures.thinning import legible, spared, weakest
from satcausal.wording import counted

_MARGIN, _BAND_PADDING, _BAND_TITLE = 20 + 20j, 10, 52 + 18j
_MOST_CHILDREN_JOINED = 15
"""More lines from a hidden cause would bury the rest, so its name goes in its children's boxes."""
_MOST_REJECTED, _MOST_PERCENTAGES = 15, 24
_SPOTS, _ROOM_FOR_A_NOTE = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8), 22
_MINUS = "\u2212"
_RELATED = "the data relate {} and {}, which the graph separates"

Change = Literal["gained", "lost"]


class Drawn(NamedTuple):
    line: Line
    strokes: tuple[Stroke, ...]
    words: str
    note: str
    """Its sign and lags, or its robustness value."""
    spot: complex
    """Where the note stands."""
    change: Change | Literal["gone"] | None


class Band(NamedTuple):
    title: str
    corner: complex
    size: complex


class Scene:
    """Boxes and lines stay where they were in `previous`, unless the tiers forbid it.

    `changes` marks the lines of some pairs. A pair that lost its line keeps it as `gone`.
    `rejected` lines come strongest first, and `roles` are words for the boxes.
    """

    def __init__(
        self,
        findings: Findings,
        previous: Scene | None = None,
        *,
        changes: Mapping[frozenset[str], Change] | None = None,
        rejected: Sequence[Line] = (),
        roles: Mapping[str, str] | None = None,
        tier_names: Sequence[str] = (),
    ) -> None:
        self._may_mediate = bool(mediated_edges(findings))
        self._wide = [each for each in findings.hidden_causes if len(each.children) > _MOST_CHILDREN_JOINED]
        self._rejected, self._roles, self._changes = len(rejected), roles or {}, changes or {}
        findings = with_hidden_nodes(findings)
        self.labels: dict[str, str] = {name: findings.labels.get(name, name) for name in node_names(findings)}
        lines = [*(as_drawn(findings, line) for line in all_lines(findings)), *rejected[:_MOST_REJECTED]]
        self._letters = conditions.letters_for(findings, lines)
        is_same_excerpt = previous and previous.spared and previous.spared <= set(findings.variables)
        self.spared: set[str] = previous.spared if previous and is_same_excerpt else spared(findings, lines)
        boxless = {*self._letters, *findings.selection, *self.spared}
        unjoined = {frozenset((each.name, child)) for each in self._wide for child in each.children}
        lines = [line for line in lines if line.pair not in unjoined and not line.is_at(boxless)]
        self._open_pairs = sum(not line.is_settled for line in lines)
        self._findings = _without(findings, boxless)
        lines = legible(lines, self._findings.variables)
        self._weak = weakest(lines, self._findings.variables)
        gone = self._gone(previous, lines) if previous else []
        tracks = _tracked([*lines, *gone])
        self._place(tracks, conditions.tags(findings, self._letters), previous.layout if previous else None)
        self.drawn: list[Drawn] = sorted(self._draw(findings, tracks, gone), key=self._prominence)
        self._frame(tier_names)

    def _gone(self, previous: Scene, lines: Sequence[Line]) -> list[Line]:
        lost = {pair for pair, change in self._changes.items() if change == "lost"} - {
            line.pair for line in lines
        }
        earlier = (each.line for each in previous.drawn if each.line.pair in lost)
        return [line for line in earlier if line.pair <= set(self._findings.variables)]

    def _place(self, tracks: dict[Track, Line], letters: Mapping[str, str], old: Arrangement | None) -> None:
        findings = self._findings
        marks = targets.marks(findings)
        styles = dict.fromkeys(marks, TARGET)
        styles |= dict.fromkeys((*findings.contexts, *findings.selected_by), SHADED)
        styles |= dict.fromkeys((*findings.latent, *findings.hidden_names), HIDDEN)
        tags = {name: self._tag(name, marks, letters) for name in findings.variables}
        sizes = {name: box_size(self.labels[name], tag) for name, tag in tags.items()}
        layout = old and kept(old, tracks, sizes, findings.tiers)
        layout = layout or arrange(findings, tracks, sizes, self._weak, old.centres if old else {})
        self.layout: Arrangement = layout
        self.boxes = [
            Box(
                name,
                layout.centres[name],
                layout.sizes[name],
                styles.get(name, PLAIN),
                self.labels[name],
                tag,
            )
            for name, tag in tags.items()
        ]

    def _tag(self, name: str, marks: Mapping[str, str], letters: Mapping[str, str]) -> str:
        for each in self._findings.hidden_causes:
            if each.name == name:
                return f"hidden, probability {chance(each.probability)}"
        causes = [printable(each.name) for each in self._wide if name in each.children]
        words = ", ".join(filter(None, [self._roles.get(name), marks.get(name)]))
        return " ".join(filter(None, [words, *causes, letters[name]]))

    def _draw(self, findings: Findings, tracks: dict[Track, Line], gone: Sequence[Line]) -> Iterator[Drawn]:
        traces = {track: trace(self.layout.routes[track]) for track in tracks}
        has_room = sum(bool(_percentage(line)) for line in tracks.values()) <= _MOST_PERCENTAGES
        taken = [complex(np.inf)]
        for track, line in tracks.items():
            route = self.layout.routes[track][:: 1 if line.source == track[0] else -1]
            figures = (line.sign.replace("-", _MINUS), line.lags and f"lag {line.lags}")
            note = ", ".join(filter(None, figures)) or _percentage(line) * has_room
            spot = 0j
            if note:
                others = np.concatenate(
                    [taken, *(points for each, points in traces.items() if each != track)]
                )
                spots = along(route, _SPOTS)
                spot = spots[np.minimum(abs(spots[:, None] - others).min(axis=1), _ROOM_FOR_A_NOTE).argmax()]
                taken += [spot - _ROOM_FOR_A_NOTE / 2, spot + _ROOM_FOR_A_NOTE / 2]
            drawing = strokes(line, pen_for(line, is_weak=line.pair in self._weak), route)
            words = (
                sentence(findings, *line[:2]) if line.meaning != "rejected" else _RELATED.format(*line[:2])
            )
            yield Drawn(
                line, drawing, words, note, spot, "gone" if line in gone else self._changes.get(line.pair)
            )

    def _prominence(self, drawn: Drawn) -> tuple[bool, ...]:
        return drawn.line.meaning != "latent", drawn.line.is_settled, drawn.line.pair not in self._weak

    def _frame(self, tier_names: Sequence[str]) -> None:
        points = [point for each in self.drawn for point in trace(each.strokes[0].points)]
        points += [box.centre + side * box.size / 2 for box in self.boxes for side in (-1, 1)]
        near, far = (complex(end(p.real for p in points), end(p.imag for p in points)) for end in (min, max))
        tiers, is_sideways = self._findings.tiers, self.layout.is_sideways
        if tiers:
            near -= _BAND_TITLE.imag * 1j if is_sideways else _BAND_TITLE.real
        self.origin, self.graph_size = near - _MARGIN, far - near + 2 * _MARGIN
        self.bands = []
        for at, (start, end) in enumerate(map(self.layout.span, tiers)):
            ends = [complex(start, near.imag), complex(end, far.imag)]
            if not is_sideways:
                ends = [complex(near.real, start), complex(far.real, end)]
            padding, title = _BAND_PADDING * (1 + 1j), tier_names[at] if tier_names else f"Tier {at + 1}"
            self.bands.append(Band(title, ends[0] - padding, ends[1] - ends[0] + 2 * padding))
        lines = [each.line for each in self.drawn if each.change != "gone"]
        remarks = ["Tiers are the order that was assumed."] * bool(tiers and not tier_names)
        self.legend = Legend(
            entries(lines, self._open_pairs, bool(self._findings.selection)),
            [*remarks, *self._remarks(lines)],
            self.graph_size.real,
        )
        self.corner = self.origin - (self.legend.size.real - self.graph_size.real) / 2
        self.size = self.legend.size + self.graph_size.imag * 1j

    def _remarks(self, lines: Sequence[Line]) -> Iterator[str]:
        if self._findings.stopped:  # A picture travels without its report.
            yield "The run was not finished, and a full one may differ."
        if disputed := self._findings.disputed:
            yield f"This assumes {counted(len(disputed), 'statement')} that the data dispute."
        if self.spared:
            yield f"Only the variables of the strongest findings are drawn. There are {len(self.spared):,} more."
        if self._rejected > _MOST_REJECTED:
            yield f"Only the strongest {_MOST_REJECTED} of {self._rejected:,} wrongly separated pairs are drawn."
        if self._open_pairs and all(line.is_settled for line in lines):
            yield f"Not drawn: {counted(self._open_pairs, 'pair')} that may be related."
        if self._findings.method == "sample" and any(line.meaning != "latent" for line in lines):
            yield "A thicker line is more probable."
        if any(line.sign for line in lines):
            yield f"A cause raises (+) or lowers ({_MINUS}) what it acts on, going by their partial correlation."
        if any(each.note.endswith("%") for each in self.drawn):
            yield (
                "A percentage is the robustness value: the share of the residual variance of both ends that a"
                " hidden cause must explain to erase the link."
            )
        if wide := [printable(each.name) for each in self._wide]:
            yield f"The children of {', '.join(wide)} have the name in their boxes, in place of a line."
        if any(box.style == HIDDEN for box in self.boxes):
            yield "A dashed box is not measured, or only with error."
        if self._may_mediate:
            yield "One child of a hidden cause may act on the others through it."
        if selected_by := self._findings.selected_by:
            yield f"Rows were selected by {printable(names_listed(selected_by))}."
        yield from targets.key(self._findings)
        if self._weak:
            yield "The pale lines are the weakest relations."
        yield from conditions.key(self._letters)


def as_drawn(findings: Findings, line: Line) -> Line:
    """A line is assumed if anything that it says is. `o->` is kept for a cause unless something is hidden."""
    if not line.is_settled:
        return line
    pairs, ends = Pairs(findings), (line.source, line.target)
    claims = [line.feature]
    if line.meaning == "confounded cause":
        claims += pairs.edges(*ends)[-1:]
    elif line.meaning in ("related", "adjacent"):
        claims += pairs.ancestors(*ends)
    if line.meaning == "related" and line.mark == "o->" and pairs.only_direction(*ends) != ends:
        line = line._replace(mark="o-o")
    return line._replace(feature=replace(line.feature, assumed=any(each.assumed for each in claims)))


def _percentage(line: Line) -> str:
    value = line.feature.robustness_value
    return f"{value:.0%}" if value is not None and (line.meaning, line.mark) == ("related", "o->") else ""


def _without(findings: Findings, boxless: set[str]) -> Findings:
    """What a layout needs: the boxes, their tiers, and their order by ancestry."""
    tiers = (tuple(name for name in tier if name not in boxless) for tier in findings.tiers)
    return replace(
        findings,
        variables=tuple(name for name in node_names(findings) if name not in boxless),
        features=tuple(each for each in findings.features if each.pair.isdisjoint(boxless)),
        tiers=tuple(filter(None, tiers)),
    )


def _tracked(lines: Iterable[Line]) -> dict[Track, Line]:
    seen: Counter[frozenset[str]] = Counter()
    tracks = {}
    for line in sorted(lines, key=lambda line: (line.source, line.target)):
        tracks[min(line.pair), max(line.pair), seen[line.pair]] = line
        seen[line.pair] += 1
    return tracks
