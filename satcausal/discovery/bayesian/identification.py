"""Which features are constant over the Markov equivalence class of a sampled graph, by the SAT solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, replace
from functools import lru_cache, reduce
from itertools import combinations
from operator import or_

from satcausal.discovery.bayesian.posterior import Draw
from satcausal.discovery.bayesian.shift_facts import ShiftFacts
from satcausal.graphs.bits import Lookup, bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import Confounder, Statement
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.extension import counts_nodes
from satcausal.models.interventions.shifts import ExperimentContrast
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.guesses import filled
from satcausal.sat.engine.identification import Identified, identified
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.basis import inseparable_pairs
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.known import KnownGraph
from satcausal.stats.design import Design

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
    _projections: dict[Draw, Identified] = field(default_factory=dict, init=False, compare=False)

    def grounds(self, draw: Draw) -> Instance:
        """What would be known for certain if the draw were the truth and the rows endless."""
        graph, instance = self._as_truth(draw)
        known = KnownGraph(graph, self._design_for(draw), instance.sigma, origin="a likely graph")
        return replace(instance, known=(known,))

    def of_whole(self, draw: Draw) -> tuple[Identifier, Draw]:
        """The same problem, with the hidden nodes among the study's own."""
        extension = draw.extension
        if not extension.size:
            return self, draw
        through = extension.projected(draw.whole.edges & extension.at(extension.hidden)).edges
        kept = (each for each in self.instance.knowledge if not counts_nodes(each.formula))
        knowledge = tuple(extension.knowledge(kept, through))
        wider = replace(
            self,
            instance=replace(self.instance, variables=draw.whole.variables, knowledge=knowledge),
            design=tuple(Experiment(*map(extension.nodes, astuple(each))) for each in self.design),
            contexts=extension.nodes(self.contexts),
            window=extension.window,
        )
        return wider, Draw(draw.whole, draw.whole, extension.as_declared())

    def settled(self, draw: Draw, features: Features, wanted: int, minor: int = 0) -> Identified:
        """The wanted features that would then be present or absent. The `minor` ones get only a glance."""
        wanted, told, cut = wanted & ~self._among_contexts(features), 0, False
        if features.monotone and Experiment(features.layout.nodes) in self._design_for(draw):
            told = wanted & ~features.monotone  # Whoever sees everything knows the adjacencies.
            features = features.without_others()
        if draw.extension.size and features.monotone:
            projected, cut = self._projected(draw)
            told |= wanted & projected
            wanted &= ~features.monotone
        if not (wanted := wanted & ~told):
            return Identified(told, cut)
        truth, instance = self._as_truth(draw)
        if truth != draw.graph and not features.monotone:
            # Links among contexts, which no data show, decide these.
            wanted &= ~(features.true_in(truth) ^ features.true_in(draw.graph))
        design = self._design_for(draw)
        found = identified(truth, design, instance, features, wanted, self.setup, self.effort, minor)
        return Identified(found.features | told, cut or found.cut)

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

    def shift_facts(self, draw: Draw, contrasts: Sequence[ExperimentContrast]) -> ShiftFacts:
        graph, design = draw.graph, self._design_for(draw)
        layout, semantics = graph.layout, Semantics(graph.variables, self.instance.sigma)
        possible = (
            layout.arrows & ~Rules(semantics, (each.formula for each in self.instance.facts)).edges[False]
        )
        if Experiment(layout.nodes) in design:
            possible &= sum(layout.between(*pair) for pair in inseparable_pairs(graph, semantics.sigma))
        # The means of a latent node follow from those of its children.
        seen = draw.extension.latent & reduce(or_, (each.measured for each in design), 0)
        wider = [
            each._replace(
                seen=each.seen | seen, non_targets=each.non_targets | seen & ~each.moved & ~each.held
            )
            for each in contrasts
        ]
        return ShiftFacts(graph, wider, possible)

    def _among_contexts(self, features: Features) -> int:
        """The score takes contexts as given, so the data say nothing of how they are related."""
        layout, contexts = features.layout, self.contexts
        if not features.monotone or contexts.bit_count() < 2:
            return 0
        block = layout.arrows_between(contexts, contexts)
        pairs = enumerate(combinations(range(layout.size), 2), features.first_other)
        adjacencies = bitset(number for number, (a, b) in pairs if block >> layout.arrow(a, b) & 1)
        return adjacencies | sum(block << square for square in range(0, features.first_other, layout.square))

    def _design_for(self, draw: Draw) -> tuple[Experiment, ...]:
        """A latent node counts as measured where the rows pin it down, since its covariances then follow."""
        extension = draw.extension
        if extension.size or not extension.declared:
            return self.design
        designs = (Design(each.measured, each.do, each.given) for each in self.design)
        return tuple(
            Experiment(
                each.measured | extension.latent & ~extension.unpinned(draw.graph, each) & ~each.given,
                each.do,
                each.given,
            )
            for each in designs
        )

    def _projected(self, draw: Draw) -> Identified:
        if draw not in self._projections:
            self._projections[draw] = self._by_way_of_whole(draw)
        return self._projections[draw]

    def _by_way_of_whole(self, draw: Draw) -> Identified:
        """What is settled of the projection, from what is settled with the hidden nodes."""
        (identifier, whole), extension = self.of_whole(draw), draw.extension
        features, wider = (
            _all_features(each, self.instance.sigma) for each in (self.window, extension.window)
        )
        edges, true, own = draw.whole.edges, features.true_in(draw.graph), extension.at(extension.hidden)
        # Links at hidden nodes are the hardest to prove, and only a node with other edges can mimic one.
        layout, shift = wider.layout, 2 * wider.layout.square
        busy = bitset(end for edge in members(edges & ~own) for end in layout.ends(edge))
        doubtful = (
            own
            & extension.at(busy)
            & sum({layout.between(*layout.ends(each)) for each in members(edges & own)})
        )
        found, cut = identifier.settled(whole, wider, wider.all & ~((own & ~doubtful) << shift & wider.links))
        proved = sum(
            layout.between(*layout.ends(each)) for each in members((found & wider.links) >> shift & doubtful)
        )
        sure, possible, through = (
            features.true_in(extension.projected(extension.window.repeated(each)))
            for each in (edges & found, edges | wider.edges & ~found, edges & own & ~(doubtful & ~proved))
        )
        # Hiding a node changes no ancestry, and breaks no link. It is a mediator or a common cause of its neighbours.
        settled, values = Lookup(found), Lookup(wider.true_in(draw.whole))
        is_true = Lookup(true)
        kept = bitset(
            own
            for own, other, is_link in _counterparts(self.window, extension.window)
            if other in settled and (other in values) == (own in is_true) and (other in values or not is_link)
        )
        return Identified(sure | features.all & ~possible | through & features.ties | kept, cut)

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
        if self.contrasts and not draw.extension.size:
            knowledge.append(Statement(self.shift_facts(draw, self.contrasts).summed_up()))
        if draw.extension.size:
            features = _all_features(self.window, instance.sigma)
            true = Lookup(features.true_in(draw.graph))
            settled = members(self._projected(draw).features & ~self._among_contexts(features))
            knowledge += [Statement(features.formula(each, each in true)) for each in settled]
        return graph, replace(instance, knowledge=tuple(knowledge))


def _all_features(window: Window, sigma: bool) -> Features:
    if window.past:
        return SeriesFeatures(Semantics(window.variables, sigma), window)
    return Features(Semantics(window.series, sigma), ancestors=True, links=True)


@lru_cache(maxsize=4)
def _counterparts(window: Window, wider: Window) -> list[tuple[int, int, bool]]:
    """The number of each ancestor and link in two windows, and whether it is a link."""
    own, other = (
        {each.describe(number): number for number in members(each.all)}
        for each in (_all_features(window, False), _all_features(wider, False))
    )
    return [
        (number, other[key], key[0] == "link")
        for key, number in own.items()
        if key[0] in ("ancestor", "link")
    ]


def _all_vary(features: Features, graph: Graph, rules: Rules) -> bool:
    """Whether each feature has its other value in an allowed graph: that of the required edges, or a full one."""
    extremes = (
        graph.with_edges(rules.edges[True]),
        filled(rules, graph, graph.layout.edges & ~rules.edges[False]),
    )
    true = features.true_in(graph)
    changes = (true ^ features.true_in(each) for each in extremes if rules.allow(each))
    return reduce(or_, changes, 0) == features.all
