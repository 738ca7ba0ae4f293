"""The pysat backend: direct CNF. Horn closures rule walks out, and cut clauses call for them."""

from __future__ import annotations

import signal
from collections.abc import Callable, Sequence

import pysolvers
from pysat.solvers import Solver

from satcausal.backend import Backend
from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph

SOLVERS = (
    "glucose4",
    "glucose3",
    "glucose42",
    "cadical153",
    "cadical195",
    "gluecard3",
    "gluecard4",
    "maplechrono",
    "maplecm",
    "maplesat",
    "mergesat3",
    "minicard",
    "minisat22",
)
"""The first is the default. Kissat ignores assumptions, and Lingeling could not be stopped in time."""

_CONFLICTS_PER_TICK = 1000


def _checked(solver: str) -> str:
    name = solver.lower()
    if name in SOLVERS:
        return name
    raise InputError(
        f'"{solver}" is none of the SAT solvers that take assumptions, phases and a conflict budget',
        hint=f"{did_you_mean(name, SOLVERS)} choose one of {', '.join(SOLVERS)}".strip(),
    )


def _hear_interrupts_again() -> None:
    """python-sat jumps out of its own handler, which stays installed, and leaves the signal blocked.

    The order matters: a second Ctrl-C that reached that handler would abort the process.
    """
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT) or signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


class PysatBackend(Backend):
    """Direct CNF on a SAT solver from python-sat."""

    punctual_solver = "minisat22"
    """Glucose looks at its limit only when it restarts."""

    def __init__(self, possible: Graph, tick: Callable[[], None], solver: str | None = None) -> None:
        super().__init__(possible, tick, solver)
        self._sat = Solver(name=_checked(solver or SOLVERS[0]))

    def add_clause(self, literals: Sequence[int]) -> None:
        self._sat.add_clause(literals)

    def solve(self, assumptions: Sequence[int]) -> Sequence[int] | None:
        batch = _CONFLICTS_PER_TICK // 16  # Small at first, so that middling calls are counted too.
        while True:
            # Short budgets work for every solver; CaDiCaL cannot be interrupted.
            self._sat.conf_budget(batch)
            try:
                satisfiable = self._sat.solve_limited(assumptions)
            except pysolvers.error:  # How python-sat reports Ctrl-C.
                _hear_interrupts_again()
                raise KeyboardInterrupt from None
            if satisfiable is not None:
                return self._sat.get_model() or [] if satisfiable else None
            self.conflicts += batch
            batch = min(4 * batch, _CONFLICTS_PER_TICK)
            self.tick()

    def core(self, assumptions: Sequence[int]) -> Sequence[int]:
        return self._sat.get_core() or []

    def prefer(self, literals: Sequence[int]) -> None:
        self._sat.set_phases(literals)

    def close(self) -> None:
        self._sat.delete()

    def hint(self, connection: Connection, literal: int) -> None:
        # "The closure gets there" is weaker than "a walk exists", but it propagates: what is known to be
        # reached may not point at what is known to be separated. That spares most of the cuts.
        arrivals = self.closures.arrivals(connection)
        self.add_clause([-literal, *arrivals])
        for arrival in arrivals:
            self.add_clause([-arrival, literal])
