"""Minimal sets of the user's own statements and relations that rule something out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from satcausal.engine.setup import Setup
from satcausal.engine.solver import Solver
from satcausal.model.bits import members
from satcausal.model.errors import OutOfTime
from satcausal.model.formula import Formula, Statement
from satcausal.model.graph import Graph
from satcausal.model.instance import Contradiction, Instance
from satcausal.model.sheet import Relation


class Explainer:
    """Holds nothing as fixed: each statement and relation is an assumption that can be dropped."""

    def __init__(self, instance: Instance, setup: Setup) -> None:
        self._instance = instance
        self._solver = Solver(
            Instance(instance.variables, sigma=instance.sigma), replace(setup, by_paper=False)
        )
        self._best: list[Statement] = []
        self._statements: dict[Relation, Statement] = {}

    def close(self) -> None:
        self._solver.backend.close()

    def contradiction(self) -> Contradiction:
        """Why no graph fits, as far as time allows."""
        try:
            return Contradiction(self.conflict_with())
        except OutOfTime:
            return Contradiction(self._best, minimal=False)

    def conflict_with(self, *supposed: Formula) -> list[Statement]:
        """A minimal part of the problem that rules out the supposed formulas. The whole of it must do so."""
        self._best = self._core(self._gather(supposed), supposed)
        # Later items are the larger conditioning sets, which a reader would rather do without.
        for statement in reversed(self._best):
            rest = [other for other in self._best if other is not statement]
            if len(rest) < len(self._best) and self._find(rest, supposed) is None:
                self._best = self._core(rest, supposed)
        return self._best

    def _gather(self, supposed: Sequence[Formula]) -> list[Statement]:
        """Take on the relations that candidates violate until no candidate is left."""
        facts = self._instance.facts
        relations: list[Relation] = []
        statements = list(facts)
        while (graph := self._find(statements, supposed)) is not None:
            violated = self._violated(graph)
            assert violated, "a graph fits, so there is no conflict to explain"
            relations += violated
            relations.sort(key=lambda relation: relation.given.bit_count())
            statements = facts + [self._statement(relation) for relation in relations]
        return statements

    def _violated(self, graph: Graph) -> list[Relation]:
        """Some violated relations. Separations come first, as they tend to give the shorter reasons."""
        found: list[Relation] = []
        for sheet, violated in self._instance.violations(graph):
            self._solver.setup.clock.report("Looking for reasons", 0, 0)
            separations = [lanes & known for lanes, known in zip(violated, sheet.independent, strict=True)]
            if any(separations):
                found = list(sheet.samples(separations))
                break
            found = found or list(sheet.samples(violated))
        return list(dict.fromkeys(self._instance.shrunk(relation, graph) for relation in found))

    def _statement(self, relation: Relation) -> Statement:
        if relation not in self._statements:
            solver, connection = self._solver, relation.connection(self._instance.sigma)
            self._statements[relation] = relation.statement(solver.semantics.empty)
            solver.backend.encode(connection, solver.circuit.condition_literal(connection))
        return self._statements[relation]

    def _find(self, statements: Sequence[Statement], supposed: Sequence[Formula]) -> Graph | None:
        self._solver.witnesses.clear()
        return self._solver.find(*supposed, *(statement.formula for statement in statements))

    def _core(self, statements: list[Statement], supposed: Sequence[Formula]) -> list[Statement]:
        core = set(self._solver.core([*supposed, *(statement.formula for statement in statements)]))
        return [statement for statement in statements if statement.formula in core]


def thinned(graph: Graph, solver: Solver, keep: Formula) -> Graph:
    """A fitting graph with edges dropped for as long as it fits and `keep` stays true: an easier read."""
    for edge in reversed(members(graph.edges)):
        thinner = graph.with_edges(graph.edges ^ 1 << edge)
        if solver.semantics.holds(keep, thinner) and solver.fits(thinner):
            graph = thinner
    return graph
