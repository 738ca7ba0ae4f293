"""The independences that a user's graph implies for each data set, and their tests."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from satcausal.findings.checks import Implication
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Dependent
from satcausal.runtime.clock import tick
from satcausal.stats.association import Association
from satcausal.stats.design import Design
from satcausal.stats.separations import Testable, label
from satcausal.stats.sufficient import Variation


@dataclass(frozen=True, eq=False)
class Site:
    """A source of tests, with its design in the nodes of the user's graph."""

    source: Testable
    design: Design

    @classmethod
    def of(cls, source: Testable, graph: Graph, hidden: Collection[str], selected: Collection[str]) -> Site:
        measured, do, given, past = Design.of(source.data, graph)
        if source.variation is Variation.WITHIN:  # This conditions on the groups.
            given |= graph.node_set(name for name in source.data.grouped_by if name in graph.variables)
        unused = graph.node_set((*hidden, *selected))
        return cls(source, Design(measured & ~unused, do, given | graph.node_set(selected), past))


class TestedSeparation(NamedTuple):
    site: Site
    connection: Connection
    association: Association
    corrected_p: float = 1.0


class Examiner:
    """Tests graphs over the variables of `empty`. `study` numbers those of the data."""

    def __init__(self, empty: Graph, study: Graph, sites: Sequence[Site], sigma: bool, level: float) -> None:
        self.empty, self.sites, self.sigma, self.level = empty, sites, sigma, level
        self.pairs = sum(1 for site in sites for _ in site.design.pairs())
        self.study = study
        self.test = cache(self._test)

    def examine(self, graph: Graph) -> list[TestedSeparation]:
        """One independence for each pair that a data set could separate, smallest p first."""
        found = []
        for site in self.sites:
            for x, y in site.design.pairs():
                tick()
                if connection := self.separation(site, graph, x, y):
                    found.append(TestedSeparation(site, connection, self.test(site, connection)))
        return _corrected(found)

    def separation(self, site: Site, graph: Graph, x: int, y: int) -> Connection | None:
        names, study = graph.variables, self.study
        modifiers = study.names(site.source.modifier(*sorted(study.pair(names[x], names[y]))))
        wanted = graph.node_set(name for name in modifiers if name in names)
        return site.design.separation(graph, x, y, self.sigma, wanted=wanted)

    def is_rejected(self, tested: TestedSeparation) -> bool:
        return tested.corrected_p < self.level

    def atom(self, site: Site, connection: Connection) -> Dependent:
        """In full, with what the data were given and had set that the graph does not name."""
        names, data = self.empty.names, site.source.data
        x, y = (self.empty.variables[node] for node in (connection.x, connection.y))
        return Dependent(x, y, {*names(connection.given), *data.given, *data.contexts} - {x, y}, data.do)

    def _test(self, site: Site, connection: Connection) -> Association:
        atom, study = self.atom(site, connection), self.study
        given = study.node_set(name for name in atom.given if name in site.source.data.columns)
        x, y = sorted(study.pair(atom.x, atom.y))
        return site.source.test(x, y, given, self.level)


def implications(tested: Sequence[TestedSeparation], examiner: Examiner) -> Iterator[Implication]:
    for each in tested:
        atom = examiner.atom(each.site, each.connection)
        found = each.association
        name = label(each.site.source)
        if found.p is not None:
            size, is_rejected = found.signed if found.freedom else None, examiner.is_rejected(each)
            yield Implication(
                str(~atom), (atom.x, atom.y), name, found.p, each.corrected_p, is_rejected, size
            )


def _corrected(found: Sequence[TestedSeparation]) -> list[TestedSeparation]:
    """Holm's method, which holds however the tests depend on each other."""
    with_p = [(p, each) for each in found if (p := each.association.p) is not None]
    corrected, highest = [], 0.0
    for rank, (p, each) in enumerate(sorted(with_p, key=lambda item: item[0])):
        highest = min(1.0, max(highest, p * (len(with_p) - rank)))
        corrected.append(each._replace(corrected_p=highest))
    return corrected + [each for each in found if each.association.p is None]
