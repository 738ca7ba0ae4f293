"""Optimisation by clingo itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import clingo

from satcausal.encodings.maxsat import Review
from satcausal.runtime.budget import Spent
from satcausal.runtime.clock import tick

_POLL_SECONDS = 0.1
_CONFLICTS_FOR_LOWER_BOUND = 500
_CONFLICTS_PER_WORK, _WORK_PER_RUN = 25, 10
_UNLIMITED = 2**32 - 1


class BranchAndBound:
    """Branch and bound proves optima sooner here, but only cores bound the gap, so a few of those go first."""

    def __init__(
        self,
        control: clingo.Control,
        flush: Callable[[], None],
        values: Callable[[clingo.Model], list[int]],
    ) -> None:
        self._control, self._flush, self._values = control, flush, values
        configuration: Any = control.configuration
        configuration.configuration = "crafty"  # Of clasp's presets, it did best on these proofs.
        configuration.solve.models = "0"
        self._configuration = configuration
        self.lower_bound, self.allowance = 0, float("inf")
        self._has_tried_cores = False

    def below(self, bound: int, review: Review) -> Sequence[int] | None:
        if not self._has_tried_cores and bound > 0:
            self._has_tried_cores = True
            self._run("usc,oll,7", bound, _CONFLICTS_FOR_LOWER_BOUND)
            self.lower_bound = int(min(bound, max([0, *self._control.statistics["summary"]["lower"]])))
        while self.lower_bound < bound:
            if self.allowance < 0:
                raise Spent
            model, is_exhausted = self._run("bb", bound, self.allowance * _CONFLICTS_PER_WORK)
            if model is None and not is_exhausted:
                raise Spent
            if is_exhausted:
                self.lower_bound = int(self._control.statistics["summary"]["costs"][0]) if model else bound
            if model is not None and review(model):
                return model
        return None

    def _run(self, strategy: str, bound: int, conflicts: float) -> tuple[list[int] | None, bool]:
        self._flush()
        self._configuration.solver.opt_strategy = strategy
        self._configuration.solve.opt_mode = f"opt,{bound - 1}"
        self._configuration.solve.solve_limit = str(int(max(1, min(conflicts, _UNLIMITED))))
        found: list[list[int]] = []
        with self._control.solve(
            on_model=lambda model: found.append(self._values(model)), async_=True
        ) as handle:
            while not handle.wait(_POLL_SECONDS):  # A blocking call would not hear Ctrl-C.
                tick()
            is_exhausted = bool(handle.get().exhausted)
        spent = self._control.statistics["solving"]["solvers"]["conflicts"]
        self.allowance -= _WORK_PER_RUN + spent / _CONFLICTS_PER_WORK
        return found[-1] if found else None, is_exhausted
