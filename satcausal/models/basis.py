"""The columns that stand for each variable in regressions: the same in every data set, and for cause and effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from scipy.special import chdtri, ndtri

from satcausal.dataset import MAX_LEVELS, Dataset
from satcausal.models.heuristics import Heuristics
from satcausal.models.imputation import imputed
from satcausal.names import lag_of
from satcausal.runtime.clock import tick
from satcausal.stats.arrays import Flags, Floats, standardised
from satcausal.stats.association import LARGEST_MISSABLE
from satcausal.stats.robustness import self_normalised
from satcausal.stats.rows import column_of, is_nominal

Form = Literal["values", "ranks", "curve", "categories"]

ROWS_EXAMINED = 20_000
"""A curve too slight to show in so many rows is too slight to fake a link in millions."""
_FALSE_CURVES = 0.01
"""The chance that linear data get a curve anywhere."""
_OUTLIER_SHARE = 0.25
"""Ranks are used if one row holds this much of a column's variance, and far more than any normal row would."""
_ROWS_PER_REGRESSOR, _MOST_GRADES = 5, 7
_RIDGE = 1e-4


class Encoding:
    """It is chosen once, from all the tables. Their rows are in random order."""

    def __init__(self, tables: Sequence[Dataset], heuristics: Heuristics, stack: Dataset | None) -> None:
        """Experiments move values past those of any one table, so the ranks are also taken over their `stack`."""
        examined = [data.taking(np.arange(min(data.rows, ROWS_EXAMINED))) for data in tables]
        ordered = [(data, name) for data in tables for name in data.columns if not is_nominal(data, name)]
        pooled: dict[str, list[Floats]] = {}
        for data, name in ordered:
            tick()
            pooled.setdefault(name, []).append(_with_extremes(column_of(data, name)))
        if stack is not None:
            for name in pooled.keys() & stack.columns:
                pooled[name].append(_with_extremes(column_of(stack, name)))
        self._scores = {name: _score_table(np.concatenate(columns)) for name, columns in pooled.items()}
        dominated = {name for data, name in ordered if _has_outlier(column_of(data, name))}
        # Without ranks, a few bursts would be all that the rows of such a series count for.
        self._linear = {name for data in tables for name in data.linear} - dominated
        self._by_rank = heuristics.ranks and (bool(dominated) or sum(map(self._gain_by_rank, examined)) > 0)
        chance = _FALSE_CURVES / max(len(tables), 1)
        self._curved = {
            name for data in examined if heuristics.curves for name in self._non_linear(data, chance)
        }

    def columns(self, data: Dataset, name: str) -> Floats:
        """Rows by columns, with NaN in the rows that lack the variable."""
        tick()
        lines = self._lines(data, name)
        if name not in self._curved or is_nominal(data, name) or name in self._linear:
            return lines
        return np.column_stack([lines, _expansion(lines[:, 0], self._normal_scores(data, name))])

    def form(self, data: Dataset, name: str, width: int) -> Form:
        if is_nominal(data, name):
            return "categories"
        return (
            "curve"
            if width > 1
            else "ranks"
            if self._by_rank and data.values is not None and name not in self._linear
            else "values"
        )

    def _lines(self, data: Dataset, name: str) -> Floats:
        if is_nominal(data, name):
            return _indicators(column_of(data, name))
        return standardised(self._normal_scores(data, name) if self._by_rank else column_of(data, name))[
            :, None
        ]

    def _normal_scores(self, data: Dataset, name: str) -> Floats:
        column = column_of(data, name)
        if name in self._linear:
            return column
        return np.asarray(np.interp(column, *self._scores.get(name) or _score_table(_with_extremes(column))))

    def _gain_by_rank(self, data: Dataset) -> float:
        """How much more linear dependence there is by rank than by value, less a degree of freedom a column."""
        if not (names := [name for name in data.columns if not is_nominal(data, name)]):
            return 0
        by_rank, by_value = (
            _dependence([form(data, name) for name in names]) for form in (self._normal_scores, column_of)
        )
        return data.rows * (by_rank - by_value) - len(names)

    def _non_linear(self, data: Dataset, chance: float) -> set[str]:
        """The variables with a non-linear partial association, or whose spread depends on another."""
        blocks = [self._lines(data, name) for name in data.columns]
        # Gaps are filled for this step, since the pattern of gaps would itself pass for a curve.
        lines = standardised(imputed(np.column_stack(blocks)))
        owners = np.repeat(np.arange(len(blocks)), [each.shape[1] for each in blocks])
        products, chance = _products(lines, lines), chance / (len(blocks) * len(owners))
        graded = np.array([_is_graded(data, name) for name in data.columns])[owners]
        # Some people use the ends of every rating scale. That sets the spreads, and is no effect of one on another.
        unequal = _heteroscedastic(lines, products, owners, chance, data.groups)
        pairs = [owners[pair] for pair in unequal if not graded[pair].all()]
        # Where turbulence lasts from step to step, it sets the spreads, and curves would take it for links.
        lasts = data.past and any(
            len({lag_of(data.columns[each])[0] for each in pair}) == 1 for pair in pairs
        )
        curved = set() if lasts else {int(each) for pair in pairs for each in pair}
        for number, name in enumerate(data.columns):
            tick()
            own, column = owners == number, column_of(data, name)
            if (
                is_nominal(data, name)
                or name in self._linear
                or len(np.unique(column[~np.isnan(column)])) <= 2
            ):
                continue
            line = lines[:, own][:, 0]
            expansion = _expansion(line, np.interp(line, *_score_table(line)))
            # Grades cut at unequal places bend a straight relation, by an amount that grows with its strength.
            slight = np.minimum(np.abs(products[own][0]) / 2, LARGEST_MISSABLE) * (graded & graded[own])
            found = _curved_in(expansion, lines, products, own, slight, chance, data.groups)
            if spouses := set(owners[found].tolist()):
                # Both ends of a curve get one. Or else other variables would cling to the end with fewer coefficients.
                curved |= {number, *spouses}
        return {data.columns[number] for number in curved}


