"""Finds columns that describe the rows and are no measurements: counts, weights, and the batches of a screen."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from satcausal.data.screening.subject import ROWS_TO_JUDGE, Subject, are_whole, count_distinct, normal_scores
from satcausal.errors import InputError
from satcausal.io.tables.table import Column
from satcausal.names import quoted

_COUNTS = re.compile(r"(.*[_ .])?freq(uency)?|counts?|n|mult|cases|_weights?", re.IGNORECASE)
_WEIGHTS = re.compile(
    r"_weights?|weights|wgt|wght|[pfd]weight|fnlwgt|pspwght|perwt|hhwt|asecwt|wtss(all)?|wt(int|mec)\w+"
    r"|(sampl(e|ing)|samp|survey|svy|person|household|hh|case|design|ipw?)[_ .]?(weights?|wgt|wt)",
    re.IGNORECASE,
)
"""A plain "weight" is more often a body's. The odd ones are those of well-known surveys."""
_BATCHES = re.compile(
    r"(seq(uencing)?[_ .])?(lane|plate|batch|donor|chip|flow_?cell|replicate)([_ .]?(id|no|number))?",
    re.IGNORECASE,
)
_CELLS_PER_ROW = 100
"""A table of counts may leave out its empty cells."""
_LEVEL = 1e-4
"""Of the tests that weights or batches are unrelated to the rest."""


def refuse_counts_and_weights(subject: Subject) -> None:
    """Nothing in their values tells such columns from variables, so the user must."""
    if subject.table.roles.keys() & {"counts", "weights"}:
        return
    for name, values in subject.quantities.items():
        if _COUNTS.fullmatch(name) and are_whole(values) and _has_a_row_for_each_cell(subject, name):
            cause, flag = "how many cases each row stands for", "--counts"
        elif _WEIGHTS.fullmatch(name) and _is_related(subject, name):
            cause, flag = "sampling weights", "--weights"
        else:
            continue
        if not (subject.is_named(name) or (values < 0).any()):
            raise InputError(
                f'{subject.table.name}: column "{name}" may hold {cause}, and that changes the answer',
                hint=f"if it does, use {flag} {quoted(name)}; if it is a variable, use --continuous {quoted(name)}",
            )


def batch_columns(subject: Subject) -> Iterator[str]:
    """Those that are named so, and labels of which each of several experiments has only one."""
    experiments = [part for part in subject.parts if part.targets]
    for name, column in subject.table.columns.items() if experiments else ():
        is_labelled = column.words and len(experiments) > 2
        if not (_BATCHES.fullmatch(name) or is_labelled) or subject.is_named(name):
            continue
        sizes = {part: count_distinct(column.values[part.rows]) for part in subject.parts}
        is_nested = max(sizes.values()) > 1 and all(
            sizes[part] == 1 < len(part.rows) and name not in part.targets for part in experiments
        )
        if 1 < count_distinct(column.values) <= len(column.values) / 2 and (
            _BATCHES.fullmatch(name) or is_nested
        ):
            yield name


def in_batches(subject: Subject, name: str) -> Subject:
    """Where batches differ in their experiments, each is compared with its own controls."""
    keep = f"To take it as a variable like any other, use --discrete {quoted(name)}."
    if _is_balanced(subject, subject.table.columns[name]):
        return subject.noting(
            f'"{name}" is taken to be part of the design, so no measurement causes it. {keep}'
        )
    parts = [
        replace(
            part, name=f"{part.name} ({name} = {value})", rows=rows, batch=f"{part.batch} {value}".strip()
        )
        for part in subject.parts
        for value, rows in subject.table.groups(name, part.rows).items()
    ]
    return (replace(subject, parts=parts).without_column(name, "the batches of the rows")).noting(
        f'the experiments differ by "{name}", so each is compared only with the rows of its own {name}. {keep}'
    )


def _is_balanced(subject: Subject, column: Column) -> bool:
    """By Pearson's test of the parts against the column's levels."""
    levels = np.unique(column.values, return_inverse=True)[1]
    cells = np.zeros((len(subject.parts), levels.max() + 1))
    np.add.at(cells, (subject.places, levels), 1)
    expected = np.outer(cells.sum(axis=1), cells.sum(axis=0)) / cells.sum()
    freedom = (cells.shape[0] - 1) * (cells.shape[1] - 1)
    return not chdtrc(freedom, ((cells - expected) ** 2 / expected).sum()) < _LEVEL


def _has_a_row_for_each_cell(subject: Subject, name: str) -> bool:
    others = [column.values for key, column in subject.variables.items() if key != name]
    others += [subject.places.astype(float)] * (len(subject.parts) > 1)
    sizes, rows = list(map(count_distinct, others)), len(subject.table.lines)
    is_table = len(others) > 1 and 2 * max(sizes) <= rows and math.prod(sizes) <= _CELLS_PER_ROW * rows
    return is_table and count_distinct(*others) == rows


def _is_related(subject: Subject, name: str) -> bool:
    """Whether the weights go with some variable, or with the product of two."""
    own = normal_scores([subject.table.columns[name].values[:ROWS_TO_JUDGE]])
    others = np.hstack([np.ones_like(own), subject.scores_beside(name)])
    sums, squares = (own * others).T @ others, (own**2 * others**2).T @ others**2
    return bool(chdtrc(1, (sums**2 / np.maximum(squares, 1e-9)).max()) < _LEVEL)
