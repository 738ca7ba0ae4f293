"""Puts one effect together: the sets, a recipe and its estimate, or why there is none."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from satcausal.estimation.arms import joined_arms
from satcausal.estimation.regression import Estimates
from satcausal.model.effects import Adjustment, Contrast, Effect
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.formula import Biased, Formula, Path
from satcausal.model.graph import Graph
from satcausal.model.names import braced, quoted
from satcausal.model.packing import Experiment
from satcausal.problem.problem import Problem
from satcausal.questions.effect import wording
from satcausal.questions.effect.adjustment import valid_sets
from satcausal.questions.effect.fitting import FittingGraphs
from satcausal.questions.effect.recipes import Recipe, Recipes, Source, passive_target, sources_of
from satcausal.questions.effect.remedies import settling_knowledge
from satcausal.questions.effect.rivals import rivals
from satcausal.questions.effect.sizing import Sizer, widened
from satcausal.reasoners.interface import Reasoner
from satcausal.runtime.clock import Clock
from satcausal.runtime.options import CONFIDENCE, Options

_EXACT_SETS, _UNCERTAIN_SETS = 10, 3
"""How many sets are listed. Each takes a judgement, which is slow where evidence is uncertain."""
_NOTABLE_SHARE = 0.05
_GOALS_COMPARED = 12


def require_ends(cause: object, outcome: object, problem: Problem) -> None:
    for name in (cause, outcome):
        if not isinstance(name, str):
            raise InputError(
                f"a cause and an outcome are each the name of one variable, not {type(name).__name__}"
            )
        if name not in problem.variables:
            hint = problem.vocabulary.left_out.get(name) or did_you_mean(name, problem.variables)
            raise InputError(
                f'unknown variable "{name}"', hint=hint or f"the variables are {braced(problem.variables)}"
            )
    if cause == outcome:
        raise InputError(f'"{cause}" is both the cause and the outcome')


def inquire(
    cause: str, outcome: str, problem: Problem, reasoner: Reasoner, options: Options, clock: Clock
) -> Effect:
    graphs = FittingGraphs(reasoner, problem.semantics, options.confidence or CONFIDENCE, options.seed, clock)
    effect = _Inquiry(cause, outcome, problem, graphs).effect()
    if effect.strategy == "experiment":
        return effect
    reasoner.review()
    return replace(effect, notes=(*effect.notes, *reasoner.notes()))


class _Inquiry:
    def __init__(self, cause: str, outcome: str, problem: Problem, graphs: FittingGraphs) -> None:
        self._cause, self._outcome, self._problem, self._graphs = cause, outcome, problem, graphs
        self._empty = empty = problem.semantics.empty
        ends, sources = empty.pair(cause, outcome), sources_of(problem)
        self._passive = passive_target(
            sources, empty.node_set(problem.contexts), *ends, problem.semantics.sigma
        )
        if arms := joined_arms(cause, outcome, (*problem.datasets, *problem.arms)):
            sources = [Source(Experiment(empty.node_set(arms.columns), 1 << ends[0]), data=arms)]
        self._recipes = Recipes(cause, outcome, sources, graphs)
        datasets = [source.data for source in sources if source.data]
        self._sizer = Sizer(cause, outcome, datasets) if datasets else None
        self._scope = "nearly all the likely graphs" if graphs.is_sampled else "every graph that fits"

    def effect(self) -> Effect:
        sets = islice(
            valid_sets(self._passive, self._graphs), _EXACT_SETS if self._graphs.is_exact else _UNCERTAIN_SETS
        )
        adjustments = tuple(
            Adjustment(self._empty.names(each), self._probability(self._passive.formula(each, self._empty)))
            for each in sets
        )
        recipe, barren = self._first_fruitful()
        effect = self._identified(recipe) if recipe else self._unidentified(adjustments)
        passed_over = (note for each in barren if self._sizer for note in self._sizer.warnings(each))
        return replace(effect, adjustments=adjustments, notes=(*passed_over, *effect.notes))

    def _first_fruitful(self) -> tuple[Recipe | None, list[Recipe]]:
        """The first recipe for which the rows suffice, or else the first of all; and the others that were tried."""
        barren: list[Recipe] = []
        for recipe in self._recipes.established():
            if self._sizer is None or self._sizer.estimates(recipe):
                return recipe, barren
            barren.append(recipe)
        return barren[0] if barren else None, barren[1:]

    def _probability(self, formula: Formula) -> float | None:
        return self._graphs.judge(formula).verdict.probability if self._graphs.is_sampled else None

    def _identified(self, recipe: Recipe) -> Effect:
        explanation = wording.how(recipe, self._cause, self._outcome, self._scope)
        if recipe.stages and self._graphs.hold(self._recipes.no_path.formula):
            explanation += " " + wording.how(self._recipes.no_path, self._cause, self._outcome, self._scope)
        effect = Effect(
            self._cause,
            self._outcome,
            recipe.strategy,
            explanation,
            probability=self._probability(recipe.formula),
        )
        if (sizer := self._sizer) is None:
            return effect
        by_graph = [
            (self._estimates_in(graph, recipe, sizer), count) for graph, count in self._graphs.draws.items()
        ]
        total, own = self._graphs.draws.total(), sizer.estimates(recipe)
        contrasts = tuple(
            Contrast(
                *contrast,
                own[contrast].value,
                widened(own[contrast], [(each.get(contrast), count / total) for each, count in by_graph]),
                own[contrast].interval,
            )
            for contrast in sizer.contrasts
            if contrast in own
        )
        unbounded = sum(count for each, count in by_graph if not each) / total if own else 0
        return replace(
            effect,
            contrasts=contrasts,
            model=wording.model(recipe, sizer.cause, sizer.outcome) if own else "",
            evidence=tuple(sizer.evidence(recipe)),
            notes=(*sizer.warnings(recipe), *self._caveats(recipe, unbounded)),
        )

    def _estimates_in(self, graph: Graph, recipe: Recipe, sizer: Sizer) -> Estimates:
        """A graph with no path may only lack one too weak to see. So an estimate counts before a plain 0."""
        self._graphs.clock.tick()
        holds, no_path = self._problem.semantics.holds, self._recipes.no_path
        if holds(recipe.formula, graph) and (recipe.stages or self._graphs.is_certain(recipe.formula)):
            return sizer.estimates(recipe)
        if (adjustment := self._recipes.adjustment_in(graph)) and (estimates := sizer.estimates(adjustment)):
            return estimates
        return sizer.estimates(no_path) if holds(no_path.formula, graph) else {}

    def _caveats(self, recipe: Recipe, unbounded: float) -> Iterator[str]:
        if unbounded >= _NOTABLE_SHARE:
            yield f"In {unbounded:.0%} of the likely graphs nothing gives the effect. No interval covers those."
        designs = [regression.source.design for stage in recipe.stages for regression in stage]
        given = {name for design in designs for name in self._empty.names(design.given)}
        if selection := given.intersection(self._problem.selection):
            yield (
                f"This is the effect among rows selected by {braced(selection)}. It is that in the whole population"
                " too if it is the same for everyone."
            )

    def _unidentified(self, adjustments: tuple[Adjustment, ...]) -> Effect:
        cause, outcome, graphs = self._cause, self._outcome, self._graphs
        experiment = f"experiment {braced((cause, outcome))} do {braced([cause])}"
        if adjustments:
            needed = braced((cause, outcome, *adjustments[0].variables))
            explanation = f"No data set that leaves {quoted(outcome)} alone measures {needed} together."
            return Effect(
                cause, outcome, None, explanation, doubt="design", experiment=f"experiment {needed}"
            )
        graphs.add_examples(Path(cause, outcome))
        best, example = self._nearest_miss()
        candidates = [self._recipes.no_path.formula, *([] if best is None else [~best])]
        verdict = graphs.judge(
            max(candidates, key=lambda formula: graphs.share(graphs.test(formula)))
        ).verdict
        doubt = "design" if verdict.status == "absent" else verdict.doubt
        shown = rivals(self._recipes, graphs, self._passive, self._sizer)
        is_on_loop = any(each.graph.loops()[self._passive.cause] for each in shown if each.estimate is None)
        return Effect(
            cause,
            outcome,
            None,
            wording.why_not(doubt, self._scope, is_on_loop, self._problem.selection),
            doubt=doubt,
            rivals=shown,
            experiment=experiment,
            knowledge=() if best is None else settling_knowledge(best, example, graphs),
        )

    def _nearest_miss(self) -> tuple[Biased | None, Graph]:
        """The bias of the set that is valid in most of the graphs, with one in which it is and the cause acts."""
        graphs, acts = self._graphs, self._graphs.test(Path(self._cause, self._outcome))
        examples: dict[Formula, Graph] = {}
        for graph in sorted(graphs, key=acts, reverse=True):
            if len(examples) < _GOALS_COMPARED and (recipe := self._recipes.adjustment_in(graph)):
                examples.setdefault(recipe.stages[0][0].formula, graph)
        if not examples:
            return None, self._empty
        best = max(examples, key=lambda each: (acts(examples[each]), graphs.share(graphs.test(each))))
        (bias,) = best.atoms()
        assert isinstance(bias, Biased)
        return bias, examples[best]
