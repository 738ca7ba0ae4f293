"""Corrects for missing outcomes that recorded columns explain, by augmented inverse probability weighting.

Each gap is filled by a regression, whose residuals are weighted by the inverse chance of being recorded. That is
right if either model is. Where people drop out wave by wave, it is done for each wave, the last one first (Bang and
Robins, 2005).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from satcausal.dataset import Dataset
from satcausal.stats.arrays import Flags, Floats
from satcausal.stats.regression.columns import ROWS_PER_TERM, Rows, products
from satcausal.stats.regression.least_squares import MIN_TOLERANCE, Coefficients, Span, least_squares
from satcausal.stats.regression.misfit import are_clear, further_terms_p

LinearEstimator = Callable[[Floats], Coefficients]

_LEVEL = 0.1
"""Lenient, since a needless predictor costs little and a missed one biases the estimate. So groups are ignored."""
_MOST_SPORADIC = 0.1
"""A predictor may itself be missing for this share of the recorded outcomes. Those then count as missing too."""
_LEAST_CHANCE = 0.05
_NEWTON_STEPS = 12


class _Wave(NamedTuple):
    model: Span
    """Fitted to the rows that stay."""
    inverse_chance: Floats
    """Of staying, and 0 for the rows that do not."""


class Attrition:
    """The rows for an analysis of `outcome` on `names`, of which the first is the cause."""

    def __init__(self, data: Dataset, outcome: str, names: Sequence[str], absorbed: tuple[str, ...]) -> None:
        self.rows = Rows.having(data, [*names, outcome], absorbed=absorbed)
        self.recorded = len(self.rows)
        self.predictors: list[str] = []
        """The columns that foretell the gaps. With none, the rows that have a gap are left out."""
        self._waves: list[_Wave] = []
        if not self.recorded or len(Rows.having(data, names)) == self.recorded:
            return
        everyone = Rows.having(data, names, data.columns, absorbed)
        self.predictors = _predictors(everyone, outcome, names)
        if self.predictors:
            self.rows = Rows.having(data, names, [outcome], absorbed)
            self._waves = list(_waves(everyone, outcome, names, self.predictors))

    def completed(self, outcome: Floats) -> Floats:
        return self._stages(outcome)[0]

    def estimated(
        self, estimator: LinearEstimator, outcome: Floats, factor: Floats | None = None
    ) -> Coefficients:
        """For the completed outcome times a factor, with errors that allow for the filling of its gaps."""
        factor = np.ones(len(outcome)) if factor is None else factor
        completed, *later = self._stages(outcome)
        fitted = estimator(completed * factor)
        loadings, influence = fitted.loadings * factor[:, None], fitted.influence
        for (model, inverse_chance), values in zip(self._waves, later, strict=True):
            by_model = model.fitted(loadings * (1 - inverse_chance)[:, None]) * model.weights[:, None]
            influence = influence + by_model * model.deleted(model.residuals(values))[:, None]
            loadings = loadings * inverse_chance[:, None] + by_model
        return replace(fitted, influence=influence)

    def _stages(self, outcome: Floats) -> list[Floats]:
        """The outcome as completed for the rows of each wave, and last as recorded."""
        stages = [np.nan_to_num(outcome)]
        for model, inverse_chance in reversed(self._waves):
            stages.insert(0, stages[0] - (1 - inverse_chance) * model.residuals(stages[0]))
        return stages


def _predictors(rows: Rows, outcome: str, names: Sequence[str]) -> list[str]:
    """The columns that go with the gaps, at any value of the cause: the strongest, as far as the rows allow.

    `names` count too, since the rows that stay may differ in them. Only the cause alone can do no harm.
    """
    found, stays = {}, ~np.isnan(rows.values[outcome])
    for name in (
        name for name in rows.values if name not in (outcome, *rows.data.grouped_by) and [name] != [*names]
    ):
        if np.isnan(rows.values[name][stays]).mean() > _MOST_SPORADIC:
            continue
        having = Rows.having(rows.data, [*names, name], [outcome], rows.absorbed)
        gaps, own, cause = 1.0 * np.isnan(having.values[outcome]), having.terms(name), having.terms(names[0])
        span = Span(having.linear([each for each in names if each != name]), weights=having.weights)
        if not own.size or span.residuals(gaps).var() < MIN_TOLERANCE:  # As when a context lacks the outcome.
            continue
        for terms in (own, np.hstack([own, products(own, cause)]))[: 1 + (name != names[0])]:
            fitted = least_squares(gaps, terms, span)
            if fitted and (p := fitted.p_value()) < _LEVEL:
                found[name] = p, terms.shape[1]
    room, chosen = stays.sum() // ROWS_PER_TERM, []
    for name in sorted(found, key=found.__getitem__):
        if (room := room - found[name][1]) >= 0:
            chosen.append(name)
    return sorted(chosen, key=lambda name: np.isnan(rows.values[name]).sum())


def _waves(rows: Rows, outcome: str, names: Sequence[str], predictors: Sequence[str]) -> Iterator[_Wave]:
    # Whatever stands in the gaps has no weight in any model.
    values = {name: rows.values[name] for name in (*names, *predictors, outcome)}
    filled = replace(rows, values={k: np.nan_to_num(each, nan=np.nanmin(each)) for k, each in values.items()})
    present, known = np.ones(len(rows), dtype=bool), list(names)
    for name in (*(each for each in predictors if each not in names), outcome):
        if (stays := present & ~np.isnan(values[name])).sum() < present.sum():
            yield _wave(filled, known, present, stays, filled.terms(outcome) * (name == outcome))
        present, known = stays, [*known, name]


def _wave(rows: Rows, known: Sequence[str], present: Flags, stays: Flags, outcome: Floats) -> _Wave:
    blocks = [rows.linear(known)]
    interactions = products(rows.terms(known[0]), rows.linear(known[1:]))
    blocks += [interactions] * int(interactions.shape[1] * ROWS_PER_TERM <= stays.sum())
    straight, curved = (
        Span(*blocks, *more, weights=rows.weights * stays, groups=rows.groups, factors=rows.factors)
        for more in ([], [rows.curved(known)])
    )
    chances = _logistic(stays, Span(*blocks, weights=rows.weights * present))
    model = curved if are_clear(further_terms_p(curved, straight, outcome)) else straight
    return _Wave(model, stays / np.maximum(chances, _LEAST_CHANCE))


def _logistic(events: Flags, span: Span) -> Floats:
    """The chance of each row's event. A slight ridge keeps it finite where the columns decide the events."""
    terms = span.basis * np.sqrt(span.weights.sum())
    coefficients, ridge = np.zeros(terms.shape[1]), 0.01 * np.eye(terms.shape[1])
    for _ in range(_NEWTON_STEPS):
        chances = expit(terms @ coefficients)
        slope = terms.T @ (span.weights * (events - chances)) - ridge @ coefficients
        coefficients += np.linalg.solve(
            terms.T * (span.weights * chances * (1 - chances)) @ terms + ridge, slope
        )
    return np.asarray(expit(terms @ coefficients))
