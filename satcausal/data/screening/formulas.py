"""Finds columns that are sums, products or logarithms of others.

Such a column makes unrelated variables look separated, and its inputs look like its effects.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from satcausal.data.screening.subject import Subject
from satcausal.data.variables import Identity
from satcausal.io.tables.table import Floats
from satcausal.names import natural_order

_ROWS_TO_JUDGE, _SPARE_ROWS = 2000, 5
_MOST_LEFT = 0.01
"""The share of a column's variance that rounding may leave unexplained."""
_PRECISION = 5e-6
"""Files often keep six digits."""
_MOST_DECIMALS = 6
_CLEAR = 8.0
"""In standard errors, for a term to be part of a formula."""
_MOST_ROWS = 0.95
"""The share of the rows in which a formula must hold. The others may be slips."""
_SLACK = 1.3
"""A formula's coefficients are estimated, so it misses by a little more than rounding."""
_FINER = 3
_MOST_ZEROS = 0.2
_LEVELS_OF_A_QUANTITY = 10
_ROOTS = 6
"""Exponents are whole multiples of one over this."""


@dataclass(frozen=True)
class _Term:
    name: str
    values: Floats
    rounding: Floats
    """How far rounding may have moved each value."""
    decimals: float
    """Infinite if the column shows no rounding."""
    is_logarithm: bool = False

    def logarithm(self, shift: float = 0) -> _Term:
        sizes = np.abs(self.values + shift)
        sizes[sizes == 0] = np.nan
        return _Term(self.name, np.log(sizes), self.rounding / sizes, self.decimals, True)


