"""Files that each held the cause at one value are the arms of one experiment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satcausal.dataset import Dataset
from satcausal.models.interventions.stacking import stacked
from satcausal.names import natural_order
from satcausal.stats.regression.columns import is_discrete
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
    stack = stacked([data for _, data in arms])
    levels = np.concatenate([np.full(data.rows, values.index(value)) for value, data in arms])
    return replace(
        stack,
        name=", ".join(data.name for _, data in arms),
        columns=(cause, outcome),
        discrete=(True, is_discrete(stack, outcome)),
        values=np.column_stack([levels, column_of(stack, outcome)]),
        labelled=stack.labelled | {cause},
        categories={**stack.categories, cause: values},
        do=(cause,),
        logged=stack.logged - {cause},
        strata=None,
    )
