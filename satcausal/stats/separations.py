"""Puts the separations of a graph to the data."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from satcausal.dataset import Dataset
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.graphs.separators import ancestors
from satcausal.runtime.clock import tick
from satcausal.stats.association import LEVEL, Association
from satcausal.stats.design import Design
from satcausal.stats.sufficient import Variation

_FALSE_REJECTIONS = 0.01
"""The chance that the data reject any independence of a true graph."""


class Testable(Protocol):
    """A sample of the data model, or a data set under a test that the user named."""

    @property
    def data(self) -> Dataset: ...

    @property
    def variation(self) -> Variation: ...

    @property
    def remark(self) -> str: ...

    @property
    def design(self) -> Design: ...

    def test(self, x: int, y: int, given: int, level: float = LEVEL) -> Association: ...

    def modifier(self, x: int, y: int) -> int: ...


def label(source: Testable) -> str:
    return ", ".join(filter(None, (source.data.name, source.remark)))


class TestedConnection(NamedTuple):
    source: Testable
    connection: Connection
    association: Association

    @classmethod
    def of(cls, source: Testable, connection: Connection, level: float = LEVEL) -> TestedConnection:
        return cls(source, connection, source.test(connection.x, connection.y, connection.given, level))


def direct_test(
    source: Testable, graph: Graph, x: int, y: int, sigma: bool, minimal: bool = True, level: float = LEVEL
) -> tuple[TestedConnection, bool]:
    """The pair's test given what blocks its other paths, and whether it does. If nothing does, its ancestors serve."""
    design = source.design
    rest = graph.with_edges(graph.edges & ~graph.layout.between(x, y)) if graph.joins(x, y) else graph
    separation = design.separation(rest, x, y, sigma, minimal, source.modifier(x, y))
    connection = separation or design.connection(x, y, ancestors(rest, 1 << x | 1 << y, design.do), sigma)
    return TestedConnection.of(source, connection, level), separation is not None


def implied(sources: Iterable[Testable], graph: Graph, sigma: bool) -> Iterator[tuple[Testable, Connection]]:
    """One independence for each pair that the graph separates, in each source."""
    for source in sources:
        design = source.design
        for x, y in design.pairs():
            tick()
            if not graph.joins(x, y, design.do) and (
                connection := design.separation(graph, x, y, sigma, wanted=source.modifier(x, y))
            ):
                yield source, connection


def rejected(independences: Sequence[tuple[Testable, Connection]]) -> Iterator[TestedConnection]:
    """By Bonferroni's method."""
    for source, connection in independences:
        tick()
        level = _FALSE_REJECTIONS / len(independences)
        if (tested := TestedConnection.of(source, connection, level)).association.is_below(level):
            yield tested
