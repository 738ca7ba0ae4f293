"""Gives formulas literals in a backend. Connectives are encoded at once, atoms as candidates demand."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, combinations, pairwise

from satcausal.backend import Backend
from satcausal.encodings.cycle import encode_long_cycle
from satcausal.encodings.gates import TRUE, all_of, any_of
from satcausal.encodings.separator import encode_separator
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.connection import Inseparability
from satcausal.graphs.directed import Ancestry, LongCycle, Route
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import (
    And,
    Atom,
    Compound,
    Count,
    Edge,
    Formula,
    Iff,
    Implies,
    Not,
    Or,
    Path,
    at_most,
    conjuncts,
)
from satcausal.knowledge.semantics import Semantics
from satcausal.sat.relations.instance import Instance

_MISSES_BEFORE_CHAINING = 8
"""Cuts alone refute a path only by trying every route for it."""


def is_true(literal: int, model: Sequence[int]) -> bool:
    variable = abs(literal)
    return (variable <= len(model) and model[variable - 1] > 0) == (literal > 0)


class Circuit:
    def __init__(self, backend: Backend, semantics: Semantics, instance: Instance) -> None:
        self._backend, self._semantics, self._instance = backend, semantics, instance
        self._conditions: dict[Condition, int] = {}
        self._compounds: dict[Formula, int] = {}
        self._misses: Counter[Condition] = Counter()

    def literal(self, formula: Formula) -> int:
        if isinstance(formula, Atom):
            return self.condition_literal(self._semantics.condition(formula))
        if formula not in self._compounds:
            assert isinstance(formula, Compound)
            self._compounds[formula] = self._gate(formula, [self.literal(part) for part in formula.parts])
        return self._compounds[formula]

    def condition_literal(self, condition: Condition) -> int:
        if isinstance(condition, HasEdge):  # Recorded, so that `_chain` knows of it.
            return self._conditions.setdefault(condition, self._backend.edge_literal(condition.edge))
        if condition not in self._conditions:
            value = self._instance.entails(condition)
            self._conditions[condition] = (
                self._backend.new_variable() if value is None else TRUE if value else -TRUE
            )
            if isinstance(condition, Route):
                self._tie_to_ancestry(condition, self._conditions[condition])
            elif isinstance(condition, LongCycle):
                self._tie_to_loops(condition, self._conditions[condition])
        return self._conditions[condition]

    def correct(self, formula: Formula, graph: Graph, model: Sequence[int]) -> None:
        """Teach the backend about each atom on which its model and the model's own graph disagree."""
        for condition in dict.fromkeys(map(self._semantics.condition, formula.atoms())):
            literal, holds = self.condition_literal(condition), condition.holds(graph)
            if holds == is_true(literal, model):
                continue
            if not holds and isinstance(condition, LongCycle):
                encode_long_cycle(self._backend, condition, literal)
            elif not holds:
                self._backend.make_necessary(condition, literal, graph)
                self._misses[condition] += 1
                if isinstance(condition, Ancestry) and not self._misses[condition] % _MISSES_BEFORE_CHAINING:
                    self._chain(model)
            elif isinstance(condition, Inseparability):  # It has far too many witnesses to list.
                encode_separator(self._backend, condition, literal)
            else:
                self._backend.make_sufficient(condition, literal, graph)

    def join_ancestors(self, formulas: Iterable[Formula]) -> None:
        """If no node has two parents, then of two ancestors of a node, one leads to the other.

        That takes induction along the paths, so it is said outright for the ancestors that the formulas require.
        """
        names, limits = self._semantics.empty.variables, []
        for name in names:
            limits.append(
                self._compounds.get(at_most(1, [Edge(other, name) for other in names if other != name]))
            )
            if not limits[-1]:
                return
        by_effect = defaultdict(list)
        for part, value in chain.from_iterable(map(conjuncts, formulas)):
            match part:
                case Edge(cause, effect) | Path((cause, *_, effect)) if value:
                    by_effect[effect].append((cause, self.literal(part)))
        for (a, first), (b, second) in (
            pair for each in by_effect.values() for pair in combinations(each, 2)
        ):
            if a != b:
                premises = (-each for each in (first, second, *limits) if each)
                self._backend.add_clause([*premises, self.literal(Path(a, b)), self.literal(Path(b, a))])

    def _tie_to_ancestry(self, route: Route, literal: int) -> None:
        """Spares the solver from learning, route by route, what a route has to do with plain paths."""

        def path(source: int, target: int) -> int:
            return self.condition_literal(Ancestry(source, target))

        # `Rules` asks for the legs of a route, and a missing one teaches nothing unless its literal is true.
        for leg in pairwise(route.stops):
            self._backend.add_clause([-literal, path(*leg)])
        match route:
            case Route((a, b), min_length=0 | 1, max_length=None):
                # If a leads to b and not by this route, then it does so through an avoided node.
                through = (all_of(self._backend, [path(a, c), path(c, b)]) for c in members(route.avoiding))
                self._backend.add_clause([-path(a, b), literal, *through])
            case Route((a, *_, b), min_length=fewest) if fewest > 1:
                # Its last arrow leaves a descendant of its start.
                parents = members(self._backend.possible.neighbours()[1][b])
                arrows = (
                    self._backend.edge_literal(self._semantics.empty.layout.arrow(c, b)) for c in parents
                )
                ends = (
                    all_of(self._backend, [path(a, c), last]) for c, last in zip(parents, arrows, strict=True)
                )
                self._backend.add_clause([-literal, *ends])

    def _tie_to_loops(self, cycle: LongCycle, literal: int) -> None:
        """A long cycle is a cycle, and exceeds any lower bound. A solver is slow to see either."""
        nodes = range(self._semantics.empty.layout.size)
        self._backend.add_clause(
            [-literal, *(self.condition_literal(Ancestry(node, node)) for node in nodes)]
        )
        for other, its in self._conditions.items():
            if isinstance(other, LongCycle) and other != cycle:
                self._backend.add_clause([-literal, its] if other.length < cycle.length else [literal, -its])

    def _chain(self, model: Sequence[int]) -> None:
        """Where arrows and paths that the model asserts add up to a path that it denies, say so."""
        empty, asserted, denied = self._semantics.empty, {}, {}
        for condition, literal in self._conditions.items():
            match condition, is_true(literal, model):
                case HasEdge(edge), True:
                    asserted[edge] = literal
                case Ancestry(source, target, do=0), True if source != target:
                    asserted[empty.layout.arrow(source, target)] = literal
                case Ancestry(do=0), False:
                    denied[condition] = literal
        steps = empty.with_edges(bitset(asserted))
        if path := next((each for each in denied if each.holds(steps)), None):
            self._backend.add_clause(
                [denied[path], *(-asserted[step] for step in members(path.witness(steps)))]
            )

    def _gate(self, formula: Compound, inputs: list[int]) -> int:
        backend = self._backend
        match formula:
            case Not():
                return -inputs[0]
            case And():
                return all_of(backend, inputs)
            case Or():
                return any_of(backend, inputs)
            case Implies():
                return any_of(backend, [-inputs[0], inputs[1]])
            case Iff():
                return any_of(backend, [all_of(backend, inputs), -any_of(backend, inputs)])
            case Count():
                inputs = [each for each in inputs if each != -TRUE]
                enough, too_many = (self._at_least(k, inputs) for k in (formula.fewest, formula.most + 1))
                return all_of(backend, [enough, -too_many])
        raise TypeError(f"{type(formula).__name__} is not a connective that satcausal knows")

    def _at_least(self, bound: int, inputs: list[int]) -> int:
        if bound <= 0:
            return TRUE
        return -TRUE if bound > len(inputs) else self._backend.at_least(bound, inputs)
