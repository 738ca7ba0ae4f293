"""Asks the solver, for each of some sampled graphs, which features its independences would settle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from satcausal.engine.features import Features
from satcausal.engine.identification import Identified, identified
from satcausal.engine.rules import Rules
from satcausal.engine.setup import Setup
from satcausal.graphs.semantics import Semantics
from satcausal.model.bits import bitset, members
from satcausal.model.formula import Confounder, Statement
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.bitsets import bits, unpacked
from satcausal.relations.instance import Instance
from satcausal.relations.known import KnownGraph
from satcausal.relations.packing import Experiment
from satcausal.runtime.workers import Workers
from satcausal.statistics.arrays import Flags

VOTERS = 19
"""The sampled graphs whose backbones are computed."""
MAJORITY = VOTERS // 2 + 1


@dataclass(frozen=True)
class Identifier:
    instance: Instance
    design: tuple[Experiment, ...]
    contexts: int
    least_belief: float
    """A belief counts as knowledge, in graphs that obey it, if its weight could carry a claim alone."""
    setup: Setup
    effort: float

    def grounds(self, graph: Graph) -> Instance:
        """What would be known for certain if `graph` were the truth and the rows endless."""
        graph, instance = self._as_truth(graph)
        return replace(
            instance, known=(KnownGraph(graph, self.design, instance.sigma, origin="a likely graph"),)
        )

    def settled(self, graph: Graph, features: Features, wanted: int) -> Identified:
        """The wanted features that would then be present or absent."""
        wanted &= ~self._among_contexts(features)
        told = 0
        if features.monotone and Experiment(graph.layout.nodes) in self.design:
            told = wanted & ~features.monotone  # Whoever observes everything knows the adjacencies.
            features = features.without_others()
        truth, instance = self._as_truth(graph)
        if (
            truth != graph and not features.monotone
        ):  # Links among contexts, which no data show, decide these.
            wanted &= ~(features.true_in(truth) ^ features.true_in(graph))
        found = identified(truth, self.design, instance, features, wanted & ~told, self.setup, self.effort)
        return found._replace(features=found.features | told)

    def forced(self, graph: Graph, features: Features) -> int:
        """The features that hard knowledge settles alone, adjacencies apart. `graph` obeys it."""
        if features.monotone and not self.instance.facts:
            return 0
        features = features.without_others() if features.monotone else features
        return identified(graph, (), self.instance, features, features.all, self.setup, self.effort).features

    def _among_contexts(self, features: Features) -> int:
        """The score takes contexts as given, so the data say nothing of how they are related."""
        layout, contexts = features.layout, self.contexts
        if not features.monotone or contexts.bit_count() < 2:
            return 0
        block = layout.arrows_between(contexts, contexts)
        pairs = enumerate(combinations(range(layout.size), 2), features.first_other)
        adjacencies = bitset(number for number, (a, b) in pairs if block >> layout.arrow(a, b) & 1)
        return adjacencies | sum(block << square for square in range(0, features.first_other, layout.square))

    def _as_truth(self, graph: Graph) -> tuple[Graph, Instance]:
        instance, semantics = self.instance, Semantics(self.instance.variables, self.instance.sigma)
        knowledge = instance.facts + [
            replace(belief, weight=None)
            for belief in instance.beliefs
            if (belief.weight or 0) >= self.least_belief and semantics.holds(belief.formula, graph)
        ]
        if self.contexts.bit_count() > 1:
            # Conditions exclude each other, so contexts are dependent. That is no evidence about the system.
            rules = Rules(semantics, (statement.formula for statement in knowledge))
            for a, b in combinations(members(self.contexts), 2):
                if rules.allow(joined := graph.with_edges(graph.edges | 1 << graph.layout.confounder(a, b))):
                    graph = joined
                    formula = Confounder(graph.variables[a], graph.variables[b])
                    knowledge.append(Statement(formula, None, f"{formula}, as conditions of one study"))
        return graph, replace(instance, knowledge=tuple(knowledge))


class Votes:
    """For each feature, how many graphs were asked about it, and how many would settle it each way."""

    def __init__(self, features: Features) -> None:
        self.features = features
        self._count = features.first_other + len(features.others)
        self.asked, self.present, self.absent = np.zeros((3, self._count), dtype=np.int64)
        self.forced = np.zeros(self._count, dtype=bool)
        self.ballots: list[tuple[Graph, Identified]] = []

    def collect(self, identifier: Identifier, voters: Sequence[tuple[Graph, int]], workers: Workers) -> None:
        """Ask those not yet asked. Each is a graph with its true features."""
        if not self.ballots:
            self.forced = unpacked(identifier.forced(voters[0][0], self.features), self._count)
        # Between batches, a feature is dropped if the remaining graphs could not change its outcome.
        for stop in (MAJORITY, MAJORITY + 3, VOTERS):
            batch, wanted = voters[len(self.ballots) : stop], self.features.all & bits(self._open())
            common, graphs = (identifier, self.features, wanted), [graph for graph, _ in batch]
            outcomes = workers.map("Finding what is identified", _settled, common, graphs)
            for (graph, true), found in zip(batch, outcomes, strict=True):
                self.asked += unpacked(wanted, self._count)
                self.present += unpacked(found.features & true, self._count)
                self.absent += unpacked(found.features & ~true, self._count)
                self.ballots.append((graph, found))

    def _open(self) -> Flags:
        left = VOTERS - self.asked
        tallies = np.array([self.present, self.absent, self.present + self.absent])
        return np.asarray(((tallies < MAJORITY) & (tallies + left >= MAJORITY)).any(axis=0) & ~self.forced)


def _settled(common: tuple[Identifier, Features, int], graph: Graph) -> Identified:
    identifier, features, wanted = common
    return identifier.settled(graph, features, wanted) if wanted else Identified(0, False)
