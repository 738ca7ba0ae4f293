"""Asks a backend for candidate graphs, steering it towards preferred edges."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from satcausal.backend import Backend
from satcausal.runtime.clock import tick
from satcausal.sat.engine.circuit import is_true

_CANDIDATES_BEFORE_HOLDING = 5


class Proposer:
    """Preferences start as hints, and become assumptions when candidates keep failing.

    A solver that branches on the states of a closure bans edges for no reason. On large problems its candidates
    then stay sparse, and each cut wins back one edge. Holding the preferred edges keeps them dense. Holding those
    of a graph that fits is better still, since few of them have to give way.
    """

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._edges = 0
        self._fallback: int | None = None

    def prefer(self, edges: int, fallback: int | None = None) -> None:
        """Look first among graphs that have these edges and no others, and then near the fallback."""
        self._edges, self._fallback = edges, fallback
        self._backend.prefer(self._backend.graph_literals(edges))

    def models(self, assumptions: Sequence[int], helpful: Callable[[], int]) -> Iterator[Sequence[int]]:
        """Models for as long as there are any. The caller must rule each one out before it takes the next.

        Once holding begins, `helpful` is asked for more edges to hold.
        """
        backend = self._backend
        for _ in range(_CANDIDATES_BEFORE_HOLDING):
            tick()
            if (model := backend.solve(assumptions)) is None:
                return
            yield model
        if self._fallback is not None:
            self.prefer(self._fallback)
        preferred = [literal for literal in backend.graph_literals(self._edges | helpful()) if literal > 0]
        held = dict.fromkeys(preferred)
        while True:
            tick()
            everything = [*assumptions, *held]
            if (model := backend.solve(everything)) is not None:
                held.update(dict.fromkeys(edge for edge in preferred if is_true(edge, model)))
                yield model
            elif blamed := held.keys() & backend.core(everything):
                for edge in blamed:
                    del held[edge]
            else:
                return
