"""SVG, the viewer that a page is built around, and the self-contained page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from itertools import chain, combinations
from typing import Literal

from satcausal.findings.effects import Effect
from satcausal.findings.features import Findings
from satcausal.findings.grounds import other_notes
from satcausal.report.content.advice import advise
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import node_names
from satcausal.report.content.highlights import grouped, highlights, key
from satcausal.report.content.methods import effect_methods, methods
from satcausal.report.content.readings import readings
from satcausal.report.html.grids import grid_data
from satcausal.report.html.panels import Panels
from satcausal.report.html.rendering import render
from satcausal.report.html.sections import section_for
from satcausal.report.pictures.reports import roles_in
from satcausal.report.pictures.scene import Scene
from satcausal.report.pictures.slices import unrolled_scene

_MOST_PANELS = 500
"""Of pairs. Past this only those with a line have one, and the grid speaks for the rest."""


def svg_text(findings: Findings) -> Export[str]:
    return Export(svg_of(Scene(findings)))


def svg_of(scene: Scene) -> str:
    return render("graph.svg", scene=scene)


def figure_html(scene: Scene) -> str:
    """The picture and its key, for `view.show` in view.js."""
    return render("figure.html", scene=scene)


def viewer_html(scene: Scene) -> str:
    """A figure with its tools: search, zoom and saving."""
    return render("viewer.html", scene=scene)


def viewer_asset(name: Literal["view.css", "view.js"]) -> str:
    return render(name)


def html_text(findings: Findings, reports: Sequence[object] = ()) -> str:
    sections = list(map(section_for, reports))
    effects = [each for each in reports if isinstance(each, Effect)]
    roles = roles_in(effects[0]) if len(effects) == 1 else {}
    by_confidence = readings(findings)
    every = list(by_confidence.values())
    scene, slices = Scene(findings, roles=roles), unrolled_scene(findings)
    scenes = [scene if each is findings else Scene(each, scene, roles=roles) for each in every]
    panels = list(map(Panels, every))
    return render(
        "page.html",
        title=f"{len(findings.variables)} variables",
        findings=findings,
        notes=other_notes(findings.notes, findings.disputed),
        reports=sections,
        scene=scene,
        own_level=scenes.index(scene),
        levels=[(each, summary_of(each, effects), unrolled_scene(each.findings, slices)) for each in panels],
        fragments=[((), _by_text(map(figure_html, scenes))), *_panels(panels, scenes)],
        data=grid_data(findings, every) | {"confidences": list(by_confidence)},
    )


def report_page(report: object, basis: Findings | None = None) -> str:
    """A page for one report, with no result beside it. `basis` is the user's graph, from `as_assumed`."""
    section = section_for(report, basis)
    paragraph = effect_methods(report) if isinstance(report, Effect) else ""
    return render("frame.html", title=section.title, reports=[section], methods_text=paragraph)


def notebook_frame(findings: Findings) -> str:
    """The page in a frame of its own, so that its styles and the notebook's do not meet."""
    page, style = escape(html_text(findings)), "width:100%;height:760px;border:0"
    return f'<iframe sandbox="allow-scripts allow-downloads" srcdoc="{page}" style="{style}"></iframe>'


def summary_of(panels: Panels, effects: Sequence[Effect] = ()) -> dict[str, object]:
    findings, lines = panels.beyond, panels.lines
    found = highlights(findings, lines, panels.called)
    return {
        "groups": grouped(found),
        "key": list(key(findings, found)),
        "advice": advise(findings, lines),
        "methods": methods(findings, effects),
    }


def _panels(
    levels: Sequence[Panels], scenes: Sequence[Scene]
) -> Iterator[tuple[Sequence[str], dict[str, list[int]]]]:
    """What each panel is about, and its texts with the readings in which they hold."""
    findings = levels[0].findings
    for name in node_names(findings):
        yield (name,), _by_text(each.variable(name) for each in levels)
    lines = chain(*(each.lines for each in levels), (each.line for scene in scenes for each in scene.drawn))
    pairs = {line.pair: line[:2] for line in lines}
    for ends in combinations(findings.variables, 2):
        if len(pairs) >= _MOST_PANELS:
            break
        pairs.setdefault(frozenset(ends), ends)
    for ends in pairs.values():
        texts: dict[tuple[str, ...], str] = {}
        states = [
            (each.sentence(*ends), *(claim.status for _, claim in each.claims(*ends))) for each in levels
        ]
        for state, panels in zip(states, levels, strict=True):
            texts[state] = texts.get(state) or panels.pair(*ends)
        yield ends, _by_text(map(texts.__getitem__, states))


def _by_text(texts: Iterable[str]) -> dict[str, list[int]]:
    levels: dict[str, list[int]] = {}
    for level, text in enumerate(texts):
        levels.setdefault(text, []).append(level)
    return levels
