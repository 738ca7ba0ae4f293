"""Finds the totals and means that spreadsheets keep under the last row of data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_LABELS = frozenset(
    (
        *("total", "totals", "grand total", "sum", "count", "mean", "average", "avg", "median", "min", "max"),
        *("minimum", "maximum", "sd", "std", "stdev", "std dev", "standard deviation", "sem", "variance"),
    )
)
_ROWS_TO_TELL_A_SUM = 10


def labelled_summary_rows(rows: Sequence[Sequence[str]]) -> int:
    """How many rows at the end have a label, such as "Total", that no other row has in that column."""

    def label(cell: str) -> str:
        return cell.strip(" .:").casefold()

    count = 0
    for row in reversed(rows[1:]):
        labels = ((place, label(cell)) for place, cell in enumerate(row) if label(cell) in _LABELS)
        if not any(sum(label(other[place]) == word for other in rows) == 1 for place, word in labels):
            break
        count += 1
    return count


def ends_with_sums(numbers: Sequence[NDArray[np.float64]]) -> bool:
    """Whether the last row holds nothing but the sums of two or more columns."""
    filled = [column for column in numbers if len(column) > _ROWS_TO_TELL_A_SUM and not np.isnan(column[-1])]
    are_sums = all(np.isclose(column[-1], np.nansum(column[:-1]), rtol=1e-3) for column in filled)
    return are_sums and sum(column[-1] != 0 for column in filled) > 1
