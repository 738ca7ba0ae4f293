"""Finds rows that belong together: by a column that names their unit, by codes, or by the values that they share."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from satcausal.data.screening.subject import (
    ROWS_TO_JUDGE,
    Subject,
    are_whole,
    count_distinct,
    labels_of,
    normal_scores,
    rows_of_whole_units,
)
from satcausal.dataset import HARMLESS_INFLATION
from satcausal.io.tables.table import Column, Floats
from satcausal.names import braced, quoted

_UNITS = re.compile(
    r"(.*(?<!per)[_ .])?(id|subject|participant|patient|person|user|household|family|animal|mouse|litter|cage|firm"
    r"|company|store|shop|farm|team|school|classroom|hospital|clinic|cent(er|re)|ward|site|village|district|county"
    r"|state|country|cluster|psu)(_?(id|name|code))?",
    re.IGNORECASE,
)
_FEWEST_LEVELS, _FEWEST_UNITS, _ROWS_PER_LEVEL = 8, 10, 5
_CLEAR = 8
"""How many of its standard deviations an F statistic must lie above 1."""
_HARMFUL_INFLATION = 2.0
"""From here, it is better to give up a quantity's slope for an effect of each level."""
_MEDIAN_CHI_SQUARED = 0.455
_LEVELS_OF_A_QUANTITY, _PAIRED_COLUMNS = 20, 8
_FEWER_PAIRS = 0.6
"""Two columns describe units if they have under this share of the distinct pairs that independent ones would."""
_NEARLY_A_COPY = 0.9


class _Anova(NamedTuple):
    """How the levels of one column differ, in the variables in which they clearly do."""

    inflation: float
    """The design effect for the two in which they differ most. For numbers, a smooth curve is taken out first."""
    is_erratic: bool
    """Whether the levels have no order, or neighbouring ones differ about as much as any."""
    has_traits: bool
    """Whether some variable is constant within each level, as the treatment is in a cluster-randomised trial."""

    @property
    def is_rough(self) -> bool:
        """Whether no curve describes the levels."""
        return self.is_erratic or self.inflation > _HARMFUL_INFLATION


def unit_columns(subject: Subject, most_categories: int) -> list[str]:
    """Those whose rows are alike, and that are named as units, label a panel, or are of no use as categories.

    The first gives the groups. Of patients in hospitals that is the hospital, but of subjects by months, the subject.
    """
    analysed = _analysed(subject) if "groups" not in subject.table.roles else ()
    units = {
        name: column.values
        for name, column, anova in analysed
        if not subject.is_named(name) and _is_unit(subject, name, column, anova, most_categories)
    }

    def rank(name: str) -> tuple[int, int]:
        return sum(_is_nested(units[name], other) for other in units.values()), -count_distinct(units[name])

    return sorted(units, key=rank)


def _is_nested(units: Floats, groups: Floats) -> bool:
    return count_distinct(units, groups) == count_distinct(units)


def _is_unit(subject: Subject, name: str, column: Column, anova: _Anova, most_categories: int) -> bool:
    is_harmful, is_called_one = anova.inflation > HARMLESS_INFLATION, bool(_UNITS.fullmatch(name))
    is_panel = (anova.is_erratic or is_harmful) and _has_periods(subject, column)
    has_traits = bool(column.words) and anova.has_traits
    if not _may_be_categories(subject, name, most_categories):
        is_called_one &= anova.is_rough or anova.has_traits
        return is_called_one or is_panel or has_traits or (anova.is_erratic and is_harmful)
    # Few levels may be a quantity's, as years of school are, so the name alone does not do.
    return count_distinct(column.values) >= _FEWEST_UNITS and (
        (is_called_one and anova.is_rough) or is_panel or has_traits
    )


def code_columns(subject: Subject, most_categories: int) -> Iterator[str]:
    """Those of whole numbers whose levels differ in ways that no curve describes."""
    groups = subject.table.roles.get("groups")
    for name, column, anova in _analysed(subject):
        # The levels of a group's own trait, such as a patient's age, differ as those groups do.
        is_trait = groups and _is_nested(groups.values, column.values)
        is_open = not (column.words or column.type or is_trait)
        if anova.is_rough and is_open and _may_be_categories(subject, name, most_categories):
            yield name


def as_categories(subject: Subject, name: str) -> Subject:
    return subject.with_column(name, replace(subject.table.columns[name], type="discrete")).noting(
        f'"{name}" was read as categories, since rows that share a value are alike and its neighbouring values'
        f" are not. If it is a quantity, use --continuous {quoted(name)}."
    )


def in_units(subject: Subject, name: str, needs_independence: bool) -> Subject:
    column = subject.table.columns[name]
    if groups := subject.table.roles.get("groups"):
        is_nested = _is_nested(column.values, groups.values)
        return subject.without_column(name, "a label of units within the groups") if is_nested else subject
    subject = _grouped(subject, column, (name,), needs_independence)
    action = (
        "one row of each is tested"
        if needs_independence
        else f"they are groups, as with --groups {quoted(name)}"
    )
    return subject.without_column(name, "the groups of the rows").noting(
        f'rows that share a value of "{name}" resemble each other, so {action}. To keep it as a variable, use'
        f" --discrete {quoted(name)} or --continuous {quoted(name)}."
    )


