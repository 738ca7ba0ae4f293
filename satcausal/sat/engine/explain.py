"""Minimal sets of the user's own statements and relations that rule something out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

from satcausal.encodings.gates import TRUE
from satcausal.errors import InputError, OutOfTime
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Formula, Statement
from satcausal.knowledge.projection import nodes_named, survives
from satcausal.runtime.budget import Budget, Spent
from satcausal.runtime.clock import report, tick
from satcausal.sat.engine.premises import Premises
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance
from satcausal.sat.relations.sheet import Relation

_STEPS_TO_DROP = 100
"""With a large known graph, deciding whether one reason is needed can outlast all else."""
_FAILURES_TO_DROP = 3
_Core = set[Formula] | None
"""Those of some formulas that conflict, or None if no conflict was found."""


class Explainer:
    """Holds nothing as fixed: each statement and relation is an assumption that can be dropped."""

    def __init__(self, instance: Instance, setup: Setup) -> None:
        self._instance = instance
        self._new_solver = partial(
            Solver,
            Instance(instance.variables, sigma=instance.sigma),
            replace(setup, by_paper=False),
        )
        self._solver = self._new_solver()
        self._truth = next((known.graph for known in instance.known if known.deductions), None)
        """A known graph with too many relations to list, if there is one."""
        self._best: list[Statement] = []
        self._statements: dict[Relation, Statement] = {}
        self.minimal = True
        """Whether it is proved that none of the latest reasons can be dropped."""

    def close(self) -> None:
        self._solver.backend.close()

    def contradiction(self) -> Contradiction:
        """Why no graph fits, as far as time allows."""
        try:
            return Contradiction(self.conflict_with(), self.minimal)
        except OutOfTime:
            return Contradiction(self._best, minimal=False)

    def conflict_with(self, *supposed: Formula) -> list[Statement]:
        """A small part of the problem that rules out the supposed formulas. The whole of it must do so."""
        self._best = self._gather(supposed)
        if self._truth is None:
            self._drop_needless(supposed, partial(self._core, self._solver), math.inf)
            return self._best
        for at_once in (256, 32, 4, 1):
            self._drop_needless(supposed, self._core_by_lemmas, _STEPS_TO_DROP, at_once)
        relations = set(self._statements.values()).intersection(self._best)
        layout = self._truth.layout
        nodes = nodes_named(And(*supposed, *(each.formula for each in relations)), self._solver.semantics)
        with self._new_solver(
            layout.arrows_between(nodes, nodes) | layout.confounders_between(nodes, nodes)
        ) as near:
            self._drop_needless(supposed, partial(self._core_near, near, nodes), _STEPS_TO_DROP)
        return self._best

    def _gather(self, supposed: Sequence[Formula]) -> list[Statement]:
        """Take on the relations that candidates violate until no candidate is left, and keep those to blame."""
        solver, facts, premises = self._solver, self._instance.facts, self._premises
        relations: list[Relation] = []
        formulas = [*supposed, *(fact.formula for fact in facts)]
        while graph := self._find(
            solver, [*formulas, *(self._statement(each).formula for each in relations)], list(premises)
        ):
            if not (violated := self._violated(graph)):
                raise InputError(
                    "the reasons lie among tests that are too many to search", hint="lower --max-given"
                )
            relations = sorted([*relations, *violated], key=_size)
        assumed = [*map(solver.circuit.literal, formulas), *map(self._literal, relations), TRUE, *premises]
        core = set(solver.backend.core(assumed))
        blamed = (each for each in (*relations, *premises.values()) if self._literal(each) in core)
        return [
            *(fact for fact in facts if solver.circuit.literal(fact.formula) in core),
            *map(self._statement, sorted({self._literal(each): each for each in blamed}.values(), key=_size)),
        ]

    def _drop_needless(
        self,
        supposed: Sequence[Formula],
        find_core: Callable[[Sequence[Formula]], _Core],
        steps: float,
        at_once: int = 1,
    ) -> None:
        failures, reasons = 0, self._best
        # Later items are the larger conditioning sets, which a reader would rather do without.
        for start in reversed(range(0, len(reasons), at_once)):
            dropped = set(map(id, reasons[start : start + at_once]))
            rest = [other for other in self._best if id(other) not in dropped]
            if len(rest) == len(self._best) or failures == _FAILURES_TO_DROP:
                continue
            formulas = [*supposed, *(other.formula for other in rest)]
            try:
                with Budget().of(steps):
                    if (core := find_core(formulas)) is not None:
                        self._best = [other for other in rest if other.formula in core]
            except Spent:
                failures += 1
        self.minimal = not failures

    def _core(self, solver: Solver, formulas: Sequence[Formula]) -> _Core:
        return None if self._find(solver, formulas) else set(solver.core(formulas))

    def _core_by_lemmas(self, formulas: Sequence[Formula]) -> _Core:
        """From what the backend was taught so far, which takes no search for a graph."""
        tick()
        model = self._solver.backend.solve([*map(self._solver.circuit.literal, formulas), TRUE])
        return set(self._solver.core(formulas)) if model is None else None

    def _core_near(self, near: Solver, nodes: int, formulas: Sequence[Formula]) -> _Core:
        """Graphs on the few nodes at issue are searched much sooner, and can often stand for all."""
        core = self._core(near, formulas)
        if core is None or all(survives(formula, nodes, near.semantics) for formula in core):
            return core
        return self._core(self._solver, formulas)

    def _find(self, solver: Solver, formulas: Sequence[Formula], also: Sequence[int] = ()) -> Graph | None:
        solver.witnesses.clear()
        if self._truth is not None:
            solver.prefer(self._truth.edges)
        return solver.find(*formulas, also=also)

    def _violated(self, graph: Graph) -> list[Relation]:
        """Some violated relations. Separations come first, as they tend to give the shorter reasons."""
        dependences: list[Relation] = []
        for sheet, violated in self._instance.violations(graph):
            report("Looking for reasons")
            separations = [lanes & known for lanes, known in zip(violated, sheet.independent, strict=True)]
            if any(separations):
                return [self._instance.shrunk(relation, graph) for relation in sheet.samples(separations)]
            dependences = dependences or list(sheet.samples(violated))
        return dependences

    @cached_property
    def _premises(self) -> dict[int, Relation]:
        """By literal. With their laws, a solver sees most conflicts without trying any graph."""
        solver, relations = self._solver, []
        literal = solver.circuit.condition_literal
        for premises in map(Premises, self._instance.known):
            for conditions, options in premises.laws():
                tick()
                solver.backend.add_clause([*(-literal(each) for each in conditions), *map(literal, options)])
            relations += premises.relations
        return {self._literal(relation): relation for relation in sorted(relations, key=_size)}

    def _literal(self, relation: Relation) -> int:
        literal = self._solver.circuit.condition_literal(relation.connection(self._instance.sigma))
        return -literal if relation.independent else literal

    def _statement(self, relation: Relation) -> Statement:
        if relation not in self._statements:
            solver, connection = self._solver, relation.connection(self._instance.sigma)
            self._statements[relation] = relation.statement(solver.semantics.empty)
            if (
                self._truth is None
            ):  # Among many nodes, encoding each relation ahead costs more than it saves.
                solver.backend.encode(connection, solver.circuit.condition_literal(connection))
        return self._statements[relation]


def _size(relation: Relation) -> int:
    return relation.given.bit_count()


def thinned(graph: Graph, solver: Solver, keep: Formula) -> Graph:
    """A fitting graph with edges dropped for as long as it fits and `keep` stays true: an easier read."""
    for edge in reversed(members(graph.edges)):
        thinner = graph.with_edges(graph.edges ^ 1 << edge)
        if solver.semantics.holds(keep, thinner) and solver.fits(thinner):
            graph = thinner
    return graph
