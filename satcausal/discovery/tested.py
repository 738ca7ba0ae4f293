"""Reasoning from independence relations: exactly where all are certain, and by weight where not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from satcausal.dataset import Dataset
from satcausal.discovery.exact import ExactInference
from satcausal.discovery.inference import Inference
from satcausal.discovery.reasoner import Reasoner
from satcausal.discovery.weighted.policy import Policy, default_threshold
from satcausal.errors import InputError
from satcausal.findings.features import Setting
from satcausal.findings.grounds import Assumption, Treatment
from satcausal.graphs.graph import Graph
from satcausal.io.tables.relations import NamedRelation
from satcausal.knowledge.formula import Statement
from satcausal.knowledge.rules import Rules
from satcausal.options import Options
from satcausal.problem.problem import Problem
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.sheet import Relation
from satcausal.stats.testing.plan import Plan, default_max_given
from satcausal.stats.testing.weights import Thresholds, weigh_claim

if TYPE_CHECKING:
    from satcausal.models.data_model import DataModel

_VARIABLES_WITH_ADJACENCIES = 6
"""Past this, a search for the rivals of every adjacency takes longer than the rest of a weighed run."""


@dataclass(eq=False)
class ConstraintReasoner(Reasoner):
    plan: Plan
    policy: Policy
    thresholds: Thresholds | None
    """With None, tests are weighed."""
    contexts: int
    """How many of the variables are contexts."""
    left_open: int
    """How many listed relations do not count."""

    def resampled(self, number: int) -> ConstraintReasoner:
        assert self.model is not None
        model = self.model.bootstrapped(self.policy.seed, number)
        testers = [replace(old, data=new) for old, new in zip(self.plan.testers, model.datasets, strict=True)]
        policy = replace(self.policy, exact=False, may_prove=False)
        return replace(self, model=model, plan=replace(self.plan, testers=testers), policy=policy)

    def treatment(self, data: Dataset) -> Treatment:
        return next(
            Treatment("test", tester.test_name) for tester in self.plan.testers if tester.data is data
        )

    def assumptions(self) -> list[Assumption]:
        plan, lines = self.plan, []
        if plan.testers and (thresholds := self.thresholds):
            levels = f"{thresholds.dependent:g}", f"{thresholds.independent:g}"
            lines.append(Assumption("correct_tests", levels))
        if plan.schedule == "fci":
            lines.append(Assumption("fci_schedule"))
        if plan.max_given is not None and plan.max_given < len(plan.variables) - 2 - self.contexts:
            lines.append(Assumption("max_given", (str(plan.max_given),)))
        return lines

    def settings(self) -> dict[str, Setting]:
        chosen: dict[str, Setting] = {"max_given": self.plan.max_given, "schedule": self.plan.schedule}
        if not self.plan.testers and not self.plan.listed:
            return chosen
        return {"conflicts": "fail" if self.thresholds else "weigh", "exact": self.policy.exact, **chosen}

    def notes(self) -> list[str]:
        if not self.left_open:
            return []
        return [
            f"{self.left_open} of {self.left_open + len(self.plan.listed)} listed relations were left open,"
            " by --columns, --max-given or the p-value thresholds."
        ]

    @property
    def affords_adjacencies(self) -> bool:
        return bool(self.plan.testers) and len(self.plan.variables) <= _VARIABLES_WITH_ADJACENCIES

    @property
    def max_given(self) -> int | None:
        return self.plan.max_given

    def evidence(self) -> Instance:
        return self.plan.run(self.workers)

    def extended(self, inference: Inference, statements: Sequence[Statement]) -> Inference:
        if isinstance(inference, ExactInference) and not any(each.weight for each in statements):
            return inference.with_knowledge(statements)
        return super().extended(inference, statements)

    def inference_from(self, instance: Instance, features: Features) -> Inference:
        if not instance.is_weighted:
            return ExactInference(instance, features, self.setup, self.workers)
        from satcausal.discovery.weighted.inference import WeightedInference

        return WeightedInference(instance, features, self.setup, self.workers, self.policy)


def by_tests(
    problem: Problem, options: Options, model: DataModel | None, setup: Setup, workers: Workers
) -> ConstraintReasoner:
    thresholds = (
        Thresholds(options.p_dependent, options.p_independent) if options.conflicts == "fail" else None
    )
    plan = _scheduled(_plan(problem, options, thresholds), problem, options)
    plan.refuse_if_too_large()
    threshold = options.threshold
    if threshold is None:
        design = [] if thresholds else [tester.experiment for tester in plan.testers]
        # On FCI's schedule a separation rests on one test.
        threshold = default_threshold(design, 0 if plan.schedule == "fci" else plan.max_given)
    policy = Policy(threshold, options.exact, options.effort, options.seed)
    contexts, left_open = len(problem.contexts), len(problem.relations) - len(plan.listed)
    return ConstraintReasoner(
        model, problem.knowledge, setup, workers, plan, policy, thresholds, contexts, left_open
    )


def _plan(problem: Problem, options: Options, thresholds: Thresholds | None) -> Plan:
    empty, testers = problem.semantics.empty, []
    rows = (_relation(row, empty, options.max_given, thresholds) for row in problem.relations)
    listed = [relation for relation in rows if relation]
    for data in problem.datasets:
        from satcausal.stats.testing.tester import tester_for  # It brings numpy.

        testers.append(tester_for(data, empty, options.test, problem.vocabulary.registry, thresholds))
    weights = [each.weight for each in problem.knowledge] + [each.weight for each in listed]
    return Plan(
        problem.variables,
        problem.semantics.sigma,
        options.max_given,
        listed,
        testers,
        problem.oracle,
        problem.oracle_name,
        problem.design,
        by_paper=options.strategy == "paper" and not any(weights),
    )


def _relation(
    row: NamedRelation, graph: Graph, largest: int | None, thresholds: Thresholds | None
) -> Relation | None:
    """A row of a relations table, if it counts."""
    weight = row.weight
    if not set(row.names()) <= set(graph.variables) or (largest is not None and len(row.given) > largest):
        return None
    if thresholds:
        if weight == 0 or (row.p is not None and thresholds.verdict(row.p) != row.independent):
            return None
        weight = None
    elif weight is None and row.p is not None:
        weight = weigh_claim(row.p, row.independent)
    test = *graph.pair(row.x, row.y), graph.node_set(row.given), graph.node_set(row.do)
    return Relation(*test, row.independent, weight, row.source.file, row.source.line, row.p)


def _scheduled(plan: Plan, problem: Problem, options: Options) -> Plan:
    """The plan with its largest conditioning set and its schedule decided."""
    if options.schedule == "fci":
        facts = (statement.formula for statement in problem.knowledge if statement.weight is None)
        if not Rules(problem.semantics, facts).forbid_cycles:
            raise InputError("FCI's schedule is complete only without cycles", hint='add "assume acyclic"')
        if problem.contexts or (isinstance(plan.oracle, Graph) and not plan.oracle.is_acyclic()):
            reason = "contexts" if problem.contexts else "an oracle graph that has a cycle"
            raise InputError(f"FCI's schedule does not serve for {reason}", hint="use --schedule all")
        return replace(plan, schedule="fci")
    if options.max_given is None and plan.testers:
        return replace(plan, max_given=default_max_given([tester.experiment for tester in plan.testers]))
    return plan
