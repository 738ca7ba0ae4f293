"""Notes on columns that look like counts, weights, groups or codes, and were not declared so."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from satcausal.model.dataset import MAX_LEVELS
from satcausal.model.names import quoted
from satcausal.problem.splitting import Split
from satcausal.readers.tables.table import Column, Floats

_COUNTS = re.compile(r"(.*[_ .])?(freq|frequency|counts?|n|mult|cases|weights?|wt)", re.IGNORECASE)
_WEIGHTS = re.compile(
    r"_weights?|weights|wgt|wght|[pfd]weight|fnlwgt|pspwght|perwt|hhwt|asecwt|wtss(all)?|wt(int|mec)\w+"
    r"|(sampl(e|ing)|samp|survey|svy|person|household|hh|case|design|ipw?)[_ .]?(weights?|wgt|wt)",
    re.IGNORECASE,
)
"""A plain "weight" is more often a body's. The odd ones are those of well-known surveys."""
_GROUPS = re.compile(
    r"(.*[_ .])?(id|subject|participant|patient|person|firm|household|family|school|site|cluster|psu)(_?id)?",
    re.IGNORECASE,
)
_FEWEST_LEVELS = 8
_CELLS_PER_ROW = 100
"""A table of counts may leave out its empty cells."""
_CLEAR = 8
"""How many of its standard deviations an F statistic must lie above 1."""
_MEDIAN_CHI_SQUARED = 0.455
_ROWS_TO_JUDGE = 20_000


def on_lookalikes(split: Split, usable: Collection[str]) -> Iterator[str]:
    """`usable` are the columns that became variables. Those with a stated type are taken at their word."""
    (table, parts), places = split, np.zeros(len(split.table.lines))
    for place, part in enumerate(parts):
        places[part.rows] = place
    conditions = [Column(places, tuple(part.name for part in parts))] if len(parts) > 1 else []
    columns, positions = [*map(table.columns.__getitem__, usable), *conditions], dict(zip(usable, count()))
    for name, column in table.columns.items():
        position = positions.get(name, len(columns))
        others = columns[:position] + columns[position + 1 :]
        is_number = name in usable and not (column.words or column.type)
        subject, flag = f'{table.name}: "{name}"', quoted(name)
        if is_number and "counts" not in table.roles and _are_counts(name, column.values, others):
            yield (
                f"{subject} was read as a variable. If it counts cases, the result is void: use --counts {flag}."
            )
        elif is_number and "weights" not in table.roles and _WEIGHTS.fullmatch(name):
            yield f"{subject} was read as a variable. If it holds sampling weights, use --weights {flag}."
        elif "groups" not in table.roles and _are_groups(name, column, others):
            yield (
                f"{subject} looks like groups: rows that share a value of it resemble each other, which can show"
                f" links that are not there. If they are of one subject, firm or site, use --groups {flag}."
            )
        elif is_number and _are_codes(column.values, others):
            yield (
                f"{subject} was read as a quantity, but its neighbouring values are no more alike than distant ones."
                f" If they are codes for categories, use --discrete {flag}."
            )


def _are_counts(name: str, values: Floats, others: list[Column]) -> bool:
    """A table of counts has one row for each combination of the other columns, whose values repeat."""
    if not _COUNTS.fullmatch(name) or len(others) < 2 or not _are_whole(values) or (values < 0).any():
        return False
    sizes = [len(np.unique(each.values)) for each in others]
    is_table = 2 * max(sizes) <= len(values) and math.prod(sizes) <= _CELLS_PER_ROW * len(values)
    return is_table and _is_key(*(each.values for each in others))


def _are_groups(name: str, column: Column, others: list[Column]) -> bool:
    """It is named like a unit, or is the label of a panel: with one other column, it tells all rows apart."""
    values = column.values
    if not (_GROUPS.fullmatch(name) or len(column.words) >= _FEWEST_LEVELS) or not _are_whole(values):
        return False
    periods = (each.values for each in others if len(np.unique(each.values)) <= 2 * _largest_level(values))
    is_unit = _GROUPS.fullmatch(name) or any(_is_key(values, period) for period in periods)
    return bool(is_unit) and any(_anovas(values, others))


def _are_codes(values: Floats, others: list[Column]) -> bool:
    glance = values[:_ROWS_TO_JUDGE]
    if not _are_whole(glance) or len(np.unique(glance)) > MAX_LEVELS:
        return False
    erratic = map(_is_erratic, _anovas(values, others))
    return next(erratic, False) and all(erratic)


class _Anova(NamedTuple):
    means: Floats
    sizes: Floats
    between: float
    within: float
    """Mean squares."""


def _anovas(levels: Floats, others: list[Column]) -> Iterator[_Anova]:
    """For each column of numbers whose mean clearly differs between the levels."""
    for other in (each.values[:_ROWS_TO_JUDGE] for each in others if not each.words):
        present = ~np.isnan(levels[:_ROWS_TO_JUDGE] + other)
        _, codes, sizes = np.unique(levels[:_ROWS_TO_JUDGE][present], return_inverse=True, return_counts=True)
        if not _FEWEST_LEVELS <= len(sizes) <= len(codes) / 2:
            continue
        # Ranks, so that no outlier passes for a level of its own.
        ranks = np.searchsorted(np.sort(other[present]), other[present])
        means = np.bincount(codes, ranks) / sizes
        between = sizes @ (means - ranks.mean()) ** 2 / (len(sizes) - 1)
        within = ((ranks - means[codes]) ** 2).sum() / (len(codes) - len(sizes))
        spread = np.sqrt(2 / (len(sizes) - 1) + 2 / (len(codes) - len(sizes)))
        if between > within * (1 + _CLEAR * spread):
            yield _Anova(means - ranks.mean(), sizes.astype(float), between, within)


def _is_erratic(anova: _Anova) -> bool:
    """Whether a parabola misses most of how the means differ, and adjacent levels differ about as much as any."""
    means, sizes, between, within = anova
    missed = np.polyfit(np.linspace(-1, 1, len(means)), means, 2, w=np.sqrt(sizes), full=True)[1].sum()
    adjacent = np.median(np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])) / _MEDIAN_CHI_SQUARED
    return bool(2 * missed > sizes @ means**2 and adjacent - within > (between - within) / 3)


def _are_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def _is_key(*columns: Floats) -> bool:
    return len(np.unique(np.column_stack(columns), axis=0)) == len(columns[0])


def _largest_level(values: Floats) -> int:
    return int(np.unique(values, return_counts=True)[1].max())
