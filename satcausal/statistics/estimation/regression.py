"""Effects by regression: given a set that is valid to adjust for, or through mediators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.names import braced
from satcausal.statistics.estimation import diagnostics
from satcausal.statistics.estimation.analysis import Analysis
from satcausal.statistics.estimation.columns import ROWS_PER_TERM, Floats, products
from satcausal.statistics.estimation.estimate import NotEstimable, RegressionFit
from satcausal.statistics.estimation.least_squares import Coefficients, Span, least_squares
from satcausal.statistics.estimation.scales import Scale


def regress(data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str]) -> RegressionFit:
    """The slope on a quantity, or the differences between categories averaged over the rows."""
    analysis = Analysis(data, cause, outcome, adjusted)
    rows, terms, measures = analysis.rows, analysis.terms, analysis.completed
    straight = rows.linear(adjusted)
    # Slopes that differ between categories would pass for a curve.
    beside = [terms, *[products(terms, straight)] * _affords_own_slopes(cause, terms, straight)]
    curves = analysis.curves(adjusted, measures, *beside)
    span = Span.of(rows, straight, *curves)
    is_averaged = _affords_own_slopes(cause, terms, span.basis[:, 1:]) and _averaged(
        measures[:, 0], terms, span
    )

    def estimator(column: Floats) -> Coefficients:
        return (_averaged(column, terms, span) if is_averaged else None) or analysis.regression(column, span)

    name = "regression standardisation" if is_averaged else "least squares"
    warnings = diagnostics.review(
        rows, cause, measures[:, 0], adjusted, terms, span, estimator(measures[:, 0])
    )
    return analysis.fit(analysis.estimates(estimator), name, ["curved terms"] * len(curves), warnings)


def front_door(
    data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str], mediators: Sequence[str]
) -> RegressionFit:
    """The sum, over the mediators, of the effect on each times its own with the others held still."""
    analysis = Analysis(data, cause, outcome, [*mediators, *adjusted])
    rows, between = analysis.rows, analysis.rows.linear(mediators)
    curves = analysis.curves(adjusted, np.hstack([between, analysis.completed]), analysis.terms)
    before, after = (Span.of(rows, rows.linear(adjusted), *curves, *more) for more in ([], [analysis.terms]))

    def estimator(column: Floats) -> Coefficients:
        if (second := least_squares(column, between, after)) is None:
            raise NotEstimable(f"{braced(mediators)} do not vary apart from each other and {cause.label}")
        first = analysis.regression(between @ second.values, before)
        slopes = between.T @ first.loadings
        return replace(
            first, loadings=second.loadings @ slopes, influence=first.influence + second.influence @ slopes
        )

    estimates = analysis.estimates(estimator, with_ratios=False)
    return analysis.fit(estimates, "products of least-squares slopes", ["curved terms"] * len(curves))


def _affords_own_slopes(cause: Scale, indicators: Floats, covariates: Floats) -> bool:
    smallest = min(indicators.sum(axis=0).min(), len(indicators) - indicators.sum())
    return bool(cause.categories and 0 < ROWS_PER_TERM * covariates.shape[1] <= smallest)


def _averaged(outcome: Floats, indicators: Floats, span: Span) -> Coefficients | None:
    """With slopes for each category, an effect that differs between rows is averaged fairly (Lin, 2013)."""
    count, covariates = indicators.shape[1], span.basis[:, 1:]
    fitted = least_squares(outcome, np.hstack([indicators, products(indicators, covariates)]), span)
    if fitted is None:
        return None
    # The rows that the effect is averaged over are a sample too.
    shares = span.weights[:, None] / span.weights.sum()
    departures = covariates @ fitted.values[count:].reshape(count, -1).T * shares
    loadings, influence = fitted.loadings[:, :count], fitted.influence[:, :count] + departures
    return replace(fitted, values=fitted.values[:count], loadings=loadings, influence=influence)
