"""Finds rows that resemble their neighbours, in the file or in time, and what such rows are worth."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from satcausal.data.columns import COUNTER, UNCHOSEN
from satcausal.data.screening.subject import Subject, count_distinct, labels_of, normal_scores
from satcausal.data.splitting import Inflation, Part
from satcausal.data.words import as_dates
from satcausal.dataset import HARMLESS_INFLATION, MAX_LEVELS, STRETCH, Dataset, autocorrelations
from satcausal.io.tables.dates import TIME_NAME
from satcausal.io.tables.table import Column, Floats, Rows
from satcausal.names import braced

_FEWEST_ROWS, _ROWS_TO_GLANCE_AT = 20, 5000
_CLEAR = 3.3
"""In standard errors, for one column's autocorrelation."""
_ROWS_PER_CANDIDATE, _MOST_CANDIDATES = 15, 12
_MILD = 3.0
"""Up to this inflation, it costs least to discount all rows alike."""
_NATS_FOR_A_LINK = 8
"""About what an edge must add to the likelihood to be claimed."""
_KEY_DEGREE, _SHORTEST_RUN = 6, 4
_MEMORIES_PER_BLOCK = 2
"""The means of blocks that are so many times as long as the inflation are nearly independent."""


def with_serial_rows(subject: Subject, needs_independence: bool) -> Subject:
    """Puts such rows in order, with their inflation. Where rows must be independent, it thins them instead."""
    parts, kept, times = list(subject.parts), np.ones(len(subject.table.lines), dtype=bool), _times(subject)
    worst: tuple[Inflation, list[str]] | None = None
    for place, part in enumerate(parts):
        orders = [part.rows, *(part.rows[np.argsort(each[part.rows], kind="stable")] for each in times)]
        found = [(*each, rows) for rows in orders for each in _inflation(subject, rows)]
        if found:
            inflation, names, rows = max(found, key=lambda each: each[0])
            worst = max(worst or (inflation, names), (inflation, names))
            if needs_independence:
                kept[rows] = np.arange(len(rows)) % math.ceil(inflation.overall) == 0
            else:
                parts[place] = replace(part, rows=rows, inflation=inflation)
    if worst is None:
        return subject
    overall = worst[0].overall
    action = (
        f"one in {math.ceil(overall):,} is tested"
        if needs_independence
        else "claims and intervals allow for it"
    )
    return (replace(subject, parts=parts).keeping(kept)).noting(
        f"rows resemble their neighbours in {braced(worst[1], 4)}, as in a time series or in batches. Up to"
        f" {overall:,.1f} of them tell only as much as one, so {action}. To learn more, give --lags N for a series,"
        " or --groups COLUMN for batches. If their order means nothing, use --keep-rows.",
        "autocorrelation",
    )


