"""What an estimator returns for one data set."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from satcausal.findings.effects import Contrast
from satcausal.findings.robustness import Covariate
from satcausal.stats.regression.least_squares import Coefficients
from satcausal.stats.sensitivity import robustness_value

COVERAGE = 0.95
_REACH = float(ndtri((1 + COVERAGE) / 2))
LOG_RISK_RATIO = "log risk ratio"
"""A further measure of an outcome with two values."""


class Estimate(NamedTuple):
    value: float
    error: float
    interval: tuple[float, float]
    bias_scale: float = 0
    """As for `Coefficients`. It is 0 where there is none."""

    @classmethod
    def of(cls, value: float, variance: float, freedom: int | None = None, bias_scale: float = 0) -> Estimate:
        """With Student's interval, or the normal one."""
        value, error = float(value), math.sqrt(max(variance, 0))
        reach = _REACH if freedom is None else float(stdtrit(freedom, (1 + COVERAGE) / 2))
        return cls(value, error, (value - reach * error, value + reach * error), float(bias_scale))

    @property
    def spread(self) -> float:
        """The standard error whose normal interval would span this one."""
        return max(abs(end - self.value) for end in self.interval) / _REACH

    def contrast(self, change: str, measure: str, is_slope: bool) -> Contrast:
        """For the robustness of the interval, its own margin stands for the classical one."""
        value, error, interval, scale = self
        found = Contrast(change, measure, value, interval, interval, error, is_slope=is_slope)
        if not scale:
            return found
        f, critical = abs(value) / scale, abs(value - interval[value < 0]) / scale
        return replace(
            found,
            robustness_value=robustness_value(f),
            interval_robustness_value=robustness_value(f, critical),
        )

    def holding(self, *values: float) -> Estimate:
        """With an interval that takes these in too."""
        ends = (*self.interval, *values)
        return self._replace(interval=(min(ends), max(ends)))


def estimates_of(fitted: Coefficients) -> list[Estimate]:
    scales = np.zeros(len(fitted.values)) if fitted.bias_scales is None else fitted.bias_scales
    columns = zip(fitted.values, fitted.covariance.diagonal(), scales, strict=False)
    return [Estimate.of(value, variance, fitted.freedom, scale) for value, variance, scale in columns]


Estimates = dict[tuple[str, str], Estimate]
"""By the change in the cause and the measure of the outcome, as `Scale` words them."""


@dataclass(frozen=True)
class RegressionFit:
    estimates: Estimates = field(default_factory=dict)
    """Empty if these data give none. A warning then says why."""
    rows: int = 0
    estimator: str = ""
    features: tuple[str, ...] = ()
    """What the estimator allows for, such as "robust errors"."""
    warnings: dict[str, str] = field(default_factory=dict)
    """By their topics."""
    first_stage_f: float | None = None
    strongest_covariate: Covariate | None = None

    @property
    def method(self) -> str:
        listed = " and ".join(filter(None, [", ".join(self.features[:-1]), *self.features[-1:]]))
        return f"{self.estimator} with {listed}" if listed else self.estimator


class NotEstimable(Exception):
    """These data give no estimate, for the reason given."""
