"""How one time series responds to a push on another, step by step (Jordà's local projections)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.discovery.inference import Verdict
from satcausal.effects.estimates import pooled
from satcausal.effects.estimation.estimate import Estimate, estimates_of
from satcausal.errors import InputError
from satcausal.findings.effects import Basis, Contrast, Effect, Unconfounded
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Formula
from satcausal.knowledge.temporal import SeriesPath
from satcausal.names import braced, lag_of, lagged, quoted
from satcausal.notes import Note, summed_up
from satcausal.problem.problem import Problem
from satcausal.sat.engine.features import Features
from satcausal.stats.regression.least_squares import Span, least_squares
from satcausal.stats.rows import is_nominal, values_of
from satcausal.wording import counted, some

_LEAST_HORIZON = 10
_ROWS_PER_REGRESSOR = 3


def verdicts_in(graph: Graph, features: Features) -> Callable[[int], Verdict]:
    true = features.true_in(graph)
    return lambda feature: Verdict("present" if true >> feature & 1 else "absent")


def responses(
    cause: str,
    outcome: str,
    problem: Problem,
    features: Features,
    verdict: Callable[[int], Verdict],
    confidence: float,
    basis: Basis,
) -> Effect:
    """Given the past and its causes within the step, what is left of the cause is as good as set, unless confounded."""
    window, layout = problem.window, features.layout
    effect = Effect(cause, outcome, None, "", knowledge=tuple(map(str, problem.knowledge)), basis=basis)
    path, _ = features.find(SeriesPath(cause, outcome, window))
    if path is not None and verdict(path).status == "absent":
        words = (
            f"No path leads from {quoted(cause)} to {quoted(outcome)}, unless one of its arrows takes more than"
            f" {counted(window.lags, 'step')}."
        )
        effect = replace(effect, basis="knowledge") if verdict(path).margin == -np.inf else effect
        return replace(
            effect, strategy="no path", explanation=words, probability=_chance_against(verdict(path))
        )
    node, newest = window.series.index(cause), layout.nodes & ~window.past
    copies = sum(1 << node + lag * window.period for lag in range(window.slices))
    possible = [
        edge
        for edge in members(
            features.edges
            & (layout.arrows_between(newest, newest) | layout.confounders_between(copies, layout.nodes))
        )
        if not _is_ruled_out(verdict(edge), confidence)
    ]
    within = problem.semantics.empty.with_edges(sum(1 << edge for edge in possible))
    parents, loop = within.neighbours()[1][node], within.loops()[node]
    feedback = [layout.arrow(parent, node) for parent in members(parents & loop)]
    obstacles = [*(edge for edge in possible if edge >= layout.square), *feedback]
    if obstacles:
        effect = _unidentified(effect, [(features.formula(edge), verdict(edge)) for edge in obstacles])
    given = (*within.names(parents), *within.names(window.past))
    datasets = [data for data in problem.datasets if set(window.variables) <= set(data.columns)]
    unordered = [
        lag_of(name)[0]
        for data in datasets
        for name in given
        if is_nominal(data, name) and len(data.categories.get(name, "abc")) > 2
    ]
    if feedback or (obstacles and unordered):
        return effect
    if unordered:
        message = f'an effect on time series needs numbers, and "{unordered[0]}" has categories'
        raise InputError(message, hint="leave it out with --columns")
    contrasts = tuple(_contrasts(datasets, cause, outcome, given, max(_LEAST_HORIZON, 2 * window.lags)))
    model = "Effects are straight lines, and the same at every step."
    evidence = summed_up(
        Note(data.name, f"{counted(data.rows, 'window')}, by local projections", "windows")
        for data in datasets
    )
    if obstacles:
        return replace(effect, if_unconfounded=Unconfounded(given, (), contrasts, None, model, evidence))
    others = f", and for {braced(within.names(parents))}" * bool(parents)
    return replace(
        effect,
        strategy="adjustment",
        explanation=f"{quoted(cause)} shares no hidden cause with any series, so it is enough to adjust for the last"
        f" {window.slices - 1} steps of all of them{others}. It is pushed once, and then runs its course.",
        adjusted=given,
        contrasts=contrasts,
        model=model,
        estimator="local projections",
        evidence=evidence,
    )


def _chance_against(verdict: Verdict) -> float | None:
    return None if verdict.probability is None else round(1 - verdict.probability, 5)


def _is_ruled_out(verdict: Verdict, confidence: float) -> bool:
    """Among hundreds of edges some are hinted at by chance, so it is enough that the data speak against each."""
    is_unlikely = verdict.doubt == "rows" and (_chance_against(verdict) or 0) >= confidence
    return verdict.status == "absent" or is_unlikely


def _unidentified(effect: Effect, obstacles: Sequence[tuple[Formula, Verdict]]) -> Effect:
    sure = [formula for formula, verdict in obstacles if verdict.status == "present"]
    shown = some(sure or [formula for formula, _ in obstacles])
    verb = "has" if sure else "may have"
    doubts = {verdict.doubt for _, verdict in obstacles}
    return replace(
        effect,
        explanation=f"{quoted(effect.cause)} {verb} a hidden common cause, or a loop within a step: {shown}.",
        doubt="design" if sure or "design" in doubts else "rows",
        settling_knowledge=() if sure else tuple(str(~formula) for formula, _ in obstacles),
        near_misses=("Instruments and the front door are not tried on time series.",),
    )


def _contrasts(
    datasets: Sequence[Dataset], cause: str, outcome: str, given: Sequence[str], last: int
) -> Iterator[Contrast]:
    """With the past given, errors need no correction for autocorrelation (Montiel Olea and Plagborg-Møller 2021)."""
    ends = lagged(cause, 0), lagged(outcome, 0)
    for horizon in range(last + 1):
        if not (found := [each for data in datasets if (each := _response(data, *ends, given, horizon))]):
            return
        when = f"{counted(horizon, 'step')} later" if horizon else "in the same step"
        x_unit, y_unit = (
            f"{'log ' * (lagged(name, 0) in datasets[0].logged)}{quoted(name)}" for name in (cause, outcome)
        )
        change = f"per unit of {x_unit}, {when}"
        yield replace(pooled(found).contrast(change, y_unit, is_slope=True), horizon=horizon)


def _response(data: Dataset, cause: str, outcome: str, given: Sequence[str], horizon: int) -> Estimate | None:
    """The slope of the outcome so many steps later, in the rows that have no gap between."""
    assert data.steps is not None
    values, place = values_of(data), data.columns.index
    rows = np.flatnonzero(data.steps[horizon:] - data.steps[: max(data.rows - horizon, 0)] == horizon)
    table = np.column_stack(
        [
            values[rows, place(cause)],
            values[rows + horizon, place(outcome)],
            values[rows][:, list(map(place, given))],
        ]
    )
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < _ROWS_PER_REGRESSOR * table.shape[1]:
        return None
    if not horizon and outcome in given:
        return Estimate.of(0, 0)
    fit = least_squares(table[:, 1], table[:, :1], Span(table[:, 2:], weights=np.ones(len(table))))
    return estimates_of(fit)[0] if fit else None
