"""Finds rows that are copies of others, as after a bad join, among those that agree by chance."""

from __future__ import annotations

import numpy as np

from satcausal.data.screening.subject import Subject, count_distinct
from satcausal.io.tables.table import Floats, Rows

_RARE = 0.1
"""A row that chance would give fewer twins than this is rare."""
_DEPENDENCE, _DEPENDENCE_OF_CATEGORIES = 10, 1000
"""Related columns agree more often than independent ones, by up to these factors. A questionnaire has many."""
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.05
"""Fewer copied rows than these change no answer."""
_FEWEST_MULTIPLES = 20
"""If so many distinct rows all come in multiples of one number, that is no chance."""
_LEVELS_OF_A_QUANTITY = 20


def without_copies(subject: Subject) -> Subject:
    """A row that differs in any column, even one that is no variable, is no copy."""
    columns = [column.values for column in (subject.table.columns | subject.table.roles).values()]
    if len(subject.variables) < 2 or count_distinct(columns[0]) == len(columns[0]):
        return subject
    columns.append(subject.places.astype(float))
    levels = np.array([np.unique(each, return_inverse=True)[1] for each in columns])
    salts = np.random.default_rng(0).integers(2**63, size=(len(levels), 1))
    keys = (levels * salts).sum(axis=0)  # It wraps around, and is the same only for equal rows.
    _, firsts, patterns, counts = np.unique(keys, True, True, True)
    if len(counts) == len(keys):
        return subject
    real = _real_counts(counts, levels[:, firsts], keys[firsts] - levels[:, firsts] * salts)
    order = np.argsort(patterns, kind="stable")
    earlier = np.empty_like(order)
    earlier[order] = np.arange(len(keys)) - np.repeat(np.cumsum(counts) - counts, counts)
    if (is_real := earlier < real[patterns]).all():
        return subject
    copy = int(is_real.argmin())
    lines = subject.table.lines[[copy, firsts[patterns[copy]]]]
    return subject.keeping(is_real).noting(
        f"{(~is_real).sum():,} of {len(keys):,} rows are copies of others, as after a join, and were left out:"
        f" line {lines[0]} repeats line {lines[1]}, for one. If each is a case of its own, use --keep-rows.",
        "copies",
    )


def _real_counts(counts: Rows, levels: Rows, partial_keys: Rows) -> Rows:
    """How many rows of each distinct pattern are no copies. `partial_keys` each leave one column out."""
    if len(counts) >= _FEWEST_MULTIPLES:
        counts = counts // np.gcd.reduce(counts)
    if (counts > 1).sum() < max(_FEWEST_ROWS, _LEAST_SHARE * len(counts)):
        return counts
    twins, has_near_twins = _twins_by_chance(levels, partial_keys)
    is_rare = twins < _RARE
    copied = (counts[is_rare] > 1).sum()
    if has_near_twins or copied < max(
        _FEWEST_ROWS, _LEAST_SHARE * is_rare.sum(), _DEPENDENCE * twins[is_rare].sum()
    ):
        return counts
    # A row that is far commoner than the copies are, such as one of zeros alone, is common in truth.
    is_single = is_rare & (counts <= 3 * np.quantile(counts[is_rare], 1 - _LEAST_SHARE / 2))
    return np.where(is_single, 1, np.ceil(counts / counts[is_single].mean())).astype(np.intp)


def _twins_by_chance(levels: Rows, partial_keys: Rows) -> tuple[Floats, bool]:
    """For each distinct row, how many others would equal it: by the margins, or by those that differ in one column.

    Also whether far too many differ in just one. The rows are then repeated measurements, which may well agree.
    """
    count = levels.shape[1]
    shares = np.array([np.bincount(each)[each] / count for each in levels])
    slack = 1 if levels.max() >= _LEVELS_OF_A_QUANTITY else _DEPENDENCE_OF_CATEGORIES
    by_margins = twins = slack * count * shares[_free_columns(levels)].prod(axis=0)
    has_near_twins = False
    for keys, share in zip(partial_keys, shares, strict=True):
        _, places, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        near, expected = sizes[places] - 1, np.minimum(by_margins / share, 1).sum()
        has_near_twins |= int(np.count_nonzero(near)) > max(_FEWEST_ROWS, _DEPENDENCE * expected)
        twins = np.maximum(twins, near * share / np.maximum(1 - share, 1 / count))
    return np.asarray(twins), has_near_twins


def _free_columns(levels: Rows) -> Rows:
    """If columns of few levels tell all the rows apart, the others are formulas of those, and add nothing."""
    order = np.argsort(levels.max(axis=1))
    coarse = order[2 * levels.max(axis=1)[order] < levels.shape[1]]
    labels = np.zeros(levels.shape[1], dtype=np.intp)
    for used, column in enumerate(coarse, 1):
        labels = np.unique(labels * levels.shape[1] + levels[column], return_inverse=True)[1]
        if labels.max() + 1 == levels.shape[1]:
            return np.asarray(coarse[:used])
    return order
