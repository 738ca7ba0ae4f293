"""Finds a variable that another's categories determine, as a state does its region, or a label its code."""

from __future__ import annotations

import numpy as np
from scipy.special import entr

from satcausal.data.screening.subject import Subject
from satcausal.io.tables.table import Column, Floats
from satcausal.names import natural_order, quoted

_NO_CHANCE = 30.0
"""In nats: how unlikely it must be that a column is constant within the categories by chance."""
_ROWS_TO_GLANCE_AT = 200


def without_repeated_labels(subject: Subject) -> Subject:
    """Leaves out one of the two, since each would make the other look unrelated to everything."""
    targets = {name for part in subject.parts for name in part.targets}
    for name in natural_order(subject.variables):
        if name in subject.left_out or not _has_labels(column := subject.table.columns[name]):
            continue
        for other in _determined(subject, name):
            is_mutual = _determines(subject.table.columns[other].values, column.values)
            # Numbers have an order to offer, which words lack.
            order = (
                [name, other] if column.words and not subject.table.columns[other].words else [other, name]
            )
            spare = (each for each in (order if is_mutual else [other]) if not subject.is_named(each))
            if (lost := next((each for each in spare if each not in targets), None)) is None:
                continue
            kept = other if lost == name else name
            advice = "choose with --columns" if is_mutual else f"use --groups {quoted(name)}"
            subject = subject.without_column(lost, f'following from "{kept}"').noting(
                f'"{lost}" follows from "{kept}" in every row, so it is left out. To keep it instead, {advice}.'
            )
            if lost == name:
                break
    return subject


def _has_labels(column: Column) -> bool:
    if column.words or column.type == "discrete":
        return True
    return len(np.unique(column.values[:_ROWS_TO_GLANCE_AT], equal_nan=True)) <= 2 and not column.is_constant


def _determined(subject: Subject, name: str) -> list[str]:
    variables = subject.variables
    labels, others = variables[name].values, natural_order(variables.keys() - {name})
    glance = np.argsort(labels[:_ROWS_TO_GLANCE_AT], kind="stable")
    goes_on = np.diff(labels[glance]) == 0
    return [
        other
        for other in others
        if not (np.abs(np.diff(variables[other].values[glance])[goes_on]) > 0).any()
        and _determines(labels, variables[other].values)
    ]


def _determines(labels: Floats, values: Floats) -> bool:
    """Wherever both are known, and they are known in the same rows."""
    rows = ~np.isnan(values)
    if (np.isnan(labels) == rows).any() or not rows.any():
        return False
    cells, counts = np.unique([labels[rows], values[rows]], axis=1, return_counts=True)
    if len(np.unique(cells[0])) < len(counts):
        return False
    shares = np.bincount(np.unique(cells[1], return_inverse=True)[1], counts) / rows.sum()
    return bool((rows.sum() - len(counts)) * entr(shares).sum() > _NO_CHANCE)
