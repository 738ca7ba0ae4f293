"""Effects and graph checks, as sections of a page."""

from __future__ import annotations

import re
from typing import NamedTuple

from satcausal.errors import InputError
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Feature, Findings
from satcausal.report.content.lines import Line
from satcausal.report.pictures.scene import Scene
from satcausal.report.text.checks import graph_check_report
from satcausal.report.text.effects import effect_report

_FAILURES_DRAWN = 15


class Section(NamedTuple):
    title: str
    headline: str
    body: str
    scene: Scene | None = None


def section_for(report: object) -> Section:
    if isinstance(report, Effect):
        headline, _, body = effect_report(report).partition("\n\n")
        subject, *contrasts = re.split(r"\n  (?! )", headline)
        return Section("Effect", ": ".join(filter(None, [subject, "; ".join(contrasts)])), body)
    if isinstance(report, GraphCheck):
        headline, _, body = graph_check_report(report).partition("\n\n")
        return Section("Your graph against the data", headline, body, _checked_graph(report))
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
