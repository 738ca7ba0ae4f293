"""Estimates an effect by the regressions of a recipe, pooled over data sets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.special import chdtrc

from satcausal.model.dataset import Dataset
from satcausal.model.names import braced, quoted
from satcausal.questions.effect.recipes import Recipe, Regression
from satcausal.statistics.estimation.regression import (
    Estimate,
    Estimates,
    RegressionFit,
    instrumented,
    regress,
)
from satcausal.statistics.estimation.scales import Scale

_DISAGREEMENT_LEVEL = 0.01


class Estimator:
    def __init__(self, cause: str, outcome: str, datasets: Sequence[Dataset]) -> None:
        self._datasets = datasets
        self.cause = Scale.of(cause, datasets, is_outcome=False)
        self.outcome = Scale.of(outcome, datasets, is_outcome=True)
        self.contrasts = [
            (change, each) for change in self.cause.changes() for each in self.outcome.measures()
        ]
        self._fit = cache(self._fitted)

    def estimates(self, recipe: Recipe) -> Estimates:
        """Empty if the data give none."""
        stages = [_pooled([self._fit(regression) for regression in stage]) for stage in recipe.stages]
        if not stages:
            return dict.fromkeys(self.contrasts, Estimate(0, 0))
        if len(stages) == 1:
            return stages[0]
        return {
            (change, measure): _product(first, second)
            for (change, _), first in stages[0].items()
            for (_, measure), second in stages[1].items()
        }

    def evidence(self, recipe: Recipe) -> Iterator[str]:
        for stage in recipe.stages:
            for regression in stage:
                if (fit := self._fit(regression)).estimates:
                    yield _described(regression, fit)

    def warnings(self, recipe: Recipe) -> Iterator[str]:
        for stage in recipe.stages:
            fits = {_data(regression).name: self._fit(regression) for regression in stage}
            yield from (f"{name}: {warning}." for name, fit in fits.items() for warning in fit.warnings)
            yield from _disagreement(fits)

    def _fitted(self, regression: Regression) -> RegressionFit:
        data, ends = _data(regression), {self.cause.name: self.cause, self.outcome.name: self.outcome}
        cause, outcome = (
            ends.get(name) or Scale.of(name, self._datasets, is_outcome=True)
            for name in (regression.cause, regression.outcome)
        )
        for scale in (cause, outcome):
            must_be_one_number = regression.instrument or scale.name not in ends or data.values is None
            if must_be_one_number and not scale.is_one_number:
                return RegressionFit(
                    warnings=(f"{scale.label} has several categories, and this estimate needs a number",)
                )
        if regression.instrument:
            return instrumented(data, cause, outcome, regression.adjusted, regression.instrument)
        return regress(data, cause, outcome, regression.adjusted)


def _data(regression: Regression) -> Dataset:
    assert regression.source.data is not None
    return regression.source.data


def _pooled(fits: Sequence[RegressionFit]) -> Estimates:
    """Weighted by precision. Where the data sets differ by more than chance, the error grows to match."""
    pooled = {}
    for contrast in dict.fromkeys(contrast for fit in fits for contrast in fit.estimates):
        found = [fit.estimates[contrast] for fit in fits if contrast in fit.estimates]
        mean, spread = _mean_and_spread(found)
        excess = max(1, spread / (len(found) - 1)) if len(found) > 1 else 1
        pooled[contrast] = Estimate(mean.value, mean.error * math.sqrt(excess))
    return pooled


def _mean_and_spread(estimates: Sequence[Estimate]) -> tuple[Estimate, float]:
    """The weighted mean, and Cochran's Q. No error at all only means that some rows showed no variation."""
    informative = [estimate for estimate in estimates if estimate.error]
    if len(informative) < 2:
        return (informative or estimates)[0], 0
    values, errors = np.array(informative).T
    mean = float(np.average(values, weights=errors**-2))
    return Estimate(mean, float((errors**-2).sum() ** -0.5)), float((((values - mean) / errors) ** 2).sum())


def _disagreement(fits: dict[str, RegressionFit]) -> Iterator[str]:
    contrast = next((contrast for fit in fits.values() for contrast in fit.estimates), None)
    found = {name: fit.estimates[contrast] for name, fit in fits.items() if contrast in fit.estimates}
    if (
        len(found) > 1
        and chdtrc(len(found) - 1, _mean_and_spread([*found.values()])[1]) < _DISAGREEMENT_LEVEL
    ):
        listed = "; ".join(f"{estimate.value:.3g} in {name}" for name, estimate in found.items())
        yield f"The data sets disagree about the effect: {listed}. The estimate is their weighted mean."


def _product(a: Estimate, b: Estimate) -> Estimate:
    """The second regression holds the first one's outcome fixed, so their errors are uncorrelated."""
    return Estimate(a.value * b.value, math.hypot(a.value * b.error, b.value * a.error, a.error * b.error))


def _described(regression: Regression, fit: RegressionFit) -> str:
    data = _data(regression)
    parts = [f"{quoted(regression.outcome)} on {quoted(regression.cause)}"]
    if regression.cause in data.do:
        parts.append("which was set")
    if regression.instrument:
        parts.append(f"with the instrument {quoted(regression.instrument)}")
    if regression.adjusted:
        parts.append(
            f"adjusted for {braced(regression.adjusted)}" + " with curves and interactions" * fit.is_curved
        )
    rows = (
        f"{fit.rows:,} rows" if fit.rows == data.rows else f"the {fit.rows:,} complete rows of {data.rows:,}"
    )
    return f"{data.name}: {', '.join(parts)}; {rows}"
