"""Hidden causes of many variables, as the factors of a linear model that also has arrows among the variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.stats.arrays import Floats
from satcausal.stats.association import RIDGE, Association, partial
from satcausal.stats.correlations import Correlations, whitening
from satcausal.stats.sufficient import SufficientStatistics

FEWEST_CHILDREN = 4
"""With three, a hidden cause fits any correlations, and so explains nothing."""
_WIDEST_CHILD = 8
"""In columns. A variable with more categories is no measure of one thing."""
_DOUBLE = 0.9
"""A share of variance."""
_MOST_STEPS, _SETTLED = 30, 1e-3
_LEAST_NOISE = 1e-3


class Factors(NamedTuple):
    children: tuple[int, ...] = ()
    """A node set for each hidden cause."""
    loadings: tuple[Floats, ...] = ()
    """For each sample, the covariances of its columns with the hidden causes, which are independent."""

    @property
    def has_a_double(self) -> bool:
        """Whether some variable all but equals a hidden cause, which then only restates what that variable does."""
        return any((each**2).max() > _DOUBLE for each in self.loadings)

    def given(self, samples: Sequence[Correlations]) -> list[Correlations]:
        """What would be seen if the hidden causes were held fixed."""
        if not self.children:
            return list(samples)
        return [_given(sample, loadings) for sample, loadings in zip(samples, self.loadings, strict=True)]

    def given_in(
        self, samples: Sequence[SufficientStatistics], names: tuple[str, ...] = ()
    ) -> list[SufficientStatistics]:
        """The same for tests. Rows get a draw of the hidden causes, to be held fixed."""
        if not self.children:
            return list(samples)
        return [_given_in(*each, names) for each in zip(samples, self.loadings, strict=True)]

    def only(self, kept: Sequence[int]) -> Factors:
        kept = list(kept)
        return Factors(
            tuple(self.children[each] for each in kept), tuple(each[:, kept] for each in self.loadings)
        )

    def with_another(
        self, samples: Sequence[Correlations], parents: Sequence[int] | None, children: int
    ) -> Factors:
        """It starts from what the other hidden causes leave, and the arrows too if they are given."""
        loadings = []
        for number, sample in enumerate(samples):
            known = self.loadings[number] if self.children else np.zeros((len(sample.matrix), 0))
            known = feasible(sample.matrix, known)
            rest = sample.matrix - known @ known.T
            new = (
                _common_part(rest, sample) if parents is None else _principal_component(rest, sample, parents)
            )
            loadings.append(np.column_stack([known, new]))
        return Factors((*self.children, children), tuple(loadings))

    def fitted(
        self, samples: Sequence[Correlations], parents: Sequence[int], steps: int = _MOST_STEPS
    ) -> tuple[Factors, list[FactorFit]]:
        """By expectation-maximisation from these loadings, for a graph with no loops."""
        fits = [
            FactorFit(*each, parents, self.children, steps)
            for each in zip(samples, self.loadings, strict=True)
        ]
        return Factors(self.children, tuple(fit.loadings for fit in fits)), fits


def possible_children(sample: Correlations) -> int:
    narrow = bitset(node for node, span in sample.spans.items() if len(span) <= _WIDEST_CHILD)
    return narrow & ~sample.design.do & ~sample.design.given & ~sample.design.past


def has_enough_children(children: int, samples: Sequence[Correlations]) -> bool:
    """Where a sample has just two or three of a hidden cause's children, their loadings could hide any edge."""
    counts = [(children & possible_children(sample)).bit_count() for sample in samples]
    return min((count for count in counts if count > 1), default=0) >= FEWEST_CHILDREN


class _Regressions:
    """Each column on those of its parents. A column of a `joint` node is also given the node's earlier ones."""

    def __init__(self, sample: Correlations, parents: Sequence[int], joint: int) -> None:
        size, fixed = len(sample.matrix), sample.design.do | sample.design.given
        self.parents = {
            node: [] if fixed >> node & 1 else sample.columns(parents[node]) for node in sample.spans
        }
        past = sample.columns(sample.design.past)
        for node in members(sample.design.past & sample.design.measured):  # No graph explains the past.
            self.parents[node] = past[: past.index(sample.spans[node].start)]
            joint |= 1 << node
        used = [
            self.parents[node] + list(range(span.start, column if joint >> node & 1 else 0))
            for node, span in sample.spans.items()
            for column in span
        ]
        most = max(map(len, used)) + 1
        self.places = np.array([each + [size] * (most - len(each)) for each in used])
        """Short lists are padded with one further column, of zeros."""
        padded = np.pad(sample.matrix, (0, 1))
        among = padded[self.places[:, :, None], self.places[:, None, :]]
        self.inverses = np.linalg.inv(among + _LEAST_NOISE**2 * np.eye(most))
        shared = np.take_along_axis(padded[:size], self.places, axis=1)
        self.slopes = np.einsum("cij,cj->ci", self.inverses, shared)
        self.noise = 1 - (self.slopes * shared).sum(axis=1)

    def residuals(self, slopes: Floats) -> Floats:
        """The matrix that turns columns into their residuals."""
        matrix = np.eye(len(slopes), len(slopes) + 1)
        np.put_along_axis(matrix, self.places, -slopes, axis=1)
        return matrix[:, :-1]


