"""The score of the data sets' means: a variable's moves by its parents' moves times its slopes."""

from __future__ import annotations

import math

import numpy as np

from satcausal.mcmc.kernel.compiling import compiled, inlined, summing
from satcausal.mcmc.kernel.nodesets import Nodes, just, load, nothing
from satcausal.mcmc.kernel.randomness import hashed, slot_for
from satcausal.mcmc.kernel.state import Array, Between, Record
from satcausal.mcmc.kernel.views import DOWN, lineage, reached

_UNSEEN_SHIFT = 1.5
"""In standard deviations: how far a variable may follow a parent that was not measured, and may have moved."""
SOURCELESS = 6.0
"""In nats, for each clear shift that has no source. Each node's own term would let a loop move by itself."""
_EXCUSED_SETS = 20
"""The means of so few data sets cannot pay for a false loop by their noise."""
_WITHIN, _BETWEEN, _FACTOR, _SLOPES = range(4)
_RESIDUALS, _SQUARES, _GAPS, _IS_STEP, _IS_STILL, _WEIGHTS, _CENTRED = WORK_ROWS = range(-7, 0)
"""The last rows of `Between.moves`, each with an item for each data set."""


@inlined
def between(data: Between, graph: Record, node: int, parents: Nodes) -> float:
    """Minus the log marginal likelihood of the node's means, in nats. It is 0 with no parents."""
    if not parents or not data.nodes[node].responses:
        return 0.0
    key = hashed(np.uint64(node), parents)
    for parent in parents & load(data.ever_unseen):
        key = hashed(key, lineage(graph, parent))
    slot = slot_for(key, data.cache)
    if slot.key != key:
        score, record = 0.0, data.nodes[node]
        _mark_data_sets(data, graph, node, parents)
        for column in range(record.first_column, record.first_column + record.responses):
            score += _score(data, node, parents, column) - _score(data, node, nothing(), column)
        slot.key, slot.value = key, score
    value: float = slot.value
    return value


@inlined
def between_near(data: Between, graph: Record, nodes: Nodes) -> float:
    """The sum of the terms that edges at these nodes can change."""
    score = 0.0
    for unseen in load(data.ever_unseen):
        nodes |= load(graph.nodes[unseen].children)
    for node in nodes:
        score += between(data, graph, node, load(graph.nodes[node].parents))
    return score


@compiled
def score_of_sourceless(sets: Array, graph: Record) -> float:
    """The score of the clear shifts that no path of moved nodes leads to from a target."""
    count = 0
    for record in sets:
        if load(record.clear):
            targets = load(record.moved) & load(record.pushing)
            count += len(load(record.clear) - reached(graph, targets, load(record.passable), DOWN))
    return SOURCELESS * count


@compiled
def _mark_data_sets(data: Between, graph: Record, node: int, parents: Nodes) -> None:
    moves, family = data.moves, parents | just(node)
    for number in range(len(data.sets)):
        record, gaps = data.sets[number], 0.0
        for parent in parents & load(record.thin):
            gaps += data.gaps[parent, number]
            if parent in load(record.unseen) and lineage(graph, parent) & load(record.pushing):
                gaps += _UNSEEN_SHIFT**2
        moves[_GAPS, number] = gaps
        moves[_IS_STEP, number] = bool(parents & load(record.moved) & load(record.pushing))
        moves[_IS_STILL, number] = not family & load(record.moved)


@compiled
def _score(data: Between, node: int, parents: Nodes, column: int) -> float:
    """The scatter within the data sets is the prior for the noise, and slopes. Each doubt lets real moves differ.

    The noise in means is correlated as rows are, which a reversed arrow would fit as well. So data sets in which none
    of the family moved earn nothing. Beyond a few, each of the others loses what a row earns.
    """
    count, chosen, freedom = 0, data.chosen, data.nodes[node].freedom
    for parent in parents:
        for offset in range(data.nodes[parent].width):
            chosen[count] = data.nodes[parent].first_column + offset
            count += 1
    chosen[count] = column
    left = _regress_within(data, node, count)
    _find_residuals(data, count)
    chosen[count] = _RESIDUALS
    sets, constant = _sum_moves(data, node, count, count, left / freedom, data.doubts[0], True)
    still = constant + _misfit(data.scratch, count, count, left, 0.0, freedom + sets)
    misfit_of_a_row, excused = math.log(data.scratch[_FACTOR, count, count]), sets + _EXCUSED_SETS
    for row in range(count):
        chosen[count + row] = len(data.products) + chosen[row]
    chosen[2 * count] = _RESIDUALS
    evidence, last = -math.inf, (-1.0, -1.0)
    for doubt in data.doubts:
        if (doubt.wobble, doubt.step) != last:
            last = doubt.wobble, doubt.step
            sets, constant = _sum_moves(data, node, count, 2 * count, left / freedom, doubt, False)
        precision = left / freedom / doubt.size**2
        score = constant + _misfit(data.scratch, count, 2 * count, left, precision, freedom + sets)
        score -= max(sets - excused, 0) * misfit_of_a_row
        if not count:  # The doubts are all about slopes.
            return float(score - still)
        evidence = np.logaddexp(evidence, count / 2 * math.log(precision) - score - doubt.penalty)
    return float(-evidence - still)


