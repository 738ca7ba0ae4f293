"""Estimates an effect by the regressions of an estimand, pooled over data sets."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import chdtrc

from satcausal.dataset import Dataset
from satcausal.effects.estimation.blocks import clustered_by_blocks
from satcausal.effects.estimation.covariances import from_covariances
from satcausal.effects.estimation.estimate import (
    LOG_RISK_RATIO,
    Estimate,
    Estimates,
    NotEstimable,
    RegressionFit,
)
from satcausal.effects.estimation.instrumental import instrumented
from satcausal.effects.estimation.regression import front_door, regress
from satcausal.effects.estimation.scales import Scale
from satcausal.effects.identification.estimands import Estimand, Regression
from satcausal.findings.effects import Contrast, Interval
from satcausal.findings.robustness import Covariate
from satcausal.names import braced, quoted
from satcausal.notes import Note, summed_up

_DISAGREEMENT_LEVEL = 0.01
_LARGEST_LOG = 20
"""Past this, a unit of the cause lies so far beyond the data that a ratio for it means nothing."""

Widening = Callable[[tuple[str, str], Estimate], Interval]
"""Gives a contrast's interval with the uncertainty about the graph."""


class Estimator:
    def __init__(self, cause: str, outcome: str, datasets: Sequence[Dataset]) -> None:
        self._datasets = datasets
        self.cause = Scale.of(cause, datasets, is_outcome=False)
        self.outcome = Scale.of(outcome, datasets, is_outcome=True)
        self.contrasts = [
            (change, each) for change in self.cause.changes() for each in self.outcome.measures()
        ]
        self._fit = cache(self._fitted)

    def estimates(self, estimand: Estimand) -> Estimates:
        """Empty if the data give none."""
        stages = [_pooled([self._fit(regression) for regression in stage]) for stage in estimand.stages]
        if not stages:
            ratios = [(change, LOG_RISK_RATIO) for change in self.cause.changes()]
            return dict.fromkeys(
                self.contrasts + ratios * (len(self.outcome.categories) == 2), Estimate.of(0, 0)
            )
        found = stages[0] if len(stages) == 1 else _products(*stages)
        return {key: self._possible(each) if key in self.contrasts else each for key, each in found.items()}

    def contrasts_of(self, estimand: Estimand, widen: Widening | None = None) -> tuple[Contrast, ...]:
        own = self.estimates(estimand)
        wide = {key: each.holding(*widen(key, each)) if widen else each for key, each in own.items()}
        found = []
        for change, measure in filter(own.__contains__, self.contrasts):
            estimate = wide[change, measure]
            if estimand.strategy != "adjustment":
                estimate = estimate._replace(bias_scale=0)
            contrast = estimate.contrast(change, measure, is_slope=not self.cause.categories)
            contrast = replace(contrast, rows_interval=own[change, measure].interval)
            if (ratio := wide.get((change, LOG_RISK_RATIO))) and max(
                map(abs, ratio.interval)
            ) <= _LARGEST_LOG:
                low, high = map(math.exp, ratio.interval)
                contrast = replace(
                    contrast, risk_ratio=math.exp(ratio.value), risk_ratio_interval=(low, high)
                )
            found.append(contrast)
        return tuple(found)

    def strongest_covariate(self, estimand: Estimand) -> Covariate | None:
        """That of the largest data set."""
        fits = [fit for _, fit in self.fits(estimand) if estimand.strategy == "adjustment"]
        return max(fits, key=lambda fit: fit.rows).strongest_covariate if fits else None

    def fits(self, estimand: Estimand) -> list[tuple[Regression, RegressionFit]]:
        """Those that give an estimate."""
        return [(each, fit) for each in estimand.regressions if (fit := self._fit(each)).estimates]

    def evidence(self, estimand: Estimand) -> tuple[str, ...]:
        return summed_up(_described(*each) for each in self.fits(estimand))

    def warnings(self, estimand: Estimand) -> Iterator[str]:
        for stage in estimand.stages:
            fits = {_data(regression).name: self._fit(regression) for regression in stage}
            yield from summed_up(
                Note(name, f"{text}.", topic)
                for name, fit in fits.items()
                for topic, text in fit.warnings.items()
            )
            yield from _disagreement(fits)

    def _possible(self, estimate: Estimate) -> Estimate:
        """A probability moves by at most 1. But a slope is no such move where the cause spans less than a unit."""
        is_move = self.cause.categories or (self.cause.extent >= 1 and abs(estimate.value) <= 1)
        if not (self.outcome.categories and is_move):
            return estimate
        value, low, high = np.clip([estimate.value, *estimate.interval], -1, 1).tolist()
        return estimate._replace(value=value, interval=(low, high))

    def _fitted(self, regression: Regression) -> RegressionFit:
        data, ends = _data(regression), {self.cause.name: self.cause, self.outcome.name: self.outcome}
        cause, outcome = (
            ends.get(name) or Scale.of(name, self._datasets, is_outcome=True)
            for name in (regression.cause, regression.outcome)
        )
        steps = regression.instruments, [cause.name], regression.mediators, [outcome.name]
        data = clustered_by_blocks(data, steps, regression.adjusted)
        try:
            for scale in (cause, outcome):
                must_be_one_number = regression.instruments or scale.name not in ends or data.values is None
                if must_be_one_number and not scale.is_one_number:
                    raise NotEstimable(
                        f"{scale.label} has several categories, and this estimate needs a number. If they are"
                        " grades, --continuous reads them so"
                    )
            if regression.mediators:
                if data.values is None:
                    raise NotEstimable("an effect through several mediators needs rows")
                return front_door(data, cause, outcome, regression.adjusted, regression.mediators)
            if data.values is None:
                return from_covariances(data, cause, outcome, regression.adjusted, regression.instruments)
            if regression.instruments:
                return instrumented(data, cause, outcome, regression.adjusted, regression.instruments)
            return regress(data, cause, outcome, regression.adjusted)
        except NotEstimable as reason:
            return RegressionFit(warnings={"": str(reason)})


