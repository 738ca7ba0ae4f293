"""The boundary between walks in Python and the facts that the `.lp` files read."""

from __future__ import annotations

from collections.abc import Hashable

from satcausal.graphs.bits import members
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.graph import Graph

RULE_FILES = ("graph.lp", "connection.lp", "ancestry.lp")

Fact = tuple[str, tuple[int, ...]]
"""A predicate and its arguments. Only numbers cross the boundary, so no name can be read as a rule."""


class Requests:
    """Collects what must be grounded next. Each method returns the atom that will hold its answer."""

    def __init__(self) -> None:
        self._keys: dict[Hashable, int] = {}
        self._batch = 0
        self._facts: list[Fact] = []
        self._programs: set[str] = set()

    def take_batch(self) -> tuple[int, list[Fact], list[str]]:
        """The number of the batch, its facts, and the programs to ground with it, in order."""
        batch = self._batch, self._facts, sorted(self._programs)
        self._batch, self._facts, self._programs = self._batch + 1, [], set()
        return batch

    def edges(self, possible: Graph) -> list[Fact]:
        """An atom for each possible edge, in the order of their bits."""
        layout = possible.layout
        atoms = [
            ("edge" if edge < layout.square else "confounder", layout.ends(edge))
            for edge in members(possible.edges)
        ]
        self._facts += [(f"possible_{kind}", ends) for kind, ends in atoms]
        self._programs.add("graph")
        return list(atoms)

    def covers(self, connection: Connection) -> bool:
        return ("connection", connection.family) in self._keys

    def walk(self, walk: Connection | Ancestry) -> Fact:
        if isinstance(walk, Connection):
            return self._connection(walk)
        return "descendant", (self._world(walk.do), walk.source, walk.target)

    def _connection(self, connection: Connection) -> Fact:
        if not self.covers(connection) and self.covers(connection.reversed()):
            connection = connection.reversed()
        query, is_new = self._key("connection", connection.family)
        if is_new:
            self._add("query", self._batch, query, connection.x)
            self._add_sets(query, given=connection.given, set=connection.do)
            if connection.sigma and connection.given:
                self._add("sigma", query, self._world(connection.do))
        return "reached", (query, connection.y)

    def _world(self, do: int) -> int:
        world, is_new = self._key("ancestry", do)
        if is_new:
            self._add("world", self._batch, world)
            self._add_sets(world, cut=do)
        return world

    def _key(self, program: str, identity: Hashable) -> tuple[int, bool]:
        """A small number for a request, because clingo's integers cannot hold node sets."""
        is_new = (program, identity) not in self._keys
        if is_new:
            self._keys[program, identity] = len(self._keys)
            self._programs.add(program)
        return self._keys[program, identity], is_new

    def _add(self, predicate: str, *arguments: int) -> None:
        self._facts.append((predicate, arguments))

    def _add_sets(self, key: int, **node_sets: int) -> None:
        for predicate, nodes in node_sets.items():
            for node in members(nodes):
                self._add(predicate, key, node)