class FactorFit:
    def __init__(
        self,
        sample: Correlations,
        loadings: Floats,
        parents: Sequence[int],
        children: Sequence[int],
        steps: int,
    ) -> None:
        self._sample, matrix, eye = sample, sample.matrix, np.eye(len(children))
        acts = np.zeros(loadings.shape, dtype=bool)
        for cause, nodes in enumerate(children):
            # A hidden series that lasts goes with the past of its children, in whatever way.
            acts[sample.columns(nodes & possible_children(sample) | sample.design.past), cause] = True
        self._model = model = _Regressions(sample, parents, possible_children(sample))
        loadings, among = feasible(matrix, loadings), eye
        for _ in range(steps):
            # Maximisation: regress each column on its parents and its hidden causes.
            of_parents = np.pad(loadings, ((0, 1), (0, 0)))[model.places]
            through = model.inverses @ of_parents
            left = np.where(
                acts[:, :, None] & acts[:, None, :], among - of_parents.swapaxes(1, 2) @ through, eye
            )
            shared = (loadings - np.einsum("ci,cik->ck", model.slopes, of_parents)) * acts
            direct = np.linalg.solve(left, shared[:, :, None])[:, :, 0]
            noise = np.maximum(model.noise - (direct * shared).sum(axis=1), _LEAST_NOISE)
            self._residuals = model.residuals(model.slopes - np.einsum("cik,ck->ci", through, direct))
            self._direct = direct * np.sqrt(np.diag(among))  # Rescaling the causes speeds up convergence.
            # Expectation: the hidden causes' covariances, given the columns.
            self._weights = self._direct / noise[:, None]
            spread = np.linalg.inv(eye + self._direct.T @ self._weights)
            scores = spread @ self._weights.T @ self._residuals
            before, loadings = loadings, matrix @ scores.T
            among = spread + scores @ loadings
            if np.abs(loadings - before).max() < _SETTLED:
                break
        self.loadings = feasible(matrix, np.linalg.solve(self._residuals, self._direct))

    def tests(self) -> Iterator[tuple[int, int, Association]]:
        """For each cause and possible child: whether the other variables' estimate of the cause tells of that child."""
        sample, causes = self._sample, range(self._direct.shape[1])
        for node in members(possible_children(sample)):
            own, parents = list(sample.spans[node]), self._model.parents[node]
            weights = self._weights.copy()
            weights[own] = 0
            scores = np.linalg.solve(
                np.eye(len(causes)) + self._direct.T @ weights, weights.T @ self._residuals
            )
            terms = np.vstack([scores, np.eye(len(weights))[own + parents]])
            covariances, first = terms @ sample.matrix @ terms.T, len(causes) + len(own)
            for cause in causes:
                given = [*(other for other in causes if other != cause), *range(first, len(terms))]
                yield (
                    cause,
                    node,
                    partial(covariances, [cause], range(len(causes), first), given, sample.rows),
                )


def _principal_component(covariances: Floats, sample: Correlations, parents: Sequence[int]) -> Floats:
    model = _Regressions(sample, parents, 0)
    residuals = model.residuals(model.slopes)[sample.columns(possible_children(sample))]
    residuals /= np.sqrt(np.maximum(np.diag(residuals @ covariances @ residuals.T), _LEAST_NOISE))[:, None]
    variances, axes = np.linalg.eigh(residuals @ covariances @ residuals.T)
    return np.asarray((covariances @ residuals.T @ axes[:, -1:] / np.sqrt(2 * variances[-1:])).sum(axis=1))


def _common_part(covariances: Floats, sample: Correlations) -> Floats:
    """A hidden cause adds a matrix of rank one to the partial correlations. To its robust fit, arrows are outliers."""
    precision = np.linalg.inv(covariances + _LEAST_NOISE * np.eye(len(covariances)))
    scales, error = np.sqrt(np.diag(precision)), 2 / np.sqrt(sample.rows)
    owners = np.repeat(list(sample.spans), list(map(len, sample.spans.values())))
    is_pair = owners[:, None] != owners
    partials = -precision / np.outer(scales, scales) * is_pair
    variances, axes = np.linalg.eigh(np.clip(partials, -error, error))
    common = axes[:, -1] * np.sqrt(abs(variances[-1]))
    for _ in range(_MOST_STEPS):
        weights = is_pair / (1 + ((partials - np.outer(common, common)) / error) ** 2)
        common = (common + weights * partials @ common / (weights @ common**2 + RIDGE)) / 2
    common *= scales
    return np.asarray(covariances @ common / np.sqrt(1 + common @ covariances @ common))


def feasible(matrix: Floats, loadings: Floats) -> Floats:
    """Shrunk, if they would explain more than all of some combination of the columns."""
    explained = loadings.T @ np.linalg.solve(matrix + _LEAST_NOISE**2 * np.eye(len(matrix)), loadings)
    shares, axes = np.linalg.eigh(explained)
    return np.asarray(loadings @ (axes / np.sqrt(np.maximum(shares / (1 - _LEAST_NOISE), 1))) @ axes.T)


def _given(sample: Correlations, loadings: Floats) -> Correlations:
    loadings = feasible(sample.matrix, loadings)
    return Correlations.of(sample.design, sample.spans, sample.rows, sample.matrix - loadings @ loadings.T)


def _given_in(sample: SufficientStatistics, loadings: Floats, names: tuple[str, ...]) -> SufficientStatistics:
    whole, rows = sample.whole, sample.examined
    if rows is not None:
        columns = np.nan_to_num(rows.columns - np.nanmean(rows.columns, axis=0))
        scores = np.linalg.lstsq(whole.matrix, loadings)[0]
        spread = np.linalg.cholesky(np.eye(loadings.shape[1]) - loadings.T @ scores)
        draws = columns @ whitening(np.cov(columns.T), whole.spans).T @ scores
        draws += np.random.default_rng(0).normal(size=draws.shape) @ spread.T
        rows = replace(rows, held=np.column_stack([rows.held, draws]))
    return replace(sample, whole=_given(whole, loadings), examined=rows, held_fixed=names)
