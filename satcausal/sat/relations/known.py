"""A known graph as a source of relations, asked on demand.

The basis has large sets, so with a bound on the sets each is shrunk to a minimal separator, and kept if it is then
small enough. A candidate that agrees on the whole basis fits. One that agrees only on those that were kept is checked
against a table of all the small sets, which is built when first needed. A design of at most 5,000 tests is always
tabulated, since that is quicker.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from satcausal.graphs.bits import members
from satcausal.graphs.condition import Condition
from satcausal.graphs.connection import Connection, Inseparability
from satcausal.graphs.experiment import Experiment, count_tests, largest_given_within
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import tick
from satcausal.sat.relations.basis import BasisSet, inseparable_pairs
from satcausal.sat.relations.deductions import Deductions
from satcausal.sat.relations.packing import tabulate
from satcausal.sat.relations.sheet import Relation, Sheet, Violation, violations

SMALL_TABLE = 5_000
"""So many tests are checked sooner in a table than by the basis."""
LARGE_TABLE = 300_000_000
"""Only a table tells whether two graphs that differ also do so on small sets. It takes a few bits a test."""
_PART_TABLE = 2_000_000
_WIDE_SHEET = 2_000
"""With fewer lanes, the time of a check is the interpreter's."""


def is_too_large_for_a_basis(design: Sequence[Experiment], size: int) -> bool:
    """It takes some bits for each node and each pair of each experiment."""
    return count_tests(design, 0) * size > 200_000_000


