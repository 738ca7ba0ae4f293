"""Finds the totals and means that spreadsheets keep under the last row of data."""

from __future__ import annotations

import numpy as np

from satcausal.io.tables.grid import Grid
from satcausal.io.tables.table import Table

_LABELS = frozenset(
    (
        *("total", "totals", "grand total", "sum", "count", "mean", "average", "avg", "median", "min", "max"),
        *("minimum", "maximum", "sd", "std", "stdev", "std dev", "standard deviation", "sem", "variance"),
    )
)
_ROWS_TO_TELL_A_SUM = 10


def labelled_summary_rows(grid: Grid) -> int:
    """How many rows at the end have a label, such as "Total", that no other row has in that column."""

    def label(cell: str) -> str:
        return cell.strip(" .:").casefold()

    count = 0
    for row in reversed(list(grid.rows(slice(max(1, len(grid.lines) - len(_LABELS)), None)))):
        labels = ((place, label(cell)) for place, cell in enumerate(row) if label(cell) in _LABELS)
        if not any(sum(label(other[place]) == word for other in grid.rows()) == 1 for place, word in labels):
            break
        count += 1
    return count


def without_sums(table: Table) -> Table:
    """Drops the last row if it holds nothing but the sums of two or more columns."""
    if len(table.lines) <= _ROWS_TO_TELL_A_SUM:
        return table
    numbers = (column.values for column in table.columns.values() if not column.words)
    filled = [values for values in numbers if not np.isnan(values[-1])]
    are_sums = all(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-3) for values in filled)
    if not are_sums or sum(values[-1] != 0 for values in filled) < 2:
        return table
    note = "the last row holds the sums of the others, and was skipped."
    return table.part(slice(-1)).noting(note)
