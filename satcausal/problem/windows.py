"""Turns time series into a table with a row for each window of steps."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from satcausal.data.diagnostics import on_collinearity
from satcausal.data.variables import Measurements
from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.io.tables.table import Floats
from satcausal.models.series.baselines import adjusted
from satcausal.models.series.diagnostics import on_long_lags, shift_check
from satcausal.models.series.levels import without_centring_bias
from satcausal.models.series.panel import Flags, Panel
from satcausal.names import lagged
from satcausal.notes import Note
from satcausal.stats.rows import column_of, is_nominal
from satcausal.wording import counted, some

_BLOCKS = 64
_FEWEST_WINDOWS = 10
_NOTHING_LEFT = 1e-9
"""A share of a series' variance."""


def without_baselines(measured: Measurements, slices: int) -> Measurements:
    """The series less their trends, seasons and levels, and without those of which that leaves nothing."""
    datasets, notes, left_out = [], list(measured.notes), dict(measured.left_out)
    for data in measured.datasets:
        data = _in_order(data)
        panel = _panel(data, slices)
        if (count := len(panel.windows)) < _FEWEST_WINDOWS:
            raise InputError(
                f"{data.name}: --lags {slices - 2} needs runs of {slices} steps with no gap, and there are {count}",
                hint=f"at least {_FEWEST_WINDOWS} are needed{'; lower --lags' * (slices > 3)}",
            )
        if gaps := int(((np.diff(panel.steps) > 1) & (np.diff(panel.units) == 0)).sum()):
            text = f"it has {counted(gaps, 'gap')} in time. No lag reaches across one."
            notes.append(Note(data.name, text, "gaps in time"))
        is_thin = (~np.isnan(panel.values[panel.windows]).any(axis=1)).sum(axis=0) < _FEWEST_WINDOWS
        thick = _with_columns(data, ~is_thin)
        rest, on_rest = _adjusted(thick, _panel(thick, slices))
        for reason, before, after in (
            (f"seldom measured at {slices} steps in a row", data, thick),
            (f"determined by time{' or the unit' * bool(panel.units.any())}", thick, rest),
        ):
            if lost := [name for name in before.columns if name not in after.columns]:
                notes.append(Note(data.name, f"left out as {reason}: {', '.join(lost)}."))
                left_out |= dict.fromkeys(lost, f"it is {reason}")
        standard = _standardised(_panel(rest, slices))
        efficiency, on_pattern = shift_check(standard, rest.columns)
        notes += on_rest
        notes += [Note(data.name, text, "repeating pattern") for text in on_pattern]
        notes += [Note(data.name, text, "long lags") for text in on_long_lags(standard, rest.columns)]
        datasets.append(replace(rest, efficiency=rest.efficiency * efficiency))
    return replace(measured, datasets=tuple(datasets), notes=tuple(notes), left_out=left_out)


def windowed(data: Dataset, slices: int) -> tuple[Dataset, list[str]]:
    """With notes. Rows are resampled in groups: whole series if there are many, or else blocks of steps."""
    panel = _panel(data, slices)
    rows, names = panel.windows, {lagged(name, lag): name for lag in range(slices) for name in data.columns}
    units, steps = panel.units[rows[:, 0]], panel.steps[rows[:, 0]]
    groups = units if 2 * len(np.unique(units)) >= _BLOCKS else np.arange(len(rows)) * _BLOCKS // len(rows)
    values = panel.values[rows].reshape(len(rows), -1)
    table = Dataset(
        data.name,
        tuple(names),
        data.discrete * slices,
        len(rows),
        values,
        labelled=frozenset(new for new, old in names.items() if old in data.labelled),
        ordinal=frozenset(new for new, old in names.items() if old in data.ordinal),
        categories={new: data.categories[old] for new, old in names.items() if old in data.categories},
        linear=frozenset(new for new, old in names.items() if old in data.linear),
        logged=frozenset(new for new, old in names.items() if old in data.logged),
        groups=np.unique(groups, return_inverse=True)[1],
        efficiency=data.efficiency,
        past=tuple(names)[len(data.columns) :],
        steps=steps + units * 2 * (steps.max() + 1),  # So that no horizon reaches into the next series.
    )
    complete = values[~np.isnan(values).any(axis=1)]
    if len(complete) < 2 * len(names) + 5:
        return table, []
    return table, list(
        on_collinearity(data.name, table.columns, complete.T, set(compress(names, table.discrete)))
    )


