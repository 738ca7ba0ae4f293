"""Chooses how to adjust: by straight lines, by curves, or level by level.

Further terms are taken if they explain either the outcome or what moves it. To ask the outcome alone would miss
terms that barely show in it, and yet bias its slope (Belloni, Chernozhukov and Hansen, 2014).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.effects.estimation.analysis import Analysis, Specification
from satcausal.effects.estimation.estimate import NotEstimable, RegressionFit
from satcausal.effects.estimation.scales import Scale
from satcausal.names import braced
from satcausal.stats.arrays import Floats
from satcausal.stats.regression.columns import ROWS_PER_TERM, is_discrete, products, varies_within
from satcausal.stats.regression.least_squares import Span, least_squares
from satcausal.stats.regression.misfit import are_clear, further_terms_p, level_shocks_p

_HARMLESS_SHIFT = 0.25
"""In standard errors. It costs a 95% interval less than one point of its coverage."""


def well_specified(
    estimator: Callable[[Analysis], RegressionFit],
    data: Dataset,
    cause: Scale,
    outcome: Scale,
    usual: Specification,
) -> RegressionFit:
    """The usual model, unless the rows call for a richer one and that changes the answer."""
    plain = analysis = Analysis(data, cause, outcome, usual)
    while (richer := _enriched(analysis)) != analysis.specification:
        analysis = Analysis(data, cause, outcome, richer)
    fit = estimator(analysis)
    if analysis is not plain:
        with suppress(NotEstimable):
            if _agree(simpler := estimator(plain), fit):
                return simpler
    if analysis.rows.is_within_groups and not plain.rows.is_within_groups:
        warning = (
            f"the slope within the groups of {braced(data.grouped_by)} differs from that between them. Something"
            " that a group shares seems to confound the two, so rows are compared only within their group"
        )
        return replace(fit, warnings={"groups": warning, **fit.warnings})
    return fit


def _enriched(analysis: Analysis) -> Specification:
    """One step further. Curves come first, and are judged anew once levels have taken their share."""
    current = analysis.specification
    if not current.is_curved and _needs_curves(analysis):
        return replace(current, is_curved=True)
    if names := tuple(_with_shocks(analysis)) or _confounding_groups(analysis):
        return replace(current, absorbed=(*current.absorbed, *names), is_curved=False)
    return current


def _equations(analysis: Analysis) -> Iterator[tuple[Floats, Floats]]:
    """From the cause or its instruments to the outcome: each step's columns, and all those before them."""
    rows, named = analysis.rows, analysis.specification
    first = rows.linear(named.instruments) if named.instruments else analysis.terms
    earlier = first[:, :0]
    for columns in (first, rows.linear(named.mediators), analysis.completed):
        if columns.size:
            yield columns, earlier
            earlier = np.hstack([earlier, columns])


def _needs_curves(analysis: Analysis) -> bool:
    if not (curves := analysis.rows.curved(analysis.specification.adjusted)).size:
        return False
    found: list[float] = []
    for columns, earlier in _equations(analysis):
        if analysis.cause.categories and not analysis.specification.instruments:
            if not earlier.size:  # A chance lies between 0 and 1, so it always bends.
                continue
            # Slopes that differ between categories would pass for a curve.
            slopes = products(analysis.terms, analysis.rows.linear(analysis.specification.adjusted))
            if slopes.shape[1] * ROWS_PER_TERM <= len(slopes):
                earlier = np.hstack([earlier, slopes])
        larger = analysis.span(earlier, curves)
        # A cause that they determine, such as a product of two of them, can only be judged by the usual model.
        telling = columns if earlier.size else columns[:, larger.leaves(columns)]
        found += further_terms_p(larger, analysis.span(earlier), telling)
    return are_clear(found)


def _with_shocks(analysis: Analysis) -> Iterator[str]:
    """The quantities whose repeated values, such as years, each have an effect of their own."""
    rows = analysis.rows
    names = [name for name in analysis.specification.adjusted if not is_discrete(rows.data, name)]
    names = [name for name in names if name not in rows.absorbed and rows.codes(name).max() + 1 < len(rows)]
    if not names:
        return
    steps = []
    for columns, earlier in _equations(analysis):
        span = analysis.span(earlier)
        steps.append((unexplained := columns[:, span.leaves(columns)], span.residuals(unexplained)))
    columns, residuals = map(np.hstack, zip(*steps, strict=True))
    for name in names:
        # A cause that the levels determine, as at a threshold of age, can only be judged by a smooth model.
        is_telling = varies_within(rows.codes(name), columns).any(axis=0)
        if are_clear(p * len(names) for p in level_shocks_p(rows, name, residuals[:, is_telling])):
            yield name


def _confounding_groups(analysis: Analysis) -> tuple[str, ...]:
    """Their columns, if slopes between the groups differ from those within them (Mundlak, 1978)."""
    rows, names = analysis.rows, analysis.rows.data.grouped_by
    if not names or rows.groups is None or rows.is_within_groups:
        return ()
    within = Span(analysis.terms[:, :0], weights=rows.weights, factors=[rows.groups])
    fits = (
        least_squares(column, earlier - within.residuals(earlier), analysis.span(earlier))
        for columns, earlier in _equations(analysis)
        if earlier.size
        for column in columns.T
    )
    return names if are_clear(fit.p_value() for fit in fits if fit) else ()


def _agree(simpler: RegressionFit, richer: RegressionFit) -> bool:
    return simpler.estimates.keys() == richer.estimates.keys() and all(
        np.abs(np.subtract(each.interval, richer.estimates[key].interval)).max()
        <= _HARMLESS_SHIFT * each.error
        for key, each in simpler.estimates.items()
    )
