"""Knowledge and beliefs, in the form that the kernel checks: masks by node, and a circuit for the rest."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from copy import copy

import numpy as np

from satcausal.errors import InputError
from satcausal.graphs.bits import members
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Atom, Count, Formula, Iff, Implies, Not, Or, Statement
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import blank, edge_tables, edges_of, edit_of, packed_all
from satcausal.mcmc.kernel import words_for
from satcausal.mcmc.kernel.state import BY_COUNT, BY_LEMMA, GATE, IS_ANCESTOR, IS_EDGE, RULE, Gates

_LEMMAS_PER_ATOM = 32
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
        self.atoms: list[Condition] = []
        """Those that the kernel cannot evaluate. It decides them from lemmas."""
        self._gates: list[tuple[float, int, int, int, int, int, int, int]] = []
        self._inputs: list[int] = []
        self.knotted = 0
        """The edges that the circuit speaks of."""
        self._numbers: dict[Formula, int] = {}
        demands = [(formula if value else ~formula, math.inf) for formula, value in self.rules.others]
        demands += [
            (each.formula, min(each.weight, _HEAVIEST)) for each in knowledge if each.weight is not None
        ]
        for formula, weight in demands:
            self._count([self._gate(formula)], 1, 1, weight)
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
        size, slots = self.semantics.empty.layout.size, (len(self.atoms), _LEMMAS_PER_ATOM)
        return Gates(
            np.array(self._gates, dtype=GATE),
            np.array(self._inputs, dtype=np.int64),
            blank(size, *slots, 2),
            np.zeros(slots, dtype=np.int64),
            blank(size, 2),
        )

    def teach(self, circuit: Gates, gate: int, taught: Counter[int]) -> None:
        """Give the circuit a lemma that decides a gate on its candidate graph. The oldest one makes room."""
        number, empty = int(circuit.gates[gate]["a"]), self.semantics.empty
        atom, graph = self.atoms[number], self.whole(edges_of(circuit.candidate))
        holds = atom.holds(graph)
        edges = atom.witness(graph) if holds else min(atom.cuts(graph), key=int.bit_count)
        slot = taught[number] % _LEMMAS_PER_ATOM
        taught[number] += 1
        circuit.lemmas[number, slot] = edge_tables(empty.with_edges(edges))
        circuit.verdicts[number, slot] = 1 if holds else -1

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

    def _gate(self, formula: Formula) -> int:
        """The number of the gate for a formula. `~number` stands for its negation."""
        if formula not in self._numbers:
            self._numbers[formula] = self._new_gate(formula)
        return self._numbers[formula]

    def _new_gate(self, formula: Formula) -> int:
        match formula:
            case Atom():
                return self._atom(self.semantics.condition(formula))
            case Not(parts=[part]):
                return ~self._gate(part)
            case Implies(parts=[premise, conclusion]):
                return self._count([~self._gate(premise), self._gate(conclusion)], 1, 2)
            case Iff(parts=parts):
                return ~self._count(list(map(self._gate, parts)), 1, 1)
            case And(parts=parts):
                return self._count(list(map(self._gate, parts)), len(parts), len(parts))
            case Or(parts=parts):
                return self._count(list(map(self._gate, parts)), 1, len(parts))
            case Count(parts=parts):
                return self._count(list(map(self._gate, parts)), formula.fewest, formula.most)
        raise InputError(f"{type(formula).__name__} is not a formula that satcausal knows")

    def _atom(self, condition: Condition) -> int:
        match condition:
            case HasEdge(edge):
                self.knotted |= 1 << edge
                self._gates.append((0, IS_EDGE, *edit_of(edge, self.semantics.empty.layout), 0, 0, 0))
            case Ancestry(source, target):
                self._gates.append((0, IS_ANCESTOR, source, target, 0, 0, 0, 0))
            case _:
                self._gates.append((0, BY_LEMMA, len(self.atoms), 0, 0, 0, 0, 0))
                self.atoms.append(condition)
        return len(self._gates) - 1

    def _count(self, inputs: list[int], fewest: int, most: int, weight: float = 0) -> int:
        first, ceiling = len(self._inputs), len(inputs) + 1
        self._inputs += inputs
        self._gates.append(
            (weight, BY_COUNT, first, len(self._inputs), 0, min(fewest, ceiling), min(most, ceiling), 0)
        )
        return len(self._gates) - 1