class KnownGraph:
    """Every relation that a design would show in a graph, without running the tests ahead.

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
    ) -> None:
        if all(each.largest_given(max_given) == each.largest_given(None) for each in design):
            max_given = None
        self.graph, self.design, self.sigma, self.max_given = graph, design, sigma, max_given
        self.origin = origin
        self._basis: BasisSet | None = None
        self._table: list[Sheet] | None = None
        self._inseparable: dict[int, set[tuple[int, int]]] = {}
        self.deductions: Deductions | None = None
        self.sheets: list[Sheet]
        """The relations at hand. A graph that agrees with them may still differ on others."""
        if count_tests(design, max_given) <= SMALL_TABLE or is_too_large_for_a_basis(
            design, graph.layout.size
        ):
            self.sheets = tabulate(graph, design, max_given, sigma, origin)
            return
        self._basis = basis = BasisSet(design, graph.layout.size, sigma, origin)
        self._own = list(basis.sheets(graph))
        minimal = basis.minimal(self._own[0], graph, max_given)
        separations = self._own if max_given is None else [minimal]
        self.sheets = [*separations, *tabulate(graph, design, 0, sigma, origin)]
        self.deductions = Deductions(basis, graph, separations[0], minimal)
        self._adjacent = basis.among_dependent(self._own[0])
        if len(basis.pairs) > _WIDE_SHEET + 8 * len(self._adjacent.pairs):  # Most candidates fail on these.
            self._own = [next(self._adjacent.sheets(graph)), *self._own]

    def entails(self, condition: Condition) -> bool | None:
        """The value of a condition in all graphs with these relations, where that needs no reasoning."""
        match condition:
            case Connection(x, y, given, do) if self._experiment_for(x, y, given, do):
                return condition.holds(self.graph)
            case Inseparability(x, y, _, given) if self.shows_adjacencies(given):
                if given not in self._inseparable:
                    self._inseparable[given] = inseparable_pairs(self.graph, self.sigma, given)
                return (min(x, y), max(x, y)) in self._inseparable[given]
        return None

    def shows_adjacencies(self, given: int) -> bool:
        """Whether every set that holds these nodes is tested passively on all the others."""
        return self.max_given is None and Experiment(self.graph.layout.nodes ^ given, 0, given) in self.design

    def violations(self, graph: Graph) -> Iterator[Violation]:
        """Some of the relations that `graph` gets wrong, if it gets any wrong."""
        if self._basis is None:
            yield from violations(self.sheets, graph, self.sigma)
        elif self.max_given is None:
            yield from self._differences(self._basis, graph)
        else:
            yield from violations(self.sheets, graph, self.sigma)
            minimal = self._basis.minimal(next(self._basis.sheets(graph)), graph, self.max_given)
            yield from self._disputed([minimal])
            if not self._is_equivalent(self._basis, graph):
                yield from violations(self._bounded_table(), graph, self.sigma)

    def vouches_for(self, graph: Graph) -> bool:
        """Whether `graph`, in which `violations` found nothing, is proved to agree on every test."""
        if self._basis is None or graph == self.graph:
            return True
        if self.max_given is None:
            return self._basis.is_complete_for(self.graph) and self._basis.is_complete_for(graph)
        is_tabulated = count_tests(self.design, self.max_given) <= LARGE_TABLE
        return is_tabulated or self._is_equivalent(self._basis, graph)

    def known_of(self, nodes: int, given: int, do: int) -> Iterator[tuple[int, int, bool]]:
        """(node, other, independent) for each relation of one of the nodes under the two sets."""
        testable = [each.testable(given, self.max_given) for each in self.design if each.do == do]
        for node in members(nodes):
            others = 0
            for together in testable:
                others |= together if together >> node & 1 else 0
            reached, _ = Connection(node, node, given, do, self.sigma).reach(node, self.graph)
            for other in members(others & ~(1 << node)):
                yield node, other, not reached >> other & 1

    def shrunk(self, relation: Relation, graph: Graph) -> Relation:
        """For a relation that `graph` gets wrong, another such with as many given nodes dropped as can be."""
        x, y, given, do = relation[:4]
        if (experiment := self._experiment_for(x, y, given, do)) is None:
            return relation
        for node in members(given & ~experiment.given):
            test = Connection(x, y, given ^ 1 << node, do, self.sigma)
            if test.holds(graph) == relation.independent != test.holds(self.graph):
                given = test.given
        if given == relation.given:
            return relation
        return self.shrunk(relation._replace(given=given, origin=self.origin, line=0, p=None), graph)

    def _experiment_for(self, x: int, y: int, given: int, do: int) -> Experiment | None:
        pair = 1 << x | 1 << y
        alike = (each for each in self.design if each.do == do)
        return next((each for each in alike if not pair & ~each.testable(given, self.max_given)), None)

    def _differences(self, basis: BasisSet, graph: Graph) -> Iterator[Violation]:
        """Two graphs have the same separations just when the basis of each holds in the other.

        Where both have a MAG, it is enough that one has the separations and the adjacencies of the other.
        """
        yield from violations(self._own, graph, self.sigma)
        if self.sigma or (graph.is_acyclic() and self.graph.is_acyclic()):
            tick()
            sheet = next(self._adjacent.sheets(graph))
            if any(sheet.independent):
                yield sheet.flipped(sheet.independent), sheet.independent
        else:
            yield from self._disputed(basis.sheets(graph))

    def _disputed(self, sheets: Iterable[Sheet]) -> Iterator[Violation]:
        """Another graph's relations that are wrong, put right."""
        for sheet, wrong in violations(sheets, self.graph, self.sigma):
            yield sheet.flipped(wrong), wrong

    def _is_equivalent(self, basis: BasisSet, graph: Graph) -> bool:
        """Whether `graph` is proved to agree on sets of every size."""
        if any(self._differences(basis, graph)):
            return False
        return basis.is_complete_for(self.graph) and basis.is_complete_for(graph)

    def _bounded_table(self) -> list[Sheet]:
        """Every test up to the bound or, where those are too many, the ones with the smallest sets."""
        if self._table is None:
            largest = self.max_given
            if count_tests(self.design, largest) > LARGE_TABLE:
                largest = largest_given_within(self.design, _PART_TABLE, largest or 0)
            self._table = tabulate(self.graph, self.design, largest, self.sigma, self.origin)
        return self._table
