"""Reads formulas, which use names, as conditions on graphs."""

from __future__ import annotations

from satcausal.errors import InputError
from satcausal.graphs.bias import Bias
from satcausal.graphs.condition import Condition, HasEdge
from satcausal.graphs.connection import Connection, Inseparability
from satcausal.graphs.directed import Ancestry, LongCycle, Route, SeriesAncestry
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import (
    Adjacent,
    Atom,
    Biased,
    Confounder,
    Dependent,
    Edge,
    Formula,
    LongLoop,
    Path,
)
from satcausal.knowledge.temporal import SeriesPath


class Semantics:
    """The meaning of atoms for one list of variables and one separation criterion."""

    def __init__(self, variables: tuple[str, ...], sigma: bool = False) -> None:
        self.empty = Graph(variables)
        self.sigma = sigma
        self._conditions: dict[Atom, Condition] = {}

    def holds(self, formula: Formula, graph: Graph) -> bool:
        return formula.evaluate(lambda atom: self.condition(atom).holds(graph))

    def validate(self, formula: Formula) -> None:
        """Raise an `InputError` if the formula names unknown variables or relates one to itself."""
        for atom in formula.atoms():
            self.condition(atom)

    def condition(self, atom: Atom) -> Condition:
        condition = self._conditions.get(atom)
        if condition is None:
            condition = self._conditions[atom] = self._interpret(atom)
        return condition

    def _interpret(self, atom: Atom) -> Condition:
        graph = self.empty
        match atom:
            case Edge(cause, effect):
                return HasEdge(graph.layout.arrow(*graph.pair(cause, effect)))
            case Confounder(a, b):
                return HasEdge(graph.layout.confounder(*graph.pair(a, b)))
            case Adjacent(a, b, given):
                return Inseparability(*graph.pair(a, b), self.sigma, graph.node_set(given))
            case Dependent(x, y, given, do):
                return Connection(*graph.pair(x, y), graph.node_set(given), graph.node_set(do), self.sigma)
            case Biased(cause, outcome, given, do):
                ends = graph.pair(cause, outcome)
                return Bias(*ends, graph.node_set(given), graph.node_set(do), self.sigma)
            case LongLoop(length):
                return LongCycle(length)
            case SeriesPath(cause, effect, window):
                return SeriesAncestry(window, Ancestry(*map(window.series.index, (cause, effect))))
            case Path(stops) if atom.is_plain():
                return Ancestry(*map(graph.node, stops))
            case Path(stops, min_length, max_length, avoiding):
                return Route(tuple(map(graph.node, stops)), min_length, max_length, graph.node_set(avoiding))
        raise InputError(f"{type(atom).__name__} is not an atom that satcausal knows")
