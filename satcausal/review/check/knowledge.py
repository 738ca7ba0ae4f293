"""The part of hard knowledge that bears on a user's graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from satcausal.errors import InputError
from satcausal.graphs.graph import Graph
from satcausal.io.graphs.sketch import Sketch
from satcausal.knowledge.formula import Formula, Statement, conjuncts
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics


class ApplicableKnowledge:
    """Knowledge speaks of the study's variables, so a graph is read with its other ones hidden."""

    def __init__(
        self, knowledge: Iterable[Statement], graph: Graph, hidden: Iterable[str], sigma: bool
    ) -> None:
        self._hidden = set(hidden)
        self.semantics = Semantics(self.visible(graph).variables, sigma)
        facts = (statement for statement in knowledge if statement.weight is None)
        self._parts = {statement: list(self._applicable(statement.formula)) for statement in facts}
        self._rules = Rules(self.semantics, (part for parts in self._parts.values() for part in parts))
        self.forbid_loops = self._rules.forbid_cycles

    def visible(self, graph: Graph) -> Graph:
        if not self._hidden:
            return graph
        return Sketch(
            dict.fromkeys(graph.variables), self._hidden, graph.directed, graph.confounded
        ).projected()

    def allow(self, graph: Graph) -> bool:
        return self._rules.allow(self.visible(graph))

    def broken(self, graph: Graph) -> list[tuple[Statement, Formula]]:
        """Each part of a statement that the graph gets wrong."""
        if self.allow(graph):
            return []
        visible, holds = self.visible(graph), self.semantics.holds
        return [
            (each, part) for each, parts in self._parts.items() for part in parts if not holds(part, visible)
        ]

    def kept(self, graph: Graph) -> list[Formula]:
        visible = self.visible(graph)
        return [
            part for parts in self._parts.values() for part in parts if self.semantics.holds(part, visible)
        ]

    def _applicable(self, formula: Formula) -> Iterator[Formula]:
        for part, value in conjuncts(formula):
            try:
                self.semantics.validate(part)
            except InputError:  # It names a variable that the graph lacks.
                continue
            yield part if value else ~part
