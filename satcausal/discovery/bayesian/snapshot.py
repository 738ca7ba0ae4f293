"""The posterior over graphs as sampled so far, and what may be claimed from it."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from random import Random

import numpy as np

from satcausal.discovery.bayesian import cautions
from satcausal.discovery.bayesian.bagging import Bagging
from satcausal.discovery.bayesian.best import BestGraph
from satcausal.discovery.bayesian.disputes import Disputes
from satcausal.discovery.bayesian.factor_models import hidden_names
from satcausal.discovery.bayesian.identification import (
    IDENTIFICATION_DRAWS,
    MAJORITY,
    IdentificationDraw,
    IdentificationTally,
    Identifier,
)
from satcausal.discovery.bayesian.posterior import Draw, InclusionProbabilities, Posterior
from satcausal.discovery.claims import LIKELY, Case, undecided, verdict_on
from satcausal.discovery.inference import Inference, Judgement, Stage, Verdict
from satcausal.findings.features import Fit, HiddenCause, Status
from satcausal.graphs.bits import members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import bits
from satcausal.models.interventions.shifts import ExperimentContrast
from satcausal.runtime.clock import current, report
from satcausal.sat.engine.explain import thinned
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.stats.sufficient import SufficientStatistics
from satcausal.wording import counted

_FIRST_RUNS, _FIRST_DRAWS = 8, 3
_EARLY_ROUNDS = (_FIRST_RUNS, _FIRST_DRAWS), (24, MAJORITY)
"""Runs and identification draws so far. They take turns, so that an early draft has something to claim."""
_GROWTH = 3
"""A draft has at most so many times the runs of the one before."""
_EXAMPLES_COMPARED = 40


@dataclass(frozen=True, eq=False)
class Snapshot(Inference):
    """A feature is present or absent when that is likely, and the solver finds that such data could show it.

    A snapshot never changes, so its answers are the same whenever they are asked for.
    """

    method = "sample"

    instance: Instance
    features: Features
    tests: int
    bagging: Bagging
    posterior: Posterior
    tally: IdentificationTally
    stage: Stage = "partial"
    is_decided: bool = False
    """Whether the tally of the features is complete."""
    makes_claims: bool = True
    """Claims rest on tests of the best graph, which take time. Without them there are only probabilities."""
    disputes: tuple[str, ...] = ()
    _verdicts: dict[int, Verdict] = field(default_factory=dict, init=False)

    @classmethod
    def first(cls, bagging: Bagging, features: Features) -> Snapshot:
        """It has no runs."""
        tests = sum(math.comb(len(sample.whole.spans), 2) for sample in bagging.model.samples)
        posterior = Posterior(bagging.constraints.semantics, features, [], [])
        return cls(
            bagging.identifier.instance,
            features,
            tests,
            bagging,
            posterior,
            IdentificationTally.empty(features),
        )

    def improvements(self, decide: bool) -> Iterator[Snapshot]:
        if self.is_decided:
            yield self
            return
        latest, planned = replace(self, stage="partial"), self.bagging.planned
        yield latest
        if decide:
            latest = yield from latest._early_rounds()
        while not self.bagging.suffices(latest.posterior):
            if (runs := latest.posterior.runs) >= _FIRST_RUNS:
                yield replace(latest, stage="draft")
            end_of_batch = (runs // planned + 1) * planned
            latest = yield from latest._extended(min(max(_GROWTH * runs, _FIRST_RUNS), end_of_batch))
        if decide:
            yield replace(latest, stage="draft")
            latest = latest._identified(IDENTIFICATION_DRAWS, latest.posterior.runs)
        yield replace(latest, stage="final", is_decided=decide)

    def at_once(self) -> Snapshot:
        return self if self.is_decided else replace(self, makes_claims=False)

    def reviewed(self) -> Snapshot:
        if self.stage != "final" or not self.bagging.model.samples:
            return self
        report("Checking the knowledge against the data")
        bagging = self.bagging
        disputes = Disputes(
            self._best, bagging.sampler, self._semantics.empty.names(bagging.identifier.contexts)
        )
        found = tuple(disputes.on_hidden_causes(bagging.factor_models.plain)) or tuple(disputes.on_edges())
        return replace(self, disputes=found)

    def require_consistency(self) -> None:
        with Solver(self.instance, self._identifier.setup) as solver:
            solver.require_consistency()

    def verdict(self, feature: int) -> Verdict:
        if not self.posterior.runs:
            return Verdict("undecided")
        if not self.makes_claims:
            return undecided(float(self.posterior.inclusion.probabilities[feature]))
        if feature not in self._verdicts:
            self._verdicts[feature] = self._feature_verdict(feature, self.tally, feature)
        return self._verdicts[feature]

    def fit(self) -> Fit | None:
        threshold = round(self._identifier.least_belief, 3)
        return self._best.fit(threshold, self.instance.beliefs) if self._has_best else None

    def hidden_causes(self) -> list[HiddenCause]:
        empty, hidden = self._semantics.empty, self._best.draw.hidden if self._has_best else ()
        causes = (
            HiddenCause(name, empty.names(children), round(self.posterior.probability_of(children), 5))
            for name, children in zip(hidden_names(empty, len(hidden)), hidden, strict=True)
        )
        return [cause for cause in causes if cause.probability >= 0.5]

    def beyond_hidden_causes(self) -> tuple[Graph, Sequence[SufficientStatistics]]:
        return self._best.tests.graph, self._best.factor_model.samples

    def notes(self) -> list[str]:
        if not (runs := self.posterior.runs):
            return []
        if not self.makes_claims:
            return [f"The probabilities rest on {counted(runs, 'run')}. No claim was checked."]
        asked = self.features.monotone if self.tally.draws else 0
        doubts = [self.verdict(feature).doubt for feature in members(asked)]
        return [
            *cautions.on_progress(runs, self.bagging.planned, self.tally, self.stage == "final"),
            *cautions.on_search(doubts.count("search"), len(doubts) - doubts.count("design")),
            *cautions.on_hidden_causes(
                [graph.names(children) for children, graph in self.bagging.factor_models.as_good]
            ),
            *cautions.on_responses(self._best.factor_model.sampler.shifts),
            *cautions.on_fit(self._best.tests),
            *self.disputes,
        ]

    def judge(self, formula: Formula) -> Judgement:
        feature, same = self.features.find(formula)
        tally, number = self.tally, feature
        if number is None or not self.is_decided:
            tally = self._tally_of(formula if feature is None else self.features.formula(feature))
            number = tally.features.first_other
        if feature is None:
            in_best = self._semantics.holds(formula, self._best.draw.graph)
            is_tested = self._best.support.of_formula(formula)
            case = _case(self.posterior.inclusion_of(formula), 0, tally, number, in_best, is_tested)
            verdict = verdict_on(case, self.bagging.confidence)
        else:
            verdict = self._feature_verdict(feature, tally, number)
            verdict = verdict if same else _negated(verdict)
        settling = [draw for draw, found in tally.draws if found.features >> number & 1]
        is_claimed = verdict.status == "present"
        basis = [draw for draw in settling if self._semantics.holds(formula, draw.graph) == is_claimed]
        leaving_open = [draw for draw, _ in tally.draws if draw not in settling]
        witness, counterexample = (
            None if verdict.status == against else self._example(each, leaving_open)
            for each, against in ((formula, "absent"), (~formula, "present"))
        )
        support = next((draw.graph for _, draw in self.bagging.ranked(basis)), None)
        return Judgement(verdict, witness, counterexample, math.isinf(verdict.margin or 0), support)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """The best graph and those that were drawn, by their negative log posterior on all the rows."""
        factor_models = self.bagging.factor_models.all
        # Only the factors that were fitted to all the rows can be scored there.
        draws = (
            each
            for each in self.posterior.draws
            if each.hidden == factor_models[each.factor_model].factors.children
        )
        return (
            (draw.graph, round(score, 1)) for score, draw in self.bagging.ranked([self._best.draw, *draws])
        )

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        draws = [draw.graph for draw in self.posterior.draws]
        return random.sample(draws, count) if count <= len(draws) else random.choices(draws, k=count)

    def grounds(self, graph: Graph | None = None) -> Instance:
        return self._identifier.grounds(self._draw_of(graph))

    def citable_grounds(self, graph: Graph | None = None) -> Instance:
        draw, identifier = self._draw_of(graph), self._identifier
        if (shifts := self.bagging.model.comparison.shifts) is None:
            return identifier.grounds(draw)
        facts = identifier.shift_facts(draw.graph, shifts.contrasts)
        instance = (identifier if draw.hidden else replace(identifier, contrasts=())).grounds(draw)
        return replace(
            instance, knowledge=(*facts.cited(shifts, with_arrows=not draw.hidden), *instance.knowledge)
        )

    def foreseen(self, truth: Graph, experiment: Experiment) -> tuple[Statement, ...]:
        """Its means would be compared with those of the rows at hand."""
        observed = (
            data for data in self.bagging.model.datasets if data.values is not None and not data.given
        )
        seen = experiment.measured & truth.node_set({name for data in observed for name in data.columns})
        if experiment.given or not experiment.do or not seen or not self.bagging.model.heuristics.shifts:
            return ()
        contrasts = (
            *self._identifier.contrasts,
            ExperimentContrast(-1, experiment.do, 0, seen, seen & ~experiment.do),
        )
        return (Statement(self._identifier.shift_facts(truth, contrasts).summed_up()),)

    @property
    def _semantics(self) -> Semantics:
        return self.bagging.constraints.semantics

    @property
    def _identifier(self) -> Identifier:
        return self.bagging.identifier

    @property
    def _has_best(self) -> bool:
        return self.posterior.runs > 0 and self.makes_claims

    @property
    def _best(self) -> BestGraph:
        return self.bagging.best(self.posterior)

    def _draw_of(self, graph: Graph | None) -> Draw:
        return self.bagging.draw_of(graph, self.posterior) if graph else self._best.draw

    def _early_rounds(self) -> Generator[Snapshot, None, Snapshot]:
        latest, planned = self, self.bagging.planned
        if not self.tally.draws and self.bagging.factor_models.all[0].factors.children:
            latest = replace(self, tally=IdentificationTally.empty(self.features, self.features.further))
        for runs, draws in _EARLY_ROUNDS:
            if 0 < len(latest.tally.draws) < draws:
                yield replace(latest, stage="draft")
            started, earlier = time.monotonic(), latest.posterior.runs
            latest = (yield from latest._extended(min(runs, planned)))._identified(draws, runs)
            yield latest
            if earlier or self.bagging.workers.count == 1:  # Or else the time went on starting the workers.
                current().expect((time.monotonic() - started) / max(runs - earlier, 1) * (planned - runs))
        return latest

    def _extended(self, runs: int) -> Generator[Snapshot, None, Snapshot]:
        latest = self
        for posterior in self.bagging.extend(self.posterior, runs):
            yield (latest := replace(self, posterior=posterior))
        return latest

    def _identified(self, count: int, runs: int) -> Snapshot:
        """With so many draws in its tally. The first so many `runs` tell which values are worth the solver's effort."""
        probabilities = self.posterior.first(runs).inclusion.probabilities
        bar = min(LIKELY, self.bagging.confidence)
        draws = []
        for draw, tables in self.bagging.identification_draws(self.posterior, count):
            true = self.posterior.truth(tables)  # Much quicker than working out thousands of adjacencies.
            is_minor = np.where(true, probabilities, 1 - probabilities) < bar
            draws.append(IdentificationDraw(draw, bits(true), bits(is_minor)))
        return replace(self, tally=self.tally.counting(draws, self._identifier, self.bagging.workers))

    def _tally_of(self, formula: Formula) -> IdentificationTally:
        """A question of its own gets all the solver's effort."""
        features = Features(self._semantics, edges=False, others=[formula])
        count = IDENTIFICATION_DRAWS if self.stage == "final" else _FIRST_DRAWS
        draws = [
            IdentificationDraw(draw, features.true_in(draw.graph), 0)
            for draw, _ in self.bagging.identification_draws(self.posterior, count)
        ]
        return IdentificationTally.empty(features).counting(draws, self._identifier, self.bagging.workers)

    def _feature_verdict(self, feature: int, tally: IdentificationTally, number: int) -> Verdict:
        """`number` is the feature's in the tally."""
        inclusion, best = self.posterior.inclusion, self._best
        in_best = bool(best.truth[feature])
        case = _case(inclusion, feature, tally, number, in_best, best.support.of_feature(feature, in_best))
        verdict = verdict_on(case, self.bagging.confidence)
        is_link = feature >= 3 * self.features.layout.square and not self.features.summary >> feature & 1
        if not is_link or verdict.status != "absent" or case.is_forced:
            return verdict
        return verdict._replace(missable=round(best.support.missable(*self.features.ends(feature)), 3))

    def _example(self, formula: Formula, leaving_open: Sequence[Draw]) -> Graph | None:
        """The best draw in which a formula is true, or else a graph that looks just like a draw."""
        draws = (
            each
            for each in (self._best.draw, *self.posterior.draws)
            if self._semantics.holds(formula, each.graph)
        )
        if ranked := self.bagging.ranked(islice(draws, _EXAMPLES_COMPARED)):
            return ranked[0][1].graph
        for draw in leaving_open[:1] if self.stage == "final" else ():
            with Solver(self._identifier.grounds(draw), self._identifier.setup) as solver:
                solver.prefer(draw.graph.edges)
                if found := solver.find(formula):
                    return thinned(found, solver, formula)
        return None


def _case(
    inclusion: InclusionProbabilities,
    feature: int,
    tally: IdentificationTally,
    number: int,
    in_best: bool,
    is_tested: bool,
) -> Case:
    asked, present, absent = (int(each[number]) for each in (tally.asked, tally.present, tally.absent))
    probability = float(inclusion.probabilities[feature])
    is_unconverged = bool(inclusion.not_converged[feature])
    return Case(
        probability, bool(tally.forced[number]), asked, present, absent, is_unconverged, in_best, is_tested
    )


def _negated(verdict: Verdict) -> Verdict:
    assert verdict.margin is not None and verdict.probability is not None
    opposites: dict[Status, Status] = {"present": "absent", "absent": "present"}
    status = opposites.get(verdict.status, verdict.status)
    return verdict._replace(
        status=status, margin=-verdict.margin + 0.0, probability=round(1 - verdict.probability, 5)
    )
