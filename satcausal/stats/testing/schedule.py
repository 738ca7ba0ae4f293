"""The tests that FCI would run on one data set (section 5.2 of the paper).

If there are no cycles, a graph that agrees with these tests agrees with all: FCI, run on it, would ask the
same questions and reach the same PAG. causal-learn's FCI does not serve here, because it needs a data
matrix, asks one test at a time, and prints.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, islice

from satcausal.errors import InputError
from satcausal.graphs.bits import bitset, members
from satcausal.sat.relations.sheet import Relation

Tester = Callable[[int, int, Sequence[Sequence[int]]], Iterable[Relation]]
"""Tests a pair given each of some sets. It may be lazy: FCI stops at the first separation."""

MAX_SCHEDULED_TESTS = 1_000_000
_BATCH = 256


class FciSchedule:
    def __init__(self, measured: int, tester: Tester, max_given: int | None) -> None:
        self._tester = tester
        self._largest = measured.bit_count() if max_given is None else max_given
        self._adjacent = {node: measured ^ 1 << node for node in members(measured)}
        self._separators: dict[frozenset[int], int] = {}
        self._asked: set[tuple[int, int, int]] = set()
        self._relations: list[Relation] = []

    def run(self) -> list[Relation]:
        self._search_neighbours()
        self._search_possible_separators()
        return self._relations

    def _pairs(self) -> list[tuple[int, int]]:
        return [(x, y) for x, others in self._adjacent.items() for y in members(others) if x < y]

    def _search_neighbours(self) -> None:
        """PC's adjacency search, with each level using the neighbours that it began with."""
        for size in range(self._largest + 1):
            neighbours = dict(self._adjacent)
            if all(others.bit_count() <= size for others in neighbours.values()):
                return
            for x, y in self._pairs():
                self._separate(x, y, [neighbours[x], neighbours[y]], size)

    def _search_possible_separators(self) -> None:
        """With confounders, a separating set may need nodes that are next to neither end."""
        import networkx as nx

        reachable = {node: self._possible_d_sep(node) for node in self._adjacent}
        pools = {}
        # Only nodes on a path between the two can matter, and those are in their biconnected component.
        for component in nx.biconnected_components(nx.Graph(self._pairs())):
            for x, y in combinations(sorted(component), 2):
                pools[x, y] = [reachable[end] & bitset(component) for end in (x, y)]
        for size in range(1, self._largest + 1):
            for x, y in self._pairs():
                self._separate(x, y, pools[x, y], size)

    def _possible_d_sep(self, source: int) -> int:
        """The nodes reached by paths on which each inner node is a collider or in a triangle."""
        steps = [(source, node) for node in members(self._adjacent[source])]
        seen = set(steps)
        for before, node in steps:
            for after in members(self._adjacent[node] & ~bitset((before, source))):
                separator = self._separators.get(frozenset((before, after)), 0)
                if not separator >> node & 1 and (node, after) not in seen:
                    seen.add((node, after))
                    steps.append((node, after))
        return bitset(node for _, node in steps)

    def _separate(self, x: int, y: int, pools: Sequence[int], size: int) -> None:
        """Test subsets of each pool until one separates the pair."""
        for pool in pools:
            subsets = combinations(members(pool & ~bitset((x, y))), size)
            while batch := list(islice(subsets, _BATCH)):
                fresh = [given for given in batch if (x, y, bitset(given)) not in self._asked]
                self._asked.update((x, y, bitset(given)) for given in fresh)
                if len(self._asked) > MAX_SCHEDULED_TESTS:
                    raise InputError(
                        f"FCI's schedule needs more than {MAX_SCHEDULED_TESTS:,} tests here",
                        hint=f"bound the conditioning sets with --max-given {size - 1}",
                    )
                for relation in self._tester(x, y, fresh):
                    self._relations.append(relation)
                    if relation.independent:
                        self._adjacent[x] ^= 1 << y
                        self._adjacent[y] ^= 1 << x
                        self._separators[frozenset((x, y))] = relation.given
                        return
