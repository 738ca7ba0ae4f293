"""Looks for the cheapest graph, then for the cheapest rival on each feature.

A margin that search reports can only be too large, and a margin that is too large makes a false claim. So most
of the work goes into attacking the features that would be claimed.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from random import Random

from satcausal.discovery.weighted.annealing import Landscape, Run
from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.records import Record, Records
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import current, report, running, tick
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Contradiction

_RESTARTS = 16
_STEPS_PER_PAIR = 30
_RESTART_HEAT, _ATTACK_HEAT = 0.03, 0.015
_ATTACKS_PER_BATCH = 16
"""Fixed, and not the number of workers, so that the result does not depend on that."""
_ATTACK_SHARE = 2
"""The steps spent on rivals, for each one spent on the best graph."""
_MAX_WORK = 2e10
"""Steps times nodes times lanes. It bounds the time on large problems."""
_MAX_ROUNDS = 4
_FREE_RUNS = 2
_MAX_TIES = 200


class Search:
    def __init__(self, costs: Costs, solver: Solver, workers: Workers, seed: str, effort: float) -> None:
        self._costs, self._solver, self._workers, self._seed = costs, solver, workers, seed
        self.landscape = Landscape(costs, costs.instance.facts)
        size, lanes = len(costs.instance.variables), sum(sheet.width for sheet in costs.instance.soft)
        affordable = _MAX_WORK / (size * (lanes + 2000)) / (1 + _ATTACK_SHARE)
        wanted = _RESTARTS * _STEPS_PER_PAIR * max(10, len(self.landscape.dependence))
        self._steps = effort * min(wanted, affordable)
        self._classes = math.ceil(effort * max(3, 1500 / size**2))

    def run(self, records: Records, threshold: float) -> None:
        """Attack every margin. Start again when that turns up a better graph than the best."""
        if not records.met:
            self.find_best(records)
        for number in range(_MAX_ROUNDS):
            self.examine(records, 0)
            best = records.best.cost
            self._attack(records, threshold, number)
            if records.best.cost == best:
                break
        self.examine(records, threshold)

    def find_best(self, records: Records) -> None:
        base, random = self._first_graph().edges, Random(self._seed)
        steps = round(self._steps / _RESTARTS)
        runs = [
            Run(self.landscape.skeleton(base, random), steps, _RESTART_HEAT, f"{self._seed} restart {number}")
            for number in range(_RESTARTS)
        ]
        self._run("Searching for the best graph", runs, records)

    def examine(self, records: Records, within: float) -> None:
        """Check each claim against the best graph's neighbours, and all that meet what the cheapest ones meet."""
        best = None
        while best != records.best.cost:
            best = records.best.cost
            self._offer(self.landscape.neighbours(records.best.edges), records)
            if best == records.best.cost:
                self._explore_classes(records, within)
                self._find_missing_rivals(records)

    def without_facts(self, start: int) -> list[Record]:
        """Cheap graphs near `start`, with hard knowledge set aside."""
        landscape, steps = Landscape(self._costs, ()), round(self._steps / _RESTARTS)
        runs = [
            Run(start, steps, _ATTACK_HEAT, f"{self._seed} free {number}") for number in range(_FREE_RUNS)
        ]
        met = self._workers.map("Weighing the knowledge", Landscape.anneal, landscape, runs)
        return [costed for graphs in met for costed in graphs]

    def _offer(self, graphs: Iterable[int], records: Records) -> None:
        costs = ((self.landscape.cost(self._graph(edges)), edges) for edges in graphs)
        records.offer(Record.of(cost, edges) for cost, edges in costs if cost is not None)

    def _graph(self, edges: int) -> Graph:
        return self.landscape.empty.with_edges(edges)

    def _first_graph(self) -> Graph:
        graph = self._graph(self.landscape.rules.edges[True])
        if self.landscape.cost(graph) is not None:
            return graph
        self._solver.prefer(0)
        found = self._solver.find()
        if found is None:
            raise Contradiction
        return found

    def _run(self, stage: str, runs: Sequence[Run], records: Records) -> None:
        for met in self._workers.map(stage, Landscape.anneal, self.landscape, runs):
            records.offer(met)

    def _find_missing_rivals(self, records: Records) -> None:
        """Where search has met no rival, the solver finds one or proves that there is none."""
        for feature in members(records.features.all & ~records.forced):
            if feature not in records.rivals:
                self._solver.prefer(records.best.edges)
                rival = self._solver.find(records.features.formula(feature, not records.value(feature)))
                if rival is None:
                    records.forced |= 1 << feature
                else:
                    self._offer([rival.edges], records)

    def _attack(self, records: Records, threshold: float, round_number: int) -> None:
        features = records.contested(0)
        # Claims come first, and of those the weakest, since they are the likeliest to fall.
        features.sort(key=lambda feature: (records.lead(feature) <= threshold, records.lead(feature)))
        budget = self._steps * _ATTACK_SHARE / (1 + round_number)
        steps = round(min(self._steps / 8, max(budget / max(1, len(features)), self._steps / 100)))
        features = features[: round(budget / max(1, steps))]
        for at in range(0, len(features), _ATTACKS_PER_BATCH):
            report("Testing the margins", at, len(features))
            runs = [
                Run(rival.edges, steps, _ATTACK_HEAT, f"{self._seed} {round_number} {feature}", formula)
                for feature in features[at : at + _ATTACKS_PER_BATCH]
                if (rival := records.rivals.get(feature)) and records.lead(feature) > 0
                for formula in [records.features.formula(feature, not records.value(feature))]
            ]
            self._run("", runs, records)

    def _explore_classes(self, records: Records, within: float) -> None:
        """Graphs that meet what a cheap graph meets are as cheap, and the solver finds all they differ on."""
        allowance = self._classes
        for number, (lead, graph) in enumerate(self.distinct(records, within)):
            allowance -= lead > 0
            if allowance < 0 or number >= _MAX_TIES:
                return
            with (
                running(current().quiet()),
                Solver(self._costs.satisfied_by(graph), self._solver.setup) as solver,
            ):
                solver.witnesses.append(graph)
                settle(Backbone(records.features), solver, bitset(records.contested(lead)))
                self._offer((each.edges for each in solver.witnesses), records)

    def distinct(self, records: Records, within: float) -> Iterator[tuple[int, Graph]]:
        """Of the graphs that cost at most so much more than the best, one for each set of violations, with its lead."""
        explored: set[tuple[int, ...]] = set()
        for cost, _, edges in sorted(records.cheapest()):
            tick()
            if (lead := cost - records.best.cost) > within:
                return
            if (signature := self._costs.signature(graph := self._graph(edges))) not in explored:
                explored.add(signature)
                yield lead, graph
