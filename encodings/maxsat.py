"""Core-guided MaxSAT (the OLL algorithm) over any backend.

python-sat's RC2 is the same algorithm, but it needs the whole formula at the start. Here clauses keep arriving:
lemmas for each model that misreads its own graph, and ever narrower questions about the margins.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Protocol

from satcausal.encodings.cardinality import Totalizer
from satcausal.encodings.gates import Clauses
from satcausal.runtime.budget import Budget, Spent
from satcausal.runtime.clock import tick

Review = Callable[[Sequence[int]], bool]
"""Says whether a model is truthful. If it is not, this adds clauses that exclude it."""

_STRATUM_STEP = 1.5


class Minimizer(Protocol):
    """Minimises the summed weight of the soft literals that are false. Clauses may be added between calls."""

    lower_bound: int
    """No model costs less. It is kept current, so it holds when a call is cut short."""

    def below(self, bound: int, review: Review) -> Sequence[int] | None:
        """A truthful model that costs less than `bound`, or None if there is none."""


class _Solver(Clauses, Protocol):
    def solve(self, assumptions: Sequence[int]) -> Sequence[int] | None: ...

    def core(self, assumptions: Sequence[int]) -> Sequence[int]: ...


class CoreGuided:
    """Raises the lower bound by each core found, and lets one literal of the core fail for free."""

    def __init__(self, solver: _Solver, weights: Mapping[int, int]) -> None:
        self._solver = solver
        self._weights = dict(weights)
        """What it still costs to falsify each assumption."""
        self._counts: dict[int, tuple[Totalizer, int]] = {}
        """For an assumption "fewer than k of these fail": the counter and k."""
        self._stratum = max(weights.values(), default=0)
        self.lower_bound = 0

    def below(self, bound: int, review: Review) -> Sequence[int] | None:
        delayed: list[tuple[Sequence[int], int]] = []
        try:
            while self.lower_bound < bound:
                # Heavy literals go first. One that would take the cost to the bound must hold in any case.
                floor = min(self._stratum, bound - self.lower_bound)
                assumed = [literal for literal, weight in self._weights.items() if weight >= floor]
                model = self._truthful(assumed, review)
                if model is None:
                    core = self._shrunk(self._solver.core(assumed))
                    if not core:
                        self.lower_bound = bound
                        break
                    delayed.append((core, self._pay_for(core)))
                elif delayed:
                    self._relax(delayed)
                elif len(assumed) == len(self._weights):
                    return model
                else:
                    lighter = max(weight for weight in self._weights.values() if weight < floor)
                    self._stratum = max(1, min(lighter, int(floor / _STRATUM_STEP)))
        finally:
            self._relax(delayed)
        return None

    def _pay_for(self, core: Sequence[int]) -> int:
        weight = min(self._weights[literal] for literal in core)
        self.lower_bound += weight
        for literal in core:
            self._weights[literal] -= weight
            if not self._weights[literal]:
                del self._weights[literal]
        return weight

    def _relax(self, cores: list[tuple[Sequence[int], int]]) -> None:
        """One failure in each core is paid for; each further one costs the same again."""
        while cores:
            core, weight = cores.pop()
            self._solver.add_clause([-literal for literal in core])
            counts = [self._counts[literal] for literal in core if literal in self._counts]
            for counter, failures in (*counts, (Totalizer(self._solver, [-literal for literal in core]), 1)):
                if failures < counter.size:
                    literal = -counter.at_least(failures + 1)
                    self._counts[literal] = counter, failures + 1
                    self._weights[literal] = self._weights.get(literal, 0) + weight

    def _shrunk(self, core: Sequence[int]) -> Sequence[int]:
        """A smaller core, found by dropping literals wherever the solver answers quickly."""
        for literal in sorted(core, key=self._weights.__getitem__):
            rest = [other for other in core if other != literal]
            if 0 < len(rest) < len(core):
                tick()
                with suppress(Spent), Budget().of(0):
                    if self._solver.solve(rest) is None:
                        core = self._solver.core(rest)
        return core

    def _truthful(self, assumed: Sequence[int], review: Review) -> Sequence[int] | None:
        while True:
            tick()
            if (model := self._solver.solve(assumed)) is None or review(model):
                return model
