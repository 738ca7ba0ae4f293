"""Chooses, from the settings, how each source of evidence is to be tested."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from satcausal.evidence.plan import Plan, count_tests, default_max_given
from satcausal.evidence.weights import Thresholds, weigh_claim
from satcausal.model.errors import InputError
from satcausal.model.graph import Graph
from satcausal.model.sheet import Relation
from satcausal.readers.relations import NamedRelation
from satcausal.runtime.registry import Registry
from satcausal.runtime.settings import Settings

if TYPE_CHECKING:
    from satcausal.evidence.samples import Sample
    from satcausal.loading.recordings import Recording

_TESTS_WORTH_SCHEDULING = 1_000_000


@dataclass(frozen=True)
class TestChoices:
    settings: Settings
    registry: Registry
    empty: Graph
    contexts: tuple[str, ...]

    def listed(self, rows: Sequence[NamedRelation], notes: list[str]) -> list[Relation]:
        """The rows of relations tables that count."""
        relations = [relation for relation in map(self._relation, rows) if relation]
        if len(relations) < len(rows):
            notes.append(
                f"{len(rows) - len(relations)} of {len(rows)} listed relations were left open,"
                " by --columns, --max-given or the p-value thresholds."
            )
        return relations

    def samples(self, recordings: Sequence[Recording], notes: list[str]) -> list[Sample]:
        by_name = sorted(recordings, key=lambda recording: recording.data.name)
        return [self._sample(recording, notes) for recording in by_name if len(recording.data.columns) > 1]

    def scheduled(self, plan: Plan, is_acyclic: bool) -> Plan:
        """The plan with its largest conditioning set and its schedule decided."""
        settings = self.settings
        truth_is_acyclic = isinstance(plan.oracle, Graph) and plan.oracle.is_acyclic()
        if settings.schedule == "fci":
            if not is_acyclic:
                raise InputError(
                    "FCI's schedule is complete only without cycles", hint='add "assume acyclic"'
                )
            if self.contexts or (isinstance(plan.oracle, Graph) and not truth_is_acyclic):
                reason = "contexts" if self.contexts else "an oracle graph that has a cycle"
                raise InputError(f"FCI's schedule does not serve for {reason}", hint="use --schedule all")
            return replace(plan, schedule="fci")
        if settings.max_given is not None:
            return plan
        if plan.samples:
            return replace(plan, max_given=default_max_given([sample.experiment for sample in plan.samples]))
        may_schedule = settings.schedule == "auto" and is_acyclic and truth_is_acyclic
        if may_schedule and count_tests(plan.design, None) > _TESTS_WORTH_SCHEDULING:
            return replace(plan, schedule="auto")
        return plan

    @property
    def _thresholds(self) -> Thresholds | None:
        settings = self.settings
        return (
            Thresholds(settings.p_dependent, settings.p_independent) if settings.conflicts == "fail" else None
        )

    def _relation(self, row: NamedRelation) -> Relation | None:
        graph, largest, weight = self.empty, self.settings.max_given, row.weight
        if not set(row.names()) <= set(graph.variables) or (largest is not None and len(row.given) > largest):
            return None
        if thresholds := self._thresholds:
            if weight == 0 or (row.p is not None and thresholds.verdict(row.p) != row.independent):
                return None
            weight = None
        elif weight is None and row.p is not None:
            weight = weigh_claim(row.p, row.independent)
        test = *graph.pair(row.x, row.y), graph.node_set(row.given), graph.node_set(row.do)
        return Relation(*test, row.independent, weight, row.source.file, row.source.line, row.p)

    def _sample(self, recording: Recording, notes: list[str]) -> Sample:
        from satcausal.evidence.samples import Sample, default_test

        data, graph = recording.data, self.empty
        test = self.settings.test or default_test(data, self.contexts)
        # A context that these rows lack was held at "off", which is to be given.
        off = [context for context in self.contexts if context not in data.columns]
        held = [name for name in recording.held if name in graph.variables and name not in self.contexts]
        if selected := [name for name in held if name not in recording.do]:
            notes.append(
                f"{data.name}: its rows are taken as selected by {', '.join(selected)}, so each test is given that."
                ' If it was set instead, say so with "do".'
            )
        contexts = tuple(context for context in self.contexts if context in data.columns)
        return Sample(
            replace(data, do=recording.do, given=(*held, *off), contexts=contexts),
            nodes=tuple(map(graph.node, data.columns)),
            do=graph.node_set(recording.do),
            fixed=graph.node_set((*held, *off)),
            contexts=graph.node_set(set(self.contexts).difference(off)),
            test=self.registry.get("test", test) if isinstance(test, str) else test,
            test_name=test if isinstance(test, str) else getattr(test, "__name__", type(test).__name__),
            thresholds=self._thresholds,
        )
