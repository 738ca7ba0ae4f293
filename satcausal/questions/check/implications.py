"""The independences that a graph implies for each data set, and their tests."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

from satcausal.evidence.tester import DatasetTester
from satcausal.graphs.connection import Connection
from satcausal.model.bits import bitset, members
from satcausal.model.dataset import Dataset
from satcausal.model.formula import Dependent
from satcausal.model.graph import Graph
from satcausal.relations.packing import Experiment
from satcausal.relations.separators import separator
from satcausal.statistics.estimation.association import robust_p_value


@dataclass(frozen=True, eq=False)
class Site:
    """A data set, in terms of the nodes of the user's graph."""

    tester: DatasetTester
    design: Experiment
    contexts: int

    @classmethod
    def of(
        cls, tester: DatasetTester, graph: Graph, hidden: Collection[str], selected: Collection[str]
    ) -> Site:
        def nodes(names: Collection[str]) -> int:
            return graph.node_set(name for name in names if name in graph.variables)

        data = tester.data
        given = nodes((*data.given, *selected))
        design = Experiment(nodes(data.columns) & ~nodes(hidden) & ~given, nodes(data.do), given)
        return cls(tester, design, nodes(data.contexts))

    @property
    def data(self) -> Dataset:
        return self.tester.data

    def has_pair(self, x: int, y: int) -> bool:
        """How contexts or set variables go together was the experimenter's choice, and is no test of the graph."""
        pair = bitset((x, y))
        return self.design.measured & pair == pair and bool(pair & ~self.contexts & ~self.design.do)

    def pairs(self) -> Iterator[tuple[int, int]]:
        return (pair for pair in combinations(members(self.design.measured), 2) if self.has_pair(*pair))

    def separation(self, graph: Graph, x: int, y: int, sigma: bool) -> Connection | None:
        """A connection of the pair that the graph lacks and these data could show."""
        design = self.design
        always = design.given | self.contexts & ~bitset((x, y))
        chosen = separator(graph, x, y, Experiment(design.measured, design.do, always), sigma)
        return None if chosen is None else Connection(x, y, chosen | always, design.do, sigma)


class TestedSeparation(NamedTuple):
    site: Site
    connection: Connection
    p: float | None
    """None if there are too few rows."""
    corrected_p: float = 1.0


class Examiner:
    """Tests graphs over one list of variables. A test is run once, however many graphs imply it.

    If it `confirms`, a small p-value stands only as far as a robust test bears it out.
    """

    def __init__(
        self,
        empty: Graph,
        sites: Sequence[Site],
        sigma: bool,
        level: float,
        confirms: bool,
        tick: Callable[[], None],
    ) -> None:
        self.empty, self.sites, self.sigma, self.level, self.tick = empty, sites, sigma, level, tick
        self.pairs = sum(1 for site in sites for _ in site.pairs())
        self._confirms = confirms
        self.p_value = cache(self._p_value)

    def examine(self, graph: Graph) -> list[TestedSeparation]:
        """One independence for each pair that a data set could separate, smallest p first."""
        found = []
        for site in self.sites:
            for x, y in site.pairs():
                self.tick()
                if connection := site.separation(graph, x, y, self.sigma):
                    found.append(TestedSeparation(site, connection, self.p_value(site, connection)))
        return _corrected(found)

    def is_rejected(self, tested: TestedSeparation) -> bool:
        return tested.corrected_p < self.level

    def atom(self, site: Site, connection: Connection) -> Dependent:
        """In full, with what the data were given and had set that the graph does not name."""
        names, data = self.empty.names, site.data
        x, y = (self.empty.variables[node] for node in (connection.x, connection.y))
        return Dependent(x, y, {*names(connection.given), *data.given, *data.contexts} - {x, y}, data.do)

    def columns(self, site: Site, connection: Connection) -> tuple[str, str, list[str]]:
        atom = self.atom(site, connection)
        return atom.x, atom.y, [name for name in site.data.columns if name in atom.given]

    def _p_value(self, site: Site, connection: Connection) -> float | None:
        tester, data = site.tester, site.data
        x, y, given = self.columns(site, connection)
        chosen = [tester.empty.node(name) for name in given if name not in (*data.given, *data.contexts)]
        p = next((each.p for each in tester.test_sets(*tester.empty.pair(x, y), [chosen], self.tick)), None)
        if p is not None and p < self.level and self._confirms:
            return max(p, robust_p_value(data, x, y, given) or 0)
        return p


def _corrected(found: Sequence[TestedSeparation]) -> list[TestedSeparation]:
    """Holm's method, which holds however the tests depend on each other."""
    with_p = sorted(((each.p, each) for each in found if each.p is not None), key=lambda item: item[0])
    corrected, highest = [], 0.0
    for rank, (p, each) in enumerate(with_p):
        highest = min(1.0, max(highest, p * (len(with_p) - rank)))
        corrected.append(each._replace(corrected_p=highest))
    return corrected + [each for each in found if each.p is None]
