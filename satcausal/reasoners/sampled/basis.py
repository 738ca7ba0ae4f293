"""The columns that stand for each variable in regressions. They are the same whether it is cause or effect."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

Floats = NDArray[np.float64]
Form = Literal["values", "ranks", "curve", "categories"]
Scale = Literal["ordered", "codes", "words"]
"""`codes` are numbers that stand for categories, and may or may not follow an order."""

MOST_CATEGORIES = 24
_FALSE_CURVES = 0.01
"""The chance that straight data get a curve anywhere."""
_OUTLIER_SHARE = 0.25
"""Values are not used as they are if one row holds this much of a column's variance."""
_ROWS_PER_REGRESSOR = 5
_RIDGE = 1e-4


@dataclass(frozen=True)
class Block:
    form: Form
    columns: Floats
    """Rows by columns, with NaN in the rows that lack the variable."""


def blocks_for(values: Floats, scales: list[Scale]) -> list[Block]:
    """A block for each column of `values`. It is one column wide unless the data call for more."""
    scores = np.column_stack([_normal_scores(column) for column in values.T])
    ordered = [number for number, scale in enumerate(scales) if scale != "words"]
    by_rank = _prefers_ranks(values[:, ordered], scores[:, ordered])
    straight = scores if by_rank else _standardised(values)
    blocks, bends = [], {}
    for number, scale in enumerate(scales):
        if scale == "words":
            blocks.append(Block("categories", _indicators(values[:, number])))
            continue
        blocks.append(Block("ranks" if by_rank else "values", straight[:, [number]]))
        # Scores are squeezed before they are raised to powers, so that no row can dominate.
        shapes = (
            _indicators(values[:, number]) if scale == "codes" else np.tanh(scores[:, [number]] / 3) ** [2, 3]
        )
        if (bend := _beyond(straight[:, number], shapes)).size:
            bends[number] = bend
    for number in _curved(blocks, bends):
        form: Form = "categories" if scales[number] == "codes" else "curve"
        blocks[number] = Block(form, np.column_stack([blocks[number].columns, bends[number]]))
    return blocks


def _standardised(values: Floats) -> Floats:
    centred = values - np.nanmean(values, axis=0)
    centred /= np.nanmax(np.abs(centred), axis=0)  # Squares of very large or small numbers would overflow.
    return np.asarray(centred / np.nanstd(centred, axis=0))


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


def _prefers_ranks(values: Floats, scores: Floats) -> bool:
    """Whether the variables are more closely related, in straight lines, by rank than by value."""
    if not values.size:
        return False
    standard = np.nan_to_num(_standardised(values))
    squares = standard**2
    if (
        len(values) * _OUTLIER_SHARE > 20
        and (squares.max(axis=0) > _OUTLIER_SHARE * squares.sum(axis=0)).any()
    ):
        return True
    by_value, by_rank = (_dependence(each) for each in (standard, np.nan_to_num(scores)))
    return bool(by_rank > by_value + values.shape[1] / len(values))


def _dependence(columns: Floats) -> float:
    return -float(np.linalg.slogdet(_products(columns, columns) + _RIDGE * np.eye(columns.shape[1]))[1])


def _products(some: Floats, others: Floats) -> Floats:
    return np.asarray(some.T @ others / len(some))


def _curved(blocks: list[Block], bends: dict[int, Floats]) -> list[int]:
    """The variables whose bends say something of another variable that all the straight columns do not."""
    straight = np.nan_to_num(np.column_stack([block.columns for block in blocks]))
    owners = np.repeat(np.arange(len(blocks)), [block.columns.shape[1] for block in blocks])
    rows, products = len(straight), _products(straight, straight)
    chance = _FALSE_CURVES / max(len(bends) * len(owners), 1)
    curved = []
    for number, gappy in bends.items():
        bend = np.nan_to_num(gappy)
        shared = _products(straight, bend)
        closeness = (shared**2).sum(axis=1) + (products[:, owners == number] ** 2).sum(axis=1)
        used = np.argsort(-closeness, kind="stable")[: max(rows // _ROWS_PER_REGRESSOR, 2)]
        precision = np.linalg.inv(products[np.ix_(used, used)] + _RIDGE * np.eye(len(used)))
        slopes = precision @ shared[used]
        left = np.maximum((bend**2).mean(axis=0) - (slopes * shared[used]).sum(axis=0), _RIDGE)
        statistics = (rows - len(used)) * (slopes**2 / left).sum(axis=1) / np.diag(precision)
        if (statistics[owners[used] != number] > chdtri(bend.shape[1], chance)).any():
            curved.append(number)
    return curved
