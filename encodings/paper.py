"""Equations 1 to 7 of Hyttinen, Hoyer, Eberhardt and Järvisalo (2013), in CNF."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from satcausal.encodings.gates import TRUE, Clauses, all_of, any_of
from satcausal.graphs.connection import Connection
from satcausal.runtime.clock import tick

_Literals = dict[tuple[int, int], int]


class _Walks(NamedTuple):
    """Literals for the d-connecting walks of one length, by their end marks and then their two ends."""

    tail_head: _Literals
    head_head: _Literals
    tail_tail: _Literals


class PathsByLength:
    """Defines the walks once for each conditioning set and intervention set."""

    def __init__(self, clauses: Clauses) -> None:
        self._clauses = clauses
        self._walks: dict[tuple[int, int], list[_Walks]] = {}

    def connected(self, connection: Connection) -> int:
        """Equation 1."""
        x, y, sets = connection.x, connection.y, (connection.given, connection.do)
        if sets not in self._walks:
            self._walks[sets] = self._define(*sets)
        return any_of(
            self._clauses,
            (
                literal
                for tail_head, head_head, tail_tail in self._walks[sets]
                for literal in (tail_head[x, y], tail_head[y, x], head_head[x, y], tail_tail[x, y])
            ),
        )

    def _define(self, given: int, do: int) -> list[_Walks]:
        walks = [self._single_edges(do)]
        while len(walks) < 2 * self._clauses.possible.layout.size - 4:  # The bound of Appendix B.
            tick()
            walks.append(self._one_longer(walks[0], walks[-1], given))
        return walks

    def _single_edges(self, do: int) -> _Walks:
        """Equations 2 to 4."""
        layout, edge = self._clauses.possible.layout, self._clauses.edge_literal
        walks = _Walks({}, {}, {})
        for x, y in product(range(layout.size), repeat=2):
            y_is_free, x_is_free = not do >> y & 1, not do >> x & 1
            walks.tail_head[x, y] = edge(layout.arrow(x, y)) if y_is_free else -TRUE
            walks.head_head[x, y] = edge(layout.confounder(x, y)) if x_is_free and y_is_free else -TRUE
            walks.tail_tail[x, y] = -TRUE
        return walks

    def _one_longer(self, first: _Walks, rest: _Walks, given: int) -> _Walks:
        """Equations 5 to 7: a first edge from x to z, then a shorter walk from z to y.

        The paper leaves the range of z open. It runs over all nodes here, and a walk may end where it
        began: without that, walks such as x -> z -> c <- z <- y are lost.
        """
        nodes = range(self._clauses.possible.layout.size)
        colliders = [z for z in nodes if given >> z & 1]
        others = [z for z in nodes if not given >> z & 1]
        arrow, confounder = first.tail_head, first.head_head
        walks = _Walks({}, {}, {})
        for x, y in product(nodes, repeat=2):
            walks.tail_head[x, y] = self._any_pair(
                [(arrow[x, z], rest.tail_head[z, y]) for z in others],
                [(arrow[x, z], rest.head_head[z, y]) for z in colliders],
            )
            if y < x:
                walks.head_head[x, y], walks.tail_tail[x, y] = walks.head_head[y, x], walks.tail_tail[y, x]
                continue
            walks.head_head[x, y] = self._any_pair(
                [(arrow[z, x], rest.tail_head[z, y]) for z in others],
                [(arrow[z, x], rest.head_head[z, y]) for z in others],
                [(confounder[x, z], rest.tail_head[z, y]) for z in others],
                [(confounder[x, z], rest.head_head[z, y]) for z in colliders],
            )
            walks.tail_tail[x, y] = self._any_pair(
                [(arrow[x, z], rest.tail_tail[z, y]) for z in others],
                [(arrow[x, z], rest.tail_head[y, z]) for z in colliders],
            )
        return walks

    def _any_pair(self, *groups: Iterable[tuple[int, int]]) -> int:
        pairs = (pair for group in groups for pair in group if -TRUE not in pair)
        return any_of(self._clauses, [all_of(self._clauses, pair) for pair in pairs])
