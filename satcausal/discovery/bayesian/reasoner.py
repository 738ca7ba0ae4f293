"""Answers questions from graphs sampled in proportion to how well they explain the data."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from random import Random

import numpy as np

from satcausal.discovery.bayesian import cautions
from satcausal.discovery.bayesian.approach import Sampled
from satcausal.discovery.bayesian.bagging import Bagging
from satcausal.discovery.bayesian.disputes import Disputes
from satcausal.discovery.bayesian.factor_models import hidden_names
from satcausal.discovery.bayesian.identification import (
    MAJORITY,
    VOTERS,
    IdentificationDraw,
    Identifier,
    Votes,
)
from satcausal.discovery.bayesian.posterior import Draw, InclusionProbabilities
from satcausal.discovery.claims import LIKELY, Case, undecided, verdict_on
from satcausal.discovery.reasoner import Judgement, Reasoner, Verdict
from satcausal.findings.features import Fit, HiddenCause, Status
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Formula, Statement
from satcausal.mcmc.bitsets import bits
from satcausal.mcmc.constraints import Constraints
from satcausal.models.interventions.shifts import ExperimentContrast
from satcausal.runtime.clock import current, report
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.explain import thinned
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.stats.sufficient import SufficientStatistics
from satcausal.wording import counted

_EARLY_ROUNDS = (8, 3), (24, MAJORITY)
"""Runs and voters so far. They take turns, so that a run that is stopped has something to claim."""
_STARTS = 4
_EXAMPLES_COMPARED = 40


class BayesianReasoner(Reasoner):
    """A feature is present or absent when that is likely, and the solver finds that such data could show it."""

    method = "sample"

    def __init__(
        self, instance: Instance, features: Features, setup: Setup, workers: Workers, approach: Sampled
    ) -> None:
        super().__init__(instance, features, setup, workers)
        self.tests = sum(math.comb(len(sample.whole.spans), 2) for sample in approach.model.samples)
        self._approach, self._semantics = approach, approach.semantics
        self._constraints = Constraints(self._semantics, instance.knowledge)
        self._identifier = Identifier(
            instance,
            tuple(dict.fromkeys(design.experiment for design in approach.model.designs)),
            approach.contexts,
            approach.threshold,
            setup,
            approach.effort,
            self._constraints.window,
            tuple(shifts.contrasts if (shifts := approach.model.comparison.shifts) else ()),
        )
        self._votes = Votes(features)
        self._is_begun = self._is_solved = False
        self._disputes: list[str] = []
        self._final: dict[int, Verdict] = {}
        self._started: Bagging | None = None

    def begin(self) -> None:
        runs, voters = _EARLY_ROUNDS[0]
        self._sampling.extend(min(runs, self._sampling.planned))
        self._sampling.voters(voters)

    def solve(self) -> None:
        if self._is_solved:
            return
        sampling, self._is_begun = self._sampling, True
        if not self._votes.identification_draws and sampling.factor_models.all[0].factors.children:
            self._votes = Votes(self.features, self.features.further)
        for runs, voters in _EARLY_ROUNDS:
            started, earlier = time.monotonic(), sampling.posterior.runs
            sampling.extend(min(runs, sampling.planned))
            self._vote(self._votes, voters, runs)
            if self._pace != "full":
                return
            if earlier or self._workers.count == 1:  # Or else most of the time went on starting the workers.
                pace = (time.monotonic() - started) / max(runs - earlier, 1)
                current().expect(pace * (sampling.planned - runs))
        sampling.finish()
        self._vote(self._votes, VOTERS)
        self._is_solved = True

    def verdict(self, feature: int) -> Verdict:
        if not self._has_runs:
            return Verdict("undecided")
        if self._pace == "bare":
            return undecided(float(self._sampling.posterior.shares.probabilities[feature]))
        if feature in self._final:
            return self._final[feature]
        verdict = self._feature_verdict(feature, self._votes, feature)
        return self._final.setdefault(feature, verdict) if self._is_solved else verdict

    def fit(self) -> Fit | None:
        if not self._has_best:
            return None
        return self._sampling.best.fit(round(self._approach.threshold, 3), self.instance.beliefs)

    def review(self) -> None:
        if self._pace != "full":
            return
        report("Checking the knowledge against the data")
        sampling = self._sampling
        contexts, samples = self._semantics.empty.names(self._approach.contexts), self._approach.model.samples
        disputes = Disputes(sampling.best, sampling.sampler, contexts)
        self._disputes = (
            (list(disputes.on_hidden_causes(sampling.factor_models.plain)) or list(disputes.on_edges()))
            if samples
            else []
        )

    def hidden_causes(self) -> list[HiddenCause]:
        if not self._has_best:
            return []
        sampling, empty = self._sampling, self._semantics.empty
        hidden = sampling.best.draw.hidden
        causes = (
            HiddenCause(name, empty.names(children), round(sampling.posterior.probability_of(children), 5))
            for name, children in zip(hidden_names(empty, len(hidden)), hidden, strict=True)
        )
        return [cause for cause in causes if cause.probability >= 0.5]

    def beyond_hidden_causes(self) -> tuple[Graph, Sequence[SufficientStatistics]]:
        best = self._sampling.best
        return best.tests.graph, best.factor_model.samples

    def notes(self) -> list[str]:
        if not self._has_runs:
            return []
        sampling = self._sampling
        if not self._has_best:
            return [
                f"The probabilities rest on {counted(sampling.posterior.runs, 'run')}. No claim was checked."
            ]
        progress = cautions.on_progress(
            sampling.posterior.runs,
            sampling.planned,
            self._votes,
            self._is_solved or not self._is_begun if self._pace == "full" else False,
        )
        asked = self.features.monotone if self._votes.identification_draws else 0
        doubts = [self.verdict(feature).doubt for feature in members(asked)]
        return [
            *progress,
            *cautions.on_search(doubts.count("search"), len(doubts) - doubts.count("design")),
            *cautions.on_hidden_causes(
                [graph.names(children) for children, graph in sampling.factor_models.as_good]
            ),
            *cautions.on_responses(sampling.best.factor_model.sampler.shifts),
            *cautions.on_fit(sampling.best.tests),
            *self._disputes,
        ]

    def judge(self, formula: Formula) -> Judgement:
        self._finish()
        feature, same = self.features.find(formula)
        votes, number = self._votes, feature
        if number is None or not self._is_solved:
            stated = formula if feature is None else self.features.formula(feature)
            votes = Votes(Features(self._semantics, edges=False, others=[stated]))
            number = votes.features.first_other
            self._vote(votes, VOTERS if self._pace == "full" else _EARLY_ROUNDS[0][1])
        if feature is None:
            best, shares = self._sampling.best, self._sampling.posterior.shares_of(formula)
            in_best, is_tested = (
                self._semantics.holds(formula, best.draw.graph),
                best.support.of_formula(formula),
            )
            verdict = verdict_on(
                _case(shares, 0, votes, number, in_best, is_tested), self._approach.confidence
            )
        else:
            verdict = self._feature_verdict(feature, votes, number)
            verdict = verdict if same else _negated(verdict)
        settling = [draw for draw, found in votes.identification_draws if found.features >> number & 1]
        is_claimed = verdict.status == "present"
        basis = [draw for draw in settling if self._semantics.holds(formula, draw.graph) == is_claimed]
        leaving_open = [draw for draw, _ in votes.identification_draws if draw not in settling]
        witness, counterexample = (
            None if verdict.status == against else self._example(each, leaving_open)
            for each, against in ((formula, "absent"), (~formula, "present"))
        )
        support = next((draw.graph for _, draw in self._sampling.priced(basis)), None)
        return Judgement(verdict, witness, counterexample, math.isinf(verdict.margin or 0), support)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """The best graph and those that were drawn, by their cost on all the rows."""
        self._finish()
        sampling, factor_models = self._sampling, self._sampling.factor_models.all
        # Only the children that were fitted to all the rows have a cost there.
        draws = (
            each
            for each in sampling.posterior.draws
            if each.hidden == factor_models[each.factor_model].factors.children
        )
        priced = sampling.priced([sampling.best.draw, *draws])
        return ((draw.graph, round(cost, 1)) for cost, draw in priced)

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        self._finish()
        draws = [draw.graph for draw in self._sampling.posterior.draws]
        return random.sample(draws, count) if count <= len(draws) else random.choices(draws, k=count)

    def grounds(self, graph: Graph | None = None) -> Instance:
        self._finish()
        return self._identifier.grounds(self._sampling.draw_of(graph) if graph else self._sampling.best.draw)

    def citable_grounds(self, graph: Graph | None = None) -> Instance:
        self._sampling.finish()
        draw = self._sampling.draw_of(graph) if graph else self._sampling.best.draw
        if (shifts := self._approach.model.comparison.shifts) is None:
            return self._identifier.grounds(draw)
        facts = self._identifier.shift_facts(draw.graph, shifts.contrasts)
        instance = (self._identifier if draw.hidden else replace(self._identifier, contrasts=())).grounds(
            draw
        )
        return replace(
            instance, knowledge=(*facts.cited(shifts, with_arrows=not draw.hidden), *instance.knowledge)
        )

    def foreseen(self, truth: Graph, experiment: Experiment) -> tuple[Statement, ...]:
        """Its means would be compared with those of the rows at hand."""
        observed = (
            data for data in self._approach.model.datasets if data.values is not None and not data.given
        )
        seen = experiment.measured & truth.node_set({name for data in observed for name in data.columns})
        if experiment.given or not experiment.do or not seen or not self._approach.model.heuristics.shifts:
            return ()
        contrasts = (
            *self._identifier.contrasts,
            ExperimentContrast(-1, experiment.do, 0, seen, seen & ~experiment.do),
        )
        return (Statement(self._identifier.shift_facts(truth, contrasts).summed_up()),)

    @property
    def _sampling(self) -> Bagging:
        if self._started is None:
            self._started = Bagging(
                self._approach,
                self._constraints,
                self._starts(),
                self.features,
                self._workers,
            )
        return self._started

    @property
    def _has_runs(self) -> bool:
        return self._started is not None and self._started.posterior.runs > 0

    @property
    def _has_best(self) -> bool:
        return self._has_runs and self._pace != "bare"

    def _finish(self) -> None:
        if self._pace == "full":
            self._sampling.finish()

    def _starts(self) -> tuple[int, ...]:
        """Knowledge such as "this or that" can split the graphs into islands, so runs start from several."""
        rules = self._constraints.rules
        least = self._semantics.empty.with_edges(rules.edges[True])
        if rules.allow(least) and rules.allow_removals:
            return (least.edges,)
        self.require_consistency()
        solver, random, starts = self._solver(), Random(self._approach.seed), []
        for _ in range(_STARTS):
            solver.prefer(
                bitset(edge for edge in members(self._constraints.knotted) if random.random() < 0.5)
            )
            graph = solver.find()
            assert graph is not None
            starts.append(thinned(graph, solver, And()).edges)
        return tuple(starts)

    def _vote(self, votes: Votes, count: int, runs: int | None = None) -> None:
        """The first so many `runs` tell which values are likely. A question of its own gets all the effort."""
        posterior, voters = self._sampling.posterior, self._sampling.voters(count)
        if votes is self._votes:
            probabilities = posterior.first(runs or posterior.runs).shares.probabilities
            bar = min(LIKELY, self._approach.confidence)
            # Reading thousands of adjacencies off a snapshot is much quicker than working them out.
            truths = ((draw, posterior.truth(snapshot)) for draw, snapshot in voters)
            asked = [
                IdentificationDraw(
                    draw, bits(true), bits(np.where(true, probabilities, 1 - probabilities) < bar)
                )
                for draw, true in truths
            ]
        else:
            asked = [IdentificationDraw(draw, votes.features.true_in(draw.graph), 0) for draw, _ in voters]
        votes.collect(self._identifier, asked, self._workers)

    def _feature_verdict(self, feature: int, votes: Votes, number: int) -> Verdict:
        """`number` is the feature's among the votes."""
        shares, best = self._sampling.posterior.shares, self._sampling.best
        in_best = bool(best.truth[feature])
        case = _case(shares, feature, votes, number, in_best, best.support.of_feature(feature, in_best))
        verdict = verdict_on(case, self._approach.confidence)
        is_link = feature >= 3 * self.features.layout.square and not self.features.summary >> feature & 1
        if not is_link or verdict.status != "absent" or case.is_forced:
            return verdict
        return verdict._replace(missable=round(best.support.missable(*self.features.ends(feature)), 3))

    def _example(self, formula: Formula, leaving_open: Sequence[Draw]) -> Graph | None:
        """The best draw in which a formula is true, or else a graph that looks just like a draw."""
        sampling = self._sampling
        draws = (
            each
            for each in (sampling.best.draw, *sampling.posterior.draws)
            if self._semantics.holds(formula, each.graph)
        )
        if priced := sampling.priced(islice(draws, _EXAMPLES_COMPARED)):
            return priced[0][1].graph
        for draw in leaving_open[:1] if self._pace == "full" else ():
            with Solver(self._identifier.grounds(draw), self._setup) as solver:
                solver.prefer(draw.graph.edges)
                if found := solver.find(formula):
                    return thinned(found, solver, formula)
        return None


def _case(
    shares: InclusionProbabilities, feature: int, votes: Votes, number: int, in_best: bool, is_tested: bool
) -> Case:
    asked, present, absent = (int(tally[number]) for tally in (votes.asked, votes.present, votes.absent))
    probability, is_unconverged = float(shares.probabilities[feature]), bool(shares.not_converged[feature])
    return Case(
        probability, bool(votes.forced[number]), asked, present, absent, is_unconverged, in_best, is_tested
    )


def _negated(verdict: Verdict) -> Verdict:
    assert verdict.margin is not None and verdict.probability is not None
    opposites: dict[Status, Status] = {"present": "absent", "absent": "present"}
    status = opposites.get(verdict.status, verdict.status)
    return verdict._replace(
        status=status, margin=-verdict.margin + 0.0, probability=round(1 - verdict.probability, 5)
    )
