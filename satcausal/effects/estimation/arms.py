"""Files that each held the cause at one value are the arms of one experiment."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from satcausal.dataset import Dataset
from satcausal.names import natural_order
from satcausal.stats.arrays import Floats
from satcausal.stats.regression.columns import Codes, is_discrete
from satcausal.stats.rows import column_of

_UNTOUCHED = "left alone"


def joined_arms(cause: str, outcome: str, datasets: Sequence[Dataset]) -> Dataset | None:
    """One data set of the two variables. A lone knock-out is compared with the rows in which nothing was set.

    Arms are of one batch. None if there is nothing to compare, or some experiment varied the cause by itself.
    """
    having = [data for data in datasets if outcome in data.columns and data.values is not None]
    if any(cause in data.do and cause in data.columns for data in having):
        return None
    plain = [data for data in having if not (data.contexts or data.soft) and set(data.given) <= set(data.do)]
    batches = natural_order(data.batch for data in plain)
    joined = (_joined(cause, outcome, [data for data in plain if data.batch == batch]) for batch in batches)
    return max(filter(None, joined), key=lambda data: data.rows, default=None)


def _joined(cause: str, outcome: str, plain: Sequence[Dataset]) -> Dataset | None:
    arms = [(data.held[cause], data) for data in plain if data.do == (cause,) and cause in data.held]
    values = natural_order(value for value, _ in arms)
    if len(values) == 1:
        arms += [(_UNTOUCHED, data) for data in plain if not data.do]
        values = (_UNTOUCHED, *values)
    if len({value for value, _ in arms}) < 2:
        return None
    parts = [data for _, data in arms]
    words = tuple(dict.fromkeys(word for data in parts for word in data.categories.get(outcome, ())))
    blocks = [
        np.column_stack([np.full(data.rows, values.index(value)), _renumbered(data, outcome, words)])
        for value, data in arms
    ]
    return Dataset(
        ", ".join(data.name for data in parts),
        (cause, outcome),
        (True, all(is_discrete(data, outcome) for data in parts)),
        sum(map(len, blocks)),
        np.vstack(blocks),
        labelled=parts[0].labelled & {outcome} | {cause},
        ordinal=parts[0].ordinal & {outcome},
        categories={cause: values, outcome: words},
        do=(cause,),
        logged=parts[0].logged & {outcome},
        weights=_joined_weights(parts),
        groups=_joined_groups(parts),
    )


def _joined_weights(parts: Sequence[Dataset]) -> Floats | None:
    if all(data.weights is None for data in parts):
        return None
    return np.concatenate([np.ones(data.rows) if data.weights is None else data.weights for data in parts])


def _joined_groups(parts: Sequence[Dataset]) -> Codes | None:
    """Arms are taken to have no group in common."""
    if all(data.groups is None for data in parts):
        return None
    codes = [np.arange(data.rows) if data.groups is None else data.groups for data in parts]
    starts = np.cumsum([0, *(each.max() + 1 for each in codes)])
    return np.concatenate([each + start for each, start in zip(codes, starts, strict=False)])


def _renumbered(data: Dataset, name: str, words: Sequence[str]) -> Floats:
    column = column_of(data, name)
    renumbered = column.copy()
    for number, word in enumerate(data.categories.get(name, ())):
        renumbered[column == number] = words.index(word)
    return renumbered
