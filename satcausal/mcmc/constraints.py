"""Knowledge and beliefs, in the form that the kernel checks: masks by node, and a circuit for the rest."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from satcausal.errors import InputError
from satcausal.graphs.bias import Bias
from satcausal.graphs.bits import members
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.connection import Connection, Inseparability
from satcausal.graphs.directed import Ancestry, LongCycle, Route, SeriesAncestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import (
    MAX_PATH_LENGTH,
    And,
    Atom,
    Count,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Statement,
    exactly,
)
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import edit_of, packed, packed_all
from satcausal.mcmc.extension import InProjection
from satcausal.mcmc.kernel import words_for
from satcausal.mcmc.kernel.state import (
    BY_COUNT,
    GATE,
    IS_ANCESTOR,
    IS_BIASED,
    IS_CONNECTED,
    IS_EDGE,
    IS_INSEPARABLE,
    IS_LONG_LOOP,
    IS_ROUTE,
    IS_SUMMARY_PATH,
    RULE,
    STEP,
    VIEW,
    Gates,
)

_Gate = dict[str, float]
"""The fields of a `GATE` that are not 0."""
_HEAVIEST = 1e9
"""A weight past any evidence. Larger ones would round the data's share of the score away."""


class Constraints:
    def __init__(self, semantics: Semantics, knowledge: Sequence[Statement]) -> None:
        self.semantics, self.knowledge = semantics, knowledge
        self._beliefs = [each.formula for each in knowledge if each.weight is not None]
        self.rules = Rules(semantics, [each.formula for each in knowledge if each.weight is None])
        self.window = window = self.rules.window
        self.fixed = self.held = 0
        """Further edges that no move may change, and those of them that are there."""
        self.pairs = np.transpose(np.triu_indices(window.period, 1, window.layout.size))
        """Those whose edges a move can change."""
        self._stops: list[int] = []
        self.knotted = 0
        """The edges that the circuit speaks of."""
        demands = [(formula if value else ~formula, math.inf) for formula, value in self.rules.others]
        demands += [
            (each.formula, min(each.weight, _HEAVIEST)) for each in knowledge if each.weight is not None
        ]
        gates: list[_Gate] = []
        for formula, weight in demands:
            self._add(formula, gates)["weight"] = weight
        self._gates = _packed(gates, window.layout.size)
        self.masks = self._masks()
        self._banned = semantics.empty.with_edges(self.rules.ancestry[False]).neighbours()[0]
        knots = [edit_of(edge, semantics.empty.layout) for edge in members(self.knotted)]
        self.knots = np.array(knots, dtype=np.int64).reshape(-1, 3)

    def fixing(self, edges: int, held: int = 0) -> Constraints:
        if not edges:
            return self
        narrower = copy(self)
        narrower.fixed, narrower.held = edges, held
        narrower.masks = narrower._masks()
        return narrower

    def whole(self, edges: int) -> Graph:
        return self.semantics.empty.with_edges(self.window.repeated(edges))

    def can_spare(self, graph: Graph, edges: int) -> bool:
        """Whether the graph breaks no further statement without them."""
        thinner = self.whole(graph.edges & ~edges)
        graph = self.whole(graph.edges)
        holds = self.semantics.holds
        return self.rules.allow(thinner) and all(
            holds(each, thinner) >= holds(each, graph) for each in self._beliefs
        )

    def bans_ancestry(self, sources: int, targets: int) -> bool:
        return any(self._banned[node] & targets for node in members(sources))

    def circuit(self) -> Gates:
        """A fresh one, since a chain writes in it."""
        size = self.semantics.empty.layout.size
        scratch = np.zeros(1, dtype=VIEW(words_for(size)))
        scratch["size"], scratch["sigma"] = size, self.semantics.sigma
        scratch["up_to_rank"][0, size] = packed((1 << size) - 1, size)
        trail = np.zeros(max(size, MAX_PATH_LENGTH), dtype=STEP(words_for(size)))
        return Gates(self._gates.copy(), np.array(self._stops, dtype=np.int64), scratch, trail)

    def _masks(self) -> np.ndarray:
        empty, rules = self.semantics.empty, self.rules
        layout = empty.layout
        masks = np.zeros(layout.size, dtype=RULE(words_for(layout.size)))
        _, parents, spouses = empty.with_edges(
            rules.edges[True] | rules.edges[False] | self.fixed | layout.edges & ~self.window.classes
        ).neighbours()
        masks["fixed_parents"], masks["fixed_spouses"] = packed_all(parents), packed_all(spouses)
        masks["most_parents"] = [rules.most_parents.get(node, layout.size) for node in range(layout.size)]
        open_to_search = self.window.classes & ~rules.edges[False] & (self.held | ~self.fixed)
        for field, arrows in (
            ("banned_ancestors", rules.ancestry[False]),
            ("needed_ancestors", rules.ancestry[True]),
            ("possible_parents", layout.arrows & open_to_search),
        ):
            masks[field] = packed_all(empty.with_edges(arrows).neighbours()[1])
        return masks

    def _add(self, formula: Formula, gates: list[_Gate]) -> _Gate:
        """Appends the gates of a formula. Returns its own, which comes last."""
        match formula:
            case Atom():
                gates.append({"whole": -1, **self._atom(self.semantics.condition(formula))})
                return gates[-1]
            case Not(parts=[part]):
                gate = self._add(part, gates)
                gate["is_negated"] = not gate.get("is_negated")
                return gate
            case Implies(parts=[premise, conclusion]):
                return self._add(Or(~premise, conclusion), gates)
            case Iff(parts=parts):
                return self._add(~exactly(1, parts), gates)
            case And(parts=parts):
                fewest, most = len(parts), len(parts)
            case Or(parts=parts):
                fewest, most = 1, len(parts)
            case Count(parts=parts):
                fewest, most = min(formula.fewest, len(parts) + 1), min(formula.most, len(parts))
            case _:
                raise InputError(f"{type(formula).__name__} is not a formula that satcausal knows")
        for later, gate in enumerate(reversed([self._add(part, gates) for part in parts])):
            gate.update(whole=len(gates), later_parts=later)
        gates.append({"whole": -1, "kind": BY_COUNT, "fewest": fewest, "most": most})
        return gates[-1]

    def _atom(self, condition: Condition) -> _Gate:
        match condition:
            case HasEdge(number):
                self.knotted |= 1 << number
                a, b, edge = edit_of(number, self.semantics.empty.layout)
                return {"kind": IS_EDGE, "a": a, "b": b, "edge": edge}
            case Ancestry(a, b):
                return {"kind": IS_ANCESTOR, "a": a, "b": b}
            case SeriesAncestry(_, Ancestry(a, b)):
                return {"kind": IS_SUMMARY_PATH, "a": a, "b": b}
            case Route(stops, fewest, most, avoiding):
                a, b, most = (
                    len(self._stops),
                    len(self._stops) + len(stops),
                    sys.maxsize if most is None else most,
                )
                self._stops += stops
                return {"kind": IS_ROUTE, "a": a, "b": b, "fewest": fewest, "most": most, "given": avoiding}
            case LongCycle(length):
                return {"kind": IS_LONG_LOOP, "a": length}
            case Connection(a, b, given, do):
                return {"kind": IS_CONNECTED, "a": a, "b": b, "given": given, "do": do}
            case Inseparability(a, b, _, given):
                return {"kind": IS_INSEPARABLE, "a": a, "b": b, "given": given}
            case Bias(a, b, given, do):
                return {"kind": IS_BIASED, "a": a, "b": b, "given": given, "do": do}
            case InProjection(inner, extension):
                return self._atom(inner) | {"hidden": extension.hidden}
        raise TypeError(f"the kernel has no gate for {type(condition).__name__}")


def _packed(gates: Sequence[_Gate], size: int) -> np.ndarray:
    array = np.zeros(len(gates), dtype=GATE(words_for(size)))
    for field in {key for gate in gates for key in gate}:
        values: list[Any] = [gate.get(field, 0) for gate in gates]
        array[field] = [packed(each, size) for each in values] if array[field].ndim > 1 else values
    return array
