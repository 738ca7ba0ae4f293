"""Which of the valid sets to adjust for."""

from __future__ import annotations

from functools import partial

import numpy as np

from satcausal.dataset import Dataset
from satcausal.effects.identification.absences import absences
from satcausal.effects.identification.adjustment import Target, mediators_in
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.graphs.bits import bitset, members
from satcausal.knowledge.formula import Biased
from satcausal.stats.regression.columns import ROWS_PER_TERM, is_discrete, levels, varies_within
from satcausal.stats.rows import column_of


def preferred_set(smallest: int, target: Target, data: Dataset, graphs: FittingGraphs) -> int:
    """One that the user named; or else the one that rests on the fewest discovered absences, and is most precise.

    The most precise are the other causes of the outcome and the mediators (Henckel, Perković and Maathuis, 2022).
    """
    graph, names = graphs.typical, graphs.typical.variables
    ends = names[target.cause], names[target.outcome]
    for atom in graphs.denied:
        if isinstance(atom, Biased) and (atom.cause, atom.outcome) == ends:
            stated = graph.node_set(atom.given) & ~target.design.given
            if not stated & ~target.choices and graphs.hold(target.formula(stated, graph)):
                return stated
    whole = bitset(node for node in members(target.choices) if not is_costly(data, names[node], ends[0]))
    usable = graphs.unaffected(target.cause, whole) | smallest
    causal = mediators_in(graph, target.cause, target.outcome) | 1 << target.outcome
    precise = usable & bitset(
        each for node in members(causal) for each in members(graph.neighbours()[1][node])
    )
    earlier = graphs.known_unaffected(target.cause, usable)
    candidates = [
        each
        for each in dict.fromkeys((precise, precise | smallest, smallest, precise | smallest | earlier))
        if (each == smallest or is_affordable(data, graph.names(each)))
        and not graphs.refuting(partial(target.is_valid, each))
    ]
    candidates.sort(key=lambda each: len(absences(target.formula(each, graph), graphs)))
    return next((each for each in candidates if graphs.hold(target.formula(each, graph))), smallest)


def is_costly(data: Dataset, name: str, cause: str) -> bool:
    """Whether to adjust for it would lose rows, or leave nothing of a cause that whole groups share."""
    if name in data.grouped_by and data.groups is not None:
        return not varies_within(data.groups, column_of(data, cause)).any()
    return data.values is not None and bool(np.isnan(column_of(data, name)).any())


def is_affordable(data: Dataset, names: tuple[str, ...]) -> bool:
    terms = sum(len(levels(data, name)) - 1 if is_discrete(data, name) else 1 for name in names)
    return terms * ROWS_PER_TERM <= data.rows
