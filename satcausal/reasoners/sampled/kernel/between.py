"""The score of the data sets' means: a variable's moves by its parents' moves times its slopes."""

from __future__ import annotations

import math

import numpy as np

from satcausal.reasoners.sampled.kernel.compiling import compiled, inlined
from satcausal.reasoners.sampled.kernel.nodesets import Nodes, just, load, nothing
from satcausal.reasoners.sampled.kernel.randomness import hashed
from satcausal.reasoners.sampled.kernel.state import Array, Between, Record
from satcausal.reasoners.sampled.kernel.views import lineage

_UNSEEN_SHIFT = 1.5
"""In standard deviations: how far a variable may follow a parent that was not measured, and may have moved."""
_SOURCELESS = 6.0
"""In nats, for each clear shift that no path explains. Each node's own term would let a loop move by itself."""
_WITHIN, _MOVES, _FACTOR, _VECTORS = range(4)
_SLOPES, _ROW, _SUMS = range(3)


@inlined
def between(data: Between, graph: Record, node: int, parents: Nodes) -> float:
    """Minus the log marginal likelihood of the node's means, in nats. It is 0 with no parents.

    Where nothing in the family really moved, a fit is mere correlation, which a reversed arrow or a confounder would
    give as well. So those data sets earn no credit.
    """
    if not parents or not data.nodes[node].responses:
        return 0.0
    key = hashed(np.uint64(node), parents)
    for parent in parents & load(data.ever_unseen):
        key = hashed(key, lineage(graph, parent))
    slot = data.cache[key & np.uint64(len(data.cache) - 1)]
    if slot.key != key:
        cost, record, family = 0.0, data.nodes[node], parents | just(node)
        for column in range(record.first_column, record.first_column + record.responses):
            if math.isnan(data.alone[column]):
                data.alone[column] = _marginal(data, graph, node, nothing(), column, nothing())
            cost += _marginal(data, graph, node, parents, column, nothing()) - data.alone[column]
            cost -= _marginal(data, graph, node, parents, column, family)
            cost += _marginal(data, graph, node, nothing(), column, family)
        slot.key, slot.value = key, cost
    value: float = slot.value
    return value


@inlined
def between_near(data: Between, graph: Record, nodes: Nodes) -> float:
    """The sum of the terms that edges at these nodes can change."""
    for unseen in load(data.ever_unseen):
        nodes |= load(graph.nodes[unseen].children)
    cost = 0.0
    for node in nodes:
        cost += between(data, graph, node, load(graph.nodes[node].parents))
    return cost


@inlined
def sourceless_rise(data: Between, graph: Record) -> float:
    """For the nodes whose ancestors have just changed."""
    count = 0
    for node in load(graph.moved):
        movers = load(data.nodes[node].movers)
        count += len(movers - lineage(graph, node)) - len(movers - load(graph.nodes[node].old_ancestors))
    return _SOURCELESS * count


@compiled
def _marginal(data: Between, graph: Record, node: int, parents: Nodes, column: int, still: Nodes) -> float:
    """The scatter within the data sets is the prior for the noise, and slopes. Each doubt lets real moves differ."""
    count, freedom = 0, data.nodes[node].freedom
    for parent in parents:
        for offset in range(data.nodes[parent].width):
            data.chosen[count] = data.nodes[parent].first_column + offset
            count += 1
    data.chosen[count] = column
    within, moves, factor = data.scratch[_WITHIN], data.scratch[_MOVES], data.scratch[_FACTOR]
    left, volume = _regress_within(data, node, count)
    evidence, sets, constant, wobble = -math.inf, 0.0, 0.0, -1.0
    for doubt in data.doubts:
        if doubt.wobble + doubt.step != wobble:
            wobble = doubt.wobble + doubt.step
            sets, constant = _sum_moves(data, graph, node, parents, count, left / freedom, doubt, still)
        precision, end = left / freedom / doubt.size**2, 2 * count
        for row in range(end + 1):
            for other in range(row + 1):
                factor[row, other] = moves[row, other]
                if count <= other and row < end:
                    factor[row, other] += within[row - count, other - count]
            factor[row, row] += left if row == end else precision if row < count else 0
        cost = constant + _cholesky(factor, end) - count / 2 * math.log(precision) - volume
        cost += (freedom + sets) * math.log(factor[end, end]) - freedom / 2 * math.log(left)
        if still:  # The doubts are all about real moves.
            return float(cost)
        evidence = np.logaddexp(evidence, -cost - doubt.price)
    return -evidence


