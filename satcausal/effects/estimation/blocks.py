"""Clusters an estimate's errors by blocks of rows, where neighbouring rows are alike in what that estimate rests on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from satcausal.dataset import HARMLESS_INFLATION, Dataset, autocorrelations
from satcausal.stats.regression.columns import Rows, is_discrete
from satcausal.stats.regression.least_squares import Span

_MEMORIES_PER_BLOCK = 8
"""Clustered errors miss what neighbouring blocks share, so blocks are so many times as long as the inflation."""
_FEWEST_BLOCKS = 4
"""A few long blocks with Student's interval keep their level (Bester, Conley and Hansen, 2011)."""


def clustered_by_blocks(data: Dataset, steps: Sequence[Sequence[str]], adjusted: Sequence[str]) -> Dataset:
    """`steps` are the variables from the cause, or its instruments, to the outcome.

    The blocks that serve discovery suit the worst pair of columns, which may have nothing to do with this estimate.
    """
    if data.positions is None:
        return data
    data = replace(data.taking(np.argsort(data.positions)), groups=None)
    categories = tuple(name for name in adjusted if is_discrete(data, name))
    rows = Rows.having(data, [*adjusted, *chain(*steps)], absorbed=categories)
    given, residuals = list(adjusted), []
    if len(rows) < 2 * _FEWEST_BLOCKS:
        return data
    for step in filter(None, steps):
        span = Span(rows.linear(given), weights=rows.weights, factors=rows.factors)
        residuals.append(span.residuals(rows.linear(step)))
        given += step
    causes, effects = (
        list(map(autocorrelations, np.hstack(each).T)) for each in (residuals[:-1], residuals[-1:])
    )
    inflation = max((a @ b for a in causes for b in effects), default=1)
    if inflation <= HARMLESS_INFLATION:
        return data
    count = max(int(len(rows) / (_MEMORIES_PER_BLOCK * inflation)), _FEWEST_BLOCKS)
    return replace(data, groups=np.arange(data.rows) * count // data.rows)
