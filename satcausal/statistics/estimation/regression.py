"""Estimates of an effect from one data set, given a set that is valid to adjust for or an instrument."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from satcausal.model.dataset import Dataset
from satcausal.model.names import quoted
from satcausal.statistics.estimation import diagnostics
from satcausal.statistics.estimation.association import partial_moments
from satcausal.statistics.estimation.columns import ROWS_PER_TERM, Floats, Rows, products
from satcausal.statistics.estimation.least_squares import Coefficients, Span, explains_more, least_squares
from satcausal.statistics.estimation.scales import Scale

_TAIL = 0.025
"""What a 95% interval leaves out on each side."""
_REACH = float(ndtri(1 - _TAIL))
_FEWEST_ROWS = 8
_FEWEST_IN_CATEGORY = 3
_WEAK_INSTRUMENT = 10
"""The usual bound on the first stage's F."""


class Estimate(NamedTuple):
    value: float
    error: float
    """A standard error, widened for few rows so that the normal distribution serves."""

    @classmethod
    def of(cls, value: float, variance: float, freedom: int) -> Estimate:
        return cls(float(value), math.sqrt(max(variance, 0)) * float(stdtrit(freedom, 1 - _TAIL)) / _REACH)

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - _REACH * self.error, self.value + _REACH * self.error

    def admits(self, value: float) -> bool:
        return abs(value - self.value) <= _REACH * self.error


Estimates = dict[tuple[str, str], Estimate]
"""By the change in the cause and the measure of the outcome, as `Scale` words them."""


@dataclass(frozen=True)
class RegressionFit:
    estimates: Estimates = field(default_factory=dict)
    """Empty if these data give none. A warning then says why."""
    rows: int = 0
    is_curved: bool = False
    """Whether what was adjusted for needed more than linear terms."""
    warnings: tuple[str, ...] = ()


def regress(data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str]) -> RegressionFit:
    """The slope on a quantity, or the differences between categories averaged over the rows."""
    if data.values is None:
        return instrumented(data, cause, outcome, adjusted, cause.name)
    rows = Rows.having(data, [cause.name, outcome.name, *adjusted])
    if len(rows) < _FEWEST_ROWS:
        return RegressionFit(warnings=(f"only {len(rows)} of its rows have all the values needed",))
    changes, terms = _changes(cause, rows)
    if not changes:
        return RegressionFit(
            warnings=(f"too few rows have each value of {cause.label} that is to be compared",)
        )
    measures = outcome.columns(rows)[:, : len(outcome.measures())]
    straight, curves = rows.linear(adjusted), rows.curved(adjusted)
    is_curved = explains_more(Span(terms, straight, curves), Span(terms, straight), measures)
    span = Span(straight, curves) if is_curved else Span(straight)
    estimates: Estimates = {}
    warnings: list[str] = []
    for measure, column in zip(outcome.measures(), measures.T, strict=True):
        fitted = _averaged(column, terms, span) if cause.categories else None
        fitted = fitted or least_squares(column, terms, span)
        if fitted is None:
            return RegressionFit(warnings=(f"{cause.label} does not vary apart from what is adjusted for",))
        if not estimates:
            warnings += diagnostics.review(rows, cause, column, adjusted, terms, span, fitted)
        for change, value, variance in zip(changes, fitted.values, np.diag(fitted.covariance), strict=False):
            estimates[change, measure] = Estimate.of(value, variance, fitted.freedom)
    return RegressionFit(estimates, len(rows), is_curved, tuple(warnings))


def instrumented(
    data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str], instrument: str
) -> RegressionFit:
    """The linear effect, from that part of the cause which goes with the instrument."""
    moments = partial_moments(data, (instrument, cause.name, outcome.name), adjusted)
    if moments is None:
        return RegressionFit(warnings=("too little varies apart from what is adjusted for",))
    (zz, zx, zy), (_, xx, xy), (_, _, yy) = moments.covariance
    freedom = moments.freedom - 1
    if instrument != cause.name and zx**2 * freedom < _WEAK_INSTRUMENT * (zz * xx - zx**2):
        return RegressionFit(
            warnings=(f"{quoted(instrument)} moves {cause.label} too little to serve as an instrument",)
        )
    slope, units = zy / zx, cause.step(data) / outcome.step(data)
    variance = (yy - 2 * slope * xy + slope**2 * xx) * zz / zx**2 / freedom
    estimate = Estimate.of(slope * units, variance * units**2, freedom)
    needed = [instrument, cause.name, outcome.name, *adjusted]
    rows = data.rows if data.values is None else len(Rows.having(data, needed))
    return RegressionFit({(cause.changes()[0], outcome.measures()[0]): estimate}, rows)


def _changes(cause: Scale, rows: Rows) -> tuple[list[str], Floats]:
    """The changes that these rows show, and a term for each. Terms for categories too rare to tell of follow."""
    columns = cause.columns(rows)
    if not cause.categories:
        return cause.changes(), columns
    *counts, baseline = columns.sum(axis=0)
    common = [at for at, count in enumerate(counts) if min(count, baseline) >= _FEWEST_IN_CATEGORY]
    rare = [at for at, count in enumerate(counts) if 0 < count < _FEWEST_IN_CATEGORY]
    return [cause.changes()[at] for at in common], columns[:, common + rare]


def _averaged(outcome: Floats, indicators: Floats, span: Span) -> Coefficients | None:
    """Each category has its own slopes, so that an effect which differs between rows is averaged fairly (Lin, 2013).

    None if some category has too few rows for that.
    """
    count, width = indicators.shape[1], span.basis.shape[1]
    smallest = min(indicators.sum(axis=0).min(), len(outcome) - indicators.sum())
    if not width or smallest < ROWS_PER_TERM * width:
        return None
    fitted = least_squares(outcome, np.hstack([indicators, products(indicators, span.basis)]), span)
    if fitted is None:
        return None
    # The rows that the effect is averaged over are a sample too.
    departures = span.basis @ fitted.values[count:].reshape(count, -1).T / len(outcome)
    return Coefficients(fitted.values[:count], fitted.influence[:, :count] + departures, fitted.freedom)
