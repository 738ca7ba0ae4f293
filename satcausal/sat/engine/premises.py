"""The relations of a known graph from which most conclusions follow in a few steps, and the laws that tie them.

They are its minimal separations, and the dependences that arise when one node leaves or joins such a set. They
are the premises of Claassen and Heskes' logical account of FCI.
"""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.encodings.laws import Law, of_ancestry, of_one_more_given, of_paths
from satcausal.graphs.bits import members, nodes_of
from satcausal.graphs.condition import HasEdge
from satcausal.graphs.connection import Connection
from satcausal.graphs.directed import Ancestry
from satcausal.graphs.experiment import Experiment
from satcausal.sat.relations.known import KnownGraph
from satcausal.sat.relations.sheet import Relation


class Premises:
    def __init__(self, known: KnownGraph) -> None:
        self._known = known
        self.relations: list[Relation] = []
        """Filled as `laws` runs."""
        self._near = [neighbours for *_, neighbours in known.graph.around()]

    def laws(self) -> Iterator[Law]:
        known = self._known
        if known.deductions is None:
            return
        for do in dict.fromkeys((0, *(experiment.do for experiment in known.design))):
            yield from of_ancestry(known.graph.layout, do, self._near)
        for x, y, given, experiment in known.deductions.minimal_separations():
            yield from self._around(Connection(x, y, given, experiment.do, known.sigma), experiment)
        for experiment in known.design:
            for cause in nodes_of(experiment.do & experiment.measured):
                yield from self._effects_of(cause, experiment)

    def _around(self, pair: Connection, experiment: Experiment) -> Iterator[Law]:
        x, y, given, do, graph = pair.x, pair.y, pair.given, pair.do, self._known.graph
        self._add(pair, independent=True)
        yield from (([HasEdge(edge)], [pair]) for edge in members(graph.layout.between(x, y, do)))
        yield from of_paths(pair)
        for third in nodes_of(given & experiment.measured):
            self._add(without := Connection(x, y, given ^ 1 << third, do, pair.sigma), independent=False)
            yield from of_one_more_given(without, third)
        beside = (self._near[x] | self._near[y]) & experiment.measured & ~given
        for third in nodes_of(beside & pair.reach(x, graph)[0] & pair.reach(y, graph)[0]):
            if experiment.testable(given | 1 << third, self._known.max_given):
                self._add(Connection(x, y, given | 1 << third, do, pair.sigma), independent=False)
                yield from of_one_more_given(pair, third)

    def _effects_of(self, cause: int, experiment: Experiment) -> Iterator[Law]:
        """Whatever depends outright on a node that was set is its effect."""
        do, known = experiment.do, self._known
        for effect in (
            () if experiment.given else nodes_of(known.graph.descendants(do)[cause] & experiment.measured)
        ):
            self._add(
                pair := Connection(min(cause, effect), max(cause, effect), 0, do, known.sigma),
                independent=False,
            )
            yield [pair], [Ancestry(cause, effect, do)]

    def _add(self, test: Connection, independent: bool) -> None:
        self.relations.append(
            Relation(test.x, test.y, test.given, test.do, independent, None, self._known.origin)
        )
