"""The means of data sets and the residuals about them, which in a normal sample are independent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from satcausal.dataset import Dataset
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.models.basis import Encoding
from satcausal.models.completion import imputed_latents
from satcausal.models.imputation import imputed
from satcausal.stats.arrays import Flags, Floats, summed_by
from satcausal.stats.association import RIDGE
from satcausal.stats.correlations import Correlations, whitening
from satcausal.stats.rows import column_of, is_nominal

_ROWS_KEPT = 2000
"""How many rows of each data set are kept as residuals. Means use all the rows."""
_MEDIAN_CHI_SQUARED, _LEAST_VARIANCE = 0.455, 0.05
_SETS_FOR_A_MEDIAN = 5
"""From so many experiments, their median can stand in for controls."""


@dataclass(frozen=True, eq=False)
class Means:
    """Columns are in standard deviations within the data sets. Other arrays are by data set and node."""

    spans: dict[int, range]
    nominal: int
    batches: np.ndarray
    """A number for each data set. They are in that order."""
    is_set: Flags
    is_target: Flags
    """Set or pushed."""
    rows: Floats
    """The effective sample size of each mean. It is 0 where the node was not measured."""
    levels: Floats
    """The means, by data set and column, with NaN where there is none."""
    scatter: Floats
    """Residuals: a sample of the rows less their data set's means, with missing values imputed."""
    owners: np.ndarray
    """The data set of each row of `scatter`."""

    @classmethod
    def of(cls, stack: Dataset, datasets: Sequence[Dataset], encoding: Encoding, empty: Graph) -> Means:
        """`stack` has the rows of the data sets, which are in order of batch."""
        assert stack.strata is not None
        strata, weights = stack.strata, np.ones(stack.rows) if stack.weights is None else stack.weights
        blocks = {
            node: block
            for node, name in enumerate(empty.variables)
            if name in stack.columns and not np.isnan(column_of(stack, name)).all()
            if (block := encoding.columns(stack, name)).shape[1]
        }
        widths = [block.shape[1] for block in blocks.values()]
        spans = {
            node: range(end - width, end)
            for node, width, end in zip(blocks, widths, accumulate(widths), strict=True)
        }
        columns = np.column_stack(list(blocks.values()))
        present = ~np.isnan(columns) * weights[:, None]
        totals = summed_by(strata, present)
        levels = summed_by(strata, np.nan_to_num(columns) * present) / np.where(totals > 0, totals, np.nan)
        scatter = (columns - levels[strata]) * np.sqrt(weights)[:, None]
        effective_rows = totals**2 / np.maximum(summed_by(strata, present**2), RIDGE)
        rows = np.zeros((len(datasets), empty.layout.size))
        rows[:, list(spans)] = effective_rows[:, [span.start for span in spans.values()]]
        rows /= _design_effects(np.nan_to_num(scatter), strata, stack.groups)[:, None]
        kept = np.arange(stack.rows) - np.searchsorted(strata, strata) < _ROWS_KEPT
        is_set, is_pushed = (
            np.array([np.isin(empty.variables, getattr(data, role)) for data in datasets])
            for role in ("do", "soft")
        )
        return cls(
            spans,
            empty.node_set(name for name in stack.columns if is_nominal(stack, name)),
            np.unique([data.batch for data in datasets], return_inverse=True)[1],
            is_set,
            is_set | is_pushed,
            rows,
            levels,
            imputed(scatter[kept]),
            strata[kept],
        )._standardised()

    @cached_property
    def nodes(self) -> np.ndarray:
        """The node of each column."""
        return np.repeat(list(self.spans), list(map(len, self.spans.values())))

    def line(self, node: int) -> range:
        """The node's linear terms, without the rest of its basis expansion."""
        return self.spans[node][: None if self.nominal >> node & 1 else 1]

    @cached_property
    def freedom(self) -> Floats:
        """For each node, the residual degrees of freedom where it was not set, plus one for the prior."""
        return np.asarray((np.bincount(self.owners) - 1) @ (~self.is_set & (self.rows > 0)) + 1.0)

    @cached_property
    def products(self) -> Floats:
        """The residuals' sums of squares and products, plus the identity as a prior."""
        return np.asarray(self.scatter.T @ self.scatter + np.eye(len(self.nodes)))

    @cached_property
    def set_rows(self) -> list[Floats]:
        """For each node, the residuals of the data sets that set it, compressed by a QR decomposition."""
        parts = (self.scatter[is_set[self.owners]] for is_set in self.is_set.T)
        return [np.linalg.qr(rows).R if len(rows) > rows.shape[1] else rows for rows in parts]

    @cached_property
    def kurtosis(self) -> Floats:
        """For each node, the excess kurtosis of its residuals where it was not set, or 0 if that is negative."""
        is_free = ~self.is_set[self.owners][:, self.nodes] & (np.bincount(self.owners) > 1)[self.owners, None]
        squares, excess = self.scatter**2 * is_free, np.zeros(self.rows.shape[1])
        ratios = (squares**2).sum(axis=0) * is_free.sum(axis=0) / np.maximum(squares.sum(axis=0) ** 2, RIDGE)
        excess[list(self.spans)] = np.maximum(ratios[[span.start for span in self.spans.values()]] - 3, 0)
        return excess

    @cached_property
    def is_control(self) -> Flags:
        """The data sets with no target, and one whose targets its whole batch shares.

        In a batch that is too small for a median, the one with the fewest targets serves.
        """
        counts = self.is_target.sum(axis=1)
        controls = np.asarray(counts == 0)
        for batch in self._by_batch:
            fewest = batch[counts[batch].argmin()]
            is_background = self.is_target[batch][:, self.is_target[fewest]].all()
            controls[fewest] |= is_background or len(batch) < _SETS_FOR_A_MEDIAN
        return controls

    @property
    def shifts(self) -> Floats:
        """The means less those of the batch's controls, with 0 where there is none."""
        return self._against_controls[0]

    @property
    def control_rows(self) -> Floats:
        """The effective sample size of the controls' mean. It is 0 where they lack a node."""
        return self._against_controls[1]

    @cached_property
    def lacks_controls(self) -> Flags:
        """By data set. The median of its batch stands in, which is off where half of them move a variable."""
        return np.asarray(~((self.batches[:, None] == self.batches) @ self.is_control))

    @cached_property
    def is_involved(self) -> Flags:
        """The targets of a data set and those of its controls, since a shift is the difference of the two."""
        of_controls = (self.batches[:, None] == self.batches) @ (self.is_target & self.is_control[:, None])
        return np.asarray(self.is_target | of_controls)

    def with_latents(self, completed: Correlations, latent: int, parents: Sequence[int]) -> Means:
        """With a column for each latent node that a `completed` sample has: drawn scores, and estimated means."""
        unseen = [node for node in members(latent) if node in completed.spans]
        seen = [node for node in self.spans if node in completed.spans]
        lines = [completed.spans[node].start for node in (*seen, *unseen)]
        own, count = [self.spans[node].start for node in seen], self.scatter.shape[1]
        scores = imputed_latents(self.scatter[:, own], completed.matrix[np.ix_(lines, lines)])
        scores -= (summed_by(self.owners, scores) / np.bincount(self.owners)[:, None])[self.owners]
        further = ((0, 0), (0, len(parents) - self.rows.shape[1]))
        is_set, is_target = np.pad(self.is_set, further), np.pad(self.is_target, further)
        rows = np.pad(self.rows, further)
        rows[:, unseen] = rows.max(axis=1, keepdims=True)
        spans = self.spans | {node: range(column, column + 1) for column, node in enumerate(unseen, count)}
        scatter = np.hstack([self.scatter, scores])
        wider = Means(
            spans, self.nominal, self.batches, is_set, is_target, rows, self.levels, scatter, self.owners
        )
        children = [node for node in seen if parents[node] & latent]
        residuals = np.reshape(
            [wider._residual(node, parents[node]) for node in children], (-1, scatter.shape[1])
        )
        shifts = [
            _latent_shift(residuals[is_free, :count] @ shift, -residuals[is_free, count:], most)
            for shift, is_free, most in zip(
                self.shifts, ((rows > 0) & ~is_target)[:, children], rows.max(axis=1), strict=True
            )
        ]
        return replace(wider, levels=np.hstack([self.levels, shifts]))

    def _residual(self, node: int, parents: int) -> Floats:
        """The weights of the columns in a node's standardised residual."""
        used = [
            self.spans[node].start,
            *(each for parent in members(parents) for each in self.spans.get(parent, ())),
        ]
        weights, own = (
            np.zeros(len(self.nodes)),
            np.linalg.inv(self.products[np.ix_(used, used)] / len(self.scatter))[0],
        )
        weights[used] = own / np.sqrt(own[0])
        return weights

    @cached_property
    def _by_batch(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.batches == number) for number in range(self.batches.max() + 1)]

    @cached_property
    def _against_controls(self) -> tuple[Floats, Floats]:
        shifts, effective_rows = self.levels.copy(), np.zeros_like(self.rows)
        for batch in self._by_batch:
            controls = batch[self.is_control[batch]]
            rows, levels = self.rows[controls], self.levels[batch]
            median = _medians(levels, 0)
            totals = (np.nan_to_num(self.levels[controls]) * rows[:, self.nodes]).sum(axis=0)
            counts = rows.sum(axis=0)[self.nodes]
            shifts[batch] -= np.where(counts > 0, totals / np.maximum(counts, RIDGE), median)
            effective_rows[batch] = (
                rows.sum(axis=0) if len(controls) else self.rows[batch].sum(axis=0) / len(batch) ** 0.5
            )
        return np.nan_to_num(shifts), effective_rows

    def _standardised(self) -> Means:
        """In residual standard deviations. The variance is shrunk towards what the median squared shift implies."""
        is_non_target = (~self.is_target & (self.rows > 0))[:, self.nodes]
        squares = np.where(
            is_non_target & (self.shifts != 0), self.shifts**2 * self.rows[:, self.nodes], np.nan
        )
        typical = np.minimum(_medians(squares, 1) / _MEDIAN_CHI_SQUARED, 1)
        freedom = self.freedom[self.nodes] - 1
        prior_freedom = np.maximum(is_non_target.sum(axis=0) / 3 - freedom, 1)
        free = self.scatter * ~self.is_set[self.owners][:, self.nodes]
        roots = np.sqrt(freedom + prior_freedom)
        covariances = (free.T @ free + np.diag(prior_freedom * typical)) / np.outer(roots, roots)
        # A category that only one experiment has varies nowhere.
        floors = [_LEAST_VARIANCE * (self.nominal >> int(node) & 1) for node in self.nodes]
        change = whitening(covariances + np.diag(floors), self.spans)
        levels = np.where(np.isnan(self.levels), np.nan, np.nan_to_num(self.levels) @ change.T)
        return replace(self, levels=levels, scatter=self.scatter @ change.T)


