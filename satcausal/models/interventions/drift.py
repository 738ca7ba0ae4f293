"""Drift: a random effect of each data set on each mean, in standard deviations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from satcausal.models.interventions.means import Means
from satcausal.stats.arrays import Flags, Floats

_SIZES = np.r_[0, 0.02 * 2 ** np.arange(0, 10, 1 / 3)]
_USUAL = 0.25
"""The scale of the half-Cauchy weights on the sizes. The prior's other half is on no drift."""
_SHARES_MOVED = 0.02, 0.1, 0.3, 0.6
"""Candidates for the share of partial shifts that are real. Those are the shifts of a target's causes."""
_LEAST_EFFECT = 1.5
_FAINT = 0.15
"""A variable whose partial correlation with a target is surely below this is taken for no cause of it."""
_APART = 0.02
"""The prior odds that a data set is an outlier in its batch, with a drift of its own."""


class ContextDrift(NamedTuple):
    """The drift between the conditions of one data set."""

    size: float
    apart: dict[str, float]
    """The drift of each context that is an outlier."""


class Drift(NamedTuple):
    probabilities: Floats
    """The posterior probability of each of `_SIZES`."""
    own: Floats
    """For each data set: its own drift if it is an outlier, and otherwise 0."""

    def size(self, quantile: float = 0.5) -> float:
        return float(_SIZES[np.searchsorted(np.cumsum(self.probabilities)[:-1], quantile)])

    def variances(self, quantile: float = 0.5) -> Floats:
        return np.maximum(self.own, self.size(quantile)) ** 2

    @classmethod
    def of(cls, means: Means) -> Drift:
        """Given the other variables, drift moves each variable and an experiment only a few, so no graph is needed."""
        found = _partial_shifts(means)
        fits = np.array([[each.fit(share) for each in found] for share in _SHARES_MOVED])
        apart = logsumexp(fits, axis=2, keepdims=True) + np.log(_APART / len(_SIZES))
        prior = 1 / (1 + (_SIZES / _USUAL) ** 2)
        prior[0] = prior[1:].sum()
        posterior = softmax(np.logaddexp(fits, apart).sum(axis=1) + np.log(prior))
        share, size = np.unravel_index(posterior.argmax(), posterior.shape)
        own = _SIZES[fits[share].argmax(axis=1)] * np.sqrt(2)
        return cls(posterior.sum(axis=0), np.where(apart[share, :, 0] > fits[share, :, size], own, 0))


class _PartialShifts(NamedTuple):
    """The shift of each non-target in a data set, less what the shifts of all other variables predict."""

    sizes: Floats
    noise: Floats
    is_near: Flags
    """Whether it could be a cause of a target, to judge by their partial correlation."""

    def fit(self, share: float) -> Floats:
        """The log likelihood of each size of drift."""
        squares, variances = self.sizes[:, None] ** 2, self.noise[:, None] + 2 * _SIZES**2
        still, moved = (
            -(squares / each + np.log(each)) / 2 for each in (variances, variances + _LEAST_EFFECT**2)
        )
        shares = np.where(self.is_near, share, min(_SHARES_MOVED))[:, None]
        return np.asarray(np.logaddexp(still + np.log1p(-shares), moved + np.log(shares)).sum(axis=0))


def _partial_shifts(means: Means) -> list[_PartialShifts]:
    nodes, freedom = np.array(list(means.spans)), means.freedom.max()
    firsts = np.array([span.start for span in means.spans.values()])
    covariances = means.products[np.ix_(firsts, firsts)] / freedom
    covariances += (len(nodes) / freedom) ** 2 * np.eye(len(nodes))
    found = []
    precisions: dict[bytes, Floats] = {}
    is_involved = means.is_involved
    for number, (rows, control_rows) in enumerate(
        zip(means.rows[:, nodes], means.control_rows[:, nodes], strict=True)
    ):
        other_rows = control_rows - rows * means.is_control[number]
        seen = (rows > 0) & (other_rows > 0.5)
        if seen.tobytes() not in precisions:
            precisions[seen.tobytes()] = np.linalg.inv(covariances[np.ix_(seen, seen)])
        precision = precisions[seen.tobytes()]
        shifts = means.shifts[number, firsts[seen]] * control_rows[seen] / other_rows[seen]
        noise = 1 / rows[seen] + 1 / other_rows[seen] + shifts @ precision @ shifts / freedom
        noise /= max(1 - seen.sum() / freedom, 0.5)
        roots, is_non_target = np.sqrt(np.diag(precision)), ~is_involved[number, nodes[seen]]
        closeness = np.abs(precision / np.outer(roots, roots))[~is_non_target].max(axis=0, initial=0)
        has_unseen_target = (~is_non_target).sum() < is_involved[number].sum()
        is_near = has_unseen_target | (closeness + 2 / np.sqrt(freedom) > _FAINT)
        sizes = precision @ shifts
        # Few experiments move a partial shift, so the median can stand in for controls.
        if means.lacks_controls[number]:
            sizes -= np.median(
                means.shifts[means.batches == means.batches[number]][:, firsts[seen]] @ precision, axis=0
            )
        parts = sizes / roots, noise, is_near
        found.append(_PartialShifts(*(each[is_non_target] for each in parts)))
    return found
