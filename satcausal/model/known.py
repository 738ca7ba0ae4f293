"""A known graph as a source of relations, asked on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from satcausal.model.basis import Basis
from satcausal.model.bits import members
from satcausal.model.connection import Connection
from satcausal.model.graph import Graph
from satcausal.model.packing import Experiment, count_tests, largest_given_within, pack, tabulate
from satcausal.model.sheet import Relation, Sheet, violations

SMALL_TABLE = 100_000
"""So many tests take a few bits each and are checked in an instant. Their small sets teach a solver most."""
LARGE_TABLE = 300_000_000
"""A bound on the sets rules out the basis, whose sets are large. A table of this size then stands in."""


class KnownGraph:
    """Every relation that a design would show in a graph. Only the tests with small sets are run ahead.

    >>> chain, fork = Graph("abc", [("a", "b"), ("b", "c")]), Graph("abc", [("b", "a"), ("b", "c")])
    >>> any(KnownGraph(chain, [Experiment(0b111)], sigma=False).violations(fork))
    False
    """

    def __init__(
        self,
        graph: Graph,
        design: Sequence[Experiment],
        sigma: bool,
        max_given: int | None = None,
        origin: str = "",
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self.graph, self.design, self.sigma = graph, design, sigma
        self._max_given, self._origin = max_given, origin
        size = graph.layout.size
        bounded = [each for each in design if each.largest_given(max_given) < each.largest_given(None)]
        tabulated = largest_given_within(design, SMALL_TABLE, size if max_given is None else max_given)
        if bounded and count_tests(design, max_given) <= LARGE_TABLE:
            tabulated = size if max_given is None else max_given
        self._table = tabulate(graph, design, tabulated, sigma, origin, tick)
        rest = [each for each in design if each.largest_given(max_given) > tabulated]
        self._basis = Basis(rest, size, sigma, origin) if rest else None
        self._own = list(self._basis.sheets(graph)) if self._basis else []
        self._is_bounded = any(each in bounded for each in rest)

    @property
    def sheets(self) -> list[Sheet]:
        """The relations at hand. A graph that agrees with them may still differ on others."""
        return self._table if self._is_bounded else self._table + self._own

    def violations(
        self, graph: Graph, tick: Callable[[], None] = lambda: None
    ) -> Iterator[tuple[Sheet, list[int]]]:
        """Sheets of relations that `graph` gets wrong, with the wrong lanes of each target."""
        yield from violations(self._table, graph, self.sigma, tick)
        for sheet, wrong in self._differences(graph, tick):
            if not self._is_bounded:
                yield sheet, wrong
                continue
            for relation in sheet.relations(wrong):
                tick()
                if self.allows((shrunk := self.shrunk(relation, graph)).connection(self.sigma)):
                    yield from violations(pack([shrunk], graph.layout.size), graph, self.sigma)

    def vouches_for(self, graph: Graph) -> bool:
        """Whether `graph`, in which `violations` found nothing, is proved to agree on every test."""
        if self._basis is None:
            return True
        if self._is_bounded and any(self._differences(graph, lambda: None)):
            return False
        return self._basis.is_complete_for(self.graph) and self._basis.is_complete_for(graph)

    def allows(self, test: Connection) -> bool:
        return any(
            each.do == test.do
            and not (1 << test.x | 1 << test.y) & ~each.testable(test.given, self._max_given)
            for each in self.design
        )

    def known_of(self, nodes: int, given: int, do: int) -> Iterator[tuple[int, int, bool]]:
        """(node, other, independent) for each relation of one of the nodes under the two sets."""
        testable = [each.testable(given, self._max_given) for each in self.design if each.do == do]
        for node in members(nodes):
            others = 0
            for together in testable:
                others |= together if together >> node & 1 else 0
            reached, _ = Connection(node, node, given, do, self.sigma).reach(node, self.graph)
            for other in members(others & ~(1 << node)):
                yield node, other, not reached >> other & 1

    def shrunk(self, relation: Relation, graph: Graph) -> Relation:
        """A relation of the same pair that `graph` also gets wrong, from which no given node can be dropped."""
        x, y, given, do = relation[:4]
        pair = 1 << x | 1 << y
        fixed = next(each.given for each in self.design if each.do == do and not pair & ~each.testable(given))
        while True:
            before = given
            for node in members(given & ~fixed):
                test = Connection(x, y, given ^ 1 << node, do, self.sigma)
                if test.holds(graph) == relation.independent != test.holds(self.graph):
                    given = test.given
            if given == before:
                return relation._replace(given=given)

    def _differences(self, graph: Graph, tick: Callable[[], None]) -> Iterator[tuple[Sheet, list[int]]]:
        """Two graphs have the same separations just when the basis of each holds in the other."""
        yield from violations(self._own, graph, self.sigma, tick)
        for sheet in self._basis.sheets(graph) if self._basis else ():
            tick()
            wrong = sheet.violated(self.graph, self.sigma)
            if any(wrong):
                yield sheet.flipped(wrong), wrong
