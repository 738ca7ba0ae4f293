"""Lays out the differences between data sets for the kernel."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from satcausal.mcmc.bitsets import bits, packed
from satcausal.mcmc.kernel import words_for
from satcausal.mcmc.kernel.between import WORK_ROWS
from satcausal.mcmc.kernel.state import BATCH, CACHED, DATA_SET, DOUBT, MEASURED, Between
from satcausal.models.interventions.shifts import SLOPE_PRIOR, Shifts
from satcausal.stats.association import LEVEL


class SlopePrior(NamedTuple):
    """How far a variable's response to real shifts may be from its slopes within data sets, in standard units."""

    wobble: float
    """Of the slopes, from one experiment to the next. With it, a bend does not pass for a further cause."""
    step: float
    """Of the mean, where a parent is a target. A knock-out can cross a threshold that nothing else does."""
    size: float
    """Of the slopes, in all experiments alike."""
    chance: float


_LINEAR = SlopePrior(0, 0, 0.001, 0.5), SlopePrior(0, 0, SLOPE_PRIOR, 0.5)
_NONLINEAR = SlopePrior(0.2, 3, SLOPE_PRIOR, 0.7), SlopePrior(0.4, 10, 2 * SLOPE_PRIOR, 0.3)
_COUNTS = ["freedom", "first_column", "width", "responses", "first_set_row", "end_of_set_rows"]
_MOST_RESPONSES = 4
"""Of a variable's categories, the commonest are scored."""


def slope_priors(nonlinear_share: float) -> list[SlopePrior]:
    """The components of the mixture prior, if that share of the variables respond non-linearly."""
    kinds = (_LINEAR, 1 - nonlinear_share), (_NONLINEAR, nonlinear_share)
    return [each._replace(chance=each.chance * share) for priors, share in kinds if share for each in priors]


def laid_out(shifts: Shifts | None, size: int, tempering: float) -> Between:
    """`tempering` is the power to which the likelihood is raised."""
    nodes = np.zeros(size, dtype=MEASURED(words_for(size)))
    penalised = [
        (*sizes, -math.log(chance))
        for *sizes, chance in slope_priors(shifts.nonlinear_share if shifts else 0)
    ]
    doubts = np.array(penalised, dtype=DOUBT)
    if shifts is None:
        sets, batches = np.zeros(0, dtype=DATA_SET(words_for(size))), np.zeros(0, dtype=BATCH)
        tables = np.zeros((5, 0, 0))
        return Between(nodes, sets, batches, packed(0, size).copy(), doubts, *tables, *_workspace(0, 0))
    means = shifts.means
    set_rows, first = [means.set_rows[node] for node in means.spans], 0
    for (node, span), rows in zip(means.spans.items(), set_rows, strict=True):
        responses = min(len(means.line(node)), _MOST_RESPONSES)
        nodes[_COUNTS][node] = means.freedom[node], span.start, len(span), responses, first, first + len(rows)
        first += len(rows)
    is_used, fullest = shifts.is_telling.any(axis=1, keepdims=True), means.rows.max(axis=1, keepdims=True)
    is_known = (nodes["width"] > 0) & is_used
    is_unseen = is_known & (means.rows == 0)
    gaps = is_known * np.where(is_unseen, 2 / fullest, 1 / np.maximum(means.rows, 1e-9) - 1 / fullest)
    # Where the controls lack a variable too, any experiment may have moved it from where it is taken to be.
    is_adrift = (is_unseen & (means.control_rows == 0)).any(axis=1, keepdims=True)
    pushing = means.is_involved | is_adrift & means.is_target.any(axis=0)
    sets = np.zeros(len(gaps), dtype=DATA_SET(words_for(size)))
    for field, flags in (
        ("moved", shifts.is_real),
        ("thin", gaps > 0),
        ("unseen", is_unseen),
        ("pushing", pushing),
        ("clear", shifts.is_clear(LEVEL**2)),
        ("passable", shifts.is_real | (means.rows == 0)),
    ):
        sets[field] = [packed(bits(each), size) for each in flags]
    ends = np.cumsum(np.bincount(means.batches))
    batches = np.array([(0, *span) for span in pairwise([0, *ends])], dtype=BATCH)
    noise = np.where(shifts.is_telling, shifts.noise / tempering, math.inf)
    seen = means.shifts + shifts.jitter
    moves = np.hstack([seen, seen * shifts.is_real[:, means.nodes], np.zeros((len(seen), len(WORK_ROWS)))])
    return Between(
        nodes,
        sets,
        batches,
        packed(bits(is_unseen.any(axis=0)), size).copy(),
        doubts,
        *(np.ascontiguousarray(each.T) for each in (noise, gaps, moves, means.products, np.vstack(set_rows))),
        *_workspace(len(means.nodes), 1 << min((64 * size * size).bit_length(), 18)),
    )


def _workspace(columns: int, slots: int) -> tuple[np.ndarray, ...]:
    scratch = np.zeros((4, 2 * columns + 1, 2 * columns + 1))
    chosen = np.zeros(2 * columns + 1, dtype=np.int64)
    return np.zeros(slots, dtype=CACHED), scratch, chosen
