"""The clingo backend: the path rules of the `.lp` files, grounded on demand."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from importlib.resources import files

import clingo

from satcausal.backend import Backend
from satcausal.encodings.facts import RULE_FILES, Fact, Requests
from satcausal.encodings.gates import TRUE
from satcausal.encodings.maxsat import CoreGuided, Minimizer, Review
from satcausal.errors import InputError
from satcausal.graphs.condition import Condition
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph
from satcausal.runtime.budget import Budget, Spent

_OPTIONS = ("--models=1", "--heuristic=Domain", "--warn=none")
_CONFLICTS_PER_TICK = 1000
_LINKS_PER_GROUNDING = 200
"""Grounding cannot be interrupted, so each step stays small."""
_STEPS_FOR_CORES = 100
_LARGEST_COST = 2**31 - 1
"""clingo's costs wrap silently past this."""


def _symbol(fact: Fact) -> clingo.Symbol:
    return clingo.Function(fact[0], [clingo.Number(argument) for argument in fact[1]])


class ClingoBackend(Backend):
    """Path rules in answer set programming, grounded on demand by clingo."""

    def __init__(self, possible: Graph, tick: Callable[[], None], solver: str | None = None) -> None:
        if solver is not None:
            raise InputError("the clingo backend has no choice of solver", hint="leave out --solver")
        super().__init__(possible, tick)
        self._control = clingo.Control([*_OPTIONS, f"--solve-limit={_CONFLICTS_PER_TICK}"])
        for name in RULE_FILES:
            self._control.add(files("satcausal.encodings").joinpath(name).read_text(encoding="utf-8"))
        self._requests = Requests()
        self._atoms = [0]
        """The program atom of each variable."""
        self._clauses: list[Sequence[int]] = []
        self._links: list[tuple[int, Fact]] = []
        self._counts: list[tuple[int, int, list[tuple[int, int]]]] = []
        self._preferred: dict[int, int] = {}
        self._new_preferences: list[int] = []
        self._core: set[int] = set()
        self._declare_edges()

    def add_clause(self, literals: Sequence[int]) -> None:
        self._clauses.append(literals)

    def solve(self, assumptions: Sequence[int]) -> Sequence[int] | None:
        self._flush()
        assumed = list(map(self._literal, assumptions))
        while True:
            with self._control.solve(assumed, yield_=True) as handle:
                if model := handle.model():
                    return self._values(model)
                if handle.get().unsatisfiable:
                    self._core = set(handle.core())
                    return None
            self.conflicts += _CONFLICTS_PER_TICK
            self.tick()

    def core(self, assumptions: Sequence[int]) -> Sequence[int]:
        return [literal for literal in assumptions if self._literal(literal) in self._core]

    def prefer(self, literals: Sequence[int]) -> None:
        self._new_preferences = list(literals)

    def make_sufficient(self, condition: Condition, literal: int, graph: Graph) -> None:
        if not self._define(condition, literal):
            super().make_sufficient(condition, literal, graph)

    def make_necessary(self, condition: Condition, literal: int, graph: Graph) -> None:
        if not self._define(condition, literal):
            super().make_necessary(condition, literal, graph)

    def hint(self, connection: Connection, literal: int) -> None:
        if self._requests.covers(connection):
            self._define(connection, literal)

    def encode(self, connection: Connection, literal: int) -> None:
        self._define(connection, literal)
        if len(self._links) >= _LINKS_PER_GROUNDING:
            self._flush()

    def minimizer(self, weights: Mapping[int, int]) -> Minimizer:
        if sum(weights.values()) >= _LARGEST_COST:
            return super().minimizer(weights)
        return _BranchAndBound(self, weights)

    def at_least(self, bound: int, literals: Sequence[int]) -> int:
        return self.weighs_at_least(bound, [(literal, 1) for literal in literals])

    def weighs_at_least(self, bound: int, weights: list[tuple[int, int]]) -> int:
        """A literal that is true just when the weights of the true literals add up to `bound` or more."""
        self._counts.append((variable := self.new_variable(), bound, weights))
        return variable

    def _define(self, condition: Condition, literal: int) -> bool:
        """The rules give both directions at once. Other conditions make do with clauses."""
        if isinstance(condition, Connection | Ancestry):
            self._links.append((literal, self._requests.walk(condition)))
            return True
        return False

    def _literal(self, literal: int) -> int:
        return self._atoms[literal] if literal > 0 else -self._atoms[-literal]

    def _values(self, model: clingo.Model) -> list[int]:
        return [1 if model.is_true(atom) else -1 for atom in self._atoms[1:]]

    def _declare_edges(self) -> None:
        edges = self._requests.edges(self.possible)
        self._ground()
        with self._control.backend() as program:
            self._atoms.append(program.add_atom())
            program.add_rule(self._atoms[TRUE:], choice=True)
        self._atoms += map(self._answer, edges)

    def _ground(self) -> int:
        batch, facts, programs = self._requests.take_batch()
        if facts:
            with self._control.backend() as program:
                for fact in facts:
                    program.add_rule([program.add_atom(_symbol(fact))])
        for name in programs:
            self._control.ground([(name, [clingo.Number(batch)])])
        return batch

    def _answer(self, fact: Fact) -> int:
        """The program atom, or 0 if the grounder found it false in every graph."""
        atom = self._control.symbolic_atoms[_symbol(fact)]
        return atom.literal if atom else 0

    def _flush(self) -> None:
        """Changes wait for the next `solve`, since each step of a multi-shot program has a fixed cost."""
        batch = self._ground()
        answer_literals = [self._answer(fact) for _, fact in self._links]
        with self._control.backend() as program:
            fresh = [program.add_atom() for _ in range(len(self._atoms), self.variable_count + 1)]
            if fresh:
                program.add_rule(fresh, choice=True)
                self._atoms += fresh
            for (literal, _), answer in zip(self._links, answer_literals, strict=True):
                self._equate(program, literal, answer or program.add_atom())
            for variable, bound, weights in self._counts:
                enough = program.add_atom()
                program.add_weight_rule(
                    [enough], bound, [(self._literal(each), weight) for each, weight in weights]
                )
                self._equate(program, variable, enough)
            for clause in self._clauses:
                program.add_rule([], [self._literal(-literal) for literal in clause])
            for literal in self._new_preferences:
                if self._preferred.get(abs(literal)) != literal:
                    self._preferred[abs(literal)] = literal
                    sign = 1 if literal > 0 else -1
                    # A later hint overrides an earlier one only with a higher priority.
                    priority = min(batch, 0x7FFF)
                    program.add_heuristic(
                        self._atoms[abs(literal)], clingo.HeuristicType.Sign, sign, priority, []
                    )
        self._clauses, self._links, self._counts, self._new_preferences = [], [], [], []

    def _equate(self, program: clingo.Backend, literal: int, atom: int) -> None:
        program.add_rule([], [self._literal(literal), -atom])
        program.add_rule([], [-self._literal(literal), atom])


class _BranchAndBound(CoreGuided):
    """A limit on the cost proves optima sooner here, but only cores bound the gap, so a few of those go first."""

    def __init__(self, backend: ClingoBackend, weights: Mapping[int, int]) -> None:
        super().__init__(backend, weights)
        self._backend, self._costs = backend, [(-literal, weight) for literal, weight in weights.items()]
        self._has_tried_cores = False

    def below(self, bound: int, review: Review) -> Sequence[int] | None:
        if not self._has_tried_cores:
            self._has_tried_cores = True
            with suppress(Spent), Budget().of(_STEPS_FOR_CORES):
                return super().below(bound, review)
        model = self._truthful([-self._backend.weighs_at_least(bound, self._costs)], review)
        if model is None:
            self.lower_bound = max(self.lower_bound, bound)
        return model
