"""The fewest edges to add, remove or reverse so that a graph fits.

A greedy pass finds some repair. A search then tries every smaller one, as far as a fixed amount of work allows. Any
repair must open a walk for each rejected independence, so the search need only try the edges of one cut at a time.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import reduce
from operator import or_, xor
from typing import NamedTuple

from satcausal.model.bits import bitset, members
from satcausal.model.checks import Change, Repair
from satcausal.model.connection import Connection
from satcausal.model.formula import Formula
from satcausal.model.graph import Graph
from satcausal.model.semantics import Semantics
from satcausal.questions.check.implications import Examiner, Tested
from satcausal.questions.check.knowledge import Obligations

_WORK = 150_000
"""In walks through a graph, so that the answer does not depend on the machine."""
_WALKS_PER_PAIR = 6
_GREEDY_ROUNDS = 12
_SHOWN = 5


class _Edit(NamedTuple):
    """One of the two is 0, unless an arrow is reversed."""

    removed: int
    added: int


_Edits = frozenset[_Edit]


class _Spent(Exception):
    pass


def fewest_changes(graph: Graph, examiner: Examiner, obligations: Obligations) -> tuple[list[Repair], bool]:
    """The smallest repairs found, and whether none is smaller. A graph without loops gets one only if it must."""
    repairs, fewest = _Mender(graph, examiner, obligations, graph.is_acyclic()).repairs()
    if not repairs and graph.is_acyclic() and not obligations.forbid_loops:
        return _Mender(graph, examiner, obligations, acyclic=False).repairs()
    return repairs, fewest


class _Mender:
    def __init__(self, graph: Graph, examiner: Examiner, obligations: Obligations, acyclic: bool) -> None:
        self._acyclic = acyclic
        self._graph, self._examiner, self._obligations = graph, examiner, obligations
        self._semantics = Semantics(graph.variables, examiner.sigma)
        nodes, layout = reduce(or_, (site.design.measured for site in examiner.sites)), graph.layout
        system = nodes & ~reduce(or_, (site.contexts for site in examiner.sites))
        self._addable = layout.arrows_between(nodes, system) | layout.confounders_between(system, system)
        self._needed: dict[Connection, None] = {}
        """The connections that the data have been found to show, strongest first."""
        self._examined: dict[Graph, list[Tested]] = {}
        self._work = _WORK

    def repairs(self) -> tuple[list[Repair], bool]:
        greedy = self._greedy()
        found, size, self._work = [] if greedy is None else [greedy], 1, _WORK
        with suppress(_Spent):
            if greedy is not None:
                found = [greedy := self._pruned(greedy)]
            while size <= (_GREEDY_ROUNDS if greedy is None else len(greedy)):
                for edits in self._search(frozenset(), size, set()):
                    found = [each for each in found if len(each) <= len(edits) and each != edits] + [edits]
                if found and len(found[0]) == size:
                    break
                size += 1
        best = sorted(found, key=self._rank)[:_SHOWN]
        return [self._repair(edits) for edits in best], bool(best) and len(best[0]) <= size

    def _greedy(self) -> _Edits | None:
        """Mend the knowledge, then join each pair that fails, strongest first. Repeat while new ones fail."""
        edits: _Edits = frozenset()
        self._work = 1 << 62
        while broken := self._obligations.broken(graph := self._applied(edits)):
            options = [
                edits | {edit} for edit in self._mending(broken[0][1], graph) if self._is_open(edit, edits)
            ]
            faults = [len(self._obligations.broken(self._applied(option))) for option in options]
            if not options or min(faults) >= len(broken):
                return None
            edits = options[faults.index(min(faults))]
        for _ in range(_GREEDY_ROUNDS):
            if self._fits(self._applied(edits)):
                return edits
            for connection in list(self._needed):
                if not connection.holds(self._applied(edits)):
                    if (edit := self._best_opening(connection, edits)) is None:
                        return None
                    edits |= {edit}
        return None

    def _best_opening(self, connection: Connection, edits: _Edits) -> _Edit | None:
        """An edge between the pair itself if that is allowed: the one that leaves least unexplained."""
        graph = self._applied(edits)
        direct = self._additions(graph.layout.between(connection.x, connection.y, connection.do), graph)
        missing = list(self._missing(graph))
        for candidates in (direct, self._openings(connection, graph)):
            outcomes = {
                edit: self._applied(edits | {edit}) for edit in candidates if self._is_open(edit, edits)
            }
            useful = [
                edit
                for edit, after in outcomes.items()
                if connection.holds(after) and self._is_allowed(after)
            ]
            if useful:
                return max(useful, key=lambda edit: sum(each.holds(outcomes[edit]) for each in missing))
        return None

    def _pruned(self, edits: _Edits) -> _Edits:
        with suppress(_Spent):
            for edit in sorted(edits, reverse=True):
                if self._fits(self._applied(edits - {edit})):
                    edits -= {edit}
        return edits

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
        if broken := self._obligations.broken(graph):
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
        return (not self._acyclic or graph.is_acyclic()) and self._obligations.allow(graph)

    def _fits(self, graph: Graph) -> bool:
        self._spend(1)
        if next(self._missing(graph), None) or not self._is_allowed(graph):
            return False
        if graph not in self._examined:
            self._spend(self._examiner.pairs * _WALKS_PER_PAIR)
            self._examined[graph] = self._examiner.examine(graph)
        rejected = [each.connection for each in self._examined[graph] if self._examiner.is_rejected(each)]
        self._needed.update(dict.fromkeys(rejected))
        return not rejected

    def _spend(self, walks: int) -> None:
        self._examiner.tick()
        self._work -= walks
        if self._work < 0:
            raise _Spent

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
