"""Effects and graph checks, as sections of a page."""

from __future__ import annotations

from typing import NamedTuple

from satcausal.errors import InputError
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Findings
from satcausal.report.pictures.reports import as_assumed, scene_for
from satcausal.report.pictures.scene import Scene
from satcausal.report.text import checks, effects
from satcausal.report.text.blocks import joined


class Section(NamedTuple):
    title: str
    headline: str
    body: str
    scene: Scene | None = None


def section_for(report: object, basis: Findings | None = None) -> Section:
    if isinstance(report, Effect):
        title, sizes = effects.headline(report)
        headline = ": ".join(filter(None, [" ".join(title), "; ".join(sizes)]))
        scene = None if basis is None else scene_for(report, basis)
        return Section("Effect", headline, joined(effects.details(report)), scene)
    if isinstance(report, GraphCheck):
        body, scene = joined(checks.details(report)), scene_for(report, basis or as_assumed(report.graph))
        return Section("Your graph against the data", checks.headline(report), body, scene)
    raise InputError(
        f"a report comes from Study.effect or Study.check_graph, and is no {type(report).__name__}"
    )
