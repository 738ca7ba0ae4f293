"""Maximum likelihood for a linear acyclic model in which some nodes are latent, by Fisher scoring.

docs/method/hidden-causes.md has the formulas.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from satcausal.graphs.bits import bitset, members
from satcausal.runtime.clock import tick
from satcausal.stats.arrays import Floats
from satcausal.stats.correlations import Correlations

WIDEST = 8
"""In columns. A variable with more categories is no measure of one thing, and only its commonest act on any."""
_MOST_STEPS, _SETTLED = 12, 0.05
"""A fit ends when a step gains less than so many nats."""
_LEAST_NOISE = 1e-3
_RIDGE = 1e-7


class _Estimate(NamedTuple):
    residuals: Floats
    """By equation and column: the weights of the equation's residual."""
    noise: Floats
    expected: Floats
    """By column and measured column: the weights of its expectation, given the measured ones."""
    completed: Floats
    """The expected covariances of all the columns."""
    misfit: float
    """The negative log likelihood of a row."""


class LatentFit:
    """Each column of a free node has an equation, on its parents' columns and the node's earlier ones."""

    def __init__(
        self, measured: Floats, start: Correlations, parents: Sequence[int], period: int, held: int = 0
    ) -> None:
        """`start` has guesses for the latent columns, after the `measured` ones. `period` is that of the window.

        The noise of the `held` nodes stays as the guesses have it.
        """
        self._measured, self._start, self._period, self._held = measured, start, period, held
        design, spans, self._count = start.design, start.spans, len(measured)
        self._latent = bitset(node for node, span in spans.items() if span.start >= self._count)
        # A latent node that was set still varies.
        parents = [0 if design.do >> node & 1 else nodes for node, nodes in enumerate(parents)]
        free = [
            node for node in members(design.free | self._latent & design.do) if len(spans[node]) <= WIDEST
        ]
        self._nodes = [node for node in free for _ in spans[node]]
        self._equations = {
            node: range(first := self._nodes.index(node), first + len(spans[node])) for node in free
        }
        self._responses = [column for node in free for column in spans[node]]
        self._regressors = [
            [*self._columns(parents[node]), *range(spans[node].start, column)]
            for node, column in zip(self._nodes, self._responses, strict=True)
        ]
        # The other equations are plain regressions, which need no steps.
        near = [
            number for number, node in enumerate(self._nodes) if self._latent & (parents[node] | 1 << node)
        ]
        estimate = self._estimated(*self._regressions(start.matrix))
        estimate = self._estimated(*self._regressions(estimate.completed))
        parameters = self._parameters(near)
        for _ in range(_MOST_STEPS):
            tick()
            if self._latent & design.past:
                estimate = self._with_past_from(estimate)
            before, estimate = estimate, self._stepped(estimate, *parameters)
            if (before.misfit - estimate.misfit) * start.rows < _SETTLED:
                break
        self._estimate = estimate
        scales = np.sqrt(np.diag(estimate.completed))
        self.completed = replace(start, matrix=estimate.completed / np.outer(scales, scales))

    @property
    def misfit_of_past(self) -> float:
        """In nats: how far the completed past is from what the model says of it. The score takes it as given."""
        estimate, past = self._estimate, self._start.columns(self._start.design.past)
        filtered, seen = estimate.residuals[len(self._nodes) :], [each for each in past if each < self._count]
        whole, taken = (np.linalg.slogdet(estimate.completed[np.ix_(each, each)])[1] for each in (past, seen))
        own = np.linalg.slogdet(filtered[:, self._start.columns(self._latent & self._start.design.past)])[1]
        squares = np.trace(filtered @ estimate.completed @ filtered.T)
        return self._start.rows / 2 * float(squares - len(filtered) - 2 * own - whole + taken)

    def gains(self, arrows: Sequence[tuple[int, int]]) -> Floats:
        """In nats, what each adds to the measured columns' likelihood: by Wald's test, or the score test."""
        (residuals, noise, _, completed, _), spans = self._estimate, self._start.spans
        slopes = [
            (place, number, column)
            for place, (tail, head) in enumerate(arrows)
            for number in self._equations.get(head, ())
            for column in spans.get(tail, ())[:WIDEST]
        ]
        owners, equations, terms = np.reshape(slopes, (-1, 3)).astype(np.intp).T
        information, present = self._partial_information(equations, terms), residuals[equations, terms]
        scores = (residuals @ completed / noise[:, None])[equations, terms]
        squares = np.where(present == 0, scores**2 / information, present**2 * information)
        return np.bincount(owners, squares, len(arrows)) * self._start.rows / 2

    def observed_shares(self, head: int, tails: Sequence[int]) -> Floats:
        """For each arrow, the share of its information that is left since the latent nodes are not measured."""
        if head not in self._equations:
            return np.ones(len(tails))
        number, completed = self._equations[head][0], self._estimate.completed
        own, columns = self._regressors[number], [self._start.spans[tail].start for tail in tails]
        inverse = np.linalg.inv(completed[np.ix_(own, own)] + _RIDGE * np.eye(len(own)))
        left = np.diag(completed) - (inverse @ completed[own] * completed[own]).sum(axis=0)
        left[own] = 1 / np.diag(inverse)
        equations, terms = np.full(len(tails), number), np.array(columns, dtype=np.intp)
        observed = self._partial_information(equations, terms) * self._estimate.noise[number]
        return np.asarray(observed / np.maximum(left[columns], _RIDGE)).clip(0, 1)

    def signs_of_noise(self) -> dict[int, float]:
        """For each measured response, about the z-statistic for an error in its measurement, or less."""
        estimate = self._estimate
        precision = estimate.residuals.T / estimate.noise @ estimate.residuals
        excess = (
            np.diag(precision @ estimate.completed @ precision) / np.maximum(np.diag(precision), _RIDGE) - 1
        )
        return {
            node: float(excess[self._start.spans[node].start] * np.sqrt(self._start.rows / 2))
            for node in set(self._nodes)
            if not self._latent >> node & 1
        }

    def _columns(self, nodes: int) -> list[int]:
        spans = self._start.spans
        return [
            column for node in members(nodes & self._start.design.measured) for column in spans[node][:WIDEST]
        ]

    def _regressions(self, completed: Floats) -> tuple[Floats, Floats]:
        """Each equation by least squares, as in a step of expectation-maximisation."""
        # Short lists of regressors are padded with a further column, of zeros.
        size, most = len(completed), max(map(len, self._regressors), default=0)
        used = np.full((len(self._regressors), most), size)
        for row, columns in zip(used, self._regressors, strict=True):
            row[: len(columns)] = columns
        padded, own = np.pad(completed, (0, 1)), np.array(self._responses, dtype=np.intp)[:, None]
        among, shared = padded[used[:, :, None], used[:, None, :]], padded[own, used]
        slopes = np.linalg.solve(among + _RIDGE * np.eye(most), shared[:, :, None])[:, :, 0]
        residuals = np.eye(size + 1)[self._responses]
        np.put_along_axis(residuals, used, -slopes, axis=1)
        noise = np.maximum(np.diag(completed)[self._responses] - (slopes * shared).sum(axis=1), _LEAST_NOISE)
        filtered = self._filter(completed)
        return np.vstack([residuals[:, :-1], filtered]), np.r_[noise, np.ones(len(filtered))]

    def _filter(self, completed: Floats) -> Floats:
        """Standardised residuals of the latent past on the measured past, as one step later (Kalman's recursion)."""
        spans, past = self._start.spans, self._start.design.past
        if not (unseen := members(self._latent & past)):
            return np.zeros((0, len(completed)))
        seen = [
            node for node in members(past & ~self._latent) if node in spans and node - self._period in spans
        ]
        then, now = ([spans[node - step].start for node in (*seen, *unseen)] for step in (0, self._period))
        factor = np.linalg.cholesky(completed[np.ix_(now, now)] + _RIDGE * np.eye(len(now)))
        residuals = np.zeros((len(unseen), len(completed)))
        residuals[:, then] = np.linalg.inv(factor)[len(seen) :]
        return residuals

    def _with_past_from(self, estimate: _Estimate) -> _Estimate:
        residuals = np.vstack([estimate.residuals[: len(self._nodes)], self._filter(estimate.completed)])
        return self._estimated(residuals, estimate.noise)

    def _estimated(self, residuals: Floats, noise: Floats) -> _Estimate:
        count, weighted = self._count, residuals[:, self._count :].T / noise
        precision = weighted @ residuals[:, count:] + _RIDGE * np.eye(len(weighted))
        spread = np.linalg.inv(precision)
        expected = np.vstack([np.eye(count), -spread @ weighted @ residuals[:, :count]])
        completed = expected @ self._measured @ expected.T
        squares = (residuals @ completed * residuals).sum(axis=1)
        completed[count:, count:] += spread
        misfit = (np.log(noise).sum() + np.linalg.slogdet(precision)[1] + (squares / noise).sum()) / 2
        return _Estimate(residuals, noise, expected, completed, float(misfit))

    def _parameters(self, numbers: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The equation and the term of each: a regressor's column, or past those, the log of the equation's noise.

        The noise of a latent node is none, since it sets the node's scale. Nor are the many slopes of one measured
        variable's expansion on another's, which hardly depend on the rest.
        """
        width, firsts = len(self._start.matrix), {span.start for span in self._start.spans.values()}
        found = [
            (number, column)
            for number in numbers
            for column in self._regressors[number]
            if max(column, self._responses[number]) >= self._count
            or {column, self._responses[number]} <= firsts
        ]
        found += [
            (each, width + each)
            for each in numbers
            if not (self._latent | self._held) >> self._nodes[each] & 1
        ]
        equations, terms = np.reshape(found, (-1, 2)).astype(np.intp).T
        return equations, terms

    def _stepped(self, estimate: _Estimate, equations: np.ndarray, terms: np.ndarray) -> _Estimate:
        """A step of Fisher scoring, damped until it gains (Levenberg and Marquardt)."""
        residuals, noise, _, completed, misfit = estimate
        shared = residuals @ completed / noise[:, None]
        of_noise = np.diag((shared * residuals).sum(axis=1) - 1) / 2
        gradient = np.hstack([shared, of_noise])[equations, terms]
        information = _information(self._products(estimate), equations, terms, equations, terms)
        for damping in np.geomspace(1e-4, 10, 6):
            steps = np.zeros((len(noise), len(completed) + len(noise)))
            steps[equations, terms] = np.linalg.solve(information + damping * np.eye(len(terms)), gradient)
            growth = np.exp(np.diag(steps[:, len(completed) :]).clip(-2, 2))
            trial = self._estimated(
                residuals - steps[:, : len(completed)], np.maximum(noise * growth, _LEAST_NOISE)
            )
            if trial.misfit < misfit:
                return trial
        return estimate

    def _products(self, estimate: _Estimate) -> tuple[Floats, Floats, Floats]:
        """A parameter's score is its equation's expected residual times its term. These are their covariances."""
        expected = estimate.residuals @ estimate.expected
        errors, terms = expected / estimate.noise[:, None], np.vstack([estimate.expected, expected / 2])
        shared = self._measured @ terms.T
        return errors @ self._measured @ errors.T, errors @ shared, terms @ shared

    @cached_property
    def _final_products(self) -> tuple[Floats, Floats, Floats]:
        return self._products(self._estimate)

    @cached_property
    def _all_parameters(self) -> tuple[np.ndarray, np.ndarray]:
        return self._parameters(range(len(self._nodes)))

    @cached_property
    def _covariance(self) -> Floats:
        """Of all the parameters, for one row. The ridge is a flat prior, by which an unidentified one varies widely."""
        information = _information(self._final_products, *self._all_parameters, *self._all_parameters)
        return np.asarray(np.linalg.inv(information + np.eye(len(information)) / (100 * self._start.rows)))

    def _partial_information(self, equations: np.ndarray, terms: np.ndarray) -> Floats:
        """For some slopes, which the model may have or not: each beyond all the other parameters."""
        (errors, mixed, products), (own_equations, own_terms) = self._final_products, self._all_parameters
        shared = _information(self._final_products, equations, terms, own_equations, own_terms)
        alone = np.diag(errors)[equations] * np.diag(products)[terms] + mixed[equations, terms] ** 2
        information = alone - (shared @ self._covariance * shared).sum(axis=1)
        places, parameters = np.nonzero((equations[:, None] == own_equations) & (terms[:, None] == own_terms))
        information[places] = 1 / np.diag(self._covariance)[parameters]
        return np.asarray(np.maximum(information, 1 / self._start.rows))


def _information(
    products: tuple[Floats, Floats, Floats],
    equations: np.ndarray,
    terms: np.ndarray,
    other_equations: np.ndarray,
    other_terms: np.ndarray,
) -> Floats:
    """The covariances of two lists of scores. Each is a product of two normal variables (Isserlis' theorem)."""
    errors, mixed, of_terms = products
    alike = errors[np.ix_(equations, other_equations)] * of_terms[np.ix_(terms, other_terms)]
    return np.asarray(alike + mixed[np.ix_(equations, other_terms)] * mixed[np.ix_(other_equations, terms)].T)
