"""The local score: the penalised negative log likelihood of one variable's regression on a set of others."""

from __future__ import annotations

import math

import numpy as np

from satcausal.mcmc.kernel.compiling import compiled, inlined
from satcausal.mcmc.kernel.nodesets import Nodes, just
from satcausal.mcmc.kernel.randomness import hashed, slot_for
from satcausal.mcmc.kernel.state import BLOCK, Array, Record, Regressions

_LEAST_VARIANCE = 1e-9


@inlined
def family(regressions: Regressions, view: Record, node: int, regressors: Nodes) -> float:
    """Minus the log likelihood of the regression, plus its penalty, in nats. It is 0 with no regressors."""
    if not regressors:
        return 0.0
    key = hashed(np.uint64(view.number << 16 | node), regressors)
    slot = slot_for(key, regressions.cache)
    if slot.key != key:
        slot.key, slot.value = key, _regress(regressions, view, node, regressors)
    score: float = slot.value
    return score


@compiled
def penalty(view: Record, node: int, other: int) -> float:
    """Of one effect, beyond what chance would explain."""
    return float(
        view.penalty + view.width_penalty * math.sqrt(view.nodes[node].width * view.nodes[other].width)
    )


@compiled
def _regress(regressions: Regressions, view: Record, node: int, regressors: Nodes) -> float:
    """A node's regressors change little between calls, so its last Cholesky factor is kept as far as it serves."""
    first, target, score = view.number * view.size, view.nodes[node], 0.0
    slot = (first + node) % len(regressions.factors)
    factor, owners, chosen = regressions.factors[slot], regressions.owners[slot], regressions.columns[slot]
    for other in regressors:
        score += penalty(view, node, other)
    kept = 0
    while owners[kept] >= first and owners[kept] - first in regressors:
        regressors -= just(owners[kept] - first)
        kept += view.nodes[owners[kept] - first].width
    count = kept
    for other in regressors:
        owners[count] = first + other
        for column in range(view.nodes[other].width):
            chosen[count] = view.nodes[other].first_column + column
            count += 1
    owners[count] = -1
    for column in range(target.width):
        chosen[count + column] = target.first_column + column
    for start in range(kept, count + target.width, BLOCK):
        _extend(factor, regressions.correlations[view.number], chosen, start, count + target.width)
    for row in range(count, count + target.width):
        score += _chance(row, view.rows) - _chance(row - count, view.rows)
        score -= view.rows * math.log(factor[len(factor) - 1, row])
    return score


@inlined
def _extend(factor: Array, correlations: Array, chosen: Array, start: int, end: int) -> None:
    """Adds a block of columns to an upper factor, whose last row has 1 over each residual standard deviation.

    The CPU works on the block's sums side by side. What falls below the diagonal or past `end` is never read.
    """
    scales, places = factor[len(factor) - 1], chosen[start:]
    for row in range(min(start + BLOCK, end)):
        own = correlations[chosen[row]]
        a, b, c, d = own[places[0]], own[places[1]], own[places[2]], own[places[3]]
        for inner in range(row):
            share, along = factor[inner, row], factor[inner, start:]
            a, b, c, d = (
                a - share * along[0],
                b - share * along[1],
                c - share * along[2],
                d - share * along[3],
            )
        if row >= start:
            scales[row] = 1 / math.sqrt(max((a, b, c, d)[row - start], _LEAST_VARIANCE))
        for column, rest in enumerate((a, b, c, d)):
            factor[row, start + column] = rest * scales[row]


@compiled
def _chance(regressors: int, rows: float) -> float:
    """What so many unrelated columns would seem to explain: half a nat each, and more as the rows run out."""
    return -rows / 2 * math.log(max(1 - regressors / rows, _LEAST_VARIANCE))
