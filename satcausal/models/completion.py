"""Samples with further columns for latent nodes: first guesses at those, and their values in the rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.stats.arrays import Floats
from satcausal.stats.correlations import Correlations, whitening
from satcausal.stats.design import Design
from satcausal.stats.sufficient import SufficientStatistics

_RIDGE = 1e-7
_START_RELIABILITY = 0.8
_ROTATIONS = 50

Weights = Mapping[tuple[int, int], float]
"""Of a sum of columns, by node and place in the node's span."""


def with_latent(sample: Correlations, node: int, weights: Weights) -> Correlations:
    """With a new guess for a latent node's column: a weighted sum of others, and some noise."""
    if sample.design.given >> node & 1:
        return sample
    spans = {node: range(len(sample.matrix), len(sample.matrix) + 1)} | sample.spans
    own, matrix = spans[node].start, np.pad(sample.matrix, (0, int(node not in sample.spans)))
    mixture = np.zeros(len(matrix))
    for (other, place), weight in weights.items():
        mixture[spans.get(other, range(0))[place : place + 1]] = weight
    shared = matrix @ mixture
    matrix[own] = matrix[:, own] = shared * np.sqrt(_START_RELIABILITY / max(float(mixture @ shared), _RIDGE))
    matrix[own, own] = 1
    design = sample.design._replace(measured=sample.design.measured | 1 << node)
    return Correlations(design, spans, sample.rows, matrix)


def given(sample: Correlations, nodes: int) -> Correlations:
    """The partial correlations given some nodes, whose own columns are then unrelated to the others."""
    own = sample.matrix[columns := sample.columns(nodes)]
    left = sample.matrix - own.T @ np.linalg.solve(own[:, columns] + _RIDGE * np.eye(len(own)), own)
    left[columns, columns] = 1
    return Correlations.of(sample.design, sample.spans, sample.rows, left)


def principal_component(sample: Correlations, nodes: int, parents: Sequence[int]) -> Weights:
    """The first, of what their parents leave of some nodes."""
    residuals = np.eye(len(sample.matrix))
    for node in members(nodes & sample.design.measured):
        own, used = sample.spans[node], sample.columns(parents[node])
        among = sample.matrix[np.ix_(used, used)] + _RIDGE * np.eye(len(used))
        residuals[np.ix_(own, used)] = -np.linalg.solve(among, sample.matrix[np.ix_(used, own)]).T
    residuals = residuals[sample.columns(nodes)]
    residuals /= np.sqrt((residuals @ sample.matrix * residuals).sum(axis=1, keepdims=True) + _RIDGE)
    mixture = np.linalg.eigh(residuals @ sample.matrix @ residuals.T)[1][:, -1:].sum(axis=1) @ residuals
    mixture *= np.sign(mixture.sum())  # So that it rises with most of them.
    return {
        (node, place): mixture[column]
        for node, span in sample.spans.items()
        for place, column in enumerate(span)
    }


def varimax(loadings: Floats) -> Floats:
    """Rotated so that each factor has a few large loadings (Kaiser, 1958)."""
    rotated = loadings
    for _ in range(_ROTATIONS):
        left, _, right = np.linalg.svd(loadings.T @ (rotated**3 - rotated * (rotated**2).mean(axis=0)))
        rotated = loadings @ left @ right
    return rotated


def renumbered(sample: Correlations, places: Mapping[int, int], past: int) -> Correlations:
    """With new numbers for the nodes. Only latent ones may lack a place, so the others' columns keep theirs."""
    kept = sorted(sample.columns(bitset(places)))
    spans = {
        places[node]: range(first := kept.index(span.start), first + len(span))
        for node, span in sample.spans.items()
        if node in places
    }
    measured, do, held, _ = (
        bitset(places[node] for node in members(each & bitset(places))) for each in sample.design
    )
    return Correlations(
        Design(measured, do, held, past), spans, sample.rows, sample.matrix[np.ix_(kept, kept)]
    )


def without(sample: Correlations, nodes: int) -> Correlations:
    """Without some latent nodes."""
    if not nodes & sample.design.measured:
        return sample
    kept = renumbered(sample, {node: node for node in members(sample.design.measured & ~nodes)}, 0)
    return replace(kept, design=sample.design._replace(measured=kept.design.measured))


def imputed_latents(columns: Floats, completed: Floats) -> Floats:
    """For each row, a draw of the latent columns. `completed` has them after those of the rows."""
    count = columns.shape[1]
    scores = np.linalg.lstsq(completed[:count, :count], completed[:count, count:])[0]
    left = completed[count:, count:] - completed[count:, :count] @ scores
    noise = np.random.default_rng(0).normal(size=(len(columns), len(left)))
    return np.asarray(columns @ scores + noise @ np.linalg.cholesky(left + _RIDGE * np.eye(len(left))).T)


def with_drawn_latents(sample: SufficientStatistics, completed: Correlations) -> SufficientStatistics:
    """The sample as tests need it. Its nodes have the numbers of the `completed` one."""
    rows = sample.examined
    if rows is not None and len(completed.matrix) > rows.columns.shape[1]:
        columns = np.nan_to_num(rows.columns - np.nanmean(rows.columns, axis=0))
        columns = columns @ whitening(np.atleast_2d(np.cov(columns.T)), sample.whole.spans).T
        rows = replace(
            rows, columns=np.column_stack([rows.columns, imputed_latents(columns, completed.matrix)])
        )
    by_column = {span.start: node for node, span in completed.spans.items()}
    nominal = bitset(by_column[sample.whole.spans[node].start] for node in members(sample.nominal))
    return replace(sample, whole=completed, examined=rows, nominal=nominal)
