"""Widens the intervals of an effect that is a difference between data sets, whose means also drift."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.findings.effects import Contrast, Effect
from satcausal.models.data_model import DataModel
from satcausal.models.heuristics import Heuristics
from satcausal.problem.problem import Problem
from satcausal.stats.association import LEVEL
from satcausal.stats.rows import column_of


def allowing_for_drift(effect: Effect, arms: Dataset, problem: Problem) -> Effect:
    """Only where the other variables clearly show some. The arms of a randomised trial have none."""
    model = DataModel(problem.datasets, problem.semantics.empty, Heuristics(), problem.arms)
    shifts = model.comparison.shifts
    if shifts is None or not effect.contrasts or not shifts.drift.size(LEVEL):
        return effect
    drift, largest = shifts.drift.size(), np.sort(np.bincount(column_of(arms, effect.cause).astype(int)))[-2:]
    factor = math.sqrt(1 + 2 * drift**2 / (1 / largest).sum())
    note = f"Means drift between data sets by about {drift:.2f} standard deviations, so intervals are wider."
    contrasts = tuple(_widened(each, factor) for each in effect.contrasts)
    return replace(effect, contrasts=contrasts, notes=(*effect.notes, note))


def _widened(contrast: Contrast, factor: float) -> Contrast:
    estimate, (low, high), ratio = contrast.estimate, contrast.interval, contrast.risk_ratio
    interval = estimate + (low - estimate) * factor, estimate + (high - estimate) * factor
    if ratio and (ends := contrast.risk_ratio_interval):
        ends = ratio * (ends[0] / ratio) ** factor, ratio * (ends[1] / ratio) ** factor
        contrast = replace(contrast, risk_ratio_interval=ends)
    return replace(contrast, interval=interval)
