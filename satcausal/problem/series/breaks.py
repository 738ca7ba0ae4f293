"""Finds a step at which several series shift their level."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from satcausal.problem.series.panel import RIDGE, Flags, Panel, summed

_WIDTHS = (1, 4, 16, 64)
"""Of the stretches whose means are compared. A short one suits a series with a long memory."""
_CLEAR = 5.0
"""In nats, beyond the price of trying every step."""


def strongest_break(rest: Panel, with_break: Callable[[int], Panel], may_shift: Flags) -> int | None:
    """The first step at the new level. A shift in one series alone fakes no link, so two must gain by it."""
    steps, labels = np.unique(rest.steps, return_inverse=True)
    if may_shift.sum() < 2:
        return None
    sums = summed(labels, np.nan_to_num(rest.values[:, may_shift])).cumsum(axis=0)
    places, candidates = np.arange(rest.slices, len(steps) - rest.slices), set()
    for width in _WIDTHS if len(places) else ():
        before, here, after = (sums[(places + each).clip(0, len(steps) - 1)] for each in (-width, 0, width))
        jumps = (after - 2 * here + before) ** 2
        candidates.add(int(steps[1 + places[(jumps / (jumps.mean(axis=0) + RIDGE)).sum(axis=1).argmax()]]))
    price, misfit = math.log(len(labels)), rest.misfit()

    def gain(step: int) -> float:
        gains = (misfit - with_break(step).misfit())[may_shift] - price / 2 - math.log(may_shift.sum())
        return float(gains[gains > 0].sum()) if (gains > 0).sum() > 1 else 0.0

    gains = {step: gain(step) for step in sorted(candidates)}
    return max((step for step in gains if gains[step] > price + _CLEAR), key=gains.__getitem__, default=None)
