"""Answers questions about a problem that has weights."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle, islice
from random import Random

from satcausal.discovery.inference import Judgement, SolverInference, Verdict, varied_graph
from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.policy import Policy
from satcausal.discovery.weighted.proof import Allowances, Proof
from satcausal.discovery.weighted.records import Records, unsupported
from satcausal.discovery.weighted.search import Search
from satcausal.errors import InputError
from satcausal.findings.features import Fit, Overruled
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance

MAX_EXACT_RELATIONS = 30_000
_SMALL_ENOUGH_TO_PROVE = 240
"""Weighted relations: all those of six variables. So few are usually proved at once, so it is tried unasked."""
_UNASKED, _WHEN_ASKED = Allowances(1000, 1000, 500), Allowances(math.inf, 30_000, 4000)
_SEARCHES = 2
_OVERRULED_SHOWN = 10
_THRESHOLDS_TO_DISPUTE = 2


@dataclass
class _Margins:
    """How far the work on the margins of some features has come."""

    records: Records
    searches: list[Records] = field(default_factory=list)
    """What each of the independent searches found alone."""
    examined: int | None = None
    """The least cost when search last looked for rivals."""
    doubted: int = 0
    proof: Proof | None = None
    has_tried_proof: bool = False


class WeightedInference(SolverInference):
    """A feature is present or absent when the best graph the other way costs more than a threshold extra."""

    method = "weigh"

    def __init__(
        self, instance: Instance, features: Features, setup: Setup, workers: Workers, policy: Policy
    ) -> None:
        super().__init__(instance, features, setup, workers)
        if policy.exact and sum(map(len, instance.soft)) > MAX_EXACT_RELATIONS:
            message = f"--exact takes at most {MAX_EXACT_RELATIONS:,} weighted relations, and there are {self.tests:,}"
            raise InputError(message, hint="lower --max-given, choose --columns, or drop --exact")
        self._policy, self._costs = policy, Costs(instance)
        self._threshold = self._costs.units_within(policy.threshold)
        self._margins = _Margins(self._no_records(features))
        is_small = sum(map(len, instance.soft)) <= _SMALL_ENOUGH_TO_PROVE
        self._should_prove = policy.exact or (policy.may_prove and is_small)

    def solve(self) -> None:
        if self._margins.examined is None:  # A search that was stopped starts afresh.
            self._margins = _Margins(self._no_records(self.features))
        self._measure(self._margins)

    def verdict(self, feature: int) -> Verdict:
        margins = self._margins
        # Until the rivals of the best graph have been looked for, its margins mean nothing.
        is_examined = margins.examined is not None and margins.examined == self._records.best.cost
        is_known = is_examined or self._is_settled(margins) or self._records.forced >> feature & 1
        return self._verdict(margins, feature) if is_known else Verdict("undecided")

    def fit(self) -> Fit | None:
        if not self._records.met:
            return None
        costs, proof, (cost, _, edges) = self._costs, self._margins.proof, self._records.best
        overruled, count = costs.overruled(self._graph(edges), _OVERRULED_SHOWN)
        return Fit(
            self._graph(edges),
            costs.weight(cost),
            costs.weight(costs.total),
            self._policy.threshold,
            proved=cost == 0 or bool(proof and proof.is_optimal),
            lower_bound=costs.weight(proof.lower_bound if proof else 0),
            statuses_proved=self._is_settled(self._margins),
            margins_proved=bool(proof and proof.margins_proved),
            overruled=tuple(Overruled(str(statement), statement.weight or 0) for statement in overruled),
            overruled_count=count,
        )

    def disputes(self) -> Sequence[tuple[Statement, str]]:
        """The fewest hard statements that search finds to be costly."""
        if not self.instance.soft or not self.instance.facts:
            return ()
        self.solve()
        best, holds, found = self._records.best, self._costs.semantics.holds, []
        for cost, _, edges in self._search().without_facts(best.edges):
            if best.cost - cost > _THRESHOLDS_TO_DISPUTE * self._threshold:
                broken = [fact for fact in self.instance.facts if not holds(fact.formula, self._graph(edges))]
                found += [(broken, self._costs.weight(best.cost - cost))] if broken else []
        broken, saving = min(found, key=lambda each: (len(each[0]), -each[1]), default=([], 0.0))
        company = f", and {len(broken) - 1} more of your lines," * (len(broken) > 1)
        return [(each, f"A graph that breaks it{company} costs {saving:.10g} less.") for each in broken]

    def notes(self) -> list[str]:
        if not (doubted := self._margins.doubted):
            return []
        return [
            f"Independent searches do not agree on the margins of {doubted.bit_count():,} of the features, which"
            " are left unknown. More --effort may settle them, and --exact proves margins in small problems."
        ]

    def grounds(self, graph: Graph | None = None) -> Instance:
        return self._costs.satisfied_by(graph or self._graph(self._records.best.edges))

    def judge(self, formula: Formula) -> Judgement:
        self.solve()
        margins, (feature, same) = self._margins, self.features.find(formula)
        if feature is None:
            alone = Features(self._costs.semantics, edges=False, others=[formula])
            margins, feature, same = _Margins(self._no_records(alone)), alone.first_other, True
            margins.records.offer(self._records.cheapest())
            self._measure(margins)
            self._records.offer(margins.records.cheapest())
            self.solve()
        records = margins.records
        best, rival = (
            each and self._graph(each.edges) for each in (records.best, records.rivals.get(feature))
        )
        witness, counterexample = (best, rival) if records.value(feature) == same else (rival, best)
        verdict = self._verdict(margins, feature, negated=not same)
        is_proved = math.isinf(verdict.margin or 0) or self._is_settled(margins)
        return Judgement(verdict, witness, counterexample, is_proved)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """The graphs within the threshold of the best that search met, and all their equivalents, cheapest first."""
        self.solve()
        seen: set[Graph] = set()
        for _, cheap in self._search().distinct(self._records, self._threshold):
            with Solver(self.grounds(cheap), self.setup) as solver:
                for graph in solver.graphs():
                    if graph not in seen:
                        seen.add(graph)
                        yield graph, self._costs.weight(self._costs.of(graph))

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        self.solve()
        classes = list(islice(self._search().distinct(self._records, self._threshold), count))
        graphs = []
        for _, cheap in islice(cycle(classes), count):
            with Solver(self.grounds(cheap), self.setup) as solver:
                graphs.append(varied_graph(solver, random))
        return graphs

    def _measure(self, margins: _Margins) -> None:
        """Search, prove, and search again if need be. Only what is left to do is done."""
        records, policy = margins.records, self._policy
        if margins.examined is None:
            margins.searches = [self._search_alone(number, records) for number in range(_SEARCHES)]
            self._examine(margins)
        if self._should_prove and not margins.has_tried_proof:
            usual = _WHEN_ASKED if policy.exact else _UNASKED
            allowances = (work * policy.effort if work < math.inf else work for work in usual)
            with Solver(self.instance, replace(self.setup, by_paper=False)) as solver:
                margins.proof = Proof(self._costs, solver, records)
                margins.proof.run(self._threshold, Allowances(*allowances))
            margins.has_tried_proof = True
        if self._is_settled(margins):
            margins.doubted = 0
            return
        if records.best.cost != margins.examined:  # A proof or a question has brought up a better graph.
            self._search().run(records, self._threshold)
        self._examine(margins)

    def _examine(self, margins: _Margins) -> None:
        self._search().examine(margins.records, self._threshold)
        margins.examined = margins.records.best.cost
        margins.doubted = unsupported(margins.records, margins.searches, self._threshold)

    def _search_alone(self, number: int, pooled: Records) -> Records:
        """One of the independent searches. Whatever it meets is pooled, even if it is stopped."""
        records = self._no_records(pooled.features)
        if pooled is not self._records:
            records.offer(self._margins.searches[number].cheapest())
        try:
            self._search(number).run(records, self._threshold)
        finally:
            pooled.offer(records.cheapest())
            pooled.forced |= records.forced
        return records

    def _is_settled(self, margins: _Margins) -> bool:
        return margins.proof is not None and margins.proof.settles(self._threshold)

    @property
    def _records(self) -> Records:
        return self._margins.records

    def _no_records(self, features: Features) -> Records:
        return Records(features, self._costs.semantics.empty)

    def _search(self, number: int = _SEARCHES) -> Search:
        seed = f"{self._policy.seed} {number}"
        return Search(self._costs, self.solver(), self.workers, seed, self._policy.effort)

    def _graph(self, edges: int) -> Graph:
        return self._costs.semantics.empty.with_edges(edges)

    def _verdict(self, margins: _Margins, feature: int, negated: bool = False) -> Verdict:
        records = margins.records
        sign = -1 if records.value(feature) == negated else 1
        margin = sign * self._costs.weight(records.lead(feature)) + 0.0
        if records.lead(feature) <= self._threshold:
            return Verdict("unknown", margin)
        if margins.doubted >> feature & 1:
            return Verdict("unknown", margin, doubt="search")
        return Verdict("present" if margin > 0 else "absent", margin)
