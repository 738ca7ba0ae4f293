"""The fewest edges to add, remove or reverse so that a graph fits.

A greedy pass finds some repair. A search then tries every smaller one, as far as a fixed amount of work allows. Any
repair must open a walk for each rejected independence, so the search need only try the edges of one cut at a time.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import islice, product
from operator import or_, xor
from typing import NamedTuple

from satcausal.findings.checks import Change, Repair
from satcausal.graphs.bits import bitset, lowest, members
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula
from satcausal.knowledge.semantics import Semantics
from satcausal.review.check.implications import Examiner, TestedSeparation
from satcausal.review.check.knowledge import ApplicableKnowledge
from satcausal.runtime.budget import Spent
from satcausal.runtime.clock import tick

_WORK = 150_000
"""In walks through a graph, so that the answer does not depend on the machine."""
_WALKS_PER_PAIR = 6
_LARGEST_SEARCHED = 12
_OPTIONS = 8
_SHOWN = 5


class _Edit(NamedTuple):
    """One of the two is 0, unless an arrow is reversed."""

    removed: int
    added: int


_Edits = frozenset[_Edit]


def fewest_changes(
    graph: Graph, examiner: Examiner, knowledge: ApplicableKnowledge, unsettable: Collection[str]
) -> tuple[list[Repair], bool]:
    """The smallest repairs found, and whether none is smaller.

    Only if it must does a repair bring the first loop, or an arrow into what cannot be set, such as age.
    """
    fixed = graph.node_set(name for name in unsettable if name in graph.variables)
    is_acyclic = graph.is_acyclic()
    for acyclic, spared in dict.fromkeys(
        product((is_acyclic, is_acyclic and knowledge.forbid_loops), (fixed, 0))
    ):
        repairs, fewest = _RepairSearch(graph, examiner, knowledge, acyclic, spared).repairs()
        if repairs:
            break
    return repairs, fewest


class _RepairSearch:
    def __init__(
        self, graph: Graph, examiner: Examiner, knowledge: ApplicableKnowledge, acyclic: bool, spared: int
    ) -> None:
        self._acyclic = acyclic
        self._graph, self._examiner, self._knowledge = graph, examiner, knowledge
        self._semantics = Semantics(graph.variables, examiner.sigma)
        nodes, layout = reduce(or_, (site.design.measured for site in examiner.sites)), graph.layout
        system = nodes & ~reduce(or_, (site.design.contexts for site in examiner.sites))
        self._addable = layout.arrows_between(nodes, system & ~spared) | layout.confounders_between(
            system, system
        )
        self._needed: dict[Connection, None] = {}
        """The connections that the data have been found to show, strongest first."""
        self._examined: dict[Graph, list[TestedSeparation]] = {}
        self._work = math.inf
        """What is left of it. The greedy pass is always finished."""

    def repairs(self) -> tuple[list[Repair], bool]:
        greedy = self._greedy()
        found, size, self._work = [] if greedy is None else [greedy], 1, _WORK
        with suppress(Spent):
            if greedy is not None:
                found = [greedy := self._improved(greedy)]
            while size <= (_LARGEST_SEARCHED if greedy is None else len(greedy)):
                for edits in self._search(frozenset(), size, set()):
                    found = [each for each in found if len(each) <= len(edits) and each != edits] + [edits]
                if found and len(found[0]) == size:
                    break
                size += 1
        best = sorted(found, key=self._rank)[:_SHOWN]
        return [self._repair(edits) for edits in best], bool(best) and len(best[0]) <= size

    def _greedy(self) -> _Edits | None:
        """Join each pair that fails, strongest first, and repeat while new ones fail.

        At first each choice is examined in full. Once that has cost too much, only the known failures guide it.
        """
        edits = self._lawful()
        while edits is not None and not self._fits(self._applied(edits)):
            graph = self._applied(edits)
            is_careful = (
                len(self._examined) + _OPTIONS
            ) * self._examiner.pairs * _WALKS_PER_PAIR < _WORK // 2
            failures = self._rejected(graph) if is_careful else []
            for connection in failures[:1] or list(self._missing(graph)):
                if edits is not None and not connection.holds(self._applied(edits)):
                    edits = self._opened(connection, edits, is_careful)
        return edits

    def _lawful(self) -> _Edits | None:
        """Edits after which the graph obeys the knowledge."""
        edits: _Edits = frozenset()
        while broken := self._knowledge.broken(graph := self._applied(edits)):
            mending = self._mending(broken[0][1], graph)
            options = [edits | {edit} for edit in mending if self._is_open(edit, edits)]
            graphs = list(map(self._applied, options))
            faults = [
                len(self._knowledge.broken(each)) + (self._acyclic and not each.is_acyclic())
                for each in graphs
            ]
            if not options or min(faults) >= len(broken):
                return None
            edits = options[faults.index(min(faults))]
        return edits if self._is_allowed(graph) else None

    def _opened(self, connection: Connection, edits: _Edits, is_careful: bool) -> _Edits | None:
        """One more edit, between the pair itself if that is allowed: the one that leaves least unexplained."""
        graph = self._applied(edits)
        direct = self._additions(graph.layout.between(connection.x, connection.y, connection.do), graph)
        missing = list(self._missing(graph))

        def faults(option: _Edits) -> int:
            after = self._applied(option)
            return (
                len(self._rejected(after)) if is_careful else sum(not each.holds(after) for each in missing)
            )

        for candidates in (direct, self._openings(connection, graph)):
            options = (edits | {edit} for edit in candidates if self._is_open(edit, edits))
            useful = (
                each
                for each in options
                if connection.holds(after := self._applied(each)) and self._is_allowed(after)
            )
            if best := min(islice(useful, _OPTIONS), key=faults, default=None):
                return best
        return None

    def _improved(self, edits: _Edits) -> _Edits:
        """An edge of the wrong kind calls for others beside it. So try each of another kind, and see what can go."""
        with suppress(Spent):
            while smaller := next(
                (each for each in self._shortened(edits) if self._fits(self._applied(each))), None
            ):
                edits = smaller
        return edits

    def _shortened(self, edits: _Edits) -> Iterator[_Edits]:
        """Fewer edits that still give all the connections that are known to be needed."""
        yield from (edits - {edit} for edit in sorted(edits))
        layout = self._graph.layout
        for edit in sorted(edits):
            rest = edits - {edit}
            pair = layout.between(*layout.ends(lowest(edit.added or edit.removed)))
            for other in self._additions(pair & ~edit.added, self._applied(rest)):
                if self._is_open(other, rest):
                    kept = rest | {other}
                    for each in sorted(rest):
                        if not next(self._missing(self._applied(kept - {each})), None):
                            kept -= {each}
                    if len(kept) < len(edits):
                        yield kept

    def _search(self, edits: _Edits, size: int, seen: set[_Edits]) -> Iterator[_Edits]:
        graph = self._applied(edits)
        if self._fits(graph):
            yield edits
        elif len(edits) < size:
            for edit in self._next_edits(graph):
                if (more := edits | {edit}) not in seen and self._is_open(edit, edits):
                    seen.add(more)
                    yield from self._search(more, size, seen)

    def _next_edits(self, graph: Graph) -> Iterable[_Edit]:
        """Every repair that goes on from this graph has one of these."""
        if connection := next(self._missing(graph), None):
            return self._openings(connection, graph)
        if broken := self._knowledge.broken(graph):
            return self._mending(broken[0][1], graph)
        looping = (
            bitset(graph.layout.arrow(node, each) for each in members(loop))
            for node, loop in enumerate(graph.loops())
        )
        return self._removals(reduce(or_, looping) & graph.edges, graph)

    def _openings(self, connection: Connection, graph: Graph) -> Iterator[_Edit]:
        cut = min((cut & self._addable for cut in connection.cuts(graph)), key=int.bit_count)
        return self._additions(cut, graph)

    def _mending(self, formula: Formula, graph: Graph) -> Iterator[_Edit]:
        for condition in map(self._semantics.condition, formula.atoms()):
            if condition.holds(graph):
                yield from self._removals(condition.witness(graph), graph)
            else:
                yield from self._additions(condition.cuts(graph)[0], graph)

    def _additions(self, edges: int, graph: Graph) -> Iterator[_Edit]:
        for edge in members(edges & self._addable & ~graph.edges):
            if opposite := self._opposite(edge) & graph.edges:
                yield _Edit(opposite, 1 << edge)
            yield _Edit(0, 1 << edge)

    def _removals(self, edges: int, graph: Graph) -> Iterator[_Edit]:
        for edge in members(edges):
            if opposite := self._opposite(edge) & self._addable & ~graph.edges:
                yield _Edit(1 << edge, opposite)
            yield _Edit(1 << edge, 0)

    def _opposite(self, edge: int) -> int:
        layout = self._graph.layout
        return 1 << layout.arrow(*layout.ends(edge)[::-1]) if edge < layout.square else 0

    @staticmethod
    def _is_open(edit: _Edit, edits: _Edits) -> bool:
        """No edge is changed twice."""
        return not any((edit.removed | edit.added) & (each.removed | each.added) for each in edits)

    def _applied(self, edits: _Edits) -> Graph:
        return self._graph.with_edges(
            reduce(xor, (edit.removed | edit.added for edit in edits), self._graph.edges)
        )

    def _missing(self, graph: Graph) -> Iterator[Connection]:
        for connection in self._needed:
            self._spend(1)
            if not connection.holds(graph):
                yield connection

    def _is_allowed(self, graph: Graph) -> bool:
        return (not self._acyclic or graph.is_acyclic()) and self._knowledge.allow(graph)

    def _fits(self, graph: Graph) -> bool:
        self._spend(1)
        if next(self._missing(graph), None) or not self._is_allowed(graph):
            return False
        return not self._rejected(graph)

    def _rejected(self, graph: Graph) -> list[Connection]:
        if graph not in self._examined:
            self._spend(self._examiner.pairs * _WALKS_PER_PAIR)
            self._examined[graph] = self._examiner.examine(graph)
        rejected = [each.connection for each in self._examined[graph] if self._examiner.is_rejected(each)]
        self._needed.update(dict.fromkeys(rejected))
        return rejected

    def _spend(self, walks: int) -> None:
        tick()
        self._work -= walks
        if self._work < 0:
            raise Spent

    def _rank(self, edits: _Edits) -> tuple[int, int, Sequence[_Edit]]:
        """Best is the graph that still claims most, then that with fewest hidden causes."""
        graph = self._applied(edits)
        return -len(self._examined[graph]), len(graph.confounded), sorted(edits)

    def _repair(self, edits: _Edits) -> Repair:
        changes = (
            Change(
                "reverse" if removed and added else "remove" if removed else "add",
                str(self._graph.with_edges(removed or added)),
            )
            for removed, added in sorted(edits)
        )
        return Repair(tuple(changes), self._applied(edits))
