"""An effect from hard knowledge and the design alone. No graph is sampled, and no test is run."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import reduce
from operator import or_
from random import Random

from satcausal.discovery.description import about_graphs, about_rows
from satcausal.discovery.exact import ExactInference
from satcausal.effects.identification.estimands import sources_of
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.inquiry import Inquiry
from satcausal.findings.effects import Effect
from satcausal.graphs.bits import bitset
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Formula, Path, Statement
from satcausal.knowledge.rules import Rules
from satcausal.problem.problem import Problem
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction, Instance


class KnowledgeInference(ExactInference):
    """What follows from hard knowledge alone, with example graphs that are chosen for one effect."""

    def __init__(self, problem: Problem, cause: str, outcome: str, setup: Setup) -> None:
        instance = Instance(problem.variables, knowledge=problem.facts, sigma=problem.semantics.sigma)
        setup = replace(setup, by_paper=False)
        super().__init__(instance, Features(problem.semantics), setup, Workers())
        self._ends = problem.semantics.empty.pair(cause, outcome)

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        """The worst for the effect: dense, dense and confounded, and with everything after the cause."""
        self.require_consistency()
        solver, (cause, outcome), found = self.solver(), self._ends, []
        layout, dense = solver.semantics.empty.layout, _dense_arrows(solver, cause, outcome)
        hidden = layout.confounders_between(layout.nodes, bitset(self._ends))
        for edges in (dense, dense | hidden, layout.arrows_between(1 << cause, layout.nodes)):
            solver.prefer(edges)
            found.append(solver.find())
        return list(filter(None, found))


def _dense_arrows(solver: Solver, cause: int, outcome: int) -> int:
    """All the arrows along an order that keeps to the tiers, with the two ends as late as they can be."""
    layout, children = solver.semantics.empty.layout, solver.backend.possible.neighbours()[0]

    def place(node: int) -> tuple[int, ...]:
        is_later = solver.rules.ancestry[False] >> layout.arrow(node, cause) & 1 and node != cause
        return node == outcome, is_later, node == cause, -children[node].bit_count()

    order = sorted(range(layout.size), key=place)
    return reduce(
        or_, (layout.arrows_between(1 << node, bitset(order[at:])) for at, node in enumerate(order))
    )


def by_knowledge(cause: str, outcome: str, problem: Problem, setup: Setup) -> Effect | None:
    """None unless knowledge and the design settle it."""
    if not problem.datasets:
        return None
    stated = tuple(map(str, problem.facts))
    problem = replace(problem, knowledge=(*problem.knowledge, Statement(_implied_order(problem))))
    with closing(KnowledgeInference(problem, cause, outcome, setup)) as inference:
        try:
            graphs = FittingGraphs(inference, problem, "knowledge")
        except Contradiction:  # Discovery meets it too, and explains it.
            return None
        if not (inquiry := Inquiry(cause, outcome, problem, sources_of(problem), graphs)).is_settled:
            return None
        effect = inquiry.effect()
    premise = "Your knowledge is right. The data can test only some of it: `audit` says which."
    return replace(
        effect,
        assumptions=(
            *[premise] * bool(stated),
            *map(str, about_graphs(problem)),
            *map(str, about_rows(problem)),
        ),
        knowledge=stated,
    )


def _implied_order(problem: Problem) -> Formula:
    """Without loops, nothing leads back to its ancestors. A solver is slow to find that out."""
    rules = Rules(problem.semantics, (each.formula for each in problem.facts))
    required = problem.semantics.empty.with_edges(rules.edges[True] | rules.ancestry[True])
    pairs = required.with_edges(required.ancestry()).directed if rules.forbid_cycles else []
    return And(*(~Path(later, earlier) for earlier, later in pairs))
