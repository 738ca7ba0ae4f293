"""The posterior over graphs as sampled so far, and what may be claimed from it."""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice
from random import Random

import numpy as np

from satcausal.discovery.bayesian import cautions
from satcausal.discovery.bayesian.bagging import Bagging
from satcausal.discovery.bayesian.best import BestGraph
from satcausal.discovery.bayesian.hidden_causes import hidden_causes
from satcausal.discovery.bayesian.identification import Identifier
from satcausal.discovery.bayesian.posterior import Draw, Posterior
from satcausal.discovery.bayesian.tally import (
    FIRST_BATCH,
    IDENTIFICATION_DRAWS,
    IdentificationDraw,
    IdentificationTally,
)
from satcausal.discovery.bayesian.verdicts import FEWEST_DRAWS, Verdicts
from satcausal.discovery.claims import Votes, negated, undecided, verdict_on
from satcausal.discovery.inference import Inference, Judgement, Proof, Stage, Verdict, without_statements
from satcausal.findings.features import Fit, HiddenCause
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula, Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.bitsets import bits
from satcausal.mcmc.extension import Extension, counts_nodes
from satcausal.models.interventions.shifts import ExperimentContrast, Shifts
from satcausal.runtime.clock import current
from satcausal.sat.engine.explain import thinned
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.stats.sufficient import SufficientStatistics
from satcausal.wording import counted

_FIRST_RUNS = 8
_EARLY_ROUNDS = (_FIRST_RUNS, FEWEST_DRAWS), (24, FIRST_BATCH)
"""Runs and identification draws so far. They take turns, so that an early draft has something to claim."""
_GROWTH = 3
"""A draft has at most so many times the runs of the one before."""
_EXAMPLES_COMPARED, _DRAWS_THAT_PROVE = 40, 4
_LIKELY = 0.8
"""The solver's effort goes to the values that have at least this probability."""


