"""What all estimators of an effect share: the rows, the contrasts, and the risk ratio."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from satcausal.dataset import MAX_LEVELS, Dataset
from satcausal.effects.estimation.attrition import Attrition, LinearEstimator
from satcausal.effects.estimation.estimate import (
    LOG_RISK_RATIO,
    Estimate,
    Estimates,
    NotEstimable,
    RegressionFit,
    estimates_of,
)
from satcausal.effects.estimation.scales import Scale
from satcausal.names import braced
from satcausal.stats.arrays import Flags, Floats
from satcausal.stats.regression.columns import is_discrete, levels, varies_within
from satcausal.stats.regression.least_squares import Coefficients, Span, least_squares, sandwich

_FEWEST_ROWS = 8
_FEWEST_IN_CATEGORY = 3
_FEW_GROUPS = 15
_MOST_LEVELS_WITH_SLOPES = 9


@dataclass(frozen=True)
class Specification:
    """The further variables that an estimator uses, and the form in which it adjusts."""

    adjusted: Sequence[str]
    instruments: Sequence[str] = ()
    mediators: Sequence[str] = ()
    absorbed: tuple[str, ...] = ()
    """What is adjusted for level by level. Groups, and very many categories, are so without being listed."""
    is_curved: bool = False


class Analysis:
    """One effect in one data set."""

    def __init__(self, data: Dataset, cause: Scale, outcome: Scale, specification: Specification) -> None:
        self.cause, self.outcome, self.specification = cause, outcome, specification
        names = [cause.name, *specification.instruments, *specification.mediators, *specification.adjusted]
        # Categories of the cause may need a slope for each level. For a quantity, so many would only be unstable.
        most = MAX_LEVELS if cause.categories else _MOST_LEVELS_WITH_SLOPES
        crowded = (
            name
            for name in specification.adjusted
            if name in data.grouped_by or (is_discrete(data, name) and len(levels(data, name)) > most)
        )
        self.attrition = Attrition(data, outcome.name, names, (*crowded, *specification.absorbed))
        self.rows = rows = self.attrition.rows
        if self.attrition.recorded < _FEWEST_ROWS:
            raise NotEstimable(f"only {self.attrition.recorded} of its rows have all the values needed")
        self.changes, self.terms = self._changes()
        """The changes that these rows show, and a term for each. Terms for rare categories follow."""
        if not self.changes:
            raise NotEstimable(f"too few rows have each value of {cause.label} that is to be compared")
        if rows.groups is not None and self._fewest_groups() < 2:
            raise NotEstimable(f"only one group has some value of {cause.label}, so chance cannot be told")
        self.measures = dict(zip(outcome.measures(), outcome.columns(rows).T, strict=False))
        self.completed = np.column_stack(list(map(self.attrition.completed, self.measures.values())))
        """A column for each measure, with its gaps filled."""

    def span(self, *beside: Floats) -> Span:
        """What is adjusted for, and some further columns."""
        rows, adjusted = self.rows, self.specification.adjusted
        blocks = [rows.linear(adjusted), *([rows.curved(adjusted)] if self.specification.is_curved else [])]
        return Span(*blocks, *beside, weights=rows.weights, groups=rows.groups, factors=rows.factors)

    def regression(self, outcome: Floats, span: Span) -> Coefficients:
        if (fitted := least_squares(outcome, self.terms, span)) is None:
            raise NotEstimable(f"{self.cause.label} does not vary apart from what is adjusted for")
        return fitted

    def mean(self, values: Floats) -> Coefficients:
        constant = Span.of(self.rows)
        shares = constant.weights[:, None] / constant.weights.sum()
        return Coefficients.of(
            shares, values @ shares, constant.residuals(values), constant, constant.freedom
        )

    def estimates(
        self, estimator: LinearEstimator, with_ratios: bool = True, baseline: LinearEstimator | None = None
    ) -> Estimates:
        """`baseline` gives the risk under the first category, where `estimator` cannot."""
        found = {}
        for measure, column in self.measures.items():
            fitted = self.attrition.estimated(estimator, column)
            for change, estimate in zip(self.changes, estimates_of(fitted), strict=False):
                found[change, measure] = estimate
            if with_ratios and len(self.outcome.categories) == 2:
                found.update(self._log_risk_ratios(self._risk(estimator, baseline, column), fitted))
        return found

    def fit(
        self, estimates: Estimates, estimator: str, warnings: Iterable[tuple[str, str]] = ()
    ) -> RegressionFit:
        rows, attrition, said = self.rows, self.attrition, dict(warnings)
        features = [f"fixed effects of {braced(rows.absorbed)}"] * bool(rows.absorbed)
        features += ["curved terms"] * self.specification.is_curved
        features += ["sampling weights"] * (rows.data.weights is not None)
        if attrition.predictors:
            features.append("augmented inverse probability weighting for missing outcomes")
            said["attrition"] = (
                f"{self.outcome.label} is missing in {len(rows) - attrition.recorded:,} rows, and that goes with"
                f" {braced(attrition.predictors)}. The estimate is corrected for it, and holds if nothing"
                " unrecorded foretells both the gaps and the outcome, and the gaps affect none of those columns"
            )
        if rows.groups is not None and (fewest := self._fewest_groups()) < _FEW_GROUPS:
            said["few groups"] = f"a comparison rests on only {fewest} groups, so its interval is rough"
        features.append("robust errors" if rows.groups is None else "cluster-robust errors")
        return RegressionFit(estimates, len(rows), estimator, tuple(features), said)

    def _changes(self) -> tuple[list[str], Floats]:
        cause, columns = self.cause, self.cause.columns(self.rows)
        if not cause.categories:
            return cause.changes(), columns
        *counts, baseline = columns[~np.isnan(self.rows.values[self.outcome.name])].sum(axis=0)
        common = [at for at, count in enumerate(counts) if min(count, baseline) >= _FEWEST_IN_CATEGORY]
        rare = [at for at in range(len(counts)) if at not in common and columns[:, at].any()]
        return [cause.changes()[at] for at in common], columns[:, common + rare]

    def _fewest_groups(self) -> int:
        """On either side of a comparison."""
        groups = self.rows.groups
        assert groups is not None
        sides: list[Flags] = [np.ones(len(groups), dtype=bool)]
        if self.cause.categories:
            sides = [*(self.terms.T[: len(self.changes)] == 1), self.terms.sum(axis=1) == 0]
        # With fixed effects, only the groups in which the cause changes tell anything.
        changed = varies_within(groups, self.rows.values[self.cause.name])
        sides += [changed] * bool(self.rows.is_within_groups and changed.any())
        return min(len(np.unique(groups[side])) for side in sides)

    def _risk(
        self, estimator: LinearEstimator, baseline: LinearEstimator | None, events: Floats
    ) -> Coefficients:
        """What a ratio is relative to."""
        if not self.cause.categories:
            return self.attrition.estimated(self.mean, events)
        if baseline:
            return self.attrition.estimated(baseline, events)
        # Events that count only in the baseline vanish under any other value: the effect on them is minus its risk.
        return self.attrition.estimated(estimator, events, np.where(self.terms.any(axis=1), 0.0, -1.0))

    def _log_risk_ratios(
        self, base: Coefficients, difference: Coefficients
    ) -> Iterator[tuple[tuple[str, str], Estimate]]:
        """By the delta method. For a quantity it is the slope as a share of the mean risk."""
        for at, change in enumerate(self.changes):
            own = min(at, len(base.values) - 1)  # One risk may serve all the changes.
            risk, step = base.values[own], difference.values[at]
            other = risk + step if self.cause.categories else risk
            if min(risk, other) > 0.5 / len(self.rows):
                value = math.log(other / risk) if self.cause.categories else step / risk
                influence = (difference.influence[:, [at]] - step / risk * base.influence[:, [own]]) / other
                variance = sandwich(influence, self.rows.groups).item()
                yield (change, LOG_RISK_RATIO), Estimate.of(value, variance, difference.freedom)
