"""Reduces a data set to sums of products, which are all that the score needs, and resamples those."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from satcausal.model.bits import bitset
from satcausal.model.dataset import Dataset
from satcausal.model.graph import Graph
from satcausal.relations.packing import Experiment
from satcausal.statistics import imputation
from satcausal.statistics.arrays import Flags, Floats
from satcausal.statistics.encoding import Block, Form, Scale, blocks_for
from satcausal.statistics.missing_patterns import Part, parts_of

GROUPS = 64
"""Rows are resampled in this many groups, so that the cost does not grow with them."""
_MOST_STAND_IN_ROWS = 4096
_LEAST_VARIANCE = 1e-10
_PIVOTAL = 1.5
"""A row is pivotal if it alone moves a correlation by this many standard errors, and no row moves it more."""


@dataclass(frozen=True)
class Frame:
    """What a data set measured, and how its rows came about. Sets of nodes are bits."""

    widths: dict[int, int]
    """For each node measured, in order, how many columns stand for it."""
    do: int
    given: int
    rows: int

    @property
    def measured(self) -> int:
        return bitset(self.widths)

    @property
    def unseen(self) -> int:
        """The nodes that are given, though neither set nor measured."""
        return self.given & ~self.do & ~self.measured

    @property
    def experiment(self) -> Experiment:
        return Experiment(self.measured, self.do, self.given & ~self.measured)

    @property
    def spans(self) -> dict[int, slice]:
        ends = np.cumsum(list(self.widths.values()), dtype=int).tolist()
        return {
            node: slice(end - width, end)
            for (node, width), end in zip(self.widths.items(), ends, strict=True)
        }


@dataclass(frozen=True, eq=False)
class Table:
    frame: Frame
    forms: dict[int, Form]
    products: Floats
    """For each group of rows, the sums of products of the columns. Those that are held fixed come first."""
    held: int = 1
    """The columns held fixed: a constant, then any that selected the rows."""
    has_gaps: bool = False
    pivotal: Floats | float = 0.0
    """The sums for the pivotal rows. Half of the resamples leave them out, so that no claim rests on one row."""

    def correlations(self, weights: Floats | None = None) -> Floats:
        """With each group of rows weighted. The columns of one variable are made uncorrelated."""
        sums = self.products.sum(axis=0) if weights is None else np.tensordot(weights, self.products, 1)
        if weights is None or weights[0] >= 1:
            sums += self.pivotal
        sums, held = sums / sums[0, 0], self.held
        covariances = (
            sums[held:, held:] - sums[held:, :held] @ np.linalg.pinv(sums[:held, :held]) @ sums[:held, held:]
        )
        whitening = np.diag(np.maximum(np.diag(covariances), _LEAST_VARIANCE) ** -0.5)
        spans = [span for span in self.frame.spans.values() if span.stop - span.start > 1]
        for span in spans:
            own = covariances[span, span] + _LEAST_VARIANCE * np.eye(span.stop - span.start)
            whitening[span, span] = np.linalg.inv(np.linalg.cholesky(own))
        correlations: Floats = whitening @ covariances @ whitening.T
        np.fill_diagonal(correlations, 1)
        return correlations


def tables_of(data: Dataset, empty: Graph) -> list[Table]:
    """Usually one. A data set with large gaps is split, and one with too few rows gives none."""
    return [_from_covariance(data, empty)] if data.values is None else list(_from_rows(data, empty))


def _from_rows(data: Dataset, empty: Graph) -> Iterator[Table]:
    assert data.values is not None
    names = sorted(data.columns, key=empty.node)
    for part in parts_of(Part(shuffled(data.values[:, [data.columns.index(name) for name in names]]))):
        given = {*data.given, *(names[column] for column in part.selecting)}
        selectors = given - set(data.contexts)
        columns = dict(zip(names, part.values.T, strict=True))
        kept = [
            name for name in sorted(names, key=lambda name: name not in selectors) if _varies(columns[name])
        ]
        if len(set(kept) - selectors) > 1:
            values = np.column_stack([columns[name] for name in kept])
            yield _table(replace(data, given=tuple(given)), kept, values, part.share, empty)


def _varies(column: Floats) -> bool:
    return bool(np.fmin.reduce(column) < np.fmax.reduce(column))


def _table(data: Dataset, names: list[str], values: Floats, share: float, empty: Graph) -> Table:
    selectors = set(data.given) - set(data.contexts)
    blocks = dict(zip(names, blocks_for(values, [_scale(data, name) for name in names]), strict=True))
    columns = np.column_stack([np.ones(len(values)), *(block.columns for block in blocks.values())])
    free = {empty.node(name): block for name, block in blocks.items() if name not in selectors}
    widths = {node: block.columns.shape[1] for node, block in free.items()}
    is_pivotal = _pivotal_rows(list(blocks.values()))
    products = imputation.expected_products(
        [*np.array_split(columns[~is_pivotal], GROUPS), columns[is_pivotal]]
    )
    return Table(
        _frame(data, widths, math.ceil(share * imputation.worth(~np.isnan(values))), empty),
        {node: block.form for node, block in free.items()},
        products[:-1],
        held=columns.shape[1] - sum(widths.values()),
        has_gaps=bool(np.isnan(values).any()),
        pivotal=products[-1],
    )


def _pivotal_rows(blocks: list[Block]) -> Flags:
    """Two rare events meet by chance far more often than the normal curve allows, and ranks do not help."""
    sizes = np.nan_to_num([np.abs(block.columns).max(axis=1) for block in blocks])
    is_pivotal, limit = np.zeros(sizes.shape[1], dtype=bool), _PIVOTAL * np.sqrt(sizes.shape[1])
    suspects = np.flatnonzero(sizes.max(axis=0) ** 2 > limit)
    sizes = sizes[:, suspects]
    for number in range(1, len(blocks) if suspects.size else 0):
        moves = sizes[number] * sizes[:number]
        is_pivotal[suspects[moves.argmax(axis=1)[moves.max(axis=1) > limit]]] = True
    return is_pivotal


def _scale(data: Dataset, name: str) -> Scale:
    if name in data.ordinal or not data.discrete[data.columns.index(name)]:
        return "ordered"
    return "words" if name in data.labelled else "codes"


def _from_covariance(data: Dataset, empty: Graph) -> Table:
    """Normal rows with just these covariances stand in for the real ones, so that they can be resampled."""
    assert data.covariance is not None
    names = sorted(data.columns, key=lambda name: (name not in data.given, empty.node(name)))
    order = [data.columns.index(name) for name in names]
    covariance = data.covariance[np.ix_(order, order)]
    scales, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2)))
    count = max(min(data.rows, _MOST_STAND_IN_ROWS), len(names) + 1)
    noise = np.column_stack([np.ones(count), np.random.default_rng(0).normal(size=(count, len(names)))])
    rows = np.linalg.qr(noise)[0][:, 1:] * np.sqrt(count) @ (axes * np.sqrt(np.maximum(scales, 0))).T
    products = imputation.expected_products(np.array_split(np.column_stack([np.ones(count), rows]), GROUPS))
    mean = products.mean(axis=0)
    products = mean + (products - mean) * min(count / data.rows, 1) ** 0.5  # More rows vary less.
    nodes = [empty.node(name) for name in names if name not in data.given]
    frame = _frame(data, dict.fromkeys(nodes, 1), data.rows, empty)
    return Table(frame, dict.fromkeys(nodes, "values"), products, 1 + len(names) - len(nodes))


def _frame(data: Dataset, widths: dict[int, int], rows: int, empty: Graph) -> Frame:
    return Frame(widths, empty.node_set(data.do), empty.node_set((*data.given, *data.contexts)), rows)


def shuffled(values: Floats) -> Floats:
    """The rows in a random order that does not depend on the order they came in."""
    keys = np.zeros(len(values), dtype=np.uint64)
    for column in values.T:
        bits = np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
        keys = (keys ^ bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(29)
    return values[np.argsort(keys)[np.random.default_rng(0).permutation(len(values))]]
