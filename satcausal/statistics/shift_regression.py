"""Regresses each variable's shifts on those of all the others, which needs no graph and allows for loops."""

from __future__ import annotations

import numpy as np

from satcausal.statistics.shifts import SLOPE_DOUBT, Shifts

_RESIDUAL_VARIANCE = 0.5
_LEAST_Z = 2.5


def evident_arrows(shifts: Shifts) -> list[tuple[int, int]]:
    """Those with a clear slope over the data sets that do not target the head. This is LLC, with a ridge."""
    nodes, firsts = np.transpose([(node, span.start) for node, span in shifts.means.spans.items()])
    is_telling = shifts.is_telling[:, nodes]
    weights = (is_telling / shifts.noise[:, nodes]).max(axis=1) / _RESIDUAL_VARIANCE
    rows = np.column_stack([(shifts.means.shifts + shifts.jitter)[:, firsts], np.ones(len(weights))])
    rows *= np.sqrt(weights)[:, None]
    inverse = np.linalg.inv(rows.T @ rows + np.eye(len(nodes) + 1) / SLOPE_DOUBT**2)
    arrows = []
    for head, node in enumerate(nodes.tolist()):
        left_out = rows[~is_telling[:, head] & (weights > 0)]  # By Woodbury's identity, from the one inverse.
        pulls = left_out @ inverse
        scaled = np.linalg.solve(np.eye(len(pulls)) - pulls @ left_out.T, pulls)
        column, diagonal = (
            inverse[head] + pulls[:, head] @ scaled,
            np.diag(inverse) + (pulls * scaled).sum(axis=0),
        )
        slopes, variances = -column / column[head], diagonal - column**2 / column[head]
        is_clear = (slopes**2 > _LEAST_Z**2 * variances)[:-1]
        arrows += [(tail, node) for tail in nodes[is_clear].tolist() if tail != node]
    return arrows
