"""Whether what is true in the best graph would stay so with the edges that its tests leave open."""

from __future__ import annotations

from functools import cached_property
from itertools import product

from satcausal.engine.features import Features
from satcausal.graphs.projection import nodes_named
from satcausal.graphs.semantics import Semantics
from satcausal.model.bits import bitset, members
from satcausal.model.formula import Atom, Formula
from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.graph_tests import LARGEST_MISSABLE, GraphTests

_MOST_UNSURE = 10
"""Atoms of one formula. Every combination of their values is tried."""


class Support:
    def __init__(self, tests: GraphTests, features: Features, semantics: Semantics) -> None:
        self._tests, self._features, self._semantics = tests, features, semantics
        self._graph, self._layout = tests.graph, features.layout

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
        own = self._layout.between(a, b)
        if feature >= self._features.first_other:  # An adjacency has a test of its own.
            return not own & (tests.unconfirmed if is_true else tests.missable | tests.hinted)
        kind = self._features.describe(feature)[0]
        own = own if kind == "link" else 1 << (feature if kind == "confounder" else self._layout.arrow(a, b))
        if not is_true and own & tests.hinted:
            return False
        return not self._changeable >> feature & 1 or (
            kind == "ancestor" and not is_true and self._bounds_paths(a, b)
        )

    def missable(self, a: int, b: int) -> float:
        return max(
            (self._tests.bounds.get(edge, 0) for edge in members(self._layout.between(a, b))), default=0
        )

    def _of_atom(self, atom: Atom, is_true: bool) -> bool:
        if (feature := self._features.find(atom)[0]) is not None:
            return self.of_feature(feature, is_true)
        tests, edges, named = self._tests, self._graph.edges, nodes_named(atom, self._semantics)
        among = self._layout.arrows_between(named, named) | self._layout.confounders_between(named, named)
        edges = edges & ~tests.unconfirmed if is_true else edges | tests.missable | tests.hinted & among
        return self._semantics.holds(atom, self._graph.with_edges(edges)) == is_true

    @cached_property
    def _fullest(self) -> Graph:
        return self._graph.with_edges(self._graph.edges | self._tests.missable)

    @cached_property
    def _changeable(self) -> int:
        thinnest, true_in = (
            self._graph.with_edges(self._graph.edges & ~self._tests.unconfirmed),
            self._features.monotone_true_in,
        )
        return true_in(thinnest) ^ true_in(self._fullest)

    def _bounds_paths(self, cause: int, effect: int) -> bool:
        """Whether a test of the pair blocks none of the paths that could be there, and so bounds them all."""
        reach = self._fullest.descendants()
        between = bitset(
            node for node in members(reach[cause]) if node == effect or reach[node] >> effect & 1
        ) & ~(1 << cause)
        tests = self._tests.by_pair.get((min(cause, effect), max(cause, effect)), ())
        return any(
            found.bound <= LARGEST_MISSABLE and not (test.given | test.do) & between
            for _, test, found in tests
        )