def _is_graded(data: Dataset, name: str) -> bool:
    column = column_of(data, name)
    return name in data.ordinal or 2 < len(np.unique(column[~np.isnan(column)])) <= _MOST_GRADES


def _with_extremes(column: Floats) -> Floats:
    column = column[~np.isnan(column)]
    step = -(-len(column) // ROWS_EXAMINED)
    return column if step <= 1 else np.r_[column[::step], column.min(), column.max()]


def _score_table(column: Floats) -> tuple[Floats, Floats]:
    """The distinct values, and their normal scores in standard units."""
    levels, counts = np.unique(column, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2) / len(column))
    scores -= np.average(scores, weights=counts)
    return levels, scores / (np.sqrt(np.average(scores**2, weights=counts)) or 1)


def _indicators(column: Floats) -> Floats:
    """One for each category but the commonest. Past the limit, the rarest are counted with that one."""
    levels, first, counts = np.unique(column[~np.isnan(column)], return_index=True, return_counts=True)
    kept = levels[np.lexsort([first, -counts])[1:MAX_LEVELS]]
    return standardised(np.where(np.isnan(column)[:, None], np.nan, column[:, None] == kept))


def _expansion(line: Floats, scores: Floats) -> Floats:
    """Uncorrelated columns for what a line leaves of a square and a cube. With few levels, there may be none."""
    present, squeezed = ~np.isnan(line), np.tanh(scores / 3)  # So that no row can dominate.
    rest = np.column_stack([squeezed * squeezed, squeezed * squeezed * squeezed])
    rest -= np.nanmean(rest, axis=0)
    rest -= np.outer(line, line[present] @ rest[present] / present.sum())
    variances, axes = np.linalg.eigh(_products(rest[present], rest[present]))
    is_left = variances > 1e-10
    return np.asarray(rest @ axes[:, is_left] / np.sqrt(variances[is_left]))