def _medians(values: Floats, otherwise: float) -> Floats:
    return np.asarray(np.nanmedian(np.where(np.isnan(values).all(axis=0), otherwise, values), axis=0))


def _design_effects(scatter: Floats, strata: np.ndarray, groups: np.ndarray | None) -> Floats:
    """For each data set, Kish's design effect of clustering on the variance of its means."""
    if groups is None:
        return np.ones(strata.max() + 1)
    sizes, squares = np.bincount(groups), (scatter**2).sum(axis=0)
    shared = ((summed_by(groups, scatter) ** 2).sum(axis=0) - squares) / np.maximum(squares, RIDGE)
    intraclass = np.clip(np.quantile(shared, 0.9) * len(scatter) / max(sizes @ (sizes - 1), 1), 0, 1)
    return np.asarray(1 + intraclass * (np.bincount(strata, sizes[groups]) / np.bincount(strata) - 1))


def _latent_shift(residuals: Floats, loadings: Floats, rows: float) -> Floats:
    """From their children's shifts, by a robust regression in which an experiment's few other effects are outliers."""
    found: Floats = np.zeros(loadings.shape[1])
    for _ in range(20):
        weighted = loadings.T * rows / (1 + rows * (residuals - loadings @ found) ** 2 / 4)
        found[:] = np.linalg.solve(weighted @ loadings + np.eye(len(found)), weighted @ residuals)
    return found
