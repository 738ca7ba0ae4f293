"""Effects and graph checks, as sections of a page."""

from __future__ import annotations

from typing import NamedTuple

from satcausal.errors import InputError
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Feature, Findings
from satcausal.report.content.lines import Line
from satcausal.report.pictures.scene import Scene
from satcausal.report.text import checks, effects
from satcausal.report.text.blocks import joined

_FAILURES_DRAWN = 15


class Section(NamedTuple):
    title: str
    headline: str
    body: str
    scene: Scene | None = None


def section_for(report: object) -> Section:
    if isinstance(report, Effect):
        title, sizes = effects.headline(report)
        headline = ": ".join(filter(None, [" ".join(title), "; ".join(sizes)]))
        return Section("Effect", headline, joined(effects.details(report)))
    if isinstance(report, GraphCheck):
        body = joined(checks.details(report))
        return Section("Your graph against the data", checks.headline(report), body, _checked_graph(report))
    raise InputError(
        f"a report comes from Study.effect or Study.check_graph, and is no {type(report).__name__}"
    )


def _checked_graph(check: GraphCheck) -> Scene:
    """The user's graph, with a line for each pair that it wrongly separates."""
    graph = check.graph
    edges = [Feature("edge", *ends, "present") for ends in graph.directed]
    edges += [Feature("confounder", *ends, "present") for ends in graph.confounded]
    failures = sorted(check.failures, key=lambda each: -abs(each.size or 0))
    pairs = dict.fromkeys(
        tuple(sorted(each.pair)) for each in failures if set(each.pair) <= set(graph.variables)
    )
    rejected = [Line(a, b, "---", "rejected", Feature("link", a, b, "unknown")) for a, b in pairs]
    return Scene(Findings(graph.variables, tuple(edges)), extra=rejected[:_FAILURES_DRAWN])
