"""Whether what is true in the best graph would stay so with the edges that its tests leave open."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import product

from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.discovery.bayesian.hidden_doubts import HiddenDoubts
from satcausal.graphs.bits import Lookup, bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Formula
from satcausal.knowledge.projection import nodes_named
from satcausal.mcmc.constraints import Constraints
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.stats.association import LARGEST_MISSABLE, LEVEL

_MOST_UNSURE = 10
"""Atoms of one formula. Every combination of their values is tried."""


class Support:
    def __init__(
        self,
        tests: GraphTests,
        features: Features,
        constraints: Constraints,
        doubts: HiddenDoubts,
        as_good: Sequence[tuple[int, Graph]],
        unlikely: int,
    ) -> None:
        """Each graph of `as_good` has a further hidden cause of some nodes. What it changes among those is open."""
        self._tests, self._features, self._constraints, self._as_good = tests, features, constraints, as_good
        self._semantics, self._layout, rules = constraints.semantics, features.layout, constraints.rules
        self._unconfirmed = (
            tests.unconfirmed
            | (doubts.loose | doubts.separated | tests.without_shift | unlikely) & ~rules.edges[True]
        )
        self._missable = (
            tests.missable | (doubts.loose | doubts.mediated) & ~tests.graph.edges & ~rules.edges[False]
        )
        self._graph = graph = constraints.whole(tests.graph.edges)
        kept = constraints.window.without_proxies(
            constraints.whole(tests.graph.edges & ~self._unconfirmed)
        ).edges
        self._thinnest = graph.with_edges(kept & ~doubts.separated | rules.edges[True])
        self._fullest = constraints.whole(graph.edges | self._missable)
        self._changeable = Lookup(
            features.monotone_true_in(self._thinnest) ^ features.monotone_true_in(self._fullest)
        )
        self._further, self._hinted = Lookup(features.further), Lookup(tests.hinted)
        self._in_doubt = {True: Lookup(self._unconfirmed), False: Lookup(self._missable | tests.hinted)}
        self._shifted = Lookup(doubts.shifted)
        self._implied, self._mediated = Lookup(constraints.implied), Lookup(doubts.mediated)

    def of_formula(self, formula: Formula) -> bool:
        values = {atom: self._semantics.holds(atom, self._graph) for atom in formula.atoms()}
        unsure = [atom for atom, is_true in values.items() if not self._of_atom(atom, is_true)]
        if len(unsure) > _MOST_UNSURE:
            return False
        choices = (
            values | dict(zip(unsure, each, strict=True))
            for each in product((False, True), repeat=len(unsure))
        )
        return len({formula.evaluate(each.__getitem__) for each in choices}) == 1

    def of_feature(self, feature: int, is_true: bool) -> bool:
        tests, (a, b) = self._tests, self._features.ends(feature)
        own = self._layout.each_between(a, b)
        is_further = feature in self._further
        if not is_further and self._is_contested(
            1 << a | 1 << b, lambda: self._features.formula(feature), is_true
        ):
            return False
        if isinstance(self._features, SeriesFeatures) and feature >= self._features.first_other:
            is_hinted = not is_true and self._features.direct_edges(feature) & tests.hinted
            return not is_hinted and feature not in self._changeable
        is_adjacency = feature >= self._features.first_other
        if is_adjacency and self._layout.confounder(a, b) in self._implied:
            return self._thinnest.joins(a, b)
        if is_adjacency or is_further:  # These have a test of their own.
            return not any(edge in self._in_doubt[is_true] for edge in own)
        kind = self._features.describe(feature)[0]
        if kind == "confounder" and is_true and any(edge in self._mediated for edge in own):
            return False
        own = own if kind == "link" else [feature if kind == "confounder" else self._layout.arrow(a, b)]
        if not is_true and any(edge in self._hinted for edge in own):
            return False
        is_steady = feature not in self._changeable
        if kind != "ancestor":
            return is_steady
        if is_true:
            return is_steady or tests.experimental_p_value(a, b) < LEVEL**2
        is_hinted = tests.experimental_p_value(a, b) < LEVEL or tests.stirs_everything(a)
        arrow = self._layout.arrow(a, b)
        is_hinted |= arrow in self._shifted or (arrow in self._mediated and bool(tests.shifts_of(a, b)))
        return not is_hinted and (is_steady or self._bounds_paths(a, b))

    def missable(self, a: int, b: int) -> float:
        return max((self._tests.bounds.get(edge, 0) for edge in self._layout.each_between(a, b)), default=0)

    def _of_atom(self, atom: Atom, is_true: bool) -> bool:
        if (feature := self._features.find(atom)[0]) is not None:
            return self.of_feature(feature, is_true)
        named = nodes_named(atom, self._semantics)
        if self._is_contested(named, lambda: atom, is_true):
            return False
        among = self._layout.arrows_between(named, named) | self._layout.confounders_between(named, named)
        if is_true:
            return self._semantics.holds(atom, self._thinnest)
        # Tests that miss one edge through weak neighbours would seldom miss two, so those are tried one by one.
        singly = self._missable & self._tests.without_own_test
        edges = self._fullest.edges & ~singly | self._tests.hinted & among
        graphs = (
            self._graph.with_edges(edges | extra) for extra in (0, *(1 << edge for edge in members(singly)))
        )
        return not any(self._semantics.holds(atom, graph) for graph in graphs)

    def _is_contested(self, nodes: int, formula: Callable[[], Formula], is_true: bool) -> bool:
        among = (graph for children, graph in self._as_good if not nodes & ~children)
        return any(self._semantics.holds(formula(), graph) != is_true for graph in among)

    def _bounds_paths(self, cause: int, effect: int) -> bool:
        """Whether a test of the pair blocks none of the paths that could be there, and so bounds them all."""
        shifts = () if self._tests.has_background else self._tests.shifts_of(cause, effect)
        if any(each.bound <= LARGEST_MISSABLE for each in shifts):
            return True
        if self._constraints.hidden:  # Every test is given those.
            return False
        reach = self._fullest.descendants()
        between = bitset(
            node for node in members(reach[cause]) if node == effect or reach[node] >> effect & 1
        ) & ~(1 << cause)
        tests = self._tests.by_pair.get((min(cause, effect), max(cause, effect)), ())
        return any(
            found.bound <= LARGEST_MISSABLE and not (test.given | test.do) & between
            for _, test, found in tests
        )
