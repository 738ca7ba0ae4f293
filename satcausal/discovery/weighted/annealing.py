"""Simulated annealing over graphs. It is seeded and counts steps, never seconds."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, combinations
from random import Random

from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.records import Record
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.knowledge.rules import Rules
from satcausal.runtime.clock import tick

_FINAL_TEMPERATURE = 0.2
"""As a share of the first."""
_GRAPHS_REPORTED = 200


@dataclass(frozen=True)
class Run:
    """One task: a walk from `start` among the graphs in which `keep` is true."""

    start: int
    steps: int
    heat: float
    """The first temperature, as a share of the weight that bears on an average pair."""
    seed: str
    keep: Formula | None = None


class Landscape:
    """The graphs that hard knowledge allows, their costs, and the moves between them."""

    def __init__(self, costs: Costs, facts: Sequence[Statement]) -> None:
        instance = costs.instance
        self.costs = costs
        self.empty = costs.semantics.empty
        self.rules = Rules(costs.semantics, [statement.formula for statement in facts])
        layout = self.empty.layout
        self.movable = layout.edges & ~self.rules.edges[False] & ~self.rules.edges[True]
        for sheet in instance.sheets:
            self.movable &= ~sheet.ruled_out(self.empty)
        # An edge that every experiment cuts changes no test. Only knowledge could call for it.
        if not instance.sheets and not instance.beliefs and self.rules.allow_removals:
            worlds = {do for sheet in instance.soft for do in sheet.lanes_by_do}
            pairs = combinations(range(layout.size), 2)
            self.movable &= bitset(
                edge for pair in pairs for do in worlds for edge in members(layout.between(*pair, do))
            )
        self.dependence = {
            pair: share
            for pair, share in _dependence_shares(costs).items()
            if layout.between(*pair) & self.movable
        }
        """For each pair that can change, the share of its tests that found it dependent."""
        self._pairs = list(self.dependence)
        self._odds = list(accumulate(0.15 + share**2 for share in self.dependence.values()))
        self._known: dict[int, int | None] = {}

    def cost(self, graph: Graph) -> int | None:
        """None if hard knowledge or a hard relation forbids the graph."""
        if graph.edges not in self._known:
            tick()
            if len(self._known) > 1 << 18:
                self._known.clear()
            allowed = self.rules.allow(graph) and not any(self.costs.instance.violations(graph))
            self._known[graph.edges] = self.costs.of(graph) if allowed else None
        return self._known[graph.edges]

    def skeleton(self, base: int, random: Random) -> int:
        """`base` with an edge for each pair that nearly all tests found dependent, oriented by a random order."""
        layout, edges = self.empty.layout, base
        rank = random.sample(range(layout.size), layout.size)
        for pair in [pair for pair, share in self.dependence.items() if share > 0.97]:
            a, b = sorted(pair, key=rank.__getitem__)
            for edge in (layout.arrow(a, b), layout.arrow(b, a), layout.confounder(a, b)):
                if (
                    self.movable >> edge & 1
                    and self.cost(self.empty.with_edges(edges | 1 << edge)) is not None
                ):
                    edges |= 1 << edge
                    break
        return edges

    def neighbours(self, edges: int) -> list[int]:
        """The graphs in which one pair has lost an edge, gained one, or has just one other."""
        found = []
        for pair in self._pairs:
            between = self.empty.layout.between(*pair) & self.movable
            for edge in members(between):
                found += [edges ^ 1 << edge, edges & ~between | 1 << edge]
        return found

    def anneal(self, run: Run) -> list[Record]:
        """The cheapest graphs that the run meets."""
        random, semantics = Random(run.seed), self.costs.semantics
        edges, cost = run.start, self.cost(self.empty.with_edges(run.start))
        assert cost is not None
        met = {edges: cost}
        temperature = run.heat * self.costs.total / max(1, len(self._pairs)) + 1e-9
        cooling = _FINAL_TEMPERATURE ** (1 / max(1, run.steps))
        for _ in range(run.steps if self._pairs else 0):
            temperature *= cooling
            candidate = self._move(edges, random)
            candidate_cost = met.get(candidate)
            if candidate_cost is None:
                graph = self.empty.with_edges(candidate)
                if run.keep is not None and not semantics.holds(run.keep, graph):
                    continue
                candidate_cost = self.cost(graph)
                if candidate_cost is None:
                    continue
                met[candidate] = candidate_cost
            if candidate_cost <= cost or random.random() < math.exp((cost - candidate_cost) / temperature):
                edges, cost = candidate, candidate_cost
        return heapq.nsmallest(_GRAPHS_REPORTED, (Record.of(cost, edges) for edges, cost in met.items()))

    def _move(self, edges: int, random: Random) -> int:
        layout, draw = self.empty.layout, random.random()
        present = members(edges & self.movable)
        if not present or draw < 0.3:
            return edges ^ self._any_edge(random.choices(self._pairs, cum_weights=self._odds)[0], random)
        edge = random.choice(present)
        pair, without = layout.ends(edge), edges ^ 1 << edge
        if draw < 0.42:
            return without
        if draw < 0.75:
            return without | self._any_edge(pair, random, but=edge)
        end, other = random.choice(pair), random.randrange(layout.size)
        if end == other:
            return without
        if draw < 0.87:  # Move one end of the edge.
            return without | self._any_edge((end, other), random)
        # Turn two edges that meet, which gets past a collider that turning either alone would make or break.
        second = random.choice([each for each in present if end in layout.ends(each)])
        turned = self._any_edge(pair, random, but=edge) | self._any_edge(
            layout.ends(second), random, but=second
        )
        return without & ~(1 << second) | turned

    def _any_edge(self, pair: tuple[int, int], random: Random, but: int = -1) -> int:
        layout, (a, b) = self.empty.layout, pair
        kinds = (layout.arrow(a, b), layout.arrow(b, a), layout.confounder(a, b))
        choices = [edge for edge in kinds if edge != but and self.movable >> edge & 1]
        return 1 << random.choice(choices) if choices else 0


def _dependence_shares(costs: Costs) -> dict[tuple[int, int], float]:
    shares = {}
    for source, target in combinations(range(len(costs.instance.variables)), 2):
        dependent = independent = 0
        for sheet in costs.instance.soft:
            dependent += (sheet.dependent[target] & sheet.source[source]).bit_count()
            independent += (sheet.independent[target] & sheet.source[source]).bit_count()
        shares[source, target] = dependent / (dependent + independent) if dependent + independent else 0.5
    return shares
