"""The columns that stand for each variable in regressions. They are the same whether it is cause or effect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import chdtri, ndtri

from satcausal.statistics.arrays import Flags, Floats
from satcausal.statistics.imputation import imputed

Form = Literal["values", "ranks", "curve", "categories"]
Scale = Literal["ordered", "codes", "words"]
"""`codes` are numbers that stand for categories, and may or may not follow an order."""

MOST_CATEGORIES = 24
_FALSE_CURVES = 0.01
"""The chance that straight data get a curve anywhere."""
_OUTLIER_SHARE = 0.25
"""Values are not used as they are if one row holds this much of a column's variance."""
_ROWS_TO_TELL_OUTLIERS = 80
_ROWS_EXAMINED = 20_000
"""A curve too slight to show in so many rows is too slight to fake a link in millions."""
_ROWS_PER_REGRESSOR = 5
_RIDGE = 1e-4


@dataclass(frozen=True)
class Block:
    form: Form
    columns: Floats
    """Rows by columns, with NaN in the rows that lack the variable."""


def blocks_for(values: Floats, scales: list[Scale]) -> list[Block]:
    """A block for each column of `values`, whose rows are in random order."""
    columns = np.ascontiguousarray(values.T)
    ordered = [column for column, scale in zip(columns, scales, strict=True) if scale != "words"]
    by_rank = any(map(_has_outlier, ordered)) or _prefers_ranks(
        [column[:_ROWS_EXAMINED] for column in ordered]
    )
    curved = _curved(columns[:, :_ROWS_EXAMINED], scales, by_rank)
    return [
        _block(*each, by_rank, number in curved)
        for number, each in enumerate(zip(columns, scales, strict=True))
    ]


def _block(column: Floats, scale: Scale, by_rank: bool, is_curved: bool) -> Block:
    if scale == "words":
        return Block("categories", _indicators(column))
    line = _normal_scores(column) if by_rank else _standardised(column)
    if is_curved:
        shapes = (
            _indicators(column) if scale == "codes" else _powers(line if by_rank else _normal_scores(column))
        )
        if (bends := _beyond(line, shapes)).size:
            return Block("categories" if scale == "codes" else "curve", np.column_stack([line, bends]))
    return Block("ranks" if by_rank else "values", line[:, None])


def _curved(columns: Floats, scales: list[Scale], by_rank: bool) -> set[int]:
    """The variables for which a straight line is not enough."""
    straight = [_block(*each, by_rank, False).columns for each in zip(columns, scales, strict=True)]
    # Gaps are filled for this step, since the pattern of gaps would itself pass for a curve.
    lines = _standardised(imputed(np.column_stack(straight)))
    owners = np.repeat(np.arange(len(straight)), [each.shape[1] for each in straight])
    products, chance, curved = _products(lines, lines), _FALSE_CURVES / (len(straight) * len(owners)), set()
    for number, (column, scale) in enumerate(zip(columns, scales, strict=True)):
        if scale == "words" or not (bends := _block(column, scale, by_rank, True).columns[:, 1:]).size:
            continue
        if scale == "ordered" and np.isnan(column).any():
            bends = _block(lines[:, owners == number][:, 0], scale, False, True).columns[:, 1:]
        if told := set(
            owners[_told_by(np.nan_to_num(bends), lines, products, owners == number, chance)].tolist()
        ):
            # Both ends of a curve get one. Or else other variables would cling to the end with fewer coefficients.
            curved |= {number, *told}
    return curved | set(owners[_tied_by_spread(lines, products, owners, chance)].tolist())


def _tied_by_spread(lines: Floats, products: Floats, owners: np.ndarray, chance: float) -> Flags:
    """The columns of pairs that no line joins, though one sets how far the other strays. A product does that."""
    rows, count = lines.shape
    if rows < _ROWS_PER_REGRESSOR * count:
        return np.zeros(count, dtype=bool)
    precision = np.linalg.inv(products + _RIDGE * np.eye(count))
    scales, bar = np.sqrt(np.diag(precision)), chdtri(1, chance / 2) / rows
    spreads = _standardised(np.tanh(np.abs(lines @ precision / scales) / 2))
    squeezed = np.tanh(lines / 3)
    ties = (
        np.maximum(*(_products(spreads, _standardised(each)) ** 2 for each in (squeezed, squeezed**2))) > bar
    )
    straight = np.maximum(products**2, (precision / np.outer(scales, scales)) ** 2)
    ties &= (straight < bar) & (owners[:, None] != owners)
    return np.asarray(ties.any(axis=0) | ties.any(axis=1))


