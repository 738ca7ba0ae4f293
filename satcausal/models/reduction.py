"""Reduces rows, with their weights and groups, to samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate

import numpy as np

from satcausal.dataset import STRETCH, Dataset
from satcausal.graphs.graph import Graph
from satcausal.models.basis import ROWS_EXAMINED, Encoding
from satcausal.models.imputation import effective_sample_size, expected_products
from satcausal.models.interventions.drift import ContextDrift
from satcausal.models.missing_patterns import ROWS_NEEDED, Pattern
from satcausal.stats.arrays import Floats, summed_by
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design
from satcausal.stats.robustness import Examined
from satcausal.stats.rows import column_of, is_nominal
from satcausal.stats.sufficient import SufficientStatistics, Variation, covariances_of

FOLDS = 64
"""Rows are resampled in this many folds, so that the cost does not grow with them."""


def from_rows(
    part: Pattern, encoding: Encoding, empty: Graph, drift: ContextDrift | None = None
) -> Iterator[SufficientStatistics]:
    """Grouped rows give two independent samples: the deviations from each group's mean, and those means."""
    data, groups, share = part.data, part.data.groups, part.share
    blocks = {name: encoding.columns(data, name) for name in data.columns}
    kept: dict[int, float] = {}
    if drift is not None:
        plain, blocks = blocks, _discounted(data, blocks, drift)
        kept = {
            1 << empty.node(name): blocks[name].var() / plain[name].var()
            for name in data.contexts
            if name in blocks
        }
    if data.strata is not None:
        freedom = data.rows - len(np.unique(data.strata))
        data, blocks = _within(data, blocks, data.strata)
        share *= (freedom + 1) / data.rows
        if freedom < ROWS_NEEDED or not any(Design.of(data, empty).pairs()):
            return
    if groups is None or data.past:
        yield replace(_sample(data, blocks, share, empty, effect=1 / data.efficiency), discounts=kept)
        return
    near = groups if data.positions is None else np.unique(data.positions // STRETCH, return_inverse=True)[1]
    count, (within, deviations) = near.max() + 1, _within(data, blocks, near)
    if data.rows - count >= ROWS_NEEDED and any(Design.of(within, empty).pairs()):
        # Too few groups could not be resampled, nor tell how alike their rows are.
        within = replace(within, groups=near if count >= ROWS_NEEDED else None)
        effect = data.rows / (data.rows - count + 1) / data.efficiency
        yield replace(_sample(within, deviations, share, empty, Variation.WITHIN, effect), discounts=kept)
    if (count := groups.max() + 1) >= ROWS_NEEDED:
        typical = None if data.weights is None else summed_by(groups, data.weights) / np.bincount(groups)
        means = {name: _means(block, data, groups) for name, block in blocks.items()}
        between = replace(data, rows=count, weights=typical, groups=None, strata=None)
        yield replace(_sample(between, means, share, empty, Variation.BETWEEN), discounts=kept)


def _within(
    data: Dataset, blocks: Mapping[str, Floats], parts: np.ndarray
) -> tuple[Dataset, dict[str, Floats]]:
    """The deviations from the means of some parts. What is constant in each is as if set: they cannot act on it."""
    deviations = {name: block - _means(block, data, parts)[parts] for name, block in blocks.items()}
    deviations = {name: block for name, block in deviations.items() if np.nanmax(np.abs(block)) > 1e-9}
    constant = [name for name in data.columns if name not in deviations]
    return replace(
        data, columns=tuple(deviations), do=(*data.do, *constant), given=(*data.given, *constant)
    ), deviations


def _discounted(data: Dataset, blocks: Mapping[str, Floats], drift: ContextDrift) -> dict[str, Floats]:
    """Draws the conditions' means together, so that their drift counts as noise (generalised least squares)."""
    contexts = [name for name in data.contexts if name in data.columns]
    is_on = np.array([column_of(data, name) > 0 for name in contexts]).reshape(-1, data.rows)
    sizes = np.array([drift.apart.get(name, 0.0) for name in contexts])[:, None] * is_on
    _, first, conditions, rows = np.unique(is_on, True, True, True, axis=1)
    efficiency = 1 / (1 + rows * sizes.max(axis=0, initial=drift.size)[first] ** 2)
    discounted = {}
    for name, block in blocks.items():
        means = np.nan_to_num(_means(block, data, conditions))
        centre = np.average(means, axis=0, weights=rows * efficiency)
        discounted[name] = (
            block - means[conditions] + (np.sqrt(efficiency)[:, None] * (means - centre))[conditions]
        )
    return discounted


def from_covariance(data: Dataset, empty: Graph) -> SufficientStatistics:
    """Normal rows with just these covariances stand in for the real ones, so that they can be resampled."""
    assert data.covariance is not None
    scales, axes = np.linalg.eigh(data.covariance / np.sqrt(np.outer(*[np.diag(data.covariance)] * 2)))
    count = max(min(data.rows, ROWS_EXAMINED), len(data.columns) + 1)
    noise = np.column_stack(
        [np.ones(count), np.random.default_rng(0).normal(size=(count, len(data.columns)))]
    )
    rows = np.linalg.qr(noise)[0][:, 1:] * np.sqrt(count) @ (axes * np.sqrt(np.maximum(scales, 0))).T
    sample = _sample(data, dict(zip(data.columns, rows.T[:, :, None], strict=True)), data.rows / count, empty)
    mean = sample.products.mean(axis=0)  # More rows vary less.
    return SufficientStatistics(
        data, sample.whole, mean + (sample.products - mean) * min(count / data.rows, 1) ** 0.5
    )


def _sample(
    data: Dataset,
    blocks: Mapping[str, Floats],
    share: float,
    empty: Graph,
    variation: Variation = Variation.TOTAL,
    effect: float = 1,
) -> SufficientStatistics:
    """`share` is what a row counts for, and `effect` the least that the design effect can be."""
    design = Design.of(data, empty)
    names = empty.names(design.measured)
    widths = [blocks[name].shape[1] for name in names]
    ends = zip(map(empty.node, names), widths, accumulate(widths), strict=True)
    spans, held = {node: range(end - width, end) for node, width, end in ends}, blocks.keys() - set(names)
    ordered = [blocks[name] for name in (*sorted(held), *names)]
    columns = np.column_stack([np.ones(len(ordered[0])), *ordered])
    weights = np.ones(len(columns)) if data.weights is None else data.weights / data.weights.mean()
    folds = _folds(len(columns), data.groups)
    products = expected_products([columns[each] for each in folds], [weights[each] for each in folds])
    covariances = covariances_of(products.sum(axis=0), sum(widths))
    if data.past:
        # Given the past, steps are new draws. They count for fewer if the series are turbulent at the same times.
        effect *= max(_design_effect(_of_residuals(products, spans, design.past), len(columns)), 1)
    elif data.weights is not None or data.groups is not None:
        effect = max(effect, _design_effect(products, len(columns)))
    rows = effective_sample_size(~np.isnan([block[:, 0] for block in ordered]).T) * share / effect
    first, shown = columns.shape[1] - sum(widths), np.concatenate(folds)[:ROWS_EXAMINED]
    groups = None if data.groups is None else data.groups[shown]
    kept = np.asfortranarray(columns[shown])  # Tests read a column at a time.
    examined = Examined(kept[:, first:], kept[:, 1:first], weights[shown], groups, effect)
    nominal = empty.node_set(name for name in names if is_nominal(data, name))
    return SufficientStatistics(
        data, Correlations.of(design, spans, rows, covariances), products, nominal, examined, variation
    )


def _folds(rows: int, groups: np.ndarray | None) -> list[np.ndarray]:
    """The rows of each. A group stays whole."""
    if groups is None:
        return np.array_split(np.arange(rows), min(FOLDS, rows))
    return [np.flatnonzero(groups % FOLDS == fold) for fold in range(min(FOLDS, groups.max() + 1))]


def _means(block: Floats, data: Dataset, groups: np.ndarray) -> Floats:
    weights = np.ones(len(block)) if data.weights is None else data.weights
    totals = summed_by(groups, weights * ~np.isnan(block[:, 0]))
    sums = summed_by(groups, np.nan_to_num(block) * weights[:, None])
    return np.asarray(sums / np.where(totals > 0, totals, np.nan)[:, None])


def _design_effect(products: Floats, rows: int) -> float:
    """How many times more a typical covariance varies between folds than it would for independent, equal rows."""
    means = products.sum(axis=0)[0, 1:] / products[:, 0, 0].sum()
    centring = np.column_stack([-means, np.eye(len(means))])
    sums = centring @ products @ centring.T
    covariances = sums.sum(axis=0) / rows
    variances = ((sums - products[:, :1, :1] * covariances) ** 2).sum(axis=0) * len(sums) / (len(sums) - 1)
    expected = rows * (np.outer(*[np.diag(covariances)] * 2) + covariances**2)
    pairs = np.triu_indices(len(means), 1)
    return float(variances[pairs].sum() / expected[pairs].sum()) if len(means) > 1 else 1.0


def _of_residuals(products: Floats, spans: Mapping[int, range], past: int) -> Floats:
    """The products of a constant, and of what all the other nodes' first columns leave of each newest node's."""
    columns = [0, *(1 + span.start for span in spans.values())]
    products = products[:, columns][:, :, columns]
    terms = np.linalg.pinv(products.sum(axis=0))[[True, *(not past >> node & 1 for node in spans)]]
    terms /= np.abs(terms).max(axis=1, keepdims=True)
    terms[0] = np.eye(len(columns))[0]
    return np.asarray(terms @ products @ terms.T)
