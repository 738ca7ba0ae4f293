"""Puts what the engine established into a result."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import combinations
from random import Random
from typing import TYPE_CHECKING, Literal

from satcausal.discovery.assumed import assumed_features
from satcausal.discovery.description import describe_grounds, describe_inputs, describe_settings
from satcausal.discovery.inference import Inference, Verdict
from satcausal.discovery.pag import Pag
from satcausal.discovery.readings import without_readings
from satcausal.discovery.reasoner import Reasoner
from satcausal.discovery.reasons import reasons_for
from satcausal.errors import InputError, abridged
from satcausal.findings.features import Feature, Fit, Kind, PairTest, Status
from satcausal.graphs.bits import members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.graphs.tiers import tiers_of
from satcausal.knowledge.formula import Confounder, Edge, Formula
from satcausal.knowledge.rules import Rules
from satcausal.knowledge.tiers import stated_tiers
from satcausal.names import quoted
from satcausal.notes import Note, summed_up
from satcausal.options import Options
from satcausal.problem.problem import Problem
from satcausal.result import Result
from satcausal.runtime.clock import current, report, running
from satcausal.sat.engine.explain import Explainer
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.basis import inseparable_pairs
from satcausal.version import VERSION

if TYPE_CHECKING:
    from satcausal.discovery.strength import Strength
    from satcausal.stats.separations import Testable
    from satcausal.stats.sufficient import SufficientStatistics

_POOR_FIT = 0.1
"""The share of the weight that the best graph overrules. On simulated data it seldom passes 6%."""


def wanted_features(problem: Problem, reasoner: Reasoner, options: Options) -> Features:
    """What a run decides. Its other formulas, if it has any, begin with the adjacencies of all pairs."""
    if problem.window.past:
        return SeriesFeatures(problem.semantics, problem.window)
    is_pag = options.view == "pag"
    others = (
        _pag(problem, options).formulas()
        if is_pag or (options.ancestors and reasoner.affords_adjacencies)
        else ()
    )
    return Features(
        problem.semantics, ancestors=options.ancestors or is_pag, links=options.ancestors, others=others
    )


def _pag(problem: Problem, options: Options) -> Pag:
    """The PAG view shows the selected population, unless some source speaks of the whole one."""
    empty = problem.semantics.empty
    given = [data.given for data in problem.datasets] + [row.given for row in problem.relations]
    given += [empty.names(experiment.given) for experiment in problem.design]
    throughout = (name for name in problem.selection if all(name in names for names in given))
    return Pag(problem.variables, tuple(throughout) if options.view == "pag" else ())


@dataclass
class Summary:
    problem: Problem
    reasoner: Reasoner
    options: Options
    features: Features
    stability: dict[int, float] = field(default_factory=dict)
    reasons: dict[int, tuple[str, ...]] = field(default_factory=dict)
    reasons_are_minimal: bool = True
    strengths: dict[tuple[Kind, str, str], Strength] = field(default_factory=dict)
    pair_tests: tuple[PairTest, ...] = ()
    assumed: frozenset[tuple[Kind, str, str]] = frozenset()

    def measure(self, inference: Inference) -> None:
        """Find the sign and strength of each edge, link and adjacency that is present, and test each pair."""
        self.assumed = frozenset(assumed_features(inference, self.reasoner.setup))
        if (model := self.reasoner.model) is None:
            return
        from satcausal.discovery.named_tests import named_tests  # These bring numpy.
        from satcausal.discovery.pair_tests import pair_tests
        from satcausal.discovery.strength import strengths

        wanted = members(self.features.edges | self.features.links)
        present = [self.features.describe(each) for each in wanted if inference.status(each) == "present"]
        adjacent = (each for each in self.adjacencies(inference) if each.status == "present")
        present += [(each.kind, each.source, each.target) for each in adjacent]
        sigma = self.problem.semantics.sigma
        samples: Sequence[SufficientStatistics] = model.samples
        if whole := inference.with_latents():
            graph, samples, shifts = whole
            tested: Sequence[Testable] = samples
        else:
            fit, shifts = inference.fit(), None
            graph = fit.graph if fit else inference.varied_graphs(1, Random(self.options.seed))[0]
            tested = named_tests(self.problem, model, self.options.test)
        # What hidden causes alone relate has no strength of its own.
        apart = {
            frozenset((each.source, each.target))
            for each in self.further_links(inference)
            if each.status != "present"
        }
        present = [each for each in present if frozenset(each[1:]) not in apart]
        self.pair_tests = tuple(pair_tests(tested, graph, sigma))
        one_way = dict(self._one_way({each[1:] for each in present}, inference))
        measured = graph.node_set(set(self.problem.variables) - set(self.problem.latent))
        self.strengths = strengths(present, graph, samples, shifts, sigma, one_way, measured)

    def _one_way(
        self, pairs: Iterable[tuple[str, str]], inference: Inference
    ) -> Iterator[tuple[tuple[str, str], bool]]:
        """Those that can have an arrow in one direction only, and whether a confounder could explain it away."""

        def status(formula: Formula) -> Status:
            """An edge that is no feature would point back in time."""
            feature, _ = self.features.find(formula)
            return "absent" if feature is None else inference.status(feature)

        targets = {*self.problem.targets, *self.problem.soft_targets}
        for a, b in (ends for pair in pairs for ends in (pair, pair[::-1])):
            if (arrow := status(Edge(a, b))) != "absent" and status(Edge(b, a)) == "absent":
                is_by_experiment = arrow == "present" and a in targets
                yield (a, b), status(Confounder(a, b)) == "unknown" and not is_by_experiment

    def explain(self, inference: Inference, setup: Setup) -> None:
        """Find the reasons for each settled feature."""
        if inference.method != "exact":
            self._explain_claims(inference, setup)
            return
        wanted = [*self.reported(), *members(self.features.links)]
        settled = [each for each in wanted if inference.status(each) in ("present", "absent")]
        with closing(Explainer(inference.grounds(), setup)) as explainer:
            for done, feature in enumerate(settled):
                report("Finding reasons", done, len(settled))
                opposite = self.features.formula(feature, inference.status(feature) == "absent")
                with running(current().quiet()):
                    self.reasons[feature] = tuple(map(str, explainer.conflict_with(opposite)))
                self.reasons_are_minimal &= explainer.minimal

    def _explain_claims(self, inference: Inference, setup: Setup) -> None:
        """Each takes a search of its own, so only causes and what knowledge forces are tried."""
        verdicts = {each: inference.verdict(each) for each in members(self.features.all)}
        forced = [each for each, verdict in verdicts.items() if math.isinf(verdict.margin or 0)]
        causes = members(self.features.edges | self.features.ancestors)
        wanted = dict.fromkeys((*forced, *(each for each in causes if verdicts[each].status == "present")))
        for done, feature in enumerate(wanted):
            report("Finding reasons", done, len(wanted))
            # Reasons that are too many to search must not cost the result.
            with suppress(InputError), running(current().quiet()):
                judgement = inference.judge(formula := self.features.formula(feature))
                if judgement.verdict.status == verdicts[feature].status:
                    reasons, minimal = reasons_for(formula, judgement, inference, self.reasoner, setup)
                    self.reasons[feature] = tuple(map(str, reasons))
                    self.reasons_are_minimal &= minimal

    def result(self, inference: Inference | None, stopped: Literal["timeout", "interrupt"] | None) -> Result:
        """`inference` is None if the run stopped during the tests."""
        return without_readings(self.of_all_nodes(inference, stopped), self.problem.vocabulary.readings)

    def of_all_nodes(
        self, inference: Inference | None, stopped: Literal["timeout", "interrupt"] | None
    ) -> Result:

        def verdict(formula: Formula) -> Verdict:
            feature, _ = self.features.find(formula)
            return (
                Verdict("undecided") if inference is None or feature is None else inference.verdict(feature)
            )

        pag = _pag(self.problem, self.options)
        problem, reasoner, fit = self.problem, self.reasoner, inference.fit() if inference else None
        rules = Rules(problem.semantics, (each.formula for each in problem.knowledge if each.weight is None))
        drift, shifts = reasoner.comparison()
        warnings = self._warnings(inference, None if stopped else fit) if inference else ()
        grounds = describe_grounds(problem, reasoner)
        return Result(
            problem.variables,
            tuple(self.as_feature(feature, inference) for feature in self.reported()),
            stopped,
            fit,
            pag=tuple(pag.edges(verdict)) if self.options.view == "pag" else None,
            links=tuple(self.as_feature(feature, inference) for feature in members(self.features.links)),
            contexts=problem.contexts,
            latent=problem.latent,
            labels=problem.labels,
            series=problem.columns if problem.window.past else (),
            do=problem.targets,
            soft=problem.soft_targets,
            drift=drift,
            shifts=tuple(shifts),
            cannot_set=problem.unsettable,
            dummies=problem.vocabulary.dummies,
            tests=inference.tests if inference else 0,
            inputs=describe_inputs(problem, reasoner),
            grounds=grounds,
            assumptions=tuple(map(str, grounds.assumptions)),
            knowledge=tuple(map(str, problem.knowledge)),
            settings=describe_settings(problem, reasoner, self.options),
            notes=tuple(map(abridged, summed_up((*problem.notes, *reasoner.notes(), *warnings)))),
            sources=problem.paths,
            method=inference.method if inference else None,
            adjacencies=tuple(self.adjacencies(inference)),
            # What a measurement model implies is no order in time.
            tiers=self.tiers(Rules(problem.semantics, stated_tiers(problem.facts)))
            or (() if problem.latent else self.tiers(rules)),
            acyclic=rules.forbid_cycles,
            version=VERSION,
            selection=tuple(pag.selection),
            selected_by=problem.selection,
            pair_tests=self.pair_tests,
            hidden_causes=tuple(inference.hidden_causes()) if inference else (),
            further_links=tuple(self.further_links(inference)) if inference else (),
        )

    def reported(self) -> list[int]:
        return members(self.features.edges | self.features.ancestors * self.options.ancestors)

    def adjacencies(self, inference: Inference | None) -> Iterator[Feature]:
        pairs, first = combinations(self.problem.variables, 2), self.features.first_other
        if self.features.all >> first:
            given = _pag(self.problem, self.options).selection
            for feature, (a, b) in enumerate(pairs, first):
                if a not in given and b not in given:
                    yield self.as_feature(feature, inference, ("adjacency", a, b))
        elif isinstance(truth := self.problem.oracle, Graph) and self._sees_all(truth):
            inseparable = inseparable_pairs(truth, self.problem.semantics.sigma)
            for a, b in pairs:
                status: Status = "present" if truth.pair(a, b) in inseparable else "absent"
                yield Feature("adjacency", a, b, status, assumed=("adjacency", a, b) in self.assumed or None)

    def further_links(self, inference: Inference) -> Iterator[Feature]:
        """Only an adjacency is known to be present, but where there is none, there is no link."""
        names, is_series = self.problem.variables, bool(self.problem.window.past)
        for a, b, verdict in inference.further_links() if self.features.links else ():
            kind: Kind = "adjacency" if verdict.status == "present" and not is_series else "link"
            yield Feature(kind, names[a], names[b], **verdict._asdict())

    def _sees_all(self, truth: Graph) -> bool:
        """A known graph that is observed whole tells its adjacencies, with no solving."""
        return self.reasoner.max_given is None and Experiment(truth.layout.nodes) in self.problem.design

    def tiers(self, rules: Rules) -> tuple[tuple[str, ...], ...]:
        empty = self.problem.semantics.empty
        allowed = empty.with_edges(empty.layout.arrows & ~rules.edges[False])
        system = empty.node_set(self.problem.vocabulary.names) & ~empty.node_set(self.problem.contexts)
        return tuple(map(empty.names, tiers_of(allowed, system)))

    def as_feature(
        self, feature: int, inference: Inference | None, described: tuple[Kind, str, str] | None = None
    ) -> Feature:
        verdict = inference.verdict(feature) if inference else Verdict("undecided")
        kind, source, target = described or self.features.describe(feature)
        strength = self.strengths.get((kind, source, target))
        return Feature(
            kind,
            source,
            target,
            **verdict._asdict(),
            stability=self.stability.get(feature),
            reasons=self.reasons.get(feature, ()),
            assumed=(verdict.status == "present" and (kind, source, target) in self.assumed) or None,
            **(strength._asdict() if strength else {}),
        )

    def _warnings(self, inference: Inference, fit: Fit | None) -> Iterator[Note | str]:
        datasets = self.problem.datasets
        if not self.reasons_are_minimal:
            yield "Each list of reasons forces its feature, but some may hold reasons that are needless."
        if datasets and not inference.tests and inference.method != "sample":
            yield "No test gave any evidence: there are too few rows, or too few complete ones."
        if datasets and fit and inference.method == "weigh" and fit.cost > _POOR_FIT * fit.total_weight:
            yield (
                f"The data fit no graph well: the best one overrules {fit.cost / fit.total_weight:.0%} of the evidence."
                " Doubt the test, the knowledge and the assumptions before trusting any claim."
            )
        yield from inference.instance.notes
        yield from inference.notes()
        if datasets and not any(data.do for data in datasets) and (pair := self.doubtful_loop(inference)):
            yield (
                f"The feedback loop between {pair} rests on observation alone, where two paths that nearly cancel"
                ' look the same. Compare the cost under "assume acyclic", or test it by an experiment.'
            )

    def doubtful_loop(self, inference: Inference) -> str | None:
        """Two variables that are claimed, on the strength of tests, to cause each other."""
        margins = {
            self.features.describe(feature)[1:]: inference.verdict(feature).margin
            for feature in members(
                (self.features.edges & self.features.layout.arrows) | self.features.ancestors
            )
            if inference.status(feature) == "present"
        }
        pairs = (
            (a, b)
            for a, b in margins
            if (b, a) in margins and (margins[a, b], margins[b, a]) != (math.inf, math.inf)
        )
        return next((f"{quoted(a)} and {quoted(b)}" for a, b in pairs), None)
