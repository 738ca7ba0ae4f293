"""The direction of an edge, from noise that is not Gaussian. docs/method/non-gaussian.md has the method."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
from scipy.special import eval_hermitenorm

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.knowledge.formula import Edge, Statement
from satcausal.stats.arrays import Flags, Floats
from satcausal.stats.rows import bootstrapped, column_of, values_of

Pairs = list[tuple[int, int]]

_CRITICAL = 3.3
"""The z of a two-sided test at 0.1%."""
_RESAMPLES = 30
_ROWS_PER_COLUMN = 10
_DOUBT = 2.0
"""In nats. A z of 2 is common by chance, and so has no weight."""
_LIGHTEST, _HEAVIEST = 0.5, 6.0
"""In nats. No number of rows can show that the model behind a direction is right."""
_ADJUSTED, _PLAIN = range(2)
_TINY = 1e-12


def skew(datasets: Sequence[Dataset]) -> Iterator[Statement]:
    """Effects are about linear, and a cause passes its skew on."""
    return _directions(datasets, _by_skew)


def lingam(datasets: Sequence[Dataset]) -> Iterator[Statement]:
    """Effects are linear, with non-Gaussian noise, no loops and no hidden causes."""
    if find_spec("lingam") is None:
        raise InputError("this needs the package lingam", hint="install satcausal's `lingam` extra")
    return _directions(datasets, _by_lingam)


def _directions(
    datasets: Sequence[Dataset], log_odds: Callable[[Dataset, Pairs], Floats]
) -> Iterator[Statement]:
    """Each belief is true of a pair with no edge and of one with both arrows, so it makes no link and bars no loop."""
    total: dict[tuple[str, str], float] = defaultdict(float)
    for table in filter(None, map(_free_part, datasets)):
        if pairs := _related(values_of(table)):
            for (a, b), odds in zip(pairs, log_odds(table, pairs).tolist(), strict=True):
                total[table.columns[a], table.columns[b]] += odds
    for pair, odds in total.items():
        cause, effect = pair if odds > 0 else pair[::-1]
        if (weight := round(min(abs(odds), _HEAVIEST), 1)) >= _LIGHTEST:
            yield Statement(Edge(effect, cause).implies(Edge(cause, effect)), weight=weight)


def _by_skew(table: Dataset, pairs: Pairs) -> Floats:
    """The log odds that the first of each pair is the cause (Hyvärinen and Smith, 2013)."""
    samples = [values_of(table), *_resamples(table)]
    xy, xxx, xxy, xyy, yyy = np.array([_moments(each, pairs) for each in samples]).transpose(3, 0, 2, 1)

    def z(statistic: Floats) -> Floats:
        return np.asarray(statistic[0] / np.maximum(statistic[1:].std(axis=0), _TINY))

    # Only the sign of the cause's skew matters, and a cause with hardly any gives no contrast.
    x_sign, y_sign = (np.where(z(each)[_ADJUSTED] < -_CRITICAL, -1, 1) for each in (xxx, yyy))
    contrast = xy * (x_sign * xxy - y_sign * xyy)
    is_skewed = np.any([abs(z(each)[_PLAIN]) > _CRITICAL for each in (xxx, yyy, contrast)], axis=0)
    adjusted, plain = z(contrast)
    # Adjusting for a common effect can turn the contrast, as can leaving out a common cause.
    is_telling = is_skewed & (adjusted * plain > 0)
    return np.asarray(is_telling * np.sign(adjusted) * np.maximum(adjusted**2 / 2 - _DOUBT, 0))


def _moments(values: Floats, pairs: Pairs) -> Floats:
    """By pair, both `_ADJUSTED` for the other columns and `_PLAIN`: the correlation and the third moments."""
    precision = np.linalg.pinv(values.T @ values)
    unexplained, moments = values @ precision, []
    for pair in pairs:
        adjusted = _standardised(unexplained[:, pair] @ np.linalg.pinv(precision[np.ix_(pair, pair)]))
        ends = adjusted.T, values[:, pair].T
        moments.append([[x @ y, (x * x) @ x, (x * x) @ y, (y * y) @ x, (y * y) @ y] for x, y in ends])
    return np.asarray(np.array(moments) / len(values))


def _by_lingam(table: Dataset, pairs: Pairs) -> Floats:
    """The log odds that DirectLiNGAM puts the first of each pair before the second, over resamples."""
    from lingam import DirectLiNGAM

    first, second = np.transpose(pairs)
    is_normal = ~(_departs_from_normal(table, 3) | _departs_from_normal(table, 4))
    if (are_normal := is_normal[first] & is_normal[second]).all():
        return np.zeros(len(pairs))
    places = np.argsort([DirectLiNGAM().fit(each).causal_order_ for each in _resamples(table)])
    forward = np.sum(places[:, first] < places[:, second], axis=0)
    return np.where(are_normal, 0, np.log((forward + 0.5) / (_RESAMPLES - forward + 0.5)))


def _free_part(data: Dataset) -> Dataset | None:
    """The complete rows of the continuous columns, less what categories, the past and what was set explain."""
    if data.values is None or data.weights is not None or set(data.given) - set(data.do):
        return None
    if not len(complete := np.flatnonzero(~np.isnan(data.values).any(axis=1))):
        return None
    data = data.taking(complete)
    categories = {name for name, is_discrete in zip(data.columns, data.discrete, strict=True) if is_discrete}
    names = sorted(set(data.columns).difference(categories, data.past, data.do))
    strata = np.zeros(data.rows) if data.strata is None else data.strata
    blocks = [np.equal.outer(strata, np.unique(strata))]
    for name in (name for name in data.columns if name not in names):
        column = column_of(data, name)
        blocks.append(np.equal.outer(column, np.unique(column)) if name in categories else column[:, None])
    covariates = np.hstack(blocks, dtype=float)
    if len(names) < 2 or data.rows < _ROWS_PER_COLUMN * (len(names) + covariates.shape[1]):
        return None
    values = np.column_stack([column_of(data, name) for name in names])
    values /= np.maximum(abs(values).max(axis=0), np.finfo(float).tiny)  # So that no unit is too small.
    values -= covariates @ np.linalg.lstsq(covariates, values)[0]
    return replace(data, columns=tuple(names), discrete=(False,) * len(names), values=_standardised(values))


def _departs_from_normal(table: Dataset, moment: int) -> Flags:
    """For each column, by its skewness (3) or its kurtosis (4). Rows of one group may be alike."""
    terms = eval_hermitenorm(moment, values_of(table))
    sums = np.zeros(terms.shape)
    np.add.at(
        sums, np.arange(table.rows) if table.groups is None else table.groups, terms - terms.mean(axis=0)
    )
    variance = np.maximum(np.sum(sums**2, axis=0), table.rows * math.factorial(moment))
    return np.asarray(terms.sum(axis=0) ** 2 > _CRITICAL**2 * variance)


def _related(values: Floats) -> Pairs:
    """The pairs that are correlated given all other columns."""
    precision = np.linalg.pinv(values.T @ values)
    is_related = len(values) * precision**2 > _CRITICAL**2 * np.outer(
        precision.diagonal(), precision.diagonal()
    )
    return [(a, b) for a, b in np.argwhere(np.triu(is_related, 1)).tolist()]


def _resamples(table: Dataset) -> Iterator[Floats]:
    return (_standardised(values_of(bootstrapped(table, 0, number))) for number in range(_RESAMPLES))


def _standardised(values: Floats) -> Floats:
    return np.asarray((values - values.mean(axis=0)) / np.maximum(values.std(axis=0), _TINY))
