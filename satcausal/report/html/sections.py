"""Effects and graph checks, as sections of a page."""

from __future__ import annotations

from typing import NamedTuple

from satcausal.errors import InputError
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.graphs.graph import Graph
from satcausal.report.pictures.reports import check_scene, effect_scene
from satcausal.report.pictures.scene import Scene
from satcausal.report.text import checks, effects
from satcausal.report.text.blocks import joined


class Section(NamedTuple):
    title: str
    headline: str
    body: str
    scene: Scene | None = None


def section_for(report: object, graph: Graph | None = None) -> Section:
    if isinstance(report, Effect):
        title, sizes = effects.headline(report)
        headline = ": ".join(filter(None, [" ".join(title), "; ".join(sizes)]))
        scene = None if graph is None else effect_scene(report, graph)
        return Section("Effect", headline, joined(effects.details(report)), scene)
    if isinstance(report, GraphCheck):
        body = joined(checks.details(report))
        return Section("Your graph against the data", checks.headline(report), body, check_scene(report))
    raise InputError(
        f"a report comes from Study.effect or Study.check_graph, and is no {type(report).__name__}"
    )
