"""Finds rows that are copies of others, as after a bad join, among those that agree by chance."""

from __future__ import annotations

import numpy as np

from satcausal.data.screening.subject import Subject
from satcausal.io.tables.table import Floats, Rows

_RARE = 0.1
"""A row that chance would give fewer twins than this is rare."""
_DEPENDENCE = 10
"""Related columns agree more often than independent ones, by up to this factor. Among categories, by its cube."""
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.05
"""Fewer copied rows than these change no answer."""
_FEWEST_MULTIPLES = 20
"""If so many distinct rows all come in multiples of one number, that is no chance."""
_LEVELS_OF_A_QUANTITY = 20


def without_copies(subject: Subject) -> Subject:
    columns = [column.values for column in subject.variables.values()]
    if len(columns) < 2 or any(len(np.unique(each)) == len(each) for each in columns[:1]):
        return subject
    columns += [subject.places.astype(float), *(column.values for column in subject.table.roles.values())]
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
        f" line {lines[0]} repeats line {lines[1]}, for one. If each is a case of its own, use --keep-rows."
    )


def _real_counts(counts: Rows, levels: Rows, partial_keys: Rows) -> Rows:
    """How many rows of each distinct pattern are no copies. `partial_keys` each leave one column out."""
    if len(counts) >= _FEWEST_MULTIPLES:
        counts = counts // np.gcd.reduce(counts)
    if (counts > 1).sum() < max(_FEWEST_ROWS, _LEAST_SHARE * len(counts)):
        return counts
    twins = _twins_by_chance(levels, partial_keys)
    is_rare = twins < _RARE
    copied = (counts[is_rare] > 1).sum()
    if copied < max(_FEWEST_ROWS, _LEAST_SHARE * is_rare.sum(), _DEPENDENCE * twins[is_rare].sum()):
        return counts
    # A row that is far commoner than the copies are, such as one of zeros alone, is common in truth.
    is_single = is_rare & (counts <= 3 * np.quantile(counts[is_rare], 1 - _LEAST_SHARE / 2))
    return np.where(is_single, 1, np.ceil(counts / counts[is_single].mean())).astype(np.intp)


def _twins_by_chance(levels: Rows, partial_keys: Rows) -> Floats:
    """For each distinct row, how many others would equal it: by the margins, or by those that differ in one column."""
    count = levels.shape[1]
    shares = np.array([np.bincount(each)[each] / count for each in levels])
    has_quantity = levels.max() >= _LEVELS_OF_A_QUANTITY
    twins = count * shares.prod(axis=0) * (1 if has_quantity else _DEPENDENCE**3)
    for keys, share in zip(partial_keys, shares, strict=True):
        _, places, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        twins = np.maximum(twins, (sizes[places] - 1) * share / np.maximum(1 - share, 1 / count))
    return np.asarray(twins)