def in_unnamed_units(subject: Subject, formulas: Collection[str], needs_independence: bool) -> Subject:
    """Rows that agree in two quantities beyond chance are of one unit, as after a join with a table of visits."""
    columns = {name: values for name, values in subject.quantities.items() if name not in formulas}
    levels = {name: count_distinct(values) for name, values in columns.items()}
    most = _FEWER_PAIRS * len(subject.table.lines)
    names = [name for name in columns if _LEVELS_OF_A_QUANTITY <= levels[name] <= most]
    for a, b in combinations(sorted(names, key=lambda name: -levels[name])[:_PAIRED_COLUMNS], 2):
        rows = rows_of_whole_units(columns[a])
        if _describe_units(columns[a][rows], columns[b][rows]):
            labels = labels_of(columns[a], columns[b]) + 0 * (columns[a] + columns[b])  # A gap stays a gap.
            action = (
                "one row of each is tested"
                if needs_independence
                else "only different units count as independent"
            )
            return _grouped(subject, Column(labels), (), needs_independence).noting(
                f"many rows have the same {braced((a, b))}, as if they were of one unit, so {action}. If a column"
                " names the units, use --groups. If each row is a case of its own, use --keep-rows."
            )
    return subject


def _describe_units(a: Floats, b: Floats) -> bool:
    is_complete = ~np.isnan(a + b)
    a, b = a[is_complete], b[is_complete]
    by_chance = count_distinct(a, np.random.default_rng(0).permutation(b))
    # Closely related columns, and those that are mostly 0 together, have few distinct pairs too.
    if len(a) < _LEVELS_OF_A_QUANTITY or count_distinct(a, b) > _FEWER_PAIRS * by_chance:
        return False
    _, first, sizes = np.unique(labels_of(a, b), return_index=True, return_counts=True)
    scores = normal_scores([a, b])
    if abs(scores.prod(axis=1).mean()) > _NEARLY_A_COPY or (sizes > 1).mean() <= 0.5:
        return False
    # A sum and a ratio of two rounded scores repeat too, but mostly at the usual values. A unit's size is its own.
    extremity, surplus = normal_scores([(scores[first] ** 2).sum(axis=1), sizes.astype(float)]).T
    is_lattice = extremity @ surplus < -_CLEAR * math.sqrt(len(sizes))
    return not is_lattice and len(sizes) <= 4 * max(map(count_distinct, (a, b)))


def _grouped(subject: Subject, labels: Column, names: tuple[str, ...], needs_independence: bool) -> Subject:
    if not needs_independence:
        table = replace(subject.table, roles=subject.table.roles | {"groups": labels}, grouped_by=names)
        return replace(subject, table=table)
    is_first = np.isnan(labels.values)
    for part in subject.parts:
        is_first[part.rows[np.unique(labels.values[part.rows], return_index=True)[1]]] = True
    return subject.keeping(is_first)


def _may_be_categories(subject: Subject, name: str, most: int) -> bool:
    values = subject.table.columns[name].values
    return name not in subject.left_out and count_distinct(values) <= min(most, len(values) / _ROWS_PER_LEVEL)


def _has_periods(subject: Subject, column: Column) -> bool:
    """Whether it is the label of a panel: with one other column of fewer values, it tells all rows apart."""
    counts = np.unique(column.values, return_counts=True)[1]
    most = min(2 * counts.max(), math.inf if column.words else len(counts) - 1)
    others = (each.values for each in subject.table.columns.values() if each is not column)
    return any(
        count_distinct(column.values, each) == len(each) for each in others if count_distinct(each) <= most
    )


def _analysed(subject: Subject) -> Iterator[tuple[str, Column, _Anova]]:
    for name, column in subject.table.columns.items():
        has_levels = (column.words or are_whole(column.values)) and not subject.is_stated(name)
        if has_levels and (anova := _anova(subject, name, column)):
            yield name, column, anova


def _anova(subject: Subject, name: str, column: Column) -> _Anova | None:
    values, chosen = column.values[:ROWS_TO_JUDGE], None
    if count_distinct(values) * _ROWS_PER_LEVEL > ROWS_TO_JUDGE:
        values = column.values[chosen := rows_of_whole_units(column.values)]
    _, levels, sizes = np.unique(values[~np.isnan(values)], return_inverse=True, return_counts=True)
    count, rows = len(sizes), len(levels)
    if not _FEWEST_LEVELS <= count <= rows / 2:
        return None
    scores = subject.scores_beside(name, chosen)[~np.isnan(values)]
    scores = scores - scores.mean(axis=0)
    means = csr_array((1 / sizes[levels], (levels, np.arange(rows)))) @ scores
    between = sizes @ means**2 / (count - 1)
    within = ((scores**2).sum(axis=0) - between * (count - 1)) / (rows - count)
    bar = 1 + _CLEAR * math.sqrt(2 / (count - 1) + 2 / (rows - count))
    if not (differs := between > within * bar + 1e-9).any():
        return None
    means, between, within = means[:, differs], between[differs], within[differs]
    # Second differences leave out a smooth curve, and keep each level's own shock.
    kinks = np.diff(means, 2, axis=0) ** 2 / np.convolve(1 / sizes, [1, 4, 1], "valid")[:, None]
    rough = between if column.words else np.median(kinks, axis=0) / _MEDIAN_CHI_SQUARED
    shares = np.sort(np.r_[0, (rough - within) * (rough > within * bar) * count / rows])
    missed = np.polyfit(np.linspace(-1, 1, count), means, 2, w=np.sqrt(sizes), full=True)[1]
    is_erratic = (2 * missed > sizes @ means**2) & (rough - within > (between - within) / 3)
    inflation = 1 + (rows / count - 1) * shares[-1] * shares[-2]
    return _Anova(inflation, bool(column.words or is_erratic.all()), bool((within < 1e-9).any()))
