"""The pysat backend: direct CNF. Horn closures rule walks out, and cut clauses call for them."""

from __future__ import annotations

import signal
from collections.abc import Callable, Sequence

import pysolvers
from pysat.solvers import Solver

from satcausal.backend import Backend
from satcausal.encodings.closure import Closures
from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.bits import members
from satcausal.graphs.condition import Condition, Walk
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
"""The solvers that take assumptions, phases and a conflict budget. The first is the default."""

_UNFIT = {
    "cadical103": "it takes no conflict budget, so it could not be stopped in time",
    "cryptosat": "it takes no preferred phases",
    "kissat": "it ignores assumptions, so its answers would be wrong",
    "lingeling": "it takes no conflict budget, so it could not be stopped in time",
}
_CONFLICTS_PER_TICK = 1000


def _checked(solver: str) -> str:
    name = solver.lower()
    if name in SOLVERS:
        return name
    choices = f"choose one of {', '.join(SOLVERS)}"
    for unfit, reason in _UNFIT.items():
        if name.startswith(unfit):
            raise InputError(f'the SAT solver "{solver}" cannot serve: {reason}', hint=choices)
    raise InputError(
        f'unknown SAT solver "{solver}"', hint=f"{did_you_mean(name, SOLVERS)} {choices}".strip()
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
        self._closures = Closures(self)
        self._last_cut_for: dict[int, Graph] = {}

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

    def make_sufficient(self, condition: Condition, literal: int, graph: Graph) -> None:
        if not isinstance(condition, Walk):
            super().make_sufficient(condition, literal, graph)
            return
        if isinstance(condition, Connection) and self._closures.covers(condition.reversed()):
            condition = condition.reversed()
        for arrival in self._closures.arrivals(condition):
            self.add_clause([-arrival, literal])

    def make_necessary(self, condition: Condition, literal: int, graph: Graph) -> None:
        if not (isinstance(condition, Connection) and condition.sigma):
            super().make_necessary(condition, literal, graph)
            return
        # Calling for a cycle by its closure lets the solver refute it without trying each way round.
        for end in (condition.x, condition.y):
            edges, cycles = condition.exits(end, graph, self.possible)
            options = [self.edge_variables[edge] for edge in members(edges)]
            for cycle in cycles:
                for arrival in self._closures.arrivals(cycle):
                    options.append(arrival)
                    if self._last_cut_for.get(arrival) is not graph:
                        self._last_cut_for[arrival] = graph
                        super().make_necessary(cycle, arrival, graph)
            self.add_clause([-literal, *options])

    def hint(self, connection: Connection, literal: int) -> None:
        # "The closure gets there" is weaker than "a walk exists", but it propagates: what is known to be
        # reached may not point at what is known to be separated. That spares most of the cuts.
        arrivals = self._closures.arrivals(connection)
        self.add_clause([-literal, *arrivals])
        for arrival in arrivals:
            self.add_clause([-arrival, literal])