def _has_outlier(column: Floats) -> bool:
    """A rare category is none: ranks would leave it as it is."""
    squares = np.nan_to_num(standardised(column)) ** 2
    is_dominated = squares.max() > max(
        _OUTLIER_SHARE * squares.sum(), chdtri(1, _FALSE_CURVES**2 / len(column))
    )
    return bool(is_dominated) and len(np.unique(column[~np.isnan(column)])) > 2


def _dependence(columns: list[Floats]) -> float:
    tick()
    filled = standardised(imputed(standardised(np.column_stack(columns))))
    ridge = max((len(columns) / len(filled)) ** 2, _RIDGE)  # With few rows, chance sets the least variances.
    return -float(np.linalg.slogdet(_products(filled, filled) + ridge * np.eye(len(columns)))[1])


def _curved_in(
    expansion: Floats,
    lines: Floats,
    products: Floats,
    own: Flags,
    slight: Floats,
    chance: float,
    groups: np.ndarray | None,
) -> np.ndarray:
    """The columns whose partial correlation with a variable's basis expansion is significant, and more than slight."""
    shared = _products(lines, expansion)
    closeness = (shared**2).sum(axis=1) + (products[:, own] ** 2).sum(axis=1)
    used = np.argsort(-closeness - len(closeness) * own, kind="stable")[
        : max(len(lines) // _ROWS_PER_REGRESSOR, 2)
    ]
    precision = np.linalg.inv(products[np.ix_(used, used)] + _RIDGE * np.eye(len(used)))
    slopes = precision @ shared[used]
    left = np.maximum((expansion**2).mean(axis=0) - (slopes * shared[used]).sum(axis=0), _RIDGE)
    statistics = (len(lines) - len(used)) * (slopes**2 / left).sum(axis=1) / np.diag(precision)
    bar, found = chdtri(expansion.shape[1], chance), []
    for place in np.flatnonzero(~own[used] & (statistics > np.maximum(bar, len(lines) * slight[used] ** 2))):
        residual = lines[:, used] @ precision[place]
        rest = (
            expansion - lines[:, used] @ slopes + np.outer(residual, slopes[place] / precision[place, place])
        )
        is_curved = self_normalised(residual[:, None] * rest, groups) > bar
        if is_curved and not _is_linear_in(
            lines[:, used[place]], lines[:, used] @ precision[own[used]][0], groups
        ):
            found.append(used[place])
    return np.array(found, dtype=np.intp)


def _is_linear_in(other: Floats, residual: Floats, groups: np.ndarray | None) -> bool:
    """Whether a variable's residual seems independent of another. If so, the bend is a line read backwards."""
    residual = standardised(residual)
    products = [_expansion(a, a) * b[:, None] for a, b in ((other, residual), (residual, other))]
    return all(self_normalised(each, groups) < chdtri(2, _FALSE_CURVES) for each in products)


def _heteroscedastic(
    lines: Floats, products: Floats, owners: np.ndarray, chance: float, groups: np.ndarray | None
) -> Iterator[list[int]]:
    """The columns of uncorrelated pairs in which one sets the other's spread, as a factor of a product does."""
    rows, count = lines.shape
    if rows < _ROWS_PER_REGRESSOR * count:
        return
    precision = np.linalg.inv(products + _RIDGE * np.eye(count))
    scales, bar = np.sqrt(np.diag(precision)), chdtri(1, chance / 2)
    spreads = standardised(np.tanh(np.abs(lines @ precision / scales) / 2))
    straight = rows * np.maximum(products**2, (precision / np.outer(scales, scales)) ** 2)
    for shape in (standardised(np.tanh(lines / 3) ** power) for power in (1, 2)):
        for a, b in np.argwhere(
            (rows * _products(spreads, shape) ** 2 > bar) & (straight < bar) & (owners[:, None] != owners)
        ):
            if self_normalised(spreads[:, [a]] * shape[:, [b]], groups) > bar:
                yield [a, b]


def _products(some: Floats, others: Floats) -> Floats:
    return np.asarray(some.T @ others / len(some))