def in_blocks(data: Dataset, parts: Sequence[Part]) -> Dataset:
    """The data set of these parts. If neighbours are much alike, its groups are blocks of rows."""
    if not (inflations := [part.inflation for part in parts if part.inflation]):
        return data
    groups, positions, start = list[Rows](), list[Rows](), 0
    for part in parts:
        overall = part.inflation.overall if part.inflation else 1
        length = STRETCH * math.ceil(_MEMORIES_PER_BLOCK * overall / STRETCH)
        positions.append(start + np.arange(len(part.rows)))
        groups.append(start + np.arange(len(part.rows)) // length)
        start += STRETCH * math.ceil(len(part.rows) / STRETCH)
    data, overall = replace(data, positions=np.concatenate(positions)), max(inflations).overall
    if overall <= _MILD:
        return replace(data, efficiency=1 / max(each.shared for each in inflations))
    blocks = np.unique(np.concatenate(groups), return_inverse=True)[1]
    return replace(data, groups=blocks, efficiency=1 / max(each.within for each in inflations))


def _times(subject: Subject) -> list[Floats]:
    """The columns by which the rows may have been in order before the file was sorted otherwise."""
    times = []
    for name, column in subject.table.columns.items():
        if dates := as_dates(column):
            times.append(dates.values)
        elif not column.words and (subject.left_out.get(name) == COUNTER or TIME_NAME.fullmatch(name)):
            times.append(column.values)
    return [each for each in times if 2 * len(np.unique(each)) > len(each) and (np.diff(each) < 0).any()]


def _inflation(subject: Subject, rows: Rows) -> Iterator[tuple[Inflation, list[str]]]:
    """If it matters, with the columns that cause it.

    A false link needs memory at both ends, from different sources. What the rows were sorted by is only one source,
    whether the table has it or not. So it takes two persistent factors, or one beside a variable that is a sort key.
    """
    variables, glance = subject.variables, rows[:_ROWS_TO_GLANCE_AT]
    if len(rows) < _FEWEST_ROWS or len(variables) < 2:
        return
    scores = normal_scores(column.values[glance] for column in variables.values())
    memory = np.max([_memory(scores, width) for width in (1, math.isqrt(len(glance)))], axis=0)
    if memory.max() < _CLEAR:
        return
    keys = _sort_keys(subject, rows)
    names = [list(variables)[place] for place in np.argsort(-memory)[: 4 * _MOST_CANDIDATES]]
    if not (names := [name for name in names if name not in keys]):
        return
    scores, used = normal_scores(variables[name].values[rows] for name in names), keys.keys() & variables
    rest = _without(scores, keys.values(), _KEY_DEGREE)
    if not (chosen := _with_memory(rest, needed=1 if used else 2)):
        return
    # A model takes out less of a sort key than that curve did.
    columns = _without(scores[:, chosen], keys.values(), 1)
    beside = [normal_scores([keys[name].values]) for name in used]
    if (
        overall := max(map(partial(_worst_inflation, columns), beside or [columns[:, :0]]))
    ) > HARMLESS_INFLATION:
        stretches = columns[: len(rows) // STRETCH * STRETCH].reshape(-1, STRETCH, len(chosen))
        deviations = (stretches - stretches.mean(axis=1, keepdims=True)).reshape(-1, len(chosen))
        # The chance of a false link falls as exp(-nats * shared / overall), and only some pairs run that risk.
        affected = max((memory > _CLEAR).sum(), 2)
        share = math.comb(affected, 2) / math.comb(len(variables), 2)
        shared = max(overall * (1 + math.log(share) / _NATS_FOR_A_LINK), 1)
        yield Inflation(overall, shared, _worst_inflation(deviations)), [names[place] for place in chosen]


def _with_memory(columns: Floats, needed: int) -> list[int]:
    """The most autocorrelated columns, if they have so many persistent factors."""
    most = int(np.clip(len(columns) // _ROWS_PER_CANDIDATE, 2, _MOST_CANDIDATES))
    for width in (1, math.isqrt(len(columns))):
        memory = _memory(columns, width)
        chosen = [int(place) for place in np.argsort(-memory)[:most] if memory[place] > _CLEAR]
        factors = _memory(_persistent_factors(columns[:, chosen], width), width)
        # Chance gives the most persistent of k factors about the root of 2 k.
        if len(factors) >= needed and factors[needed - 1] > math.sqrt(2 * (len(chosen) - needed + 1)) + 1.5:
            return chosen
    return []


def _sort_keys(subject: Subject, rows: Rows) -> dict[str, Column]:
    """The columns by which the rows are sorted, each within the runs of those before it, and those that cycle.

    A designed experiment or a panel often goes through the same levels again and again.
    """
    unused = {
        name: column.taking(rows)
        for name, column in subject.table.columns.items()
        if subject.left_out.get(name, UNCHOSEN) == UNCHOSEN
    }
    keys, goes_on = {}, np.ones(len(rows) - 1, dtype=bool)
    while len(rows) >= _SHORTEST_RUN * (1 + (~goes_on).sum()):
        if not (sorted_by := [name for name, column in unused.items() if _is_sorted(column, goes_on)]):
            break
        name = min(sorted_by, key=lambda name: len(np.unique(unused[name].values)))
        keys[name] = unused.pop(name)
        goes_on &= ~(np.abs(np.diff(keys[name].values)) > 0)
    return keys | {name: column for name, column in unused.items() if _cycles(column.values)}


def _cycles(values: Floats) -> bool:
    returns = np.flatnonzero((values[1:] == values[0]) & (values[:-1] != values[0]))[:1] + 1
    return any(
        2 * period <= len(values) and (values[period:] == values[:-period]).all() for period in returns
    )


def _without(columns: Floats, keys: Collection[Column], degree: int) -> Floats:
    """What the sort keys leave of the columns: by a mean for each category or cell, and a curve in each number."""
    terms: list[np.ndarray] = [np.ones((len(columns), 1))]
    coarse = [key.values for key in keys if count_distinct(key.values) <= _KEY_DEGREE]
    if len(coarse) > 1 and count_distinct(*coarse) <= min(len(columns) / 3, MAX_LEVELS):
        terms.append((cells := labels_of(*coarse))[:, None] == np.unique(cells))
    for key in keys:
        if key.words or key.type == "discrete":
            terms.append(key.values[:, None] == np.unique(key.values)[:MAX_LEVELS])
        else:
            scores = normal_scores([key.values])[:, 0]
            terms += [np.polynomial.legendre.legvander(np.tanh(scores / 2), degree), scores[:, None]]
    design = np.hstack(terms)
    rest = columns - design @ np.linalg.lstsq(design.T @ design, design.T @ columns)[0]
    return np.asarray(rest * (rest.std(axis=0) > 1e-6))


def _is_sorted(column: Column, goes_on: np.ndarray) -> bool:
    """Within the runs. Words may be in any order, as long as the rows of each are together."""
    values = column.values
    steps = np.diff(values)[goes_on]
    if column.words or column.type == "discrete":
        runs = np.r_[0, np.cumsum(~goes_on)]
        cells = np.unique(runs * len(values) + np.unique(values, return_inverse=True)[1])
        return bool(0 < (np.abs(steps) > 0).sum() <= len(cells) - runs[-1] - 1)
    return bool((steps > 0).any() != (steps < 0).any())


def _neighbours(columns: Floats, width: int) -> Floats:
    """For each row, the sum of so many rows before it."""
    sums = np.cumsum(np.pad(columns, ((width + 1, 0), (0, 0))), axis=0)
    return np.asarray(sums[width:-1] - sums[: -width - 1])


def _memory(columns: Floats, width: int) -> Floats:
    """The sum of each column's first autocorrelations, in the standard errors of independent rows."""
    shared = (columns * _neighbours(columns, width)).sum(axis=0)
    return np.asarray(shared / np.maximum((columns**2).sum(axis=0), 1e-9) * math.sqrt(len(columns) / width))


def _persistent_factors(columns: Floats, width: int) -> Floats:
    """Uncorrelated combinations of the columns, the most autocorrelated first (maximum autocorrelation factors)."""
    if not columns.size:
        return columns
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    basis = basis[:, sizes > 1e-6 * sizes[0]]
    shared = basis.T @ _neighbours(basis, width)
    return np.asarray(basis @ np.linalg.eigh(shared + shared.T)[1][:, ::-1])


def _worst_inflation(*columns: Floats) -> float:
    pairs = combinations(map(autocorrelations, np.hstack(columns).T), 2)
    return max([1.0, *(float(a @ b) for a, b in pairs)])
