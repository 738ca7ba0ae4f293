"""Independence relations, stored and checked bit-sliced.

A *lane* is one (source, conditioning set, intervention set). Each node holds a few integers whose bit k
speaks of lane k: "I am its source", "I am given", "I am set", "I am known to be connected to its source".
One fixpoint of `&` and `|` over those integers follows the walks of every lane at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from operator import and_, or_, xor
from typing import NamedTuple

from satcausal.errors import Source
from satcausal.graphs.bits import bitset, lowest, members, nodes_of
from satcausal.graphs.connection import Connection
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Dependent, Statement
from satcausal.runtime.clock import tick

SHEET_WIDTH = 1 << 14
"""Lanes in a sheet: enough to hide the interpreter's overhead, few enough to stay in the cache."""


class Relation(NamedTuple):
    """One relation, unpacked. `given` and `do` are node sets."""

    x: int
    y: int
    given: int
    do: int
    independent: bool
    weight: float | None = None
    origin: str = ""
    line: int = 0
    p: float | None = None

    def connection(self, sigma: bool) -> Connection:
        return Connection(self.x, self.y, self.given, self.do, sigma)

    def statement(self, graph: Graph) -> Statement:
        names = graph.variables
        atom = Dependent(names[self.x], names[self.y], graph.names(self.given), graph.names(self.do))
        formula = ~atom if self.independent else atom
        wording = "" if self.p is None else f"{formula}  # p = {self.p:.2g}"
        return Statement(
            formula, Source(self.origin, self.line) if self.origin else None, wording, self.weight
        )