def identities(subject: Subject) -> Iterator[Identity]:
    stride = -(-len(subject.table.lines) // _ROWS_TO_JUDGE)
    columns = {name: each.values[::stride] for name, each in subject.variables.items() if not each.words}
    levels = {name: len(np.unique(each[~np.isnan(each)])) for name, each in columns.items()}
    terms = [_term(name, columns[name]) for name in natural_order(columns) if levels[name] > 1]
    wide = [each for each in terms if levels[each.name] >= _LEVELS_OF_A_QUANTITY]
    logarithms = [
        each.logarithm()
        for each in terms
        if levels[each.name] > 2 and (each.values == 0).mean() < _MOST_ZEROS
    ]
    shifted = [each.logarithm(1) for each in wide if np.nanmin(each.values) >= 0]
    seen = set[frozenset[str]]()
    for candidates in (terms, logarithms, *_alike(wide, logarithms + shifted)):
        for members, slopes in _relations(candidates):
            names = frozenset(each.name for each in members)
            if names not in seen and (found := _verified(members, slopes, subject.table.name)):
                seen.add(names)
                yield found


def _term(name: str, values: Floats) -> _Term:
    present = values[~np.isnan(values)]
    places = (
        each for each in range(_MOST_DECIMALS + 1) if np.allclose(present.round(each), present, 1e-9, 0)
    )
    decimals = next(places, math.inf)
    return _Term(name, values, 0.5 * 10.0**-decimals + _PRECISION * np.abs(values), decimals)


def _alike(terms: Sequence[_Term], logarithms: Sequence[_Term]) -> Iterator[list[_Term]]:
    """The pairs in which one column may be the other's logarithm."""
    if terms and logarithms:
        left, right = (np.nan_to_num(_standardised(_matrix(each))) for each in (terms, logarithms))
        overlap = np.sqrt(np.outer((left**2).sum(axis=0), (right**2).sum(axis=0)))
        for a, b in np.argwhere((left.T @ right) ** 2 > (1 - _MOST_LEFT) * overlap**2):
            if terms[a].name != logarithms[b].name:
                yield [logarithms[b], terms[a]]


def _relations(terms: Sequence[_Term]) -> Iterator[tuple[list[_Term], Floats]]:
    """Terms of which some combination is all but constant, and that combination.

    Each term is regressed on the earlier ones that are in no relation yet, by a Cholesky factor that grows.
    """
    terms = _with_enough_rows(terms)
    if len(terms) < 2:
        return
    values = _matrix(terms)
    values = values[~np.isnan(values).any(axis=1)]
    varies = (values != values[0]).any(axis=0)
    terms, values = list(compress(terms, varies)), values[:, varies]
    scaled = _standardised(values)
    scales, products = np.ptp(values, axis=0) / np.ptp(scaled, axis=0), scaled.T @ scaled / len(scaled)
    noise = np.array(
        [np.nanmean((each.rounding / scale) ** 2) for each, scale in zip(terms, scales, strict=True)]
    )
    basis, inverse = list[int](), np.zeros_like(products)
    for place in range(len(terms)):
        known = inverse[: len(basis), : len(basis)]
        shared = known @ products[basis, place]
        slopes, left = shared @ known, max(1 - float(shared @ shared), _PRECISION**2)
        if left < min(_MOST_LEFT, float(noise[place] + slopes**2 @ noise[basis]) + _PRECISION**2):
            is_used = slopes**2 * len(values) > _CLEAR**2 * left * (known**2).sum(axis=0)
            used = list(compress(basis, is_used))
            own = np.linalg.solve(products[np.ix_(used, used)], products[used, place])
            yield [terms[each] for each in (*used, place)], np.r_[own * scales[place] / scales[used], -1]
        else:
            inverse[len(basis), : len(basis) + 1] = np.r_[-slopes, 1] / math.sqrt(left)
            basis.append(place)


def _with_enough_rows(terms: Sequence[_Term]) -> list[_Term]:
    """Without the thinnest, until the complete rows are far more than the terms. Any few rows are collinear."""
    if not terms or len(terms[0].values) < 2 * len(terms) + _SPARE_ROWS:
        return []
    ordered = sorted(terms, key=lambda each: np.isnan(each.values).sum())
    complete = np.logical_and.accumulate(~np.isnan(_matrix(ordered)), axis=1).sum(axis=0)
    needed = np.maximum(2 * np.arange(1, len(terms) + 1) + _SPARE_ROWS, complete[0] // 10)
    return list(compress(ordered, complete >= needed))


def _verified(terms: Sequence[_Term], slopes: Floats, table: str) -> Identity | None:
    """The identity, if rounding explains all that the combination misses."""
    if all(each.is_logarithm for each in terms):
        slopes = np.rint(slopes * _ROOTS) / _ROOTS
    if len(terms) < 2 or not slopes.all():
        return None
    sums = _matrix(terms) @ slopes
    rows = ~np.isnan(sums)
    misses = np.abs(sums[rows] - np.quantile(sums[rows], (0.1, 0.9)).mean())
    bounds = _SLACK * np.abs(slopes) * np.column_stack([each.rounding[rows] for each in terms])
    # Whole numbers are counts as often as they are rounded. To allow for them all would let real noise pass.
    decimals = np.array([each.decimals for each in terms])
    allowed = bounds[:, decimals > 0].sum(axis=1) if decimals.any() else bounds.min(axis=1)
    if (misses <= allowed).mean() < _MOST_ROWS:
        return None
    # What was computed has more digits than what it was computed from, and comes out exactly.
    sizes = np.where(np.isinf(decimals), 0, np.median(bounds, axis=0))
    finest, second = np.lexsort([-np.abs(slopes) * np.nanstd(_matrix(terms), axis=0), sizes.round(12)])[:2]
    exact = bounds[:, finest] + bounds[:, np.isinf(decimals)].sum(axis=1)
    is_clear = _FINER * sizes[finest] < sizes[second] and (misses <= exact).mean() >= _MOST_ROWS
    if len(terms) == 2 and terms[0].is_logarithm != terms[1].is_logarithm:
        finest, is_clear = 1, True  # A column and its logarithm are one quantity, whichever came first.
    is_linear = not any(each.is_logarithm for each in terms)
    names = natural_order(each.name for each in terms)
    return Identity(table, names, terms[finest].name, bool(is_clear), is_linear)


def _matrix(terms: Sequence[_Term]) -> Floats:
    return np.column_stack([each.values for each in terms])


def _standardised(values: Floats) -> Floats:
    values = values / np.nanmax(
        np.abs(values), axis=0
    )  # Squares of very large or very small numbers would overflow.
    return np.asarray((values - np.nanmean(values, axis=0)) / np.maximum(np.nanstd(values, axis=0), 1e-300))
