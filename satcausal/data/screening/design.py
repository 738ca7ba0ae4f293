"""Finds columns that describe the rows and are no measurements: counts, weights, units, batches and codes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtrc

from satcausal.data.screening.subject import Subject, normal_scores
from satcausal.dataset import HARMLESS_INFLATION, MAX_LEVELS
from satcausal.errors import InputError
from satcausal.independence import MAX_CATEGORIES
from satcausal.io.tables.table import Column, Floats
from satcausal.names import quoted

Reading = Literal["units", "batches", "categories"]

_COUNTS = re.compile(r"(.*[_ .])?(freq|frequency|counts?|n|mult|cases)|_weights?", re.IGNORECASE)
_WEIGHTS = re.compile(
    r"_weights?|weights|wgt|wght|[pfd]weight|fnlwgt|pspwght|perwt|hhwt|asecwt|wtss(all)?|wt(int|mec)\w+"
    r"|(sampl(e|ing)|samp|survey|svy|person|household|hh|case|design|ipw?)[_ .]?(weights?|wgt|wt)",
    re.IGNORECASE,
)
"""A plain "weight" is more often a body's. The odd ones are those of well-known surveys."""
_UNITS = re.compile(
    r"(.*[_ .])?(id|subject|participant|patient|person|firm|household|family|school|site|cluster|psu)(_?id)?",
    re.IGNORECASE,
)
_BATCHES = re.compile(
    r"(.*[_ .])?(lane|plate|batch|donor|chip|flow_?cell|replicate)([_ .]?(id|no|number))?", re.IGNORECASE
)
_ANSWERS = {"0", "1", "no", "yes", "false", "true", "n", "y"}
"""A "donor" with only these values tells who gave."""
_CELLS_PER_ROW = 100
"""A table of counts may leave out its empty cells."""
_FEWEST_LEVELS, _FEWEST_UNITS, _ROWS_PER_LEVEL = 8, 20, 5
_CLEAR = 8
"""How many of its standard deviations an F statistic must lie above 1."""
_UNEVEN = 1e-4
"""The level of the tests that weights or batches are unrelated to the rest."""
_HARMFUL_INFLATION = 2.0
"""From here, it is better to give up a quantity's slope for an effect of each level."""
_MEDIAN_CHI_SQUARED = 0.455
_ROWS_TO_JUDGE, _COLUMNS_TO_JUDGE = 20_000, 60


class _Anova(NamedTuple):
    """How the levels of one column differ, in each variable in which they clearly do."""

    inflation: float
    """The design effect of the two variables in which the levels differ most, beyond a smooth curve for numbers."""
    is_erratic: bool
    """Whether neighbouring levels differ about as much as any, in all those variables."""


