"""Regresses each variable's shifts on those of all the others, which needs no graph and allows for loops."""

from __future__ import annotations

import math

import numpy as np

from satcausal.models.interventions.shifts import SLOPE_PRIOR, Shifts
from satcausal.stats.arrays import Floats
from satcausal.stats.association import RIDGE

_RESIDUAL_VARIANCE = 0.5


def evident_arrows(shifts: Shifts) -> list[tuple[int, int]]:
    """The arrows with a clear slope over the data sets that do not target the head.

    This is the LLC estimator of Hyttinen, Eberhardt and Hoyer (2012), with a ridge.
    """
    nodes, firsts = np.transpose([(node, span.start) for node, span in shifts.means.spans.items()])
    is_telling = shifts.is_telling[:, nodes]
    weights = (is_telling / shifts.noise[:, nodes]).max(axis=1) / _RESIDUAL_VARIANCE
    rows = np.column_stack([(shifts.means.shifts + shifts.jitter)[:, firsts], np.ones(len(weights))])
    rows *= np.sqrt(weights)[:, None]
    products = rows.T @ rows + np.eye(len(nodes) + 1) / SLOPE_PRIOR**2
    inverse, bar, arrows = np.linalg.inv(products), 2 * math.log(len(products)), []
    for head, node in enumerate(nodes.tolist()):
        left_out = rows[~is_telling[:, head] & (weights > 0)]
        tails = np.flatnonzero(_squared_z(inverse, left_out, head)[:-1] > bar)
        # Among so many regressors some pass by chance, and seldom do again among the few.
        kept = np.r_[tails, head, -1]
        again = _squared_z(np.linalg.inv(products[np.ix_(kept, kept)]), left_out[:, kept], len(tails))
        arrows += [(tail, node) for tail in nodes[tails[again[:-2] > bar]].tolist()]
    return arrows


def _squared_z(inverse: Floats, left_out: Floats, response: int) -> Floats:
    """The squared z score of each slope. `inverse` is downdated for the rows left out, by Woodbury's identity."""
    pulls = left_out @ inverse
    scaled = np.linalg.solve((1 + RIDGE) * np.eye(len(pulls)) - pulls @ left_out.T, pulls)
    column = inverse[response] + pulls[:, response] @ scaled
    variances = np.diag(inverse) + (pulls * scaled).sum(axis=0) - column**2 / column[response]
    variances[response] = np.inf
    return np.asarray((column / column[response]) ** 2 / variances)