def _powers(scores: Floats) -> Floats:
    """A square and a cube. The scores are squeezed first, so that no row can dominate."""
    squeezed = np.tanh(scores / 3)
    return np.column_stack([squeezed * squeezed, squeezed * squeezed * squeezed])


def _standardised(values: Floats) -> Floats:
    present = ~np.isnan(values)
    where = True if present.all() else present  # Masks are slow.
    centred = values - values.mean(axis=0, where=where)
    # Squares of very large or very small numbers would overflow.
    centred /= np.abs(centred).max(axis=0, where=where, initial=np.finfo(float).tiny)
    deviations = centred.std(axis=0, where=where)
    return np.asarray(centred / np.where(deviations > 0, deviations, np.inf))


def _normal_scores(column: Floats) -> Floats:
    present, scores = ~np.isnan(column), np.full(len(column), np.nan)
    _, level, counts = np.unique(column[present], return_inverse=True, return_counts=True)
    scores[present] = _standardised(ndtri((np.cumsum(counts) - counts / 2) / counts.sum())[level])
    return scores


def _indicators(column: Floats) -> Floats:
    """One for each category but the commonest. Past the limit, the rarest are counted with that one."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    kept = levels[np.argsort(-counts, kind="stable")[1:MOST_CATEGORIES]]
    return _standardised(np.where(np.isnan(column)[:, None], np.nan, column[:, None] == kept))


def _beyond(line: Floats, shapes: Floats) -> Floats:
    """Uncorrelated columns that span what a line leaves of the shapes. With few levels, little or nothing is left."""
    present = ~np.isnan(line)
    rest = shapes - np.nanmean(shapes, axis=0)
    rest -= np.outer(line, line[present] @ rest[present] / present.sum())
    variances, axes = np.linalg.eigh(_products(rest[present], rest[present]))
    is_left = variances > 1e-10
    return np.asarray(rest @ axes[:, is_left] / np.sqrt(variances[is_left]))


def _has_outlier(column: Floats) -> bool:
    """A rare category is none: ranks would leave it as it is."""
    squares = np.nan_to_num(_standardised(column)) ** 2
    is_dominated = len(column) >= _ROWS_TO_TELL_OUTLIERS and squares.max() > _OUTLIER_SHARE * squares.sum()
    return is_dominated and len(np.unique(column[~np.isnan(column)])) > 2


def _prefers_ranks(columns: list[Floats]) -> bool:
    """Whether the variables are more closely related, in straight lines, by rank than by value."""
    if not columns:
        return False
    by_rank, by_value = (_dependence(list(map(form, columns))) for form in (_normal_scores, _standardised))
    return by_rank > by_value + len(columns) / len(columns[0])


def _dependence(columns: list[Floats]) -> float:
    filled = _standardised(imputed(np.column_stack(columns)))
    return -float(np.linalg.slogdet(_products(filled, filled) + _RIDGE * np.eye(len(columns)))[1])


def _products(some: Floats, others: Floats) -> Floats:
    return np.asarray(some.T @ others / len(some))


def _told_by(bends: Floats, lines: Floats, products: Floats, own: Flags, chance: float) -> np.ndarray:
    """The straight columns of which the bends of one variable tell more than the other straight columns do."""
    shared = _products(lines, bends)
    closeness = (shared**2).sum(axis=1) + (products[:, own] ** 2).sum(axis=1)
    used = np.argsort(-closeness, kind="stable")[: max(len(lines) // _ROWS_PER_REGRESSOR, 2)]
    precision = np.linalg.inv(products[np.ix_(used, used)] + _RIDGE * np.eye(len(used)))
    slopes = precision @ shared[used]
    left = np.maximum((bends**2).mean(axis=0) - (slopes * shared[used]).sum(axis=0), _RIDGE)
    statistics = (len(lines) - len(used)) * (slopes**2 / left).sum(axis=1) / np.diag(precision)
    return np.asarray(used[~own[used] & (statistics > chdtri(bends.shape[1], chance))])
