"""Proves that the best graph is the best, and that the rivals are.

A proof starts from the search's bound: core-guided MaxSAT (OLL) on pysat, branch and bound on clingo. It first gets
only the laws that tie connections and ancestors together in any graph (`encodings/laws.py`), which explain most
conflicts; path rules follow where a candidate misreads its own graph. Margins follow by adding "some unproved feature
differs" and raising the same lower bound. Where the weights would overflow clingo's 32-bit costs, it uses the core-
guided algorithm too.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.records import Record, Records
from satcausal.encodings.laws import laws
from satcausal.graphs.bits import members
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula
from satcausal.runtime.budget import Budget, Spent
from satcausal.runtime.clock import report, tick
from satcausal.sat.engine.circuit import is_true
from satcausal.sat.engine.solver import Solver

_LEMMAS_PER_MODEL = 8
_CONFLICTS_PER_STEP = 16


class Allowances(NamedTuple):
    """The most steps that may be left as each stage of a proof begins."""

    optimum: float
    statuses: float
    margins: float


class Proof:
    """Each question adds a clause that narrows the last, so one rising lower bound serves them all."""

    def __init__(self, costs: Costs, solver: Solver, records: Records) -> None:
        self._costs, self._solver, self._records = costs, solver, records
        self._relations: dict[tuple[int, int, int], tuple[Connection, int, bool]] = {}
        """By sheet, target and lane: the connection, its literal, and whether it is wanted."""
        self._questions: list[Formula] = []
        self.is_optimal = False
        self.rivals_cost_at_least = 0
        """Any margin that is not proved belongs to a rival that costs this or more."""
        self.margins_proved = False
        weights = self._encode_soft()
        self._encode_laws()
        self._minimizer = solver.backend.minimizer(weights)

    @property
    def lower_bound(self) -> int:
        return min(self._records.best.cost, max(self._minimizer.lower_bound, self.rivals_cost_at_least))

    def run(self, threshold: int, allowances: Allowances) -> None:
        """Prove the optimum and its ties, then the statuses, then ever larger margins, as far as work allows."""
        budget = Budget(lambda: self._solver.backend.conflicts / _CONFLICTS_PER_STEP)
        with suppress(Spent), budget.of(allowances.optimum):
            self.prove_optimum()
            self._prove_rivals(within=0)
            with budget.of(allowances.statuses):
                self._prove_rivals(threshold)
                with budget.of(allowances.margins):
                    self._prove_rivals(math.inf)
            self.margins_proved = True

    def settles(self, threshold: int) -> bool:
        """Whether each margin is proved to be on the side of the threshold that it seems to be."""
        return self.margins_proved or self.rivals_cost_at_least > self._records.best.cost + threshold

    def prove_optimum(self) -> None:
        while self._improve_on(self._records.best.cost):
            pass
        self.is_optimal, self.rivals_cost_at_least = True, self._records.best.cost

    def _prove_rivals(self, within: float) -> None:
        """Prove each margin, or that it is above `within`."""
        records = self._records
        while self.rivals_cost_at_least <= records.best.cost + within:
            unproved = records.contested(self.rivals_cost_at_least - records.best.cost)
            if not unproved:
                return
            self._ask_for_rival(unproved)
            try:
                self._improve_on(records.best.cost + int(min(within + 1, *map(records.lead, unproved))))
            finally:
                self.rivals_cost_at_least = max(self.rivals_cost_at_least, self._minimizer.lower_bound)

    def _ask_for_rival(self, features: Sequence[int]) -> None:
        records = self._records
        self._questions = [
            records.features.formula(feature, not records.value(feature)) for feature in features
        ]
        self._solver.backend.add_clause([self._solver.circuit.literal(each) for each in self._questions])

    def _improve_on(self, bound: int) -> bool:
        """Record a graph that answers the current question for less than `bound`, if there is one."""
        report("Proving the margins" if self.is_optimal else "Proving the optimum", 0, 0)
        return self._minimizer.below(bound, self._review) is not None

    def _encode_soft(self) -> dict[int, int]:
        costs, solver = self._costs, self._solver
        weights: dict[int, int] = defaultdict(int)
        for number, sheet in enumerate(costs.instance.soft):
            for target, known in enumerate(zip(sheet.dependent, sheet.independent, strict=True)):
                for lane in members(known[0] | known[1]):
                    tick()
                    relation = sheet.relation(lane, target)
                    connection = relation.connection(costs.instance.sigma)
                    literal = solver.circuit.condition_literal(connection)
                    self._relations[number, target, lane] = connection, literal, not relation.independent
                    weights[-literal if relation.independent else literal] += costs.units(
                        relation.weight or 0
                    )
        for belief in costs.instance.beliefs:
            weights[solver.circuit.literal(belief.formula)] += costs.units(belief.weight or 0)
        return weights

    def _encode_laws(self) -> None:
        solver, literal = self._solver, self._solver.circuit.condition_literal
        connections = dict.fromkeys(connection for connection, *_ in self._relations.values())
        for premises, options in laws(connections, solver.semantics.empty.layout):
            tick()
            solver.backend.add_clause([*(-literal(each) for each in premises), *map(literal, options)])

    def _review(self, model: Sequence[int]) -> bool:
        """Whether the model's graph is allowed, and meets everything that the model says it meets."""
        solver, graph = self._solver, self._solver.graph_of(model)
        if not solver.accepts(graph, model):
            return False
        beliefs = [belief.formula for belief in self._costs.instance.beliefs]
        claimed = (
            each for each in (*beliefs, *self._questions) if is_true(solver.circuit.literal(each), model)
        )
        untrue = [formula for formula in claimed if not solver.semantics.holds(formula, graph)]
        for formula in untrue:
            solver.circuit.correct(formula, graph, model)
        if self._correct_relations(graph, model) or untrue:
            return False
        self._records.offer([Record.of(self._costs.of(graph), graph.edges)])
        return True

    def _correct_relations(self, graph: Graph, model: Sequence[int]) -> bool:
        backend, taught = self._solver.backend, 0
        for number, (_, violated) in enumerate(self._costs.by_sheet(graph)):
            for target, lanes in enumerate(violated):
                for lane in members(lanes):
                    connection, literal, is_wanted = self._relations[number, target, lane]
                    if is_true(literal, model) == is_wanted and taught < _LEMMAS_PER_MODEL:
                        (backend.make_necessary if is_wanted else backend.make_sufficient)(
                            connection, literal, graph
                        )
                        taught += 1
        return taught > 0