@compiled
def _regress_within(data: Between, node: int, count: int) -> tuple[float, float]:
    """Finds the slopes. Returns the sum of squares that they leave, and half the log determinant of the rest."""
    within, factor, chosen = data.scratch[_WITHIN], data.scratch[_FACTOR], data.chosen
    record, slopes = data.nodes[node], data.scratch[_VECTORS, _SLOPES]
    for row in range(count + 1):
        for other in range(row + 1):
            total = data.products[chosen[row], chosen[other]]
            for excluded in range(record.first_set_row, record.end_of_set_rows):
                total -= data.set_rows[chosen[row], excluded] * data.set_rows[chosen[other], excluded]
            within[row, other] = factor[row, other] = total
    volume = _cholesky(factor, count)
    for row in range(count - 1, -1, -1):
        slopes[row] = factor[count, row]
        for later in range(row + 1, count):
            slopes[row] -= factor[later, row] * slopes[later]
        slopes[row] /= factor[row, row]
    return factor[count, count] ** 2, volume


@compiled
def _sum_moves(
    data: Between,
    graph: Record,
    node: int,
    parents: Nodes,
    count: int,
    variance: float,
    doubt: Record,
    still: Nodes,
) -> tuple[float, float]:
    """The weighted products of the parents' real moves, their seen ones, and what the slopes leave of the node's.

    They are centred by batch. Returns their degrees of freedom, and the part of the cost that is due to the weights.
    """
    moves, vectors, end = data.scratch[_MOVES], data.scratch[_VECTORS], 2 * count
    for row in range(end + 1):
        vectors[_SUMS, row] = 0
        for other in range(row + 1):
            moves[row, other] = 0
    sets, weights, constant, product = 0.0, 0.0, 0.0, 1.0
    for number in range(len(data.sets)):
        record, noise = data.sets[number], data.noise[node, number]
        if noise < math.inf and not still & load(record.moved):
            residual, squares = data.shifts[data.chosen[count], number], 0.0
            for row in range(count):
                real = vectors[_ROW, row] = data.real_shifts[data.chosen[row], number]
                seen = vectors[_ROW, count + row] = data.shifts[data.chosen[row], number]
                residual, squares = residual - vectors[_SLOPES, row] * seen, squares + real**2
            vectors[_ROW, end], further, first = residual, doubt.wobble**2 * squares, 0 if squares else count
            further += doubt.step**2 if parents & load(record.moved) & load(record.pushing) else 0
            for parent in parents & load(record.thin):
                further += data.gaps[parent, number]
                if parent in load(record.unseen) and lineage(graph, parent) & load(record.pushing):
                    further += _UNSEEN_SHIFT**2
            weight = 1 / (noise + further / variance)
            sets, weights, product = sets + 1, weights + weight, product * weight
            if not 1e-200 < product < 1e200:  # Logs are slow.
                constant, product = constant - math.log(product) / 2, 1.0
            for row in range(first, end + 1):
                weighted = weight * vectors[_ROW, row]
                vectors[_SUMS, row] += weighted
                for other in range(first, row + 1):
                    moves[row, other] += weighted * vectors[_ROW, other]
        if record.ends_batch and weights:
            for row in range(end, -1, -1):
                for other in range(row + 1):
                    moves[row, other] -= vectors[_SUMS, row] * vectors[_SUMS, other] / weights
                vectors[_SUMS, row] = 0
            sets, constant, weights = sets - 1, constant + math.log(weights) / 2, 0.0
    return sets, constant - math.log(product) / 2


@compiled
def _cholesky(matrix: Array, count: int) -> float:
    """In place, for one row more than `count`. Returns half the log determinant without that row."""
    volume = 0.0
    for row in range(count + 1):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= matrix[row, inner] * matrix[column, inner]
            matrix[row, column] = (
                rest / matrix[column, column] if column < row else math.sqrt(max(rest, 1e-12))
            )
        volume += math.log(matrix[row, row]) if row < count else 0
    return volume