class DesignColumns:
    def __init__(self, subject: Subject, is_for_tests: bool) -> None:
        self._subject, self._table = subject, subject.table
        self._most_categories = MAX_CATEGORIES if is_for_tests else MAX_LEVELS

    def readings(self, may_group: bool) -> Iterator[tuple[str, Reading]]:
        """Raises for a column that may hold counts or weights, since nothing in the values can tell."""
        subject = self._subject
        for name, column in self._table.columns.items():
            is_free, is_variable = not subject.is_named(name), name not in subject.left_out
            if subject.is_stated(name):
                continue
            if is_free and is_variable and not column.words:
                self._refuse_counts_and_weights(name, column.values)
            if not column.words and not _are_whole(column.values):
                continue
            if is_free and self._holds_batches(name, column):
                yield name, "batches"
            elif reading := self._clusters(name, column, may_group and is_free, is_variable):
                yield name, reading

    def _refuse_counts_and_weights(self, name: str, values: Floats) -> None:
        if self._table.roles.keys() & {"counts", "weights"} or (values < 0).any():
            return
        if _COUNTS.fullmatch(name) and _are_whole(values) and self._has_a_row_for_each_cell(name):
            cause, flag = "how many cases each row stands for", "--counts"
        elif _WEIGHTS.fullmatch(name) and self._is_related(name):
            cause, flag = "sampling weights", "--weights"
        else:
            return
        raise InputError(
            f'{self._table.name}: column "{name}" may hold {cause}, and that changes the answer',
            hint=f"if it does, use {flag} {quoted(name)}; if it is a variable, use --continuous {quoted(name)}",
        )

    def _has_a_row_for_each_cell(self, name: str) -> bool:
        others = [column.values for key, column in self._subject.variables.items() if key != name]
        others += [self._subject.places.astype(float)] * (len(self._subject.parts) > 1)
        sizes, rows = [len(np.unique(each)) for each in others], len(self._table.lines)
        is_table = len(others) > 1 and 2 * max(sizes) <= rows and math.prod(sizes) <= _CELLS_PER_ROW * rows
        return is_table and _is_key(*others)

    def _is_related(self, name: str) -> bool:
        """Whether the weights go with some variable, or with the product of two."""
        names, scores = self._scores
        own = normal_scores([self._table.columns[name].values[:_ROWS_TO_JUDGE]])
        others = np.hstack([np.ones_like(own), scores[:, np.array(names) != name]])
        sums, squares = (own * others).T @ others, (own**2 * others**2).T @ others**2
        return bool(chdtrc(1, (sums**2 / np.maximum(squares, 1e-9)).max()) < _UNEVEN)

    def _holds_batches(self, name: str, column: Column) -> bool:
        """It is named so, or each of several experiments has only one of its values while the controls have more."""
        experiments = [part for part in self._subject.parts if part.targets]
        if not (_BATCHES.fullmatch(name) or (len(experiments) > 2 and column.words)):
            return False
        words = {word.casefold() for word in column.as_words().trimmed().words}
        if not 1 < len(words) <= len(column.values) / 2 or words <= _ANSWERS:
            return False
        if _BATCHES.fullmatch(name):
            return True
        sizes = {part: len(np.unique(column.values[part.rows])) for part in self._subject.parts}
        is_nested = all(
            sizes[part] == 1 < len(part.rows) and name not in part.targets for part in experiments
        )
        return is_nested and max(sizes.values()) > 1

    def _clusters(self, name: str, column: Column, may_group: bool, is_variable: bool) -> Reading | None:
        """Rows that share a value may resemble each other in ways that no curve in that value describes."""
        count, rows = len(np.unique(column.values)), len(column.values)
        if not _FEWEST_LEVELS <= count <= rows / 2 or not (anova := self._anova(name, column)):
            return None
        if not (column.words or anova.is_erratic or anova.inflation > _HARMFUL_INFLATION):
            return None
        are_categories = is_variable and count <= min(self._most_categories, rows / _ROWS_PER_LEVEL)
        if may_group and "groups" not in self._table.roles:
            is_unit = (column.words or anova.is_erratic) and (
                _UNITS.fullmatch(name) or self._has_periods(column)
            )
            if is_unit and (count >= _FEWEST_UNITS or not are_categories):
                return "units"
            if (
                not are_categories
                and anova.inflation > HARMLESS_INFLATION
                and (column.words or anova.is_erratic)
            ):
                return "units"
        return "categories" if are_categories and not (column.words or column.type) else None

    def _has_periods(self, column: Column) -> bool:
        """Whether it is the label of a panel: with one other column of fewer values, it tells all rows apart."""
        counts = np.unique(column.values, return_counts=True)[1]
        others = (each.values for each in self._table.columns.values() if each is not column)
        most = min(2 * counts.max(), len(counts) - 1 if not column.words else math.inf)
        return any(_is_key(column.values, each) for each in others if len(np.unique(each)) <= most)

    def _anova(self, name: str, column: Column) -> _Anova | None:
        names, scores = self._scores
        values = column.values[:_ROWS_TO_JUDGE]
        scores = scores[~np.isnan(values)][:, np.array(names) != name]
        _, levels, sizes = np.unique(values[~np.isnan(values)], return_inverse=True, return_counts=True)
        count, rows = len(sizes), len(levels)
        if not scores.size or not _FEWEST_LEVELS <= count <= rows / 2:
            return None
        scores = scores - scores.mean(axis=0)
        means = csr_array((1 / sizes[levels], (levels, np.arange(rows)))) @ scores
        between = sizes @ means**2 / (count - 1)
        within = ((scores**2).sum(axis=0) - between * (count - 1)) / (rows - count)
        bar = 1 + _CLEAR * math.sqrt(2 / (count - 1) + 2 / (rows - count))
        if not (differs := between > within * bar + 1e-9).any():
            return None
        means, between, within = means[:, differs], between[differs], within[differs]
        kinks = np.diff(means, 2, axis=0) ** 2 / np.convolve(1 / sizes, [1, 4, 1], "valid")[:, None]
        rough = between if column.words else np.median(kinks, axis=0) / _MEDIAN_CHI_SQUARED
        excess = np.maximum(rough - within, 0) * (rough > within * bar) * count / rows
        shares = np.sort(np.r_[0, excess / np.maximum(excess + within, 1e-9)])
        missed = np.polyfit(np.linspace(-1, 1, count), means, 2, w=np.sqrt(sizes), full=True)[1]
        is_erratic = (2 * missed > sizes @ means**2) & (rough - within > (between - within) / 3)
        return _Anova(1 + (rows / count - 1) * shares[-1] * shares[-2], bool(is_erratic.all()))

    @cached_property
    def _scores(self) -> tuple[list[str], Floats]:
        """Of the variables that have an order, or two values."""
        variables = self._subject.variables
        names = [name for name, each in variables.items() if len(each.words) < 3 or each.type == "ordinal"]
        names = names[:: len(names) // _COLUMNS_TO_JUDGE + 1]
        columns = [variables[name].values[:_ROWS_TO_JUDGE] for name in names]
        return names, normal_scores(columns or [np.zeros(min(len(self._table.lines), _ROWS_TO_JUDGE))])[
            :, : len(names)
        ]


def read_as(subject: Subject, name: str, reading: Reading, needs_independence: bool) -> Subject:
    column, flag = subject.table.columns[name], quoted(name)
    if reading == "categories":
        return subject.with_column(name, replace(column, type="discrete")).noting(
            f'"{name}" was read as categories, since rows that share a value are alike and its neighbouring values'
            f" are not. If it is a quantity, use --continuous {flag}."
        )
    if reading == "batches":
        return _in_batches(subject, name)
    if "groups" in subject.table.roles:
        return subject
    if needs_independence:
        is_first = np.isnan(column.values)
        for part in subject.parts:
            is_first[part.rows[np.unique(column.values[part.rows], return_index=True)[1]]] = True
        subject, action = subject.keeping(is_first), "one row of each is tested"
    else:
        table = replace(subject.table, roles=subject.table.roles | {"groups": column}, grouped_by=(name,))
        subject, action = replace(subject, table=table), f"they are groups, as with --groups {flag}"
    return subject.without_column(name, "the groups of the rows").noting(
        f'rows that share a value of "{name}" resemble each other, so {action}. To keep it as a variable, use'
        f" --discrete {flag} or --continuous {flag}."
    )


def _in_batches(subject: Subject, name: str) -> Subject:
    """Where batches differ in their experiments, each is compared with its own controls."""
    column = subject.table.columns[name]
    cells = csr_array(
        (np.ones(len(column.values)), (subject.places, np.unique(column.values, return_inverse=True)[1]))
    ).toarray()
    expected = np.outer(cells.sum(axis=1), cells.sum(axis=0)) / cells.sum()
    p = chdtrc((cells.shape[0] - 1) * (cells.shape[1] - 1), ((cells - expected) ** 2 / expected).sum())
    if not (any(part.targets for part in subject.parts) and p < _UNEVEN):
        return subject
    parts = [
        replace(
            part, name=f"{part.name} ({name} = {value})", rows=rows, batch=f"{part.batch} {value}".strip()
        )
        for part in subject.parts
        for value, rows in subject.table.groups(name, part.rows).items()
    ]
    return (replace(subject, parts=parts).without_column(name, "the batches of the rows")).noting(
        f'the experiments differ by "{name}", so each is compared only with the rows of its own {name}. To keep it as'
        f" a variable, use --discrete {quoted(name)}."
    )


def _are_whole(values: Floats) -> bool:
    return not (values[:_ROWS_TO_JUDGE] % 1 > 0).any()


def _is_key(*columns: Floats) -> bool:
    return len(np.unique(np.column_stack(columns), axis=0)) == len(columns[0])
