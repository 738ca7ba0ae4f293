"""Directed walks: ancestry, paths with waypoints, lengths and avoided nodes, and long cycles."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from satcausal.graphs.bits import bitset, lowest, members
from satcausal.graphs.condition import Condition, Step, Walk
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window


@dataclass(frozen=True, slots=True)
class Ancestry(Walk):
    """One or more arrows lead from `source` to `target`, none of them into `do`.

    A state is the node reached.
    """

    source: int
    target: int
    do: int = 0

    @property
    def family(self) -> Hashable:
        return Ancestry, self.source, self.do

    @property
    def start(self) -> int:
        return -1  # Not the source's own state, which means "came back round a cycle".

    @property
    def goals(self) -> tuple[int, ...]:
        return (self.target,)

    def steps(self, state: int, graph: Graph) -> Iterator[Step]:
        node = self.source if state < 0 else state
        for child in members(graph.neighbours()[0][node] & ~self.do):
            yield graph.layout.arrow(node, child), child, None

    def holds(self, graph: Graph) -> bool:
        return bool(graph.descendants(self.do)[self.source] >> self.target & 1)

    def cuts(self, graph: Graph) -> list[int]:
        if self.do >> self.target & 1:
            return [0]
        descendants = graph.descendants(self.do)
        below = descendants[self.source]
        above = bitset(node for node, reach in enumerate(descendants) if reach >> self.target & 1)
        return [
            graph.layout.arrows_between(below | 1 << self.source, ~below & ~self.do),
            graph.layout.arrows_between(~above, (above | 1 << self.target) & ~self.do),
        ]

    def cuts_within(self, graph: Graph, possible: Graph) -> list[int]:
        reach = possible.descendants(self.do)
        between = bitset(node for node in members(reach[self.source]) if reach[node] >> self.target & 1)
        useful = graph.layout.arrows_between(between | 1 << self.source, between | 1 << self.target)
        return [cut & useful & possible.edges for cut in self.cuts(graph)]


@dataclass(frozen=True, slots=True)
class Route(Walk):
    """A directed walk through `stops` in order, of bounded length, with no node of `avoiding` inside it.

    A state packs the node reached, the number of the next stop, and the length so far.
    """

    stops: tuple[int, ...]
    min_length: int
    max_length: int | None
    avoiding: int

    @property
    def family(self) -> Hashable:
        return self

    @property
    def start(self) -> int:
        return self._state(self.stops[0], 1, 0)

    @property
    def goals(self) -> tuple[int, ...]:
        return (-1,)

    @property
    def longest_counted(self) -> int:
        """With no upper bound, all lengths from the lower bound on are alike."""
        return max(1, self.min_length) if self.max_length is None else self.max_length

    def steps(self, state: int, graph: Graph) -> Iterator[Step]:
        if state < 0:
            return
        node, next_stop, length = state >> 20, state >> 10 & 1023, (state & 1023) + 1
        if length > self.longest_counted and self.max_length is not None:
            return
        length = min(length, self.longest_counted)
        on_last_leg = next_stop == len(self.stops) - 1
        for child in members(graph.neighbours()[0][node]):
            edge, at_stop = graph.layout.arrow(node, child), child == self.stops[next_stop]
            if at_stop and on_last_leg and length >= self.min_length:
                yield edge, -1, None
            elif not self.avoiding >> child & 1:
                yield edge, self._state(child, next_stop + (at_stop and not on_last_leg), length), None

    def cuts(self, graph: Graph) -> list[int]:
        reached = {self.start, *(state for state, _ in self.explore(graph))}
        missing = graph.with_edges(graph.layout.arrows & ~graph.edges)
        exits = (step for state in reached for step in self.steps(state, missing))
        return [bitset(edge for edge, following, _ in exits if following not in reached)]

    @staticmethod
    def _state(node: int, next_stop: int, length: int) -> int:
        return node << 20 | next_stop << 10 | length


@dataclass(frozen=True, slots=True)
class LongCycle(Condition):
    """Some directed cycle that repeats no node has more than `length` arrows."""

    length: int

    def holds(self, graph: Graph) -> bool:
        return self.witness(graph) != 0

    def witness(self, graph: Graph) -> int:
        """A search in depth from each cycle's lowest node, among the nodes that can still lead back to it."""
        children, parents, _ = graph.neighbours()
        paths = [(node, node, loop >> node + 1 << node + 1, 0) for node, loop in enumerate(graph.loops())]
        while paths:
            start, node, unvisited, arrows = paths.pop()
            if arrows.bit_count() >= self.length and children[node] >> start & 1:
                return arrows | 1 << graph.layout.arrow(node, start)
            ahead = _reached(node, children, _reached(start, parents, unvisited))
            if arrows.bit_count() + ahead.bit_count() >= self.length:
                # Those that close the cycle are tried first, since a short one is the stronger lemma.
                for child in sorted(
                    members(children[node] & ahead), key=lambda each: parents[start] >> each & 1
                ):
                    paths.append(
                        (start, child, ahead ^ 1 << child, arrows | 1 << graph.layout.arrow(node, child))
                    )
        return 0

    def cuts(self, graph: Graph) -> list[int]:
        return [graph.layout.arrows & ~graph.edges]


def _reached(node: int, neighbours: list[int], among: int) -> int:
    found = pending = neighbours[node] & among
    while pending:
        onward = neighbours[lowest(pending)] & among & ~found
        found, pending = found | onward, pending & pending - 1 | onward
    return found


@dataclass(frozen=True, slots=True)
class SeriesAncestry(Condition):
    """Ancestry in the summary graph of a window."""

    window: Window
    summary: Ancestry

    def holds(self, graph: Graph) -> bool:
        return self.summary.holds(self.window.folded(graph))

    def cuts(self, graph: Graph) -> list[int]:
        return list(map(self.window.unfolded, self.summary.cuts(self.window.folded(graph))))

    def witness(self, graph: Graph) -> int:
        path = members(self.summary.witness(self.window.folded(graph)))
        return bitset(lowest(self.window.unfolded(1 << edge) & graph.edges) for edge in path)
