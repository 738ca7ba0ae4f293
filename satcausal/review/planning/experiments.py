"""What each experiment would settle. Its independences are too many for rules, so the solver tries them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from random import Random
from statistics import fmean

from satcausal.discovery.inference import Inference
from satcausal.errors import InputError
from satcausal.findings.answers import Suggestion
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Atom, Confounder, Edge, Path, Statement
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced
from satcausal.problem.problem import Problem
from satcausal.review.planning.goals import Goal
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.known import KnownGraph


class Trials:
    def __init__(self, problem: Problem, candidates: object, samples: int | None) -> None:
        self._problem, self._empty = problem, problem.semantics.empty
        self._system = _measurable(problem)
        settable = self._system & ~self._empty.node_set(problem.unsettable)
        if candidates is None:
            self._candidates = [Experiment(self._system, 1 << node) for node in members(settable)]
        else:
            self._candidates = self._read(candidates)
        for name in (name for each in self._candidates for name in self._empty.names(each.do)):
            if name in problem.unsettable:
                raise InputError(f'a candidate sets "{name}", which cannot_set rules out')
        if not self._candidates:
            raise InputError("cannot_set leaves no variable to set", hint="name experiments with --candidate")
        self._samples = (16 if len(problem.variables) <= 12 else 4) if samples is None else samples
        if not isinstance(self._samples, int) or self._samples < 1:
            raise InputError(f"--samples must be a whole number, 1 or more, not {samples!r}")

    def rank(
        self,
        inference: Inference,
        goal: Goal | None,
        max_given: int | None,
        seed: int,
        setup: Setup,
        workers: Workers,
    ) -> list[Suggestion]:
        if goal is None:
            features = inference.features
            wanted = bitset(
                each
                for each in members(features.all & ~features.links)
                if inference.status(each) == "unknown"
            )
        elif goal.effect:
            hint = "an experiment that sets its cause does; --questions ranks what else would"
            raise InputError("experiments are not ranked by whether they settle an effect", hint=hint)
        else:
            features = Features(self._problem.semantics, edges=False, others=[goal.formula])
            wanted = features.all if inference.judge(goal.formula).verdict.status == "unknown" else 0
        truths = inference.varied_graphs(self._samples, Random(seed))
        candidates = list(map(self._problem.vocabulary.as_observed, self._candidates))
        tested = [_tested(each, features, wanted, self._empty) for each in candidates]
        trial = _Trial(candidates, tested, features, wanted, max_given, replace(setup, by_paper=False))
        scenarios = [
            (truth, inference.grounds(truth), [inference.foreseen(truth, each) for each in candidates])
            for truth in truths
        ]
        by_scenario = workers.map("Trying experiments", _Trial.gains, trial, scenarios)
        suggestions = [
            self._suggestion(candidate, gains, wanted.bit_count())
            for candidate, *gains in zip(self._candidates, *by_scenario, strict=True)
        ]
        return sorted(suggestions, key=lambda suggestion: (-suggestion.expected, -suggestion.worst))

    def _suggestion(self, candidate: Experiment, gains: list[int], open_count: int) -> Suggestion:
        measured, do = self._empty.names(candidate.measured), self._empty.names(candidate.do)
        text = f"experiment {'{*}' if measured == self._empty.variables else braced(measured)}"
        text += f" do {braced(do)}" if do else ""
        text += f" selected {braced(self._empty.names(candidate.given))}" if candidate.given else ""
        return Suggestion(text, do, measured, fmean(gains), min(gains), max(gains), open_count)

    def _read(self, candidates: object) -> list[Experiment]:
        """`experiment` statements, files of them, or just the variables to set."""
        listed = (
            candidates
            if isinstance(candidates, Iterable) and not isinstance(candidates, str)
            else [candidates]
        )
        return list(self._problem.vocabulary.candidates(map(self._spelt_out, listed)))

    def _spelt_out(self, candidate: object) -> object:
        if isinstance(candidate, str):
            if candidate.lstrip().lower().startswith("experiment ") or candidate.endswith(".kb"):
                return candidate
            names = (
                [candidate]
                if candidate in self._empty.variables
                else candidate.removeprefix("do ").strip("{ }").split(",")
            )
            candidate = [name.strip() for name in names]
        if isinstance(candidate, list | tuple | set | frozenset):
            return f"experiment {braced(self._empty.names(self._system))} do {braced(candidate)}"
        return candidate


def _measurable(problem: Problem) -> int:
    """All but the contexts, the latent variables, and whatever selected the rows without ever being measured."""
    empty = problem.semantics.empty
    measured = {name for data in problem.datasets for name in data.columns}
    measured.update(*(empty.names(experiment.measured) for experiment in problem.design))
    unmeasured = {*problem.contexts, *problem.vocabulary.latent, *set(problem.selection) - measured}
    return empty.node_set(set(problem.vocabulary.names) - unmeasured)


def _tested(experiment: Experiment, features: Features, wanted: int, empty: Graph) -> int:
    """The features that it puts to a direct test, by setting one end and measuring the other."""
    do, free = set(empty.names(experiment.do)), set(empty.names(experiment.measured & ~experiment.do))

    def is_tested(atom: Atom) -> bool:
        match atom:
            case Edge(a, b) | Path((a, *_, b)):
                return a in do and b in free
            case Confounder(a, b):
                return not (do.isdisjoint((a, b)) or free.isdisjoint((a, b)))
        return False

    return bitset(each for each in members(wanted) if any(map(is_tested, features.formula(each).atoms())))


@dataclass(frozen=True)
class _Trial:
    candidates: Sequence[Experiment]
    tested: Sequence[int]
    features: Features
    wanted: int
    """The features that are open now."""
    max_given: int | None
    setup: Setup

    def gains(self, scenario: tuple[Graph, Instance, Sequence[tuple[Statement, ...]]]) -> list[int]:
        """How many features each candidate would settle, if one graph that fits an instance were the truth."""
        truth, instance, foreseen = scenario
        before = Backbone(self.features)
        witnesses = self._settle(before, instance, [truth], self.wanted)
        unknown, gains = self.wanted & ~(before.present | before.absent), []
        for candidate, tested, shown in zip(self.candidates, self.tested, foreseen, strict=True):
            outcome = KnownGraph(truth, [candidate], instance.sigma, self.max_given)
            after = Backbone(self.features, before.present, before.absent)
            rules = Rules(Semantics(truth.variables, instance.sigma), (each.formula for each in shown))
            alike = [
                truth,
                *(each for each in witnesses if rules.allow(each) and not any(outcome.violations(each))),
            ]
            fuller = replace(instance, known=(outcome, *instance.known), knowledge=instance.knowledge + shown)
            self._settle(after, fuller, alike, unknown)
            # Endless rows would settle the rest with no experiment. The rows at hand did not, and a direct test may.
            gains.append(((unknown | tested) & (after.present | after.absent)).bit_count())
        return gains

    def _settle(
        self, backbone: Backbone, instance: Instance, fitting: list[Graph], wanted: int
    ) -> list[Graph]:
        with Solver(instance, self.setup) as solver:
            solver.rule_out(backbone.absent)
            solver.witnesses = list(dict.fromkeys([*solver.witnesses, *fitting]))
            settle(backbone, solver, wanted)
        return solver.witnesses
