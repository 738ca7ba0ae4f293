"""Which features are constant over the Markov equivalence class of a sampled graph, by the SAT solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations
from operator import or_
from typing import NamedTuple

import numpy as np

from satcausal.discovery.bayesian.factor_models import hidden_names
from satcausal.discovery.bayesian.posterior import Draw
from satcausal.discovery.bayesian.projection import projected, with_hidden_nodes
from satcausal.discovery.bayesian.shift_facts import ShiftFacts
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import And, Confounder, Path, Statement
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import Stationary
from satcausal.mcmc.bitsets import bits, unpacked
from satcausal.models.interventions.shifts import ExperimentContrast
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.guesses import filled
from satcausal.sat.engine.identification import Identified, identified
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.basis import inseparable_pairs
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.known import KnownGraph
from satcausal.stats.arrays import Flags

IDENTIFICATION_DRAWS = 19
"""The sampled graphs whose backbones are computed."""
MAJORITY = IDENTIFICATION_DRAWS // 2 + 1
_SMALL = 30
"""Past so many variables, knowledge alone gets fewer steps: with no skeleton, each takes time for every pair."""


@dataclass(frozen=True)
class Identifier:
    instance: Instance
    design: tuple[Experiment, ...]
    contexts: int
    least_belief: float
    """A belief counts as knowledge, in graphs that obey it, if its weight could carry a claim alone."""
    setup: Setup
    effort: float
    window: Window
    contrasts: tuple[ExperimentContrast, ...] = ()
    _beyond_by_draw: dict[Draw, Identified] = field(default_factory=dict, init=False, compare=False)

    def grounds(self, draw: Draw) -> Instance:
        """What would be known for certain if the draw were the truth and the rows endless."""
        graph, instance = self._as_truth(draw)
        return replace(
            instance, known=(KnownGraph(graph, self.design, instance.sigma, origin="a likely graph"),)
        )

    def settled(self, draw: Draw, features: Features, wanted: int, minor: int = 0) -> Identified:
        """The wanted features that would then be present or absent. The `minor` ones get only a glance."""
        wanted, told, cut = wanted & ~self._among_contexts(features), 0, False
        if features.monotone and Experiment(features.layout.nodes) in self.design:
            told = (
                wanted & ~features.monotone & ~features.further_links
            )  # Whoever sees everything knows the adjacencies.
            features = features.without_others()
        if draw.hidden and features.monotone:
            beyond, cut = self._beyond(draw)
            told |= wanted & beyond
            wanted &= ~features.monotone
        further = 0 if draw.hidden else wanted & features.further_links
        wanted &= features.all & ~told
        if not wanted | further:
            return Identified(told, cut)
        truth, instance = self._as_truth(draw)
        if (
            truth != draw.graph and not features.monotone
        ):  # Links among contexts, which no data show, decide these.
            wanted &= ~(features.true_in(truth) ^ features.true_in(draw.graph))
        found = identified(
            truth,
            self.design,
            instance,
            features,
            wanted | _mirrored(further, features),
            self.setup,
            self.effort,
            minor & ~_mirrored(further & ~minor, features) | _mirrored(further & minor, features) & ~wanted,
        )
        return Identified(
            found.features & wanted | _mirrored(found.features, features) & further | told, cut or found.cut
        )

    def forced(self, graph: Graph, features: Features) -> int:
        """The features that hard knowledge settles alone, adjacencies apart. `graph` obeys it."""
        semantics = Semantics(graph.variables, self.instance.sigma)
        rules = Rules(semantics, (each.formula for each in self.instance.facts))
        are_open = rules.allow_each_edge if features.monotone else _all_vary(features, graph, rules)
        if are_open:
            return 0
        features = features.without_others() if features.monotone else features
        effort = self.effort * min(_SMALL / graph.layout.size, 1) ** 2
        return identified(graph, (), self.instance, features, features.all, self.setup, effort).features

    def shift_facts(self, graph: Graph, contrasts: Sequence[ExperimentContrast]) -> ShiftFacts:
        layout, semantics = graph.layout, Semantics(graph.variables, self.instance.sigma)
        possible = (
            layout.arrows & ~Rules(semantics, (each.formula for each in self.instance.facts)).edges[False]
        )
        if Experiment(layout.nodes) in self.design:
            possible &= sum(layout.between(*pair) for pair in inseparable_pairs(graph, semantics.sigma))
        return ShiftFacts(graph, contrasts, possible)

    def _among_contexts(self, features: Features) -> int:
        """The score takes contexts as given, so the data say nothing of how they are related."""
        layout, contexts = features.layout, self.contexts
        if not features.monotone or contexts.bit_count() < 2:
            return 0
        block = layout.arrows_between(contexts, contexts)
        pairs = enumerate(combinations(range(layout.size), 2), features.first_other)
        adjacencies = bitset(number for number, (a, b) in pairs if block >> layout.arrow(a, b) & 1)
        return adjacencies | sum(block << square for square in range(0, features.first_other, layout.square))

    def _beyond(self, draw: Draw) -> Identified:
        if draw not in self._beyond_by_draw:
            self._beyond_by_draw[draw] = self._with_hidden_nodes(draw)
        return self._beyond_by_draw[draw]

    def _with_hidden_nodes(self, draw: Draw) -> Identified:
        """The solver gets each hidden cause as a measured node, whose edges may point either way."""
        if self.window.past:
            return self._beyond_in_series(draw)
        graph = with_hidden_nodes(draw.graph.with_edges(draw.edges), draw.hidden)
        size = draw.graph.layout.size
        semantics = Semantics(graph.variables, self.instance.sigma)
        unseen = graph.layout.nodes >> size << size
        knowledge = tuple(each for each in self.instance.knowledge if semantics.holds(each.formula, graph))
        # Whatever else is hidden and acts on a hidden cause can be counted as part of it.
        apart = (
            ~Confounder(name, other)
            for name in graph.variables[size:]
            for other in graph.variables[: graph.node(name)]
        )
        knowledge += (Statement(And(*apart, *(~Path(name, name) for name in graph.variables[size:]))),)
        wider = replace(
            self,
            instance=replace(self.instance, variables=graph.variables, knowledge=knowledge),
            design=tuple(replace(each, measured=each.measured | unseen) for each in self.design),
            contrasts=tuple(
                each._replace(seen=each.seen | unseen, non_targets=each.non_targets | unseen)
                for each in self.contrasts
            ),
        )
        features = Features(semantics, ancestors=True, links=True)
        # Links at hidden nodes are the hardest to prove, and tell nothing of the measured ones.
        idle = graph.layout.confounders_between(unseen, graph.layout.nodes) << 2 * graph.layout.square
        found, cut = wider.settled(Draw(graph, graph.edges, 0, ()), features, features.all & ~idle)
        return Identified(projected(found, features.true_in(graph), graph.layout.size, size), cut)

    def _beyond_in_series(self, draw: Draw) -> Identified:
        """Hidden series are held fixed. Anything may act through one, so no edge at its children is ruled out."""
        graph, layout = draw.graph.with_edges(draw.edges), draw.graph.layout
        semantics = Semantics(graph.variables, self.instance.sigma)
        knowledge = tuple(
            each
            for each in self.instance.knowledge
            if isinstance(each.formula, Stationary) or semantics.holds(each.formula, graph)
        )
        features = SeriesFeatures(semantics, self.window)
        found, cut = replace(self, instance=replace(self.instance, knowledge=knowledge)).settled(
            Draw(graph, graph.edges, 0, ()), features, features.all
        )
        children = reduce(or_, draw.hidden)
        copies = sum(children << lag * self.window.period for lag in range(self.window.slices))
        through = layout.arrows_between(layout.nodes, children) | layout.confounders_between(
            layout.nodes, copies
        )
        fullest = graph.with_edges(draw.graph.edges | features.edges & ~found | through)
        present = (
            found & features.true_in(graph)
            | features.true_in(draw.graph) & ~features.true_in(graph) & features.ties
        )
        absent = features.all & ~features.true_in(fullest)
        return Identified(present | absent | _mirrored(found, features), cut)

    def _all_features(self, semantics: Semantics) -> Features:
        if self.window.past:
            return SeriesFeatures(semantics, self.window)
        return Features(semantics, ancestors=True, links=True)

    def _as_truth(self, draw: Draw) -> tuple[Graph, Instance]:
        graph = self.window.with_past(draw.graph) if self.window.past else draw.graph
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
        if self.contrasts and not draw.hidden:
            knowledge.append(Statement(self.shift_facts(graph, self.contrasts).summed_up()))
        if draw.hidden:
            features = self._all_features(semantics)
            names = hidden_names(graph, len(draw.hidden))
            true, settled = features.true_in(draw.graph), self._beyond(draw).features & features.all
            for feature in members(settled & ~self._among_contexts(features)):
                stated = features.formula(feature, bool(true >> feature & 1))
                text = f"{stated}, by the independences with {' and '.join(names)} held fixed"
                knowledge.append(Statement(stated, None, text))
        return graph, replace(instance, knowledge=tuple(knowledge))


class IdentificationDraw(NamedTuple):
    draw: Draw
    true: int
    """Its features."""
    minor: int
    """Those whose value in it is too unlikely to become a claim."""


@dataclass(frozen=True, eq=False)
class IdentificationTally:
    """For each feature, how many identification draws were asked about it, and how many would settle it each way."""

    features: Features
    wanted: int
    asked: np.ndarray
    present: np.ndarray
    absent: np.ndarray
    forced: Flags
    """By hard knowledge alone."""
    draws: tuple[tuple[Draw, Identified], ...] = ()

    @classmethod
    def empty(cls, features: Features, further: int = 0) -> IdentificationTally:
        zeros = np.zeros(features.first_other + len(features.others), dtype=np.int64)
        return cls(features, features.all | further, zeros, zeros, zeros, zeros > 0)

    def counting(
        self, draws: Sequence[IdentificationDraw], identifier: Identifier, workers: Workers
    ) -> IdentificationTally:
        """With those of the draws that it has not counted yet."""
        tally, size = self, len(self.asked)
        if not self.draws:
            tally = replace(
                self, forced=unpacked(identifier.forced(draws[0].draw.graph, self.features), size)
            )
        # Between batches, a feature is dropped if the remaining graphs could not change its outcome.
        for stop in (MAJORITY, MAJORITY + 3, IDENTIFICATION_DRAWS):
            if not (batch := draws[len(tally.draws) : stop]):
                continue
            wanted = self.wanted & bits(tally._open())
            outcomes = workers.map(
                "Finding what is identified", _settled, (identifier, self.features, wanted), batch
            )
            for (draw, true, _), found in zip(batch, outcomes, strict=True):
                tally = replace(
                    tally,
                    asked=tally.asked + unpacked(wanted, size),
                    present=tally.present + unpacked(found.features & true, size),
                    absent=tally.absent + unpacked(found.features & ~true, size),
                    draws=(*tally.draws, (draw, found)),
                )
        return tally

    def _open(self) -> Flags:
        left = IDENTIFICATION_DRAWS - self.asked
        tallies = np.array([self.present, self.absent, self.present + self.absent])
        return np.asarray(((tallies < MAJORITY) & (tallies + left >= MAJORITY)).any(axis=0) & ~self.forced)


def _all_vary(features: Features, graph: Graph, rules: Rules) -> bool:
    """Whether each feature has its other value in an allowed graph: that of the required edges, or a full one."""
    extremes = (
        graph.with_edges(rules.edges[True]),
        filled(rules, graph, graph.layout.edges & ~rules.edges[False]),
    )
    true = features.true_in(graph)
    changes = (true ^ features.true_in(each) for each in extremes if rules.allow(each))
    return reduce(or_, changes, 0) == features.all


def _settled(common: tuple[Identifier, Features, int], asked: IdentificationDraw) -> Identified:
    identifier, features, wanted = common
    return identifier.settled(asked.draw, features, wanted, asked.minor)


def _mirrored(numbers: int, features: Features) -> int:
    """With no hidden cause of many, a link is its own further link. This turns each into the other."""
    size, first = features.layout.size, 3 * features.layout.square
    links = (numbers & (features.links | features.further_links)) >> first
    return bits(unpacked(links, size * size).reshape(size, size).T) << first
