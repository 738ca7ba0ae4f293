"""Which experiment to run next."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from random import Random
from statistics import fmean

from satcausal.engine.features import Features
from satcausal.engine.setup import Setup
from satcausal.evidence.plan import largest_given_within
from satcausal.model.answers import Suggestion
from satcausal.model.bits import bitset, members
from satcausal.model.errors import InputError
from satcausal.model.formula import Formula
from satcausal.model.names import braced
from satcausal.model.packing import Experiment
from satcausal.problem.problem import Problem
from satcausal.questions.forecast import Forecast
from satcausal.reasoners.interface import Reasoner
from satcausal.runtime.workers import Workers

_TESTS_PER_CANDIDATE = 50_000


class Planner:
    def __init__(self, problem: Problem, candidates: object, samples: int | None) -> None:
        self._problem, self._empty = problem, problem.semantics.empty
        self._system = self._empty.layout.nodes & ~self._empty.node_set(problem.contexts)
        if candidates is None:
            self._candidates = [Experiment(self._system, 1 << node) for node in members(self._system)]
        else:
            self._candidates = self._read(candidates)
        self._samples = (16 if len(problem.variables) <= 12 else 4) if samples is None else samples
        if not isinstance(self._samples, int) or self._samples < 1:
            raise InputError(f"--samples must be a whole number, 1 or more, not {samples!r}")

    def rank(
        self,
        reasoner: Reasoner,
        goal: Formula | None,
        max_given: int | None,
        seed: int,
        setup: Setup,
        workers: Workers,
    ) -> list[Suggestion]:
        if goal is None:
            reasoner.solve()
            features = reasoner.features
            wanted = bitset(
                each for each in members(features.all & ~features.links) if reasoner.status(each) == "unknown"
            )
        else:
            features = Features(self._problem.semantics, edges=False, others=[goal])
            wanted = features.all if reasoner.judge(goal).verdict.status == "unknown" else 0
        largest = max_given
        if largest is None:
            sizes = (
                largest_given_within([each], _TESTS_PER_CANDIDATE, self._empty.layout.size)
                for each in self._candidates
            )
            largest = min(sizes)
        truths = reasoner.varied_graphs(self._samples, Random(seed))
        scenarios = [(truth, reasoner.grounds(truth)) for truth in truths]
        forecast = Forecast(self._candidates, features, wanted, largest, replace(setup, by_paper=False))
        suggestions = [
            self._suggestion(candidate, gains, wanted.bit_count())
            for candidate, gains in zip(self._candidates, forecast.gains(scenarios, workers), strict=True)
        ]
        return sorted(suggestions, key=lambda suggestion: (-suggestion.expected, -suggestion.worst))

    def _suggestion(self, candidate: Experiment, gains: list[int], open_count: int) -> Suggestion:
        measured, do = self._empty.names(candidate.measured), self._empty.names(candidate.do)
        text = f"experiment {'{*}' if measured == self._empty.variables else braced(measured)}"
        text += f" do {braced(do)}" if do else ""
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