@dataclass(frozen=True, eq=False)
class Snapshot(Inference):
    """A feature is present or absent when it is likely that the evidence settles it so.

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
            IdentificationTally(features),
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

    def disputes(self) -> Sequence[tuple[Statement, str]]:
        return self.bagging.disputes

    def proofs(self) -> Iterator[Proof]:
        """Each identification draw proves what its independences settle. Last comes the knowledge alone."""
        forced, identifier, features = self.tally.forced, self._identifier, self.features
        present = bitset(each for each in members(features.all) if self.status(each) == "present")

        def without(draw: Draw, dropped: Sequence[Statement], wanted: int) -> int:
            rest = replace(identifier, instance=without_statements(self.instance, dropped))
            return rest.settled(draw, features, wanted).features

        by_draw = {each.draw: each for each in self.tally.draws}
        for _, draw in self.bagging.ranked(by_draw)[:_DRAWS_THAT_PROVE]:
            agreeing = ~(by_draw[draw].true ^ present)
            yield Proof((by_draw[draw].found.features | forced) & agreeing, partial(without, draw))
        graph = self.tally.draws[0].draw.graph
        yield Proof.from_instance(self.instance, graph, features, forced, identifier.setup, identifier.effort)

    def require_consistency(self) -> None:
        with Solver(self.instance, self._identifier.setup) as solver:
            solver.require_consistency()

    def verdict(self, feature: int) -> Verdict:
        if not self.posterior.runs:
            return Verdict("undecided")
        if not self.makes_claims:
            return undecided(float(self.posterior.inclusion.probabilities[feature]))
        if feature not in self._verdicts:
            self._verdicts[feature] = self._feature_verdict(feature)
        return self._verdicts[feature]

    def fit(self) -> Fit | None:
        threshold = round(self._identifier.least_belief, 3)
        return self._best.fit(threshold, self.instance.beliefs) if self._has_best else None

    def hidden_causes(self) -> list[HiddenCause]:
        return list(hidden_causes(self._best.draw, self.posterior)) if self._has_best else []

    def further_links(self) -> Iterator[tuple[int, int, Verdict]]:
        if not self.hidden_causes():
            return
        (_, whole, extension, _), layout = self._best.draw, self.features.layout
        through = (
            extension.projected(whole.edges & extension.at(extension.hidden)).edges & extension.base.classes
        )
        probabilities = self.posterior.adjacency(given_hidden=True)
        explained = np.argwhere(np.triu(self.posterior.adjacency(given_hidden=False) - probabilities > 0.5))
        pairs = (*map(layout.ends, members(through)), *(() if extension.base.past else explained.tolist()))
        for a, b in sorted({(min(ends), max(ends)) for ends in pairs}):
            votes = Votes(1, 1, *(self._best.check.beyond_hidden(a, b, value) for value in (True, False)))
            yield a, b, verdict_on(float(probabilities[a, b]), votes, self.bagging.confidence, "rows")

    def with_latents(self) -> tuple[Graph, Sequence[SufficientStatistics], Shifts | None]:
        tests = self._best.tests
        return tests.graph, tests.samples, tests.shifts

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
            *cautions.on_unpinned(self._unpinned),
            *cautions.on_responses(self._best.tests.shifts),
            *cautions.on_fit(self._best.tests),
        ]

    def verdict_on(self, formula: Formula) -> Verdict:
        inclusion, confidence = self.posterior.inclusion_of(formula), self.bagging.confidence
        if 1 - confidence < inclusion.probabilities[0] < confidence:  # No proof could make it a claim.
            return undecided(float(inclusion.probabilities[0]))._replace(status="unknown")
        return self._tallied(formula)[0]

    def judge(self, formula: Formula) -> Judgement:
        verdict, tally, number = self._tallied(formula)
        settling = [each.draw for each in tally.draws if each.found.features >> number & 1]
        is_claimed = verdict.status == "present"
        basis = [draw for draw in settling if self._semantics.holds(formula, draw.graph) == is_claimed]
        leaving_open = [each.draw for each in tally.draws if each.draw not in settling]
        witness, counterexample = (
            None if verdict.status == against else self._example(each, leaving_open)
            for each, against in ((formula, "absent"), (~formula, "present"))
        )
        support = next((draw.graph for _, draw in self.bagging.ranked(basis)), None)
        return Judgement(verdict, witness, counterexample, math.isinf(verdict.margin or 0), support)

    def graphs(self) -> Iterator[tuple[Graph, float | None]]:
        """The best graph and those that were drawn, by their negative log posterior on all the rows."""
        ranked = self.bagging.ranked([self._best.draw, *self.posterior.draws])
        return ((draw.graph, round(score, 1)) for score, draw in ranked)

    def varied_graphs(self, count: int, random: Random) -> list[Graph]:
        draws = [draw.graph for draw in self.posterior.draws]
        return random.sample(draws, count) if count <= len(draws) else random.choices(draws, k=count)

    def grounds(self, graph: Graph | None = None) -> Instance:
        return self._identifier.grounds(self._draw_of(graph))

    def refutation(self, formula: Formula, judgement: Judgement) -> tuple[Instance, Formula]:
        if judgement.proved:
            return self.instance, formula
        draw = self._draw_of(judgement.support)
        if draw.extension.size and counts_nodes(formula):
            return self._identifier.grounds(draw), formula
        (identifier, whole), formula = self._identifier.of_whole(draw), draw.extension.question(formula)
        if (shifts := self.bagging.models.all[draw.model].sampler.shifts) is None:
            return identifier.grounds(whole), formula
        cited = identifier.shift_facts(whole, shifts.contrasts).cited(shifts)
        instance = replace(identifier, contrasts=()).grounds(whole)
        return replace(instance, knowledge=(*cited, *instance.knowledge)), formula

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
        return (
            Statement(
                self._identifier.shift_facts(
                    Draw(truth, truth, Extension(self._identifier.window)), contrasts
                ).summed_up()
            ),
        )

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
        draws, annealed = [*self.tally.draws], self.bagging.identification_draws(self.posterior, count)
        # The kernel is much quicker at working out thousands of adjacencies.
        tables = self.bagging.sampler.tabulated(each.graph.edges for each in annealed[len(draws) :])
        for draw, true in zip(annealed[len(draws) :], map(self.posterior.truth, tables), strict=True):
            is_minor = np.where(true, probabilities, 1 - probabilities) < min(
                _LIKELY, self.bagging.confidence
            )
            draws.append(IdentificationDraw(draw, bits(true), bits(is_minor)))
        return replace(self, tally=self.tally.counting(draws, self._identifier, self.bagging.workers))

    def _tallied(self, formula: Formula) -> tuple[Verdict, IdentificationTally, int]:
        """The verdict, with the tally behind it and the formula's number there."""
        feature, same = self.features.find(formula)
        if feature is not None and self.is_decided:
            tally, number, verdict = self.tally, feature, self.verdict(feature)
        else:
            tally = self._tally_of(formula if feature is None else self.features.formula(feature))
            inclusion = self.posterior.inclusion_of(formula) if feature is None else self.posterior.inclusion
            number = tally.features.first_other
            verdict = Verdicts(tally, self._best.check, self.bagging.confidence).on(
                number, inclusion, feature
            )
        return verdict if same or feature is None else negated(verdict), tally, number

    def _tally_of(self, formula: Formula) -> IdentificationTally:
        """A question of its own gets all the solver's effort."""
        features = Features(self._semantics, edges=False, others=[formula])
        annealed = self.bagging.identification_draws(
            self.posterior, IDENTIFICATION_DRAWS if self.stage == "final" else FEWEST_DRAWS
        )
        draws = [IdentificationDraw(draw, features.true_in(draw.graph), 0) for draw in annealed]
        return IdentificationTally(features).counting(draws, self._identifier, self.bagging.workers)

    @cached_property
    def _rule(self) -> Verdicts:
        return Verdicts(self.tally, self._best.check, self.bagging.confidence)

    @property
    def _unpinned(self) -> tuple[str, ...]:
        """The declared variables that no sample has."""
        series, lacking = self._best.draw.extension.window.series, members(self._best.tests.unmeasured)
        return tuple(series[node] for node in lacking if series[node] in self.bagging.latent)

    def _feature_verdict(self, feature: int) -> Verdict:
        verdict, features = self._rule.on(feature, self.posterior.inclusion, feature), self.features
        is_link = 3 * features.layout.square <= feature and not features.summary >> feature & 1
        if not is_link or verdict.status != "absent" or verdict.margin == -math.inf:
            return verdict
        return verdict._replace(missable=round(self._best.check.missable(*features.ends(feature)), 3))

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