@inlined
def _regress_within(data: Between, node: int, count: int) -> float:
    """Finds the slopes. Returns the sum of squares that they leave."""
    within, factor, chosen = data.scratch[_WITHIN], data.scratch[_FACTOR], data.chosen
    record, slopes = data.nodes[node], data.scratch[_SLOPES, 0]
    first, end = record.first_set_row, record.end_of_set_rows
    for row in range(count + 1):
        for other in range(row + 1):
            excluded = _dot(data.set_rows[chosen[row]][first:end], data.set_rows[chosen[other]][first:end])
            within[row, other] = factor[row, other] = data.products[chosen[row], chosen[other]] - excluded
    _cholesky(factor, count)
    for row in range(count - 1, -1, -1):
        slopes[row] = factor[count, row]
        for later in range(row + 1, count):
            slopes[row] -= factor[later, row] * slopes[later]
        slopes[row] /= factor[row, row]
    return float(factor[count, count] ** 2)


@inlined
def _find_residuals(data: Between, count: int) -> None:
    """What the slopes leave of the node's moves, and the squared size of its parents' real ones."""
    moves, chosen = data.moves, data.chosen
    residuals, squares, own = moves[_RESIDUALS], moves[_SQUARES], moves[chosen[count]]
    for number in range(len(own)):
        residuals[number], squares[number] = own[number], 0
    for row in range(count):
        seen, real = moves[chosen[row]], moves[len(data.products) + chosen[row]]
        slope = data.scratch[_SLOPES, 0, row]
        for number in range(len(own)):
            residuals[number] -= slope * seen[number]
            squares[number] += real[number] ** 2


@compiled
def _sum_moves(
    data: Between, node: int, count: int, end: int, variance: float, doubt: Record, only_still: bool
) -> tuple[float, float]:
    """The weighted products of the chosen rows up to `end`, centred by batch.

    Returns their degrees of freedom, and the part of the score that is due to the weights.
    """
    moves, chosen, noise = data.moves, data.chosen, data.noise[node]
    weights, centred, scale = moves[_WEIGHTS], moves[_CENTRED], 1 / variance if count else 0.0
    wobble, step = doubt.wobble**2, doubt.step**2
    for number in range(len(noise)):
        further = wobble * moves[_SQUARES, number] + step * moves[_IS_STEP, number] + moves[_GAPS, number]
        weights[number] = (moves[_IS_STILL, number] if only_still else 1) / (noise[number] + further * scale)
    sets, constant, product = 0.0, 0.0, 1.0
    for weight in weights:
        sets, product = sets + (weight > 0), product * (weight if weight > 0 else 1)
        if not 1e-200 < product < 1e200:  # Logs are slow.
            constant, product = constant - math.log(product) / 2, 1.0
    for batch in data.batches:
        batch.weight = _sum(weights[batch.first : batch.end])
        if batch.weight:
            sets, constant = sets - 1, constant + math.log(batch.weight) / 2
    for row in range(end + 1):
        for batch in data.batches:
            span = slice(batch.first, batch.end)
            own, shares, part = moves[chosen[row]][span], weights[span], centred[span]
            centre = _dot(own, shares) / batch.weight if batch.weight else 0.0
            for number in range(len(own)):
                part[number] = shares[number] * (own[number] - centre)
        for other in range(row + 1):
            data.scratch[_BETWEEN, row, other] = _dot(centred, moves[chosen[other]])
    return sets, constant - math.log(product) / 2


@compiled
def _misfit(scratch: Array, count: int, end: int, left: float, precision: float, rows: float) -> float:
    """The first `count` slopes have the prior from within the data sets, and the rest that `precision`."""
    factor = scratch[_FACTOR]
    for row in range(end + 1):
        for other in range(row + 1):
            factor[row, other] = scratch[_BETWEEN, row, other] + (
                scratch[_WITHIN, row, other] if row < count else 0
            )
        factor[row, row] += left if row == end else precision if row >= count else 0
    return _cholesky(factor, end) + rows * math.log(factor[end, end])


@compiled
def _cholesky(matrix: Array, count: int) -> float:
    """In place, for one row more than `count`. Returns half the log determinant without that row."""
    volume, product = 0.0, 1.0
    for column in range(count + 1):
        scale = 0.0
        for row in range(column, count + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            if row == column:
                rest = max(rest, 1e-12)
                scale = 1 / math.sqrt(rest)
            matrix[row, column] = rest * scale
        product *= matrix[column, column] if column < count else 1
        if not 1e-200 < product < 1e200:
            volume, product = volume + math.log(product), 1.0
    return volume + math.log(product)


@summing
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for number in range(len(first)):
        total += first[number] * second[number]
    return total


@summing
def _sum(values: Array) -> float:
    total = 0.0
    for number in range(len(values)):
        total += values[number]
    return total