@dataclass(eq=False)
class Sheet:
    """A batch of relations. Lists are indexed by node; lanes with smaller conditioning sets come first."""

    width: int
    source: list[int]
    given: list[int]
    dependent: list[int]
    independent: list[int]
    origins: Sequence[str]
    """By lane, or one for all lanes."""
    lanes_by_do: dict[int, int]
    details: Mapping[tuple[str, int], Sequence[float]] = field(default_factory=dict)
    """The "weight", "line" and "p" of relations that have them, for each target and by lane. NaN is "none"."""

    @classmethod
    def blank(cls, size: int, origins: Sequence[str]) -> Sheet:
        """It takes lanes until it is first used."""
        return cls(0, [0] * size, [0] * size, [0] * size, [0] * size, origins, {})

    def add_lanes(self, count: int, do: int) -> None:
        self.lanes_by_do[do] = self.lanes_by_do.get(do, 0) | (1 << count) - 1 << self.width
        self.width += count

    @cached_property
    def do(self) -> list[int]:
        do = [0] * len(self.source)
        for nodes, lanes in self.lanes_by_do.items():
            for node in nodes_of(nodes):
                do[node] |= lanes
        return do

    @cached_property
    def _free_and_open(self) -> list[tuple[int, int]]:
        """The lanes in which each node is not set, and those in which it is not given."""
        lanes = (1 << self.width) - 1
        return [(lanes ^ do, lanes ^ given) for do, given in zip(self.do, self.given, strict=True)]

    def __len__(self) -> int:
        return sum(lanes.bit_count() for lanes in (*self.dependent, *self.independent))

    def connected(self, graph: Graph, sigma: bool) -> list[int]:
        """For each node, the lanes in which it is connected to the source."""
        return self._walks(graph, sigma)[0]

    def touched(self, graph: Graph, sigma: bool) -> list[int]:
        """For each node, the lanes in which it is given and a walk from the source comes up to it."""
        rising = self._walks(graph, sigma)[1]
        return [
            given & reduce(or_, (rising[child] for child in children), rising[node])
            for node, (given, (children, *_)) in enumerate(zip(self.given, graph.around(), strict=True))
        ]

    def _walks(self, graph: Graph, sigma: bool) -> tuple[list[int], list[int]]:
        size, pending = len(self.source), graph.layout.nodes
        looped = self._looped_arrows(graph) if sigma else None
        connected = [0] * size  # The node is reached and not given, so a walk may leave it along an arrow.
        rising = [0] * size  # A walk may leave it against an arrowhead.
        inside = [0] * size  # Sigma only: lanes that reach a node which is given.
        around, sweep = graph.around(), 0
        while pending:
            sweep = sweep & pending or pending
            bit = sweep & -sweep
            pending ^= bit
            sweep ^= bit
            node = bit.bit_length() - 1
            children, parents, spouses, neighbours = around[node]
            by_head, by_tail = 0, self.source[node]
            for other in parents:
                by_head |= connected[other]
            for other in spouses:
                by_head |= rising[other]
            for other in children:
                by_tail |= rising[other]
            bounced = by_head
            if looped:
                for other in parents:
                    by_head |= inside[other] & looped.get((other, node), 0)
                bounced = by_head
                for other in children:
                    bounced |= rising[other] & looped.get((node, other), 0)
            free, is_open = self._free_and_open[node]
            now_connected = (by_head & free | by_tail) & is_open
            bounced &= self.given[node]
            now_rising = (by_tail & is_open | bounced) & free
            if now_connected != connected[node] or now_rising != rising[node]:
                connected[node], rising[node], inside[node] = now_connected, now_rising, bounced
                pending |= neighbours
        return connected, rising

    def answer(self, asked: Sequence[int], graph: Graph, sigma: bool) -> None:
        """Fill in the given lanes of each target as `graph` has them."""
        self.dependent = list(map(and_, asked, self.connected(graph, sigma)))
        self.independent = list(map(xor, asked, self.dependent))

    def flipped(self, lanes: Sequence[int]) -> Sheet:
        """A copy with the opposite relations in the given lanes of each target."""
        dependent, independent = (list(map(xor, each, lanes)) for each in (self.dependent, self.independent))
        return replace(self, dependent=dependent, independent=independent)

    def violated(self, graph: Graph, sigma: bool) -> list[int]:
        """For each target, the lanes whose relation the graph gets wrong."""
        return [
            dependent ^ connected & dependent | connected & independent
            for connected, dependent, independent in zip(
                self.connected(graph, sigma), self.dependent, self.independent, strict=True
            )
        ]

    def samples(self, lanes: Sequence[int]) -> Iterator[Relation]:
        """From the given lanes of each target, the relation with the smallest conditioning set."""
        return (self.relation(lowest(each), target) for target, each in enumerate(lanes) if each)

    def lane(self, lane: int) -> tuple[int, int, int]:
        """The source, the conditioning set and the intervention set."""
        bit = 1 << lane
        source = given = do = 0
        for node, (sources, givens, dos) in enumerate(zip(self.source, self.given, self.do, strict=True)):
            if givens & bit:
                given |= 1 << node
            elif sources & bit:
                source = node
            if dos & bit:
                do |= 1 << node
        return source, given, do

    def relation(self, lane: int, target: int) -> Relation:
        source, given, do = self.lane(lane)
        origin = self.origins[lane if len(self.origins) > 1 else 0]
        independent = bool(self.independent[target] & 1 << lane)
        if not self.details:
            return Relation(source, target, given, do, independent, None, origin)
        weight, line, p = (self._detail(name, lane, target) for name in ("weight", "line", "p"))
        return Relation(source, target, given, do, independent, weight, origin, int(line or 0), p)

    def relations(self, lanes: Sequence[int] | None = None) -> Iterator[Relation]:
        """Every relation, or those in the given lanes of each target."""
        for target, (dependent, independent) in enumerate(zip(self.dependent, self.independent, strict=True)):
            for lane in members(dependent | independent if lanes is None else lanes[target]):
                yield self.relation(lane, target)

    def known_of(self, nodes: int, given: int, do: int) -> Iterator[tuple[int, int, bool]]:
        """(node, other, independent) for each relation of one of the nodes under the two sets."""
        lanes = self.lanes_by_do.get(do, 0)
        for node, (givens, (_, opens)) in enumerate(zip(self.given, self._free_and_open, strict=True)):
            if not lanes:
                return
            lanes &= givens if given >> node & 1 else opens
        for source, sourced in enumerate(self.source):
            if lane := lanes & sourced:
                for target in range(len(self.source)) if nodes >> source & 1 else members(nodes):
                    independent = bool(self.independent[target] & lane)
                    if independent or self.dependent[target] & lane:
                        if nodes >> source & 1:
                            yield source, target, independent
                        if nodes >> target & 1:
                            yield target, source, independent

    def without(self, lanes: Sequence[int]) -> Sheet:
        """A copy that lacks the relations in the given lanes of each target."""
        dependent, independent = (
            [each & ~dropped for each, dropped in zip(known, lanes, strict=True)]
            for known in (self.dependent, self.independent)
        )
        return replace(self, dependent=dependent, independent=independent)

    def ruled_out(self, graph: Graph) -> int:
        """The edges that would join a separated pair in the experiment that separates it."""
        edges = []
        for target, independent in enumerate(self.independent):
            for do, lanes in self.lanes_by_do.items() if independent else ():
                if separated := independent & lanes:
                    for source in range(target):
                        if separated & self.source[source]:
                            edges += graph.layout.each_between(source, target, do)
        return bitset(edges)

    def _detail(self, name: str, lane: int, target: int) -> float | None:
        values = self.details.get((name, target))
        return values[lane] if values is not None and values[lane] == values[lane] else None

    def _looped_arrows(self, graph: Graph) -> dict[tuple[int, int], int]:
        """For each arrow, the lanes in which it lies on a cycle."""
        looped: dict[tuple[int, int], int] = {}
        if not graph.is_acyclic():
            children = graph.neighbours()[0]
            for do, lanes in self.lanes_by_do.items():
                for tail, loop in enumerate(graph.loops(do)):
                    for head in members(children[tail] & loop):
                        looped[tail, head] = looped.get((tail, head), 0) | lanes
        return looped


Violation = tuple[Sheet, list[int]]
"""A sheet, and for each target the lanes that a graph gets wrong."""


def violations(sheets: Iterable[Sheet], graph: Graph, sigma: bool) -> Iterator[Violation]:
    """Each sheet that `graph` gets wrong."""
    for sheet in sheets:
        tick()
        violated = sheet.violated(graph, sigma)
        if any(violated):
            yield sheet, violated
