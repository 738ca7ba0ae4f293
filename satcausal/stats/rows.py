"""The rows of a data set, in a random order or as a bootstrap sample."""

from __future__ import annotations

import zlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.stats.arrays import Floats


def values_of(data: Dataset) -> Floats:
    assert data.values is not None
    return data.values


def column_of(data: Dataset, name: str) -> Floats:
    return values_of(data)[:, data.columns.index(name)]


def is_nominal(data: Dataset, name: str) -> bool:
    return name in data.labelled and name not in data.ordinal


def shuffled(data: Dataset) -> Dataset:
    """In a random order that depends neither on the order of the file nor on what categories are called."""
    by_content, by_code = np.zeros((2, data.rows), dtype=np.uint64)
    if data.weights is not None:
        by_content = _hashed(by_content, data.weights.round(9))
    if data.groups is not None:
        by_code = _hashed(by_code, data.groups.astype(float))
    for name, column in zip(data.columns, values_of(data).T, strict=True):
        if is_nominal(data, name):
            _, level, counts = np.unique(column, return_inverse=True, return_counts=True)
            by_content, by_code = _hashed(by_content, counts[level].astype(float)), _hashed(by_code, column)
        else:
            by_content = _hashed(by_content, column)
    data = data.taking(np.lexsort([by_code, by_content])[np.random.default_rng(0).permutation(data.rows)])
    if data.groups is None:
        return data
    return replace(data, groups=np.unique(data.groups, return_index=True)[1].argsort().argsort()[data.groups])


def bootstrapped(data: Dataset, seed: int, number: int) -> Dataset:
    if data.values is None:
        raise InputError(f"{data.name}: --bootstrap needs rows, not a covariance matrix")
    data = shuffled(data)
    random = np.random.default_rng([seed, number, zlib.crc32(np.nan_to_num(values_of(data)).tobytes())])
    if data.groups is None:
        return data.taking(random.integers(data.rows, size=data.rows))
    groups = np.split(np.argsort(data.groups, kind="stable"), np.cumsum(np.bincount(data.groups))[:-1])
    drawn = [groups[each] for each in random.integers(len(groups), size=len(groups))]
    return replace(
        data.taking(np.concatenate(drawn)), groups=np.repeat(range(len(drawn)), list(map(len, drawn)))
    )


def _hashed(keys: np.ndarray, column: Floats) -> np.ndarray:
    bits = np.where(np.isnan(column), np.inf, column + 0.0).view(np.uint64)
    keys = (keys ^ bits ^ bits >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray(keys ^ keys >> np.uint64(29))


def with_groups(data: Dataset, drawn: Collection[str]) -> Dataset:
    """With the groups as a variable, under each of their names that is drawn."""
    names = [name for name in data.grouped_by if name in drawn and name not in data.columns]
    if not names or data.groups is None:
        return data
    return replace(
        data,
        columns=(*data.columns, *names),
        discrete=data.discrete + (True,) * len(names),
        values=np.column_stack([values_of(data), *[data.groups] * len(names)]),
        labelled=data.labelled.union(names),
    )
