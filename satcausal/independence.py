"""The interface of a conditional independence test."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satcausal.dataset import Dataset
from satcausal.errors import InputError

Floats = NDArray[np.float64]
Sets = NDArray[np.intp]
TestFunction = Callable[[Floats, Floats, Floats], float]
"""Takes the complete rows of x, of y and of the given columns, and returns a p-value."""

MAX_CATEGORIES = 20
"""The most that the built-in tests count in tables."""


class IndependenceTest(ABC):
    """A test prepared for one data set. Raise `InputError` in `__init__` for data that it cannot take."""

    sets_per_call = 2000
    """The clock is looked at only between calls."""

    def __init__(self, data: Dataset) -> None:
        self.data = data

    @abstractmethod
    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        """A p-value for columns `x` and `y` given each row of column numbers, or NaN for "no evidence"."""

    @property
    def values(self) -> Floats:
        """The rows of the data, for tests that cannot work from a covariance matrix."""
        if self.data.values is None:
            raise InputError(
                f"{self.data.name}: this test needs rows, not a covariance matrix",
                hint="use --test correlation",
            )
        return self.data.values


class FunctionTest(IndependenceTest):
    """Calls a plain function once for each conditioning set."""

    sets_per_call = 1

    def __init__(self, data: Dataset, function: TestFunction) -> None:
        super().__init__(data)
        self._function = function

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        return np.array([self._p_value([x, y, *given]) for given in sets], dtype=float)

    def _p_value(self, columns: list[int]) -> float:
        block = self.values[:, columns]
        block = block[~np.isnan(block).any(axis=1)]
        x, y, given = block[:, 0], block[:, 1], block[:, 2:]
        return np.nan if _follows(x, given) or _follows(y, given) else self._function(x, y, given)


def _follows(column: Floats, given: Floats) -> bool:
    """Whether a column is constant, linear in the given ones, or fixed within each of their few combinations."""
    if (column == column[:1]).all():
        return True
    if not given.size:
        return False
    column, given = (
        column - column.mean(),
        (given - given.mean(axis=0)) / np.maximum(given.std(axis=0), 1e-300),
    )
    if (column - given @ np.linalg.lstsq(given, column)[0]).var() < 1e-10 * column.var():
        return True
    order = np.lexsort(given.T)
    is_repeat = (np.diff(given[order], axis=0) == 0).all(axis=1)
    return bool(is_repeat.mean() > 0.75 and not np.diff(column[order])[is_repeat].any())
