"""Puts the rows of several data sets into one, which remembers where each row came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from satcausal.dataset import Dataset
from satcausal.names import natural_order
from satcausal.stats.arrays import Floats
from satcausal.stats.rows import column_of, values_of
from satcausal.wording import counted


def stacked(datasets: Sequence[Dataset]) -> Dataset:
    """A variable that was held becomes a constant column, and one that was not measured is missing.

    The result has no targets. Its `strata` give each row's data set.
    """
    names = natural_order(name for data in datasets for name in (*data.columns, *data.do))
    words: dict[str, tuple[str, ...]] = {}
    for name in {name for data in datasets for name in data.categories}:
        # The fullest list goes first, since it has the order of an ordinal column.
        lists = sorted((_words(data, name) for data in datasets), key=len, reverse=True)
        words[name] = tuple(dict.fromkeys(word for each in lists for word in each))
    logged = frozenset(name for data in datasets for name in data.logged)
    values = np.vstack([_aligned(data, names, words, logged) for data in datasets])
    discrete = {
        name for data in datasets for name, each in zip(data.columns, data.discrete, strict=True) if each
    }
    strata = np.repeat(np.arange(len(datasets)), [data.rows for data in datasets])
    weights = groups = None
    if any(data.weights is not None for data in datasets):
        weights = np.concatenate(
            [np.ones(data.rows) if data.weights is None else data.weights for data in datasets]
        )
    if any(data.groups is not None for data in datasets):
        own = np.concatenate(
            [np.arange(data.rows) if data.groups is None else data.groups for data in datasets]
        )
        groups = np.unique(strata * len(own) + own, return_inverse=True)[1]
    return Dataset(
        f"{counted(len(datasets), 'data set')} pooled",
        names,
        tuple(name in discrete for name in names),
        len(values),
        values,
        labelled=frozenset(name for data in datasets for name in data.labelled),
        ordinal=frozenset(name for data in datasets for name in data.ordinal),
        categories=words,
        logged=logged,
        weights=weights,
        groups=groups,
        efficiency=len(values) / sum(data.rows / data.efficiency for data in datasets),
        strata=strata,
    )


def _words(data: Dataset, name: str) -> tuple[str, ...]:
    """What each number of a column stands for. Where another data set has words, numbers are words too."""
    if name in data.categories:
        return data.categories[name]
    if name in data.columns:
        return tuple(f"{value:g}" for value in np.unique(column_of(data, name)) if not np.isnan(value))
    return (data.held[name],) if name in data.held else ()


def _aligned(
    data: Dataset, names: Sequence[str], words: Mapping[str, tuple[str, ...]], logged: frozenset[str]
) -> Floats:
    values, places = np.full((data.rows, len(names)), np.nan), {name: at for at, name in enumerate(names)}
    values[:, [places[name] for name in data.columns]] = values_of(data)
    for name in words.keys() & data.columns:
        column, codes = values[:, places[name]], [words[name].index(word) for word in _words(data, name)]
        present = ~np.isnan(column)
        own = (
            column[present] if name in data.categories else np.unique(column[present], return_inverse=True)[1]
        )
        column[present] = np.array(codes)[own.astype(int)]
    for name in data.held.keys() & set(names) - set(data.columns):
        with suppress(ValueError):  # The level stays unknown, as that of 0 does among logarithms.
            level = words[name].index(data.held[name]) if name in words else float(data.held[name])
            values[:, places[name]] = (np.log(level) if level > 0 else np.nan) if name in logged else level
    return values
