"""A first view of a study, with no run: an earlier result, corrected by what the knowledge says outright."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from satcausal.discovery.claims import forced
from satcausal.findings.features import Feature, Findings, Kind
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.rules import Rules
from satcausal.problem.problem import Problem
from satcausal.result import Result


def previewed(earlier: Findings, read: Result, problem: Problem) -> Result:
    """`read` is the study's result with no features. What only the earlier knowledge forced is open again."""
    rules = Rules(problem.semantics, (each.formula for each in problem.facts))
    sparsest, fullest = (
        _features_of(problem.semantics.empty.with_edges(edges), problem)
        for edges in (rules.edges[True], problem.window.layout.edges & ~rules.edges[False])
    )
    names, layout = problem.variables, problem.window.layout
    required, banned = (
        {("ancestor", names[a], names[b]) for a, b in map(layout.ends, members(rules.ancestry[value]))}
        for value in (True, False)
    )

    def corrected(feature: Feature) -> Feature:
        key = feature.kind, feature.source, feature.target
        is_required = key in sparsest or key in required
        if not is_required and key in fullest and key not in banned:
            return Feature(*key, "unknown") if math.isinf(feature.margin or 0) else feature
        verdict = (
            forced(is_required)._asdict()
            if read.method != "exact"
            else {"status": forced(is_required).status}
        )
        return Feature(*key, **verdict, assumed=is_required or None)

    kept = ("adjacencies", "further_links", "hidden_causes", "by_lag", "pag", "fit", "pair_tests")
    return replace(
        read,
        **{name: getattr(earlier, name) for name in kept},
        features=tuple(map(corrected, earlier.features)),
        links=tuple(map(corrected, earlier.links)),
        stopped="draft",
    )


def _features_of(graph: Graph, problem: Problem) -> set[tuple[Kind, str, str]]:
    """Each is also true in every graph with more edges."""
    graph = problem.window.folded(graph) if problem.window.past else graph

    def either_way(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        return [ends for pair in pairs for ends in (pair, pair[::-1])]

    pairs: dict[Kind, list[tuple[str, str]]] = {
        "edge": graph.directed,
        "confounder": either_way(graph.confounded),
        "ancestor": graph.with_edges(graph.ancestry() & graph.layout.arrows).directed,
        "link": either_way([*graph.directed, *graph.confounded]),
    }
    return {(kind, *ends) for kind, listed in pairs.items() for ends in listed}
