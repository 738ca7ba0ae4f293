"""Pictures of an effect, and of a graph that was checked."""

from __future__ import annotations

from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Feature, Findings
from satcausal.graphs.graph import Graph
from satcausal.report.content.lines import Line
from satcausal.report.pictures.scene import Scene


def as_assumed(graph: Graph) -> Findings:
    """The user's graph, in the form that a picture takes."""
    edges = [Feature("edge", *ends, "present", assumed=True) for ends in graph.directed]
    edges += [Feature("confounder", *ends, "present", assumed=True) for ends in graph.confounded]
    return Findings(graph.variables, tuple(edges))


def scene_for(report: Effect | GraphCheck, basis: Findings) -> Scene:
    """An effect names the part of each variable. A check adds a line for each pair that is wrongly separated."""
    if isinstance(report, Effect):
        return Scene(basis, roles=roles_in(report))
    failures = sorted(report.failures, key=lambda each: -abs(each.size or 0))
    pairs = dict.fromkeys(tuple(sorted(each.pair)) for each in failures if {*each.pair} <= {*basis.variables})
    return Scene(
        basis, rejected=[Line(a, b, "---", "rejected", Feature("link", a, b, "unknown")) for a, b in pairs]
    )


def roles_in(effect: Effect) -> dict[str, str]:
    return dict.fromkeys(effect.adjusted, "adjusted for") | {
        effect.cause: "exposure",
        effect.outcome: "outcome",
    }
