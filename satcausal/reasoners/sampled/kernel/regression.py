"""The cost of explaining one variable by a set of others."""

from __future__ import annotations

import math

import numpy as np

from satcausal.reasoners.sampled.kernel.compiling import compiled
from satcausal.reasoners.sampled.kernel.nodesets import Nodes, word
from satcausal.reasoners.sampled.kernel.randomness import scrambled
from satcausal.reasoners.sampled.kernel.state import Record, Regressions

_LEAST_VARIANCE = 1e-9


@compiled
def family(regressions: Regressions, view: Record, node: int, regressors: Nodes) -> float:
    """Minus the log likelihood of the regression, plus its penalty, in nats. It is 0 with no regressors."""
    if not regressors:
        return 0.0
    key = scrambled(word(regressors, 1) ^ scrambled(np.uint64(view.number << 16 | node)))
    key = scrambled(key ^ word(regressors, 0))
    slot = regressions.cache[key & np.uint64(len(regressions.cache) - 1)]
    if slot.key != key:
        slot.key, slot.value = key, _regress(regressions, view, node, regressors)
    cost: float = slot.value
    return cost


@compiled
def price(view: Record, node: int, other: int) -> float:
    """Of one effect, beyond what chance would explain."""
    return float(view.price + view.width_price * math.sqrt(view.nodes[node].width * view.nodes[other].width))


@compiled
def _regress(regressions: Regressions, view: Record, node: int, regressors: Nodes) -> float:
    chosen, factor, correlations = regressions.chosen, regressions.factor, regressions.correlations
    target, count, cost = view.nodes[node], 0, 0.0
    for other in regressors:
        source = view.nodes[other]
        for column in range(source.width):
            chosen[count] = source.first_column + column
            count += 1
        cost += price(view, node, other)
    for column in range(target.width):
        chosen[count + column] = target.first_column + column
    for row in range(count + target.width):  # Cholesky's method: the diagonal holds what is left unexplained.
        for column in range(row + 1):
            rest = correlations[view.number, chosen[row], chosen[column]]
            for inner in range(column):
                rest -= factor[row, inner] * factor[column, inner]
            if column < row:
                factor[row, column] = rest * factor[column, column]
            else:
                factor[row, row] = 1 / math.sqrt(max(rest, _LEAST_VARIANCE))
        if row >= count:
            cost += (
                _chance(row, view.rows)
                - _chance(row - count, view.rows)
                - view.rows * math.log(factor[row, row])
            )
    return cost


@compiled
def _chance(regressors: int, rows: float) -> float:
    """What so many unrelated columns would seem to explain: half a nat each, and more as the rows run out."""
    return -rows / 2 * math.log(max(1 - regressors / rows, _LEAST_VARIANCE))
