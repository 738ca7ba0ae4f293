"""The posterior predictive check: which features of a sampled graph would stay if tests of its pairs had their way."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, cached_property, reduce
from itertools import product
from operator import or_

from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.discovery.bayesian.latent_models import LatentModels
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.findings.features import Doubt
from satcausal.graphs.bits import Lookup, bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Formula
from satcausal.knowledge.projection import nodes_named
from satcausal.mcmc.bitsets import bits
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.extension import Extension
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.stats.association import LARGEST_MISSABLE, LEVEL

_LIKELY = 0.8
_MOST_UNSURE = 10
"""Atoms of one formula. Every combination of their values is tried."""


class PredictiveCheck:
    """The tests leave some edges open. Every atom is monotone, so it is enough to try a graph without and with all."""

    def __init__(
        self,
        tests: GraphTests,
        extension: Extension,
        constraints: Constraints,
        posterior: Posterior,
        models: LatentModels,
    ) -> None:
        """`tests` are of the best graph with its hidden nodes. The rest is about the study's own variables."""
        self._is_approximate, self._model, features = models.is_approximate, models.all[0], posterior.features
        self._tests, self._extension, self._constraints = tests, extension, constraints
        self._features, self._layout, self._best = (
            features,
            features.layout,
            self._projected(tests.graph.edges),
        )
        is_unlikely = posterior.inclusion.probabilities[: features.layout.square] < _LIKELY
        unlikely = extension.graph(self._best.with_edges(self._best.edges & bits(is_unlikely))).edges
        # A latent variable that the user declared, and the data lack, may be what a hidden node stands for.
        self._declarable = self._lost(extension.at(extension.hidden)) if tests.unmeasured else 0
        doubted = self._lost(tests.unconfirmed | tests.weak_in_screen(unlikely))
        self._unconfirmed = doubted | self._through_hidden_and_unseen() | self._declarable
        self._as_readings = self._gained(tests.as_readings(extension.hidden))
        self._missable = self._gained(tests.missable | tests.as_readings(extension.hidden))
        self._confounded = 0
        """The arrows for which a rival model has a confounder. Their pairs are linked either way."""
        for rival in models.rivals:
            contested, confounded = self._contested_by(*rival)
            self._confounded |= confounded
            self._unconfirmed |= contested & self._best.edges & ~confounded
            self._missable |= contested & ~self._best.edges
        self._hinted = self._gained(tests.hinted)
        self._open = {True: Lookup(self._unconfirmed), False: Lookup(self._missable | self._hinted)}
        self._is_hinted = Lookup(self._hinted)
        self.extremes, self.steady_in = cache(self._extremes), cache(self._steady_in)

    def _steady_in(self, draw: Draw) -> int:
        """The monotone features that no open edge could change."""
        thinnest, fullest = map(self._features.monotone_true_in, self.extremes(draw))
        true = self._features.monotone_true_in(draw.graph)
        return true & thinnest | self._features.monotone & ~true & ~fullest

    def own_test(self, feature: int, value: bool) -> bool | None:
        """Whether a test of its own pair bears a feature's value out. None if only the open edges can tell."""
        features, (a, b) = self._features, self._features.ends(feature)
        if isinstance(features, SeriesFeatures) and feature >= features.first_other:
            return False if not value and features.direct_edges(feature) & self._hinted else None
        own = self._layout.each_between(a, b)
        if feature >= features.first_other:
            return not any(edge in self._open[value] for edge in own)
        kind = features.describe(feature)[0]
        own = own if kind == "link" else [feature if kind == "confounder" else self._layout.arrow(a, b)]
        if not value and any(edge in self._is_hinted for edge in own):
            return False
        if kind != "ancestor":
            return None
        p_value = self._tests.experimental_p_value(a, b)
        if value:
            return p_value < LEVEL**2 or None
        if p_value < LEVEL or self._tests.stirs_everything(a):
            return False
        return self._bounds_paths(a, b) or None

    def passes(self, formula: Formula, draw: Draw) -> bool:
        """Whether a formula keeps its value in the graph, whatever the atoms do that might not."""
        if (feature := self._features.find(formula)[0]) is not None:
            return bool(self.steady_in(draw) >> feature & 1)
        values = {atom: self._constraints.semantics.holds(atom, draw.graph) for atom in formula.atoms()}
        unsure = [atom for atom, value in values.items() if not self._keeps(atom, value, draw)]
        if len(unsure) > _MOST_UNSURE:
            return False
        choices = (
            values | dict(zip(unsure, each, strict=True))
            for each in product((False, True), repeat=len(unsure))
        )
        return len({formula.evaluate(each.__getitem__) for each in choices}) == 1

    def doubt(self, formula: Formula) -> Doubt:
        """Why a formula does not pass."""
        holds = self._constraints.semantics.holds
        for doubt, graph in self._rivals:
            if holds(formula, graph) != holds(formula, self._best):
                return doubt
        return "rows"

    def beyond_hidden(self, a: int, b: int, value: bool) -> bool:
        """Whether tests bear out that a pair is joined, or is not, other than through hidden nodes."""
        tests, places = self._tests, self._extension.places
        between = tests.graph.layout.between(places[a], places[b])
        return not between & (tests.unconfirmed if value else tests.missable | tests.hinted)

    def missable(self, a: int, b: int) -> float:
        tests, places = self._tests, self._extension.places
        return max(
            tests.bounds.get(edge, 0) for edge in tests.graph.layout.each_between(places[a], places[b])
        )

    @cached_property
    def _rivals(self) -> list[tuple[Doubt, Graph]]:
        """The best graph, changed in the ways that more rows would not rule out."""
        tests, best = self._tests, self._best
        misfits = sum(tests.graph.layout.between(*pair) for pair in tests.misfits)
        rejected = bitset(
            edge
            for _, test, _ in tests.rejected
            for edge in tests.graph.layout.each_between(test.x, test.y, test.do)
        )
        return [
            *(("misfit", each) for each in self._undirected(best, self._roughly_fitted)),
            ("misfit", best.with_edges(best.edges & ~self._lost(misfits))),
            ("misfit", best.with_edges(best.edges | self._gained(rejected))),
            ("design", self._projected(self._extension.window.without_proxies(tests.graph).edges)),
            *(("design", each) for each in self._with_sensors(best)),
            ("design", best.with_edges(best.edges & ~self._declarable | self._as_readings)),
        ]

    def _projected(self, edges: int) -> Graph:
        return self._extension.projected(self._extension.window.repeated(edges))

    def _lost(self, edges: int) -> int:
        return self._best.edges & ~self._projected(self._tests.graph.edges & ~edges).edges

    def _contested_by(self, extension: Extension, edges: int) -> tuple[int, int]:
        """Where a graph with further hidden nodes differs, among the variables that hidden nodes relate in it.

        With the arrows among those that it replaces by a confounder.
        """
        through = extension.projected(edges & extension.at(extension.hidden))
        pairs = {(min(ends), max(ends)) for ends in map(self._layout.ends, members(through.edges))}
        among = sum(self._layout.between(*pair) for pair in pairs)
        # It was fitted to the correlations alone, so it has no say on what an experiment's target acts on.
        among &= ~self._layout.arrows_between(self._tests.varied & self._layout.nodes, self._layout.nodes)
        rival = extension.projected(edges)
        contested = (rival.edges ^ self._best.edges) & among
        return contested, contested & self._best.edges & self._layout.matrix(rival.neighbours()[2])

    def _through_hidden_and_unseen(self) -> int:
        """The edges that run through hidden nodes, between variables that are not even associated."""
        extension, layout = self._extension, self._layout
        through = members(self._lost(extension.at(extension.hidden)) & extension.base.classes)
        pairs = {(min(ends), max(ends)) for ends in map(layout.ends, through)}
        unseen = (
            pair for pair in pairs if not self._tests.are_associated(*(extension.places[end] for end in pair))
        )
        return extension.base.repeated(sum(layout.between(*pair) for pair in unseen))

    def _gained(self, edges: int) -> int:
        forbidden = self._constraints.rules.edges[False]
        return self._projected(self._tests.graph.edges | edges).edges & ~self._best.edges & ~forbidden

    def _extremes(self, draw: Draw) -> tuple[Graph, Graph]:
        constraints, graph, extension = self._constraints, draw.graph, draw.extension
        direct = extension.projected(extension.window.without_proxies(draw.whole).edges)
        thinnest = graph.with_edges(direct.edges & ~self._unconfirmed)
        fullest = graph.edges | self._missable
        if loose := self._confounded | self._roughly_fitted | self._on_idle_loops:
            thinnest, turned = self._undirected(thinnest, loose)
            fullest |= (thinnest.edges | turned.edges) & ~constraints.rules.edges[False]
        for rival in self._with_sensors(thinnest):
            thinnest, fullest = rival, fullest | rival.edges & ~graph.edges
        return graph.with_edges(thinnest.edges | constraints.rules.edges[True]), graph.with_edges(fullest)

    @property
    def _roughly_fitted(self) -> int:
        """The arrows that other hidden nodes could explain. In a series, that includes those that time directs."""
        if not self._is_approximate:
            return 0
        return self._layout.arrows if self._constraints.window.past else self._reversible

    @cached_property
    def _on_idle_loops(self) -> int:
        """The arrows from the loops of the best graph, if the data can do without any."""
        if self._constraints.window.past:  # There the directions come from time, and not from the loop.
            return 0
        looped = reduce(or_, self._best.loops(), 0)
        arrows = self._layout.arrows_between(looped, self._layout.nodes) & self._reversible
        return arrows if arrows and self._model.has_acyclic_rival else 0

    @cached_property
    def _reversible(self) -> int:
        """The arrows that neither knowledge nor an experiment directs."""
        layout, allowed = self._layout, self._layout.arrows & ~self._constraints.rules.edges[False]
        parents = self._best.with_edges(allowed).neighbours()[1]
        return layout.matrix(parents) & ~layout.arrows_between(
            self._tests.varied & layout.nodes, layout.nodes
        )

    def _undirected(self, graph: Graph, arrows: int) -> tuple[Graph, Graph]:
        """With a confounder in place of each of the arrows, and with its reverse."""
        constraints, layout = self._constraints, self._layout
        loose = [layout.ends(arrow) for arrow in members(graph.edges & arrows & constraints.window.classes)]
        kept = graph.edges & ~constraints.window.repeated(bitset(layout.arrow(*ends) for ends in loose))
        return (
            constraints.whole(kept | bitset(layout.confounder(*ends) for ends in loose)),
            constraints.whole(kept | bitset(layout.arrow(b, a) for a, b in loose)),
        )

    def _with_sensors(self, graph: Graph) -> Iterator[Graph]:
        """With one pair after another as two readings of a hidden quantity, of which the cause is nearly exact."""
        layout, own = graph.layout, {node: place for place, node in enumerate(self._extension.places)}
        for ends in self._tests.close_pairs:
            for cause, effect in (ends, ends[::-1]) if own.keys() >= set(ends) else ():
                (_, parents, spouses), a, b = graph.neighbours(), own[cause], own[effect]
                if not parents[b] >> a & 1:
                    continue
                shared = layout.arrows_between(parents[a], 1 << b)
                shared |= layout.confounders_between(spouses[a] | 1 << a, 1 << b)
                rival = self._constraints.whole(graph.edges & ~(1 << layout.arrow(a, b)) | shared)
                if not rival.edges & self._constraints.rules.edges[False]:
                    yield (graph := rival)

    def _keeps(self, atom: Atom, value: bool, draw: Draw) -> bool:
        semantics, (thinnest, fullest) = self._constraints.semantics, self.extremes(draw)
        if (feature := self._features.find(atom)[0]) is not None:
            is_shown = self.own_test(feature, value)
            return self.passes(atom, draw) if is_shown is None else is_shown
        if value:
            return semantics.holds(atom, thinnest)
        named = nodes_named(atom, semantics)
        among = self._layout.arrows_between(named, named) | self._layout.confounders_between(named, named)
        # Tests that miss one edge through weak neighbours would seldom miss two, so those are tried one by one.
        singly = self._untested & ~draw.graph.edges
        edges = fullest.edges & ~singly | self._hinted & among
        extras = (0, *(1 << edge for edge in members(singly)))
        return not any(semantics.holds(atom, fullest.with_edges(edges | extra)) for extra in extras)

    def _bounds_paths(self, cause: int, effect: int) -> bool:
        """Whether a test of the pair blocks none of the paths that could be there, and so bounds them all."""
        tests = self._tests
        if not tests.has_background and any(
            each.bound <= LARGEST_MISSABLE for each in tests.shifts_of(cause, effect)
        ):
            return True
        reach = self._reach
        return not self._is_approximate and any(
            found.bound <= LARGEST_MISSABLE
            and not any(
                node == effect or reach[node] >> effect & 1
                for node in members((test.given | test.do) & reach[cause] & ~(1 << cause))
            )
            for _, test, found in tests.by_pair.get((min(cause, effect), max(cause, effect)), ())
        )

    @cached_property
    def _untested(self) -> int:
        return self._gained(self._tests.missable & ~self._tests.with_own_test)

    @cached_property
    def _reach(self) -> list[int]:
        tests = self._tests
        return tests.graph.with_edges(tests.graph.edges | tests.missable).descendants()
