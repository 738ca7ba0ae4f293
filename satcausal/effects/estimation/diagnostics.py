"""Where a regression's model does not fit. Each warning needs a departure that is both clear and large."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from satcausal.effects.estimation.analysis import Analysis
from satcausal.effects.estimation.scales import Scale
from satcausal.names import quoted
from satcausal.stats.arrays import Floats
from satcausal.stats.regression.columns import ROWS_PER_TERM, products
from satcausal.stats.regression.least_squares import Coefficients, Span, least_squares
from satcausal.stats.regression.misfit import are_clear, further_terms_p

_LEVEL = 0.005
_LARGE_DEPARTURE = 0.25
"""As a share of the slope."""
_LITTLE_VARIANCE_LEFT = 0.05
_UNLIKELY, _MANY_ROWS = 0.02, 0.1
_LARGE_INFLUENCE, _ROWS_TO_JUDGE_INFLUENCE = 0.4, 50
"""One row's share of an estimate's variance, among at least so many rows."""


def review(analysis: Analysis, span: Span, fitted: Coefficients) -> Iterator[tuple[str, str]]:
    rows, cause, terms, outcome = analysis.rows, analysis.cause, analysis.terms, analysis.completed[:, 0]
    # Conditions exclude each other by design, and each is compared with the baseline.
    if cause.categories and cause.name not in rows.data.contexts:
        yield from _lack_of_overlap(cause, terms, span)
    elif not cause.categories:
        yield from _curvature(cause, outcome, terms, span)
        yield from _interactions(analysis, outcome, span)
        if (left := span.residuals(terms).var() / terms.var()) < _LITTLE_VARIANCE_LEFT:
            yield (
                "collinearity",
                f"what is adjusted for explains {1 - left:.1%} of the variance of {cause.label}, so a small error in"
                " the model would move the estimate far",
            )
    influence = np.abs(fitted.influence[:, 0])
    if (
        len(rows) >= _ROWS_TO_JUDGE_INFLUENCE
        and influence.max() ** 2 > _LARGE_INFLUENCE * fitted.covariance[0, 0]
    ):
        at = influence.argmax()
        place = f"{quoted(cause.name)} = {rows.values[cause.name][at]:g} and the outcome {outcome[at]:g}"
        yield "influence", f"one row, with {place}, moves the estimate by {influence[at]:.2g}. Check it"


def _curvature(cause: Scale, outcome: Floats, values: Floats, span: Span) -> Iterator[tuple[str, str]]:
    knots = np.quantile(values, (1 / 3, 2 / 3))
    knots = np.unique(knots[(values.min() < knots) & (knots < values.max())])
    if not len(knots) or span.freedom < 3 * ROWS_PER_TERM:
        return
    fitted = least_squares(outcome, np.hstack([values, np.maximum(values - knots, 0)]), span)
    if fitted is None or fitted.p_value(slice(1, None)) > _LEVEL:
        return
    slopes = np.cumsum(fitted.values)
    if np.ptp(slopes) > _LARGE_DEPARTURE * np.abs(slopes).max():
        stretches = ", ".join(
            f"{slope:.3g} up to {float(f'{knot:.3g}'):,g}" for slope, knot in zip(slopes, knots, strict=False)
        )
        yield (
            "curvature",
            f"the effect is not linear. The slope on {cause.label} is {stretches}, and {slopes[-1]:.3g} above that."
            " The estimate is an average over these rows",
        )


def _interactions(analysis: Analysis, outcome: Floats, span: Span) -> Iterator[tuple[str, str]]:
    adjusted, modifiers = analysis.specification.adjusted, []
    centred = analysis.terms - np.average(analysis.terms, weights=span.weights, axis=0)
    # The square is there because a curve in the cause would pass for an interaction with its causes.
    own = np.hstack([centred, centred**2])
    for name in adjusted:
        other = analysis.rows.terms(name)
        if not other.size or span.freedom < ROWS_PER_TERM * (other.shape[1] + 2):
            continue
        fitted = least_squares(outcome, terms := np.hstack([own, products(centred, other)]), span)
        if fitted is None or fitted.p_value(slice(2, None)) * len(adjusted) > _LEVEL:
            continue
        # Wald's test is quick, but rejects too often where the terms are many.
        is_clear = are_clear(further_terms_p(analysis.span(terms), analysis.span(own), outcome[:, None]))
        if is_clear and (other @ fitted.values[2:]).std() > _LARGE_DEPARTURE * abs(fitted.values[0]):
            modifiers.append(quoted(name))
    if modifiers:
        yield (
            "modifiers",
            f"the effect differs with {', '.join(modifiers)}. The estimate is an average over these rows",
        )


def _lack_of_overlap(cause: Scale, indicators: Floats, span: Span) -> Iterator[tuple[str, str]]:
    """A category that never occurs among rows of some kind has no counterpart there to be compared with."""
    indicators = np.column_stack([indicators, 1 - indicators.sum(axis=1)])
    chances = indicators - span.residuals(indicators)
    usual = np.average(indicators, axis=0, weights=span.weights)
    unmatched = np.average((chances < _UNLIKELY * usual).any(axis=1), weights=span.weights)
    if unmatched > _MANY_ROWS:
        yield (
            "overlap",
            f"for {unmatched:.0%} of the rows, what is adjusted for all but rules out some value of {cause.label}."
            " There the estimate rests on the model, not on a comparison",
        )
