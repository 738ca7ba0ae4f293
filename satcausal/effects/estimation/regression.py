"""Effects by regression: given a set that is valid to adjust for, or through mediators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.effects.estimation import diagnostics
from satcausal.effects.estimation.analysis import Analysis, Specification
from satcausal.effects.estimation.estimate import NotEstimable, RegressionFit
from satcausal.effects.estimation.scales import Scale
from satcausal.effects.estimation.specification import well_specified
from satcausal.findings.robustness import Covariate
from satcausal.names import braced
from satcausal.stats.arrays import Floats, standardised
from satcausal.stats.regression.columns import ROWS_PER_TERM, products
from satcausal.stats.regression.least_squares import MIN_TOLERANCE, Coefficients, Span, least_squares
from satcausal.stats.sensitivity import strongest_covariate


def regress(data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str]) -> RegressionFit:
    """The slope on a quantity, or the differences between categories averaged over the rows."""
    return well_specified(_regress, data, cause, outcome, Specification(adjusted))


def _regress(analysis: Analysis) -> RegressionFit:
    terms, leading, span = analysis.terms, analysis.completed[:, 0], analysis.span()
    modifiers = _modifiers(analysis, span)

    def estimator(column: Floats) -> Coefficients:
        return _averaged(column, terms, modifiers, span) or analysis.regression(column, span)

    name = "regression standardisation" if modifiers.size else "least squares"
    warnings = diagnostics.review(analysis, span, estimator(leading))
    fit = analysis.fit(analysis.estimates(estimator), name, warnings)
    return replace(fit, strongest_covariate=_benchmark(analysis))


def _benchmark(analysis: Analysis) -> Covariate | None:
    """For the first contrast. Each covariate comes with its own curves, if the model has any."""
    rows, named = analysis.rows, analysis.specification
    blocks, places = [analysis.completed[:, :1], analysis.terms], {}
    for name in named.adjusted:
        start = sum(block.shape[1] for block in blocks)
        blocks.append(np.hstack([rows.terms(name), *([rows.curved([name])] if named.is_curved else [])]))
        if blocks[-1].size and name not in (*rows.data.contexts, *rows.data.do):
            places[name] = range(start, start + blocks[-1].shape[1])
    left = Span(weights=rows.weights, factors=rows.factors).residuals(standardised(np.hstack(blocks)))
    covariances = left.T * rows.weights @ left / rows.weights.sum()
    return strongest_covariate(covariances, [1], [0], places, range(1, len(covariances)), len(rows))


def front_door(
    data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str], mediators: Sequence[str]
) -> RegressionFit:
    """The sum, over the mediators, of the effect on each times its own with the others held still.

    Its own is averaged over the categories of the cause, as in Pearl's formula.
    """
    return well_specified(_front_door, data, cause, outcome, Specification(adjusted, mediators=mediators))


def _front_door(analysis: Analysis) -> RegressionFit:
    rows, cause, mediators = analysis.rows, analysis.cause, analysis.specification.mediators
    between, before, after = rows.linear(mediators), analysis.span(), analysis.span(analysis.terms)
    categories = Span.of(rows, analysis.terms).basis[:, 1:]
    has_own_slopes = cause.categories and _affords(analysis.terms, between)

    def estimator(column: Floats) -> Coefficients:
        second = _averaged(column, between, categories, after) if has_own_slopes else None
        if (second := second or least_squares(column, between, after)) is None:
            raise NotEstimable(f"{braced(mediators)} do not vary apart from each other and {cause.label}")
        first = analysis.regression(between @ second.values, before)
        slopes = between.T @ first.loadings
        return replace(
            first, loadings=second.loadings @ slopes, influence=first.influence + second.influence @ slopes
        )

    def baseline(events: Floats) -> Coefficients:
        """The mean risk, less what each category adds to it among the rows that have that category."""
        mean = analysis.mean(events)
        loadings, values, influence = mean.loadings, mean.values, mean.influence
        for at, has_it in enumerate(analysis.terms.T):
            added = estimator(events * has_it)
            values = values - added.values[at]
            loadings = loadings - added.loadings[:, [at]] * has_it[:, None]
            influence = influence - added.influence[:, [at]]
        return replace(mean, loadings=loadings, values=values, influence=influence)

    estimates = analysis.estimates(estimator, baseline=baseline)
    return analysis.fit(estimates, "products of least-squares slopes")


def _modifiers(analysis: Analysis, span: Span) -> Floats:
    """What each category of the cause gets its own slopes on: all that is adjusted for, if the rows allow.

    Otherwise its straight terms, or only its chance. One slope for all would favour the rows in which that chance is
    near a half.
    """
    rows, indicators = analysis.rows, analysis.terms
    if analysis.cause.categories:
        chances = indicators - span.residuals(indicators)
        for_levels = [chances] * bool(rows.absorbed)  # They are too many for slopes of their own.
        straight = rows.linear(analysis.specification.adjusted)
        for blocks in ([span.basis[:, 1:], *for_levels], [straight, *for_levels], [chances]):
            # Rounding must not pass for a chance that varies.
            each = Span.of(
                rows, *(block[:, block.var(axis=0) > MIN_TOLERANCE / len(rows)] for block in blocks)
            ).basis[:, 1:]
            if _affords(indicators, each) and _averaged(indicators[:, 0], indicators, each, span):
                return each
    return indicators[:, :0]


def _affords(indicators: Floats, slopes: Floats) -> bool:
    smallest = min(indicators.sum(axis=0).min(), len(indicators) - indicators.sum())
    return bool(ROWS_PER_TERM * slopes.shape[1] <= smallest)


def _averaged(outcome: Floats, terms: Floats, modifiers: Floats, span: Span) -> Coefficients | None:
    """Slopes that differ with the modifiers, which have mean 0, averaged fairly over the rows (Lin, 2013)."""
    count = terms.shape[1]
    if (fitted := least_squares(outcome, np.hstack([terms, products(terms, modifiers)]), span)) is None:
        return None
    # The rows that the effect is averaged over are a sample too.
    shares = span.weights[:, None] / span.weights.sum()
    departures = modifiers @ fitted.values[count:].reshape(count, -1).T * shares
    loadings, influence = fitted.loadings[:, :count], fitted.influence[:, :count] + departures
    return replace(fitted, values=fitted.values[:count], loadings=loadings, influence=influence)
