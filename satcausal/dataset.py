"""Measurements, cleaned and ready for testing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


MAX_VARIABLES = 500
MAX_LEVELS = 200
"""The most categories of one variable that are told apart."""
HARMLESS_INFLATION = 1.25
"""Dependent rows that raise a variance by this factor make a test at 5% reject 8%."""
STRETCH = 8
"""Deviations from the mean of so many neighbouring rows are nearly independent, even in a random walk."""


@dataclass(frozen=True, eq=False)
class Dataset:
    """One table of measurements, or only its covariance matrix."""

    name: str
    columns: tuple[str, ...]
    discrete: tuple[bool, ...]
    """For each column, whether its values are categories."""
    rows: int
    values: NDArray[np.float64] | None = None
    """Rows by columns, with NaN where a value is missing. Words are numbered."""
    covariance: NDArray[np.float64] | None = None
    """Set when `values` is not."""
    labelled: frozenset[str] = frozenset()
    """The columns whose categories were words, so that their numbers mean nothing."""
    ordinal: frozenset[str] = frozenset()
    """The discrete columns whose categories have an order, which their numbers follow."""
    categories: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each column of words, the word that each number stands for."""
    table: str = ""
    """The name of the table that it is a part of, if its own name also tells a condition."""
    do: tuple[str, ...] = ()
    """The variables that were set from outside."""
    given: tuple[str, ...] = ()
    """The variables that every relation is given: knock-outs, contexts that were off, and what selected the rows.

    Only one that selected the rows can also be a column.
    """
    contexts: tuple[str, ...] = ()
    """The 0/1 columns that stand for experimental conditions."""
    held: Mapping[str, str] = field(default_factory=dict)
    """The one value of each variable that was held constant, and so is no column. It is never a logarithm."""
    logged: frozenset[str] = frozenset()
    """The columns whose values are logarithms of what was measured."""
    linear: frozenset[str] = frozenset()
    """The columns that are modelled by their values, with no ranks and no curves, unless a row dominates them."""
    weights: NDArray[np.float64] | None = None
    """Each row's sampling weight. All are positive, and their mean is 1."""
    groups: NDArray[np.intp] | None = None
    """Each row's group, numbered from 0. Only rows of different groups are independent."""
    grouped_by: tuple[str, ...] = ()
    """The columns that named the groups. Empty where the groups are no units, but blocks of rows."""
    positions: NDArray[np.intp] | None = None
    """Where rows resemble their neighbours, each one's place among them. Any groups are then blocks of rows."""
    soft: tuple[str, ...] = ()
    """The variables that were pushed from outside. They keep their causes, stay columns and are not in `do`."""
    batch: str = ""
    """Only data sets of one batch are compared with each other."""
    past: tuple[str, ...] = ()
    """For time series, the columns that hold earlier steps. Groups are then whole series, or blocks of steps."""
    steps: NDArray[np.intp] | None = None
    """For time series, each row's place in time."""
    local_times: NDArray[np.float64] | None = None
    """For time series with dates, what the clock and calendar on the wall showed, in seconds since 1970."""
    efficiency: float = 1.0
    """What a row counts for, once the calendar and the level of its unit or stretch are taken out."""
    strata: NDArray[np.intp] | None = None
    """Where several data sets were pooled, the number of each row's."""

    def equals(self, other: Dataset) -> bool:
        """Whether all but the names of the two are the same."""
        import numpy as np  # Runs without data do not load it.

        pairs = (
            (own, getattr(other, key)) for key, own in vars(self).items() if key not in ("name", "table")
        )
        return all(
            np.array_equal(a, b, equal_nan=True)
            if isinstance(a, np.ndarray) and isinstance(b, np.ndarray)
            else type(a) is type(b) and a == b
            for a, b in pairs
        )

    def taking(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> Dataset:
        """Some of the rows, with their weights and groups."""
        assert self.values is not None
        values = self.values[rows]
        weights = None if self.weights is None else self.weights[rows] / self.weights[rows].mean()
        import numpy as np  # Runs without data do not load it.

        groups = None if self.groups is None else np.unique(self.groups[rows], return_inverse=True)[1]
        labels = {name: getattr(self, name) for name in ("steps", "local_times", "positions", "strata")}
        taken: dict[str, Any] = {name: each[rows] for name, each in labels.items() if each is not None}
        return replace(self, rows=len(values), values=values, weights=weights, groups=groups, **taken)


def autocorrelations(column: NDArray[np.float64]) -> NDArray[np.float64]:
    """At every lag, in both directions.

    The product of two columns' is the factor by which memory raises the variance of their correlation (Bartlett).
    """
    import numpy as np

    sums = np.fft.irfft(np.abs(np.fft.rfft(column, 2 * len(column))) ** 2)
    return sums / (sums[0] or 1)
