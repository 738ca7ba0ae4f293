"""Pictures of an effect, and of a graph that was checked."""

from __future__ import annotations

from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.features import Feature, Findings
from satcausal.graphs.graph import Graph
from satcausal.report.content.lines import Line
from satcausal.report.pictures.scene import Scene


def effect_scene(effect: Effect, basis: Findings | Graph) -> Scene:
    """A result or the user's graph, with the part that each variable has in the estimate."""
    return Scene(_assumed(basis) if isinstance(basis, Graph) else basis, roles=roles_in(effect))


def roles_in(effect: Effect) -> dict[str, str]:
    return dict.fromkeys(effect.adjusted, "adjusted for") | {
        effect.cause: "exposure",
        effect.outcome: "outcome",
    }


def check_scene(check: GraphCheck) -> Scene:
    """The user's graph, with a line for each pair that it wrongly separates."""
    failures = sorted(check.failures, key=lambda each: -abs(each.size or 0))
    pairs = dict.fromkeys(
        tuple(sorted(each.pair)) for each in failures if set(each.pair) <= set(check.graph.variables)
    )
    rejected = [Line(a, b, "---", "rejected", Feature("link", a, b, "unknown")) for a, b in pairs]
    return Scene(_assumed(check.graph), rejected=rejected)


def _assumed(graph: Graph) -> Findings:
    edges = [Feature("edge", *ends, "present", assumed=True) for ends in graph.directed]
    edges += [Feature("confounder", *ends, "present", assumed=True) for ends in graph.confounded]
    return Findings(graph.variables, tuple(edges))
