"""Dependence that moves no mean: a product, exclusive-or, or a slope that a third variable flips."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtri

from satcausal.stats.arrays import Floats

_FALSE_INTERACTIONS = 0.01
"""The chance that a table with none is given any."""
_MOST_PRODUCTS = 1e10
"""Bounds the rows times the triples of columns."""


def modifiers(blocks: Mapping[int, Floats]) -> dict[tuple[int, int], int]:
    """For each pair of nodes whose partial correlation changes with a third, the one with which it changes most."""
    owners = np.repeat(list(blocks), [block.shape[1] for block in blocks.values()])
    count = len(owners)
    columns = np.nan_to_num(
        np.column_stack([block[: int(_MOST_PRODUCTS / count**3)] for block in blocks.values()])
    )
    residuals = columns @ np.linalg.pinv(np.cov(columns.T), hermitian=True)
    residuals = np.tanh(residuals / (3 * residuals.std(axis=0) + 1e-12)).astype(np.float32)
    residuals -= residuals.mean(axis=0)
    squares, bar = residuals**2, chdtri(1, _FALSE_INTERACTIONS / max(math.comb(count, 3), 1))
    found = []
    for first in range(count - 2):
        sums, variances = (
            (each[:, first, None] * each[:, first:]).T @ each[:, first:] for each in (residuals, squares)
        )
        for second, third in np.argwhere(np.triu(sums**2 > bar * variances)):
            nodes = owners[[first, first + second, first + third]].tolist()
            if len(set(nodes)) == 3:
                found.append((sums[second, third] ** 2 / variances[second, third], sorted(nodes)))
    return {
        pair: other
        for _, (a, b, c) in sorted(found)
        for pair, other in (((a, b), c), ((a, c), b), ((b, c), a))
    }