def _in_order(data: Dataset) -> Dataset:
    """Series by series. With no times, each has its rows in order already."""
    units = np.zeros(data.rows, dtype=np.intp) if data.groups is None else data.groups
    order = np.lexsort([np.arange(data.rows) if data.steps is None else data.steps, units])
    steps = np.arange(data.rows) - np.searchsorted(units[order], units[order])
    return replace(data.taking(order), steps=steps) if data.steps is None else data.taking(order)


def _panel(data: Dataset, slices: int) -> Panel:
    assert data.values is not None and data.steps is not None
    units = np.zeros_like(data.steps) if data.groups is None else data.groups
    return Panel(data.values, units, data.steps, slices, data.local_times)


def _adjusted(data: Dataset, panel: Panel) -> tuple[Dataset, list[Note]]:
    values, notes = panel.values.copy(), []
    words = [name for name in data.columns if is_nominal(data, name) and _levels(column_of(data, name)) > 2]
    is_number = np.array([name not in words for name in data.columns], dtype=bool)
    if not is_number.any():
        return data, []
    numbers, scales = list(compress(data.columns, is_number)), _scales(values[:, is_number])
    raw = _standardised(replace(panel, values=values[:, is_number]))
    rest = adjusted(raw)
    is_left = np.nanvar(rest.values, axis=0) > _NOTHING_LEFT
    if len(rest.windows) > rest.units.max() + 1:  # Centring a unit's only window makes its steps collinear.
        for each in (raw, rest):  # A pure wave follows from its own past.
            is_left &= (each.innovations**2).mean(axis=0) > _NOTHING_LEFT
    lost = list(compress(numbers, ~is_left))
    rest, numbers = replace(rest, values=rest.values[:, is_left]), list(compress(numbers, is_left))
    if rest.done and numbers:
        rest = without_centring_bias(rest, raw.values[:, is_left]) if panel.units.any() else rest
        values[:, list(map(data.columns.index, numbers))] = rest.values * scales[is_left]
        text = f"taken out of every series, so as not to pass for causes: {'; '.join(rest.done)}."
        notes.append(Note(data.name, text, "baselines"))
        if words:
            text = f"that cannot be done for categories, so links among {some(words)} may be due to it."
            notes.append(Note(data.name, text))
        data = replace(
            data,
            discrete=tuple(name in words for name in data.columns),
            labelled=data.labelled & set(words),
            ordinal=frozenset(),
            # Rows that were tied now differ by the calendar alone, which ranks or curves would bring back.
            linear=frozenset(compress(numbers, raw.is_tied[is_left])),
            efficiency=rest.efficiency,
            categories={name: data.categories[name] for name in words if name in data.categories},
        )
    return _with_columns(replace(data, values=values), np.isin(data.columns, lost, invert=True)), notes


def _with_columns(data: Dataset, kept: Flags) -> Dataset:
    columns, discrete = tuple(compress(data.columns, kept)), tuple(compress(data.discrete, kept))
    assert data.values is not None
    return replace(data, columns=columns, discrete=discrete, values=data.values[:, kept])


def _levels(column: Floats) -> int:
    return len(np.unique(column[~np.isnan(column)]))


def _standardised(panel: Panel) -> Panel:
    return replace(panel, values=(panel.values - np.nanmean(panel.values, axis=0)) / _scales(panel.values))


def _scales(values: Floats) -> Floats:
    """Squares of very large or very small numbers would overflow."""
    largest = np.nanmax(np.abs(values), axis=0)
    return np.asarray(np.nanstd(values / largest, axis=0) * largest)
