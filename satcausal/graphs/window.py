"""Time series, unrolled: a node for each series at each of a few lags, and the same edges in every slice."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from itertools import combinations
from operator import or_

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph, Layout, layout_for
from satcausal.names import lagged


@dataclass(frozen=True)
class Window:
    """Node `lag * period + n` is series `n`, `lag` steps ago. A problem without time is a window of one slice.

    An edge's *class* is it with its copies in the other slices. The copy that touches the newest slice stands for it.
    """

    series: tuple[str, ...]
    slices: int = 1

    @property
    def lags(self) -> int:
        """Those that the user asked for. An edge is oriented by what came before its cause, so one more is kept."""
        return self.slices - 2

    @property
    def period(self) -> int:
        return len(self.series)

    @property
    def layout(self) -> Layout:
        return layout_for(self.slices * self.period)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(lagged(name, lag) for lag in range(self.slices) for name in self.series)

    @property
    def past(self) -> int:
        return self._since(1)

    @cached_property
    def classes(self) -> int:
        layout, newest = self.layout, self.layout.nodes & ~self.past
        return layout.arrows_between(layout.nodes, newest) | layout.confounders_between(layout.nodes, newest)

    @cached_property
    def backward(self) -> int:
        """The arrows that point back in time."""
        older = map(self._since, range(1, self.slices))
        return reduce(or_, (self.layout.arrows_between(~each, each) for each in older), 0)

    @cached_property
    def inherited(self) -> int:
        """The confounders that the time before the window can add."""
        return self.layout.confounders_between(self.past, self.past)

    def repeated(self, edges: int) -> int:
        """Every copy of the classes among these edges."""
        found = edges = edges & self.classes
        for _ in range(1, self.slices):
            edges = (edges & self._with_older_copy) << self._step
            found |= edges
        return found

    def copies(self, nodes: int) -> int:
        """Some nodes of the newest slice, in every slice."""
        return sum(nodes << step for step in range(0, self.layout.size, self.period))

    def once(self, graph: Graph) -> Graph:
        """With one edge for each class, as a reader wants it."""
        return graph.with_edges(graph.edges & self.classes) if self.past else graph

    def ties(self, possible: int) -> Iterator[tuple[int, int]]:
        """Pairs of edges, of which the first is possible and brings the second with it."""
        for edge in members(possible & self.classes):
            copy = edge
            while self._with_older_copy >> copy & 1:
                copy += self._step
                yield edge, copy
                yield from [(copy, edge)] if edge < self.layout.square else []

    def without_proxies(self, graph: Graph) -> Graph:
        """With a confounder in place of each arrow that may stand in for what came before the window.

        Those are the arrows from the oldest slice, and those into a series whose autoregression reaches it.
        Measurement error gives such long lags, and a series' effects then predict it as if they were its causes.
        """
        if not self.past:
            return graph
        layout, oldest = self.layout, self._since(self.slices - 1)
        lasting = bitset(
            node % self.period for node in members(oldest) if graph.joins(node, node % self.period)
        )
        arrows = layout.arrows_between(oldest, layout.nodes) | layout.arrows_between(layout.nodes, lasting)
        confounders = bitset(layout.confounder(*layout.ends(edge)) for edge in members(arrows & graph.edges))
        return graph.with_edges(graph.edges & ~self.repeated(arrows) | self.repeated(confounders))

    def is_stationary(self, graph: Graph) -> bool:
        repeated = self.repeated(graph.edges)
        return not repeated & ~graph.edges and not graph.edges & ~repeated & ~self.inherited

    def folded(self, graph: Graph) -> Graph:
        """The summary graph: a node for each series, and an edge where two have one at some lag."""
        return _folded(self, graph.edges & self.classes)

    def unfolded(self, edges: int) -> int:
        """The classes behind some edges of the summary graph."""
        return reduce(or_, (self._behind.get(edge, 0) for edge in members(edges)), 0)

    def with_past(self, graph: Graph) -> Graph:
        """The classes repeated, and a confounder for any two nodes with a common cause from before the window."""
        period, size = self.period, self.layout.size
        _, parents, spouses = graph.with_edges(graph.edges & self.classes).neighbours()
        # Far enough back for a path through every series at the longest lag.
        horizon = (1 << size * (period + 1)) - 1
        lineages, before = [1 << node for node in range(period)], list[int]()

        def lineage(node: int) -> int:
            return lineages[node % period] << node - node % period & horizon

        while lineages != before:
            before = lineages.copy()
            for node in range(period):
                lineages[node] = reduce(or_, map(lineage, members(parents[node])), lineages[node])
        copies, origins, with_spouses = horizon // ((1 << period) - 1), [], []
        pairs = [(node, other) for node in range(period) for other in members(spouses[node])]
        for node in range(size):
            unseen = parents[node % period] << node - node % period >> size << size
            origins.append(reduce(or_, map(lineage, members(unseen)), 1 << node))
            with_spouses.append(
                reduce(or_, ((origins[-1] >> a & copies) << b for a, b in pairs), origins[-1])
            )
        confounders = bitset(
            self.layout.confounder(a, b)
            for a, b in combinations(range(period, size), 2)
            if with_spouses[a] & origins[b] or with_spouses[b] & origins[a]
        )
        return graph.with_edges(self.repeated(graph.edges) | confounders)

    def _since(self, lag: int) -> int:
        return self.layout.nodes >> lag * self.period << lag * self.period

    @property
    def _step(self) -> int:
        """From an edge's bit to that of its next older copy."""
        return self.layout.arrow(self.period, self.period)

    @cached_property
    def _with_older_copy(self) -> int:
        newer = self.layout.nodes & ~self._since(self.slices - 1)
        return self.layout.arrows_between(newer, newer) | self.layout.confounders_between(newer, newer)

    @cached_property
    def summary_edges(self) -> dict[int, int]:
        """By class. Those within one series have none."""
        layout, summary, found = self.layout, layout_for(self.period), {}
        for edge in members(self.classes):
            a, b = (node % self.period for node in layout.ends(edge))
            if a != b:
                found[edge] = summary.arrow(a, b) if edge < layout.square else summary.confounder(a, b)
        return found

    @cached_property
    def _behind(self) -> dict[int, int]:
        found: dict[int, int] = {}
        for edge, summary in self.summary_edges.items():
            found[summary] = found.get(summary, 0) | 1 << edge
        return found


@lru_cache(maxsize=8)
def _folded(window: Window, classes: int) -> Graph:
    """Many statements are checked on one graph in a row."""
    summary = window.summary_edges
    return Graph(window.series).with_edges(
        bitset(summary[edge] for edge in members(classes) if edge in summary)
    )