def _data(regression: Regression) -> Dataset:
    assert regression.source.data is not None
    return regression.source.data


def _pooled(fits: Sequence[RegressionFit]) -> Estimates:
    contrasts = dict.fromkeys(contrast for fit in fits for contrast in fit.estimates)
    return {
        each: pooled([fit.estimates[each] for fit in fits if each in fit.estimates]) for each in contrasts
    }


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """Weighted by precision. Where the data sets differ by more than chance, the error grows to match."""
    (mean, spread), freedom = _mean_and_spread(estimates), len(estimates) - 1
    if 0 < freedom < spread:
        return Estimate.of(mean.value, mean.error**2 * spread / freedom, None, mean.bias_scale)
    return mean


def _mean_and_spread(estimates: Sequence[Estimate]) -> tuple[Estimate, float]:
    """The weighted mean, and Cochran's Q. No error at all only means that some rows showed no variation."""
    informative = [estimate for estimate in estimates if estimate.error]
    if len(informative) < 2:
        return (informative or estimates)[0], 0
    values, errors, scales = np.array([(each.value, each.spread, each.bias_scale) for each in informative]).T
    mean, scale = (float(np.average(each, weights=errors**-2)) for each in (values, scales))
    return Estimate.of(mean, 1 / (errors**-2).sum(), None, scale), float(
        (((values - mean) / errors) ** 2).sum()
    )


def _disagreement(fits: dict[str, RegressionFit]) -> Iterator[str]:
    contrast = next((contrast for fit in fits.values() for contrast in fit.estimates), None)
    found = {name: fit.estimates[contrast] for name, fit in fits.items() if contrast in fit.estimates}
    if (
        len(found) > 1
        and chdtrc(len(found) - 1, _mean_and_spread([*found.values()])[1]) < _DISAGREEMENT_LEVEL
    ):
        listed = "; ".join(f"{estimate.value:.3g} in {name}" for name, estimate in found.items())
        yield f"The data sets disagree about the effect: {listed}. The estimate is their weighted mean."


def _products(onto: Estimates, onward: Estimates) -> Estimates:
    """The second regression holds the first one's outcome fixed, so their errors are uncorrelated."""
    return {
        (change, measure): Estimate.of(
            a.value * b.value, math.hypot(a.value * b.spread, b.value * a.spread, a.spread * b.spread) ** 2
        )
        for (change, between), a in onto.items()
        for (_, measure), b in onward.items()
        if LOG_RISK_RATIO not in (between, measure)
    }


def _described(regression: Regression, fit: RegressionFit) -> Note:
    data = _data(regression)
    parts = [f"{quoted(regression.outcome)} on {quoted(regression.cause)}"]
    if regression.cause in data.do:
        parts.append("which was set")
    if regression.mediators:
        parts.append(f"through {braced(regression.mediators)}")
    if regression.instruments:
        parts.append(
            f"instrumented by {braced(regression.instruments)} (first-stage F {fit.first_stage_f:,.1f})"
        )
    if regression.adjusted:
        parts.append(f"adjusted for {braced(regression.adjusted)}")
    rows = (
        f"{fit.rows:,} rows" if fit.rows == data.rows else f"the {fit.rows:,} complete rows of {data.rows:,}"
    )
    return Note(
        data.name,
        f"{', '.join(parts)}; {rows}; {fit.method}",
        f"{regression.outcome} on {regression.cause} by {fit.method}",
    )
