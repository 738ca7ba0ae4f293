"""The present features that hard knowledge requires alone, and that are therefore no discoveries."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.discovery.inference import Inference, SolverInference
from satcausal.findings.features import Kind
from satcausal.graphs.bits import bitset, members
from satcausal.knowledge.formula import Adjacent
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.sat.engine.identification import identified
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance


def assumed_features(inference: Inference, setup: Setup) -> Iterator[tuple[Kind, str, str]]:
    features, instance = inference.features, inference.instance
    names, facts = instance.variables, tuple(instance.facts)
    rules = Rules(Semantics(names, instance.sigma), (each.formula for each in facts))
    if rules.allow(rules.semantics.empty):
        return
    if fit := inference.fit():
        graph = fit.graph
    else:
        assert isinstance(inference, SolverInference)
        inference.require_consistency()
        graph = inference.solver().witnesses[0]
    present = bitset(each for each in members(features.monotone) if inference.status(each) == "present")
    knowledge = Instance(names, knowledge=facts, sigma=instance.sigma)
    required = identified(graph, (), knowledge, features.without_others(), present, setup).features
    yield from map(features.describe, members(required))
    joined = [features.describe(each)[1:] for each in members(required & (features.edges | features.links))]
    joined += [(part.a, part.b) for part, holds in rules.others if holds and isinstance(part, Adjacent)]
    for a, b in joined:
        yield from (("adjacency", a, b), ("adjacency", b, a))
