"""Two-stage least squares, with an interval that holds when the instruments are weak."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtri

from satcausal.dataset import Dataset
from satcausal.effects.estimation.analysis import Analysis, Specification
from satcausal.effects.estimation.estimate import COVERAGE, Estimate, NotEstimable, RegressionFit
from satcausal.effects.estimation.scales import Scale
from satcausal.effects.estimation.specification import well_specified
from satcausal.names import braced
from satcausal.stats.arrays import Floats
from satcausal.stats.regression.least_squares import (
    MIN_TOLERANCE,
    Coefficients,
    Span,
    least_squares,
    sandwich,
)

_STRONG = 104.7
"""From this first-stage F on, the usual interval keeps its level (Lee, McCrary, Moreira and Porter, 2022)."""
_WEAK = 10
_DISAGREEMENT_LEVEL = 0.01


@dataclass(frozen=True)
class ReducedForm:
    """The slopes of the cause and of the outcome on the instruments."""

    instruments: Sequence[str]
    slopes: Floats
    """A row for the cause, and one for the outcome."""
    covariance: Floats
    """Of all the slopes, row after row."""
    freedom: int

    @property
    def first_stage_f(self) -> float:
        first, variance = self.slopes[0], self._blocks[0, 0]
        # With perfect compliance the first stage has no noise at all.
        variance = variance + MIN_TOLERANCE * (first @ first) * np.eye(len(first))
        return float(first @ np.linalg.pinv(variance) @ first / len(first))

    @property
    def is_strong(self) -> bool:
        return self.first_stage_f >= _STRONG

    def widened(self, estimate: Estimate) -> Estimate:
        """To take in every effect that the Anderson-Rubin test accepts, however weak the instruments are."""
        if self.is_strong:
            return estimate
        count = self.slopes.shape[1]
        critical = float(fdtri(count, self.freedom, COVERAGE))
        if self.first_stage_f <= critical or self.freedom < count:
            raise NotEstimable(
                f"{braced(self.instruments)} moves the cause too little to serve as an instrument: the first stage's"
                f" F is {self.first_stage_f:.2g}, and the interval has no bounds"
            )
        # The test is on the edge where (-b, 1) makes this form singular: a quadratic eigenvalue problem in b.
        form = count * critical * self._blocks - np.einsum("ai,bj->abij", self.slopes, self.slopes)
        lower = np.linalg.solve(form[0, 0], np.hstack([-form[1, 1], form[0, 1] + form[1, 0]]))
        roots = np.linalg.eigvals(np.vstack([np.eye(count, 2 * count, count), lower]))
        ends = roots[roots.imag == 0].real.tolist()
        if count > 1 and not ends:
            raise NotEstimable(
                f"the Anderson-Rubin set is empty: at the {1 - COVERAGE:.0%} level, no one effect fits all of"
                f" {braced(self.instruments)}. An instrument is not valid, or the effect differs between those whom"
                f" they move. Two-stage least squares gives {estimate.value:.3g}, but no interval can be trusted. Try"
                " them one at a time"
            )
        return estimate.holding(*ends)

    def interval(self, effect: float) -> tuple[float, float]:
        """By the delta method, for instruments that are orthonormal."""
        gradient = np.kron([-effect, 1], self.slopes[0]) / (self.slopes[0] @ self.slopes[0])
        return Estimate.of(effect, gradient @ self.covariance @ gradient, self.freedom).interval

    def warnings(self, effect: float) -> Iterator[tuple[str, str]]:
        if self.first_stage_f < _WEAK:
            yield (
                "weak",
                f"the first stage is weak (F = {self.first_stage_f:.2g}), so the estimate leans towards the"
                " confounded one. The interval allows for that",
            )
        if (count := self.slopes.shape[1]) > 1:
            first, second = self.slopes
            precision = np.linalg.pinv(np.einsum("a,b,abij->ij", [-effect, 1], [-effect, 1], self._blocks))
            excess = second - first * (first @ precision @ second) / (first @ precision @ first)
            if (p := chdtrc(count - 1, excess @ precision @ excess)) < _DISAGREEMENT_LEVEL:
                yield (
                    "overidentified",
                    f"the instruments disagree (Hansen's J test, p = {p:.1g}): one is not valid, or the effect"
                    " differs between those whom they move",
                )

    def described(self, fit: RegressionFit) -> RegressionFit:
        features = (*fit.features, *["an Anderson-Rubin interval"] * (not self.is_strong))
        warnings = dict(self.warnings(next(iter(fit.estimates.values())).value)) | fit.warnings
        return replace(fit, features=features, warnings=warnings, first_stage_f=self.first_stage_f)

    @property
    def _blocks(self) -> Floats:
        """The covariances, by two rows and then two instruments."""
        return self.covariance.reshape(*self.slopes.shape * 2).swapaxes(1, 2)


def instrumented(
    data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str], instruments: Sequence[str]
) -> RegressionFit:
    """The linear effect, from that part of the cause which goes with the instruments."""
    if set(instruments) & set(data.grouped_by):  # To be an instrument, a group must share nothing else.
        data = replace(data, groups=None, grouped_by=())
    return well_specified(_two_stage, data, cause, outcome, Specification(adjusted, instruments))


def _two_stage(analysis: Analysis) -> RegressionFit:
    rows, dose, span = analysis.rows, analysis.terms[:, 0], analysis.span()
    instruments = analysis.specification.instruments
    # A basis, since categories and instruments may repeat each other or what is adjusted for.
    left = span.residuals(rows.linear(instruments))
    terms = Span.of(rows, left[:, left.var(axis=0) > MIN_TOLERANCE]).basis[:, 1:]

    def on_instruments(column: Floats) -> Coefficients:
        if not terms.size or (fitted := least_squares(column, terms, span)) is None:
            raise NotEstimable(f"{braced(instruments)} does not vary apart from what is adjusted for")
        return fitted

    def estimator(column: Floats) -> Coefficients:
        loadings = (terms @ first.values * rows.weights / (first.values @ first.values))[:, None]
        value = loadings.T @ span.residuals(column)
        errors = span.residuals(column - value * dose) * _small_sample_factor(span)
        return Coefficients.of(loadings, value, errors, span, span.freedom - 1)

    if not span.leaves(dose):
        raise NotEstimable(f"{analysis.cause.label} does not vary apart from what is adjusted for")
    ((measure, column),) = analysis.measures.items()
    first, second = on_instruments(dose), analysis.attrition.estimated(on_instruments, column)
    covariance = sandwich(np.hstack([first.influence, second.influence]), rows.groups)
    reduced = ReducedForm(instruments, np.array([first.values, second.values]), covariance, first.freedom)
    with np.errstate(all="ignore"):  # With no first stage at all, `widened` raises.
        estimates = analysis.estimates(estimator, with_ratios=reduced.is_strong)
    estimate = reduced.widened(estimates[analysis.changes[0], measure])
    if rows.groups is not None:  # CR1 is too small where groups are few or of unequal size.
        estimate = estimate.holding(*reduced.interval(estimate.value))
    estimates[analysis.changes[0], measure] = estimate
    return reduced.described(analysis.fit(estimates, "two-stage least squares"))


def _small_sample_factor(span: Span) -> float:
    """That of HC1, or of CR1 for groups."""
    count = len(span.weights)
    units = count if span.groups is None else int(span.groups.max()) + 1
    freedom = span.freedom + (span.effects.nested if span.effects else 0)
    return float(np.sqrt(units / (units - 1) * (count - 1) / (freedom - 1)))
