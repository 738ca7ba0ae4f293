"""Puts one effect together: the sets, an estimand and its estimate, or why there is none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from satcausal.discovery.inference import Inference
from satcausal.effects import wording
from satcausal.effects.drift import allowing_for_drift
from satcausal.effects.estimates import Estimator
from satcausal.effects.estimation.arms import joined_arms
from satcausal.effects.identification.absences import absences
from satcausal.effects.identification.adjustment import valid_sets
from satcausal.effects.identification.estimands import (
    DataSource,
    Estimand,
    Estimands,
    passive_target,
    sources_of,
)
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.identification.instruments import by_instruments, stated_instruments
from satcausal.effects.identification.mediators import by_mediators
from satcausal.effects.model_average import ModelAverage
from satcausal.effects.unidentified import disputed, never_measured
from satcausal.errors import InputError, did_you_mean
from satcausal.findings.effects import Adjustment, Effect
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.formula import Formula
from satcausal.names import braced
from satcausal.options import CONFIDENCE, Options
from satcausal.problem.problem import Problem

_EXACT_SETS, _UNCERTAIN_SETS = 10, 3
"""How many sets are listed. Each takes a judgement, which is slow where evidence is uncertain."""
_NOTABLE_SHARE = 0.05


def require_ends(cause: object, outcome: object, problem: Problem) -> tuple[str, str]:
    for name in (cause, outcome):
        if not isinstance(name, str):
            raise InputError(
                f"a cause and an outcome are each the name of one variable, not {type(name).__name__}"
            )
        if name not in problem.window.series:
            hint = problem.vocabulary.left_out.get(name) or did_you_mean(name, problem.window.series)
            raise InputError(
                f'unknown variable "{name}"',
                hint=hint or f"the variables are {braced(problem.window.series)}",
            )
    if cause == outcome:
        raise InputError(f'"{cause}" is both the cause and the outcome')
    for name in problem.latent:
        if name in (cause, outcome):
            raise InputError(f'the effect cannot be estimated: the true value of "{name}" is not measured')
        if problem.window.past:
            raise InputError(
                f'an effect on time series adjusts for the past of each, and that of "{name}" is not measured'
            )
    return str(cause), str(outcome)


def by_discovery(
    cause: str, outcome: str, problem: Problem, inference: Inference, options: Options
) -> Effect:
    graphs = FittingGraphs(inference, problem, "discovery", options.confidence or CONFIDENCE, options.seed)
    effect = Inquiry(cause, outcome, problem, sources_of(problem), graphs).effect()
    effect = replace(effect, knowledge=tuple(map(str, problem.knowledge)))
    if effect.contrasts and effect.absences:
        effect = replace(effect, notes=(*effect.notes, wording.COVERAGE_NOTE))
    if effect.strategy == "experiment":
        return effect
    shared = (
        f"The data show a hidden cause, {each.name}, of both and of {len(each.children) - 2} more variables."
        " To adjust for those would remove only some of its bias."
        for each in inference.hidden_causes()
        if {cause, outcome} <= set(each.children)
    )
    return replace(effect, notes=(*effect.notes, *shared, *inference.notes()))


class Inquiry:
    def __init__(
        self, cause: str, outcome: str, problem: Problem, sources: Sequence[DataSource], graphs: FittingGraphs
    ) -> None:
        self._cause, self._outcome, self._problem, self._graphs = cause, outcome, problem, graphs
        self._empty = empty = problem.semantics.empty
        ends = empty.pair(cause, outcome)
        self._passive = passive_target(
            sources, empty.node_set(problem.contexts), *ends, problem.semantics.sigma
        )
        self._arms = arms = joined_arms(cause, outcome, (*problem.datasets, *problem.arms))
        if arms:
            sources = [DataSource(Experiment(empty.node_set(arms.columns), 1 << ends[0]), data=arms)]
        self._estimands = Estimands(cause, outcome, sources, graphs)
        datasets = [source.data for source in sources if source.data]
        self._estimator = Estimator(cause, outcome, datasets) if datasets else None
        self._estimand, self._inestimable = self._first_estimable()

    @property
    def formula(self) -> Formula | None:
        """What makes the chosen estimand right."""
        return self._estimand.formula if self._estimand else None

    @property
    def is_settled(self) -> bool:
        """Whether it has a size, or rests on a stated instrument. Discovery would believe in that, however weak."""
        estimand, estimator = self._estimand, self._estimator
        if not (estimand and estimator):
            return False
        is_stated = estimand.strategy == "instrument" and bool(stated_instruments(self._estimands))
        return is_stated or bool(estimator.estimates(estimand))

    def effect(self) -> Effect:
        effect, graphs = self._effect(), self._graphs
        is_stated = effect.strategy == "no path" and graphs.is_known(self._estimands.no_path.formula)
        effect = replace(effect, basis="knowledge" if is_stated and graphs.basis != "graph" else graphs.basis)
        return allowing_for_drift(effect, self._arms, self._problem) if self._arms else effect

    def _effect(self) -> Effect:
        graphs, passive, empty, estimator = self._graphs, self._passive, self._empty, self._estimator
        sets = list(islice(valid_sets(passive, graphs), _EXACT_SETS if graphs.is_exact else _UNCERTAIN_SETS))
        adjustments = [
            Adjustment(empty.names(each), self._probability(passive.formula(each, empty))) for each in sets
        ]
        if estimand := self._estimand:
            effect = self._identified(estimand)
        elif adjustments:
            effect = never_measured(self._cause, self._outcome, adjustments[0])
        else:
            can_set = self._cause not in self._problem.unsettable
            return disputed(self._estimands, passive, estimator, can_set)
        passed_over = (note for each in self._inestimable if estimator for note in estimator.warnings(each))
        return replace(effect, adjustments=tuple(adjustments), notes=(*passed_over, *effect.notes))

    def _first_estimable(self) -> tuple[Estimand | None, list[Estimand]]:
        """The first estimand for which the rows suffice, or else the first of all; and the others that were tried."""
        estimands, inestimable = self._estimands, list[Estimand]()
        for estimand in chain(estimands.direct(), by_mediators(estimands), by_instruments(estimands)):
            if self._estimator is None or self._estimator.estimates(estimand):
                return estimand, [each for each in inestimable if each.strategy != estimand.strategy]
            if all(estimand.strategy != each.strategy for each in inestimable):
                inestimable.append(estimand)
        return inestimable[0] if inestimable else None, inestimable[1:]

    def _probability(self, formula: Formula) -> float | None:
        return self._graphs.judge(formula).verdict.probability if self._graphs.is_sampled else None

    def _explained(self, estimand: Estimand) -> str:
        no_path = self._estimands.no_path
        true = [estimand, no_path] if estimand.stages and self._graphs.hold(no_path.formula) else [estimand]
        scopes = (
            wording.scope(self._graphs.basis, self._probability(each.formula) not in (None, 1))
            for each in true
        )
        return " ".join(map(partial(wording.how, self._cause, self._outcome), true, scopes))

    def _identified(self, estimand: Estimand) -> Effect:
        effect = Effect(
            self._cause,
            self._outcome,
            estimand.strategy,
            self._explained(estimand),
            probability=self._probability(estimand.formula),
            adjusted=estimand.adjusted,
            absences=tuple(absences(estimand.formula, self._graphs)),
        )
        if (estimator := self._estimator) is None:
            return effect
        own = estimator.estimates(estimand)
        average = ModelAverage(estimand, self._estimands, self._graphs, estimator)
        fits = [fit for _, fit in estimator.fits(estimand)]
        return replace(
            effect,
            contrasts=estimator.contrasts_of(estimand, average.interval),
            strongest_covariate=estimator.strongest_covariate(estimand),
            model=wording.model(estimand, estimator.cause, estimator.outcome) if own else "",
            estimator="; ".join(dict.fromkeys(fit.method for fit in fits)),
            first_stage_f=min(filter(None, (fit.first_stage_f for fit in fits)), default=None),
            evidence=tuple(estimator.evidence(estimand)),
            notes=(*estimator.warnings(estimand), *self._caveats(estimand, average.silent if own else 0)),
        )

    def _caveats(self, estimand: Estimand, unbounded: float) -> Iterator[str]:
        if unbounded >= _NOTABLE_SHARE:
            yield f"In {unbounded:.0%} of the likely graphs nothing gives the effect. No interval covers those."
        designs = [regression.source.design for regression in estimand.regressions]
        given = {name for design in designs for name in self._empty.names(design.given)}
        if selection := given.difference(
            self._problem.contexts, *(self._empty.names(each.do) for each in designs)
        ):
            yield (
                f"This is the effect among rows selected by {braced(selection)}. It is that in the whole population"
                " too if it is the same for everyone."
            )
