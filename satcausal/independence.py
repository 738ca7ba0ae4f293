"""The interface of a conditional independence test."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError

Floats = NDArray[np.float64]
Sets = NDArray[np.intp]
TestFunction = Callable[[Floats, Floats, Floats], float]
"""Takes the complete rows of x, of y and of the given columns, and returns a p-value."""


class IndependenceTest(ABC):
    """A test prepared for one data set. Raise `InputError` in `__init__` for data that it cannot take."""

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

    def __init__(self, data: Dataset, function: TestFunction) -> None:
        super().__init__(data)
        self._function = function

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        return np.array([self._p_value([x, y, *given]) for given in sets], dtype=float)

    def _p_value(self, columns: list[int]) -> float:
        block = self.values[:, columns]
        block = block[~np.isnan(block).any(axis=1)]
        if (block[:, :2] == block[:1, :2]).all(axis=0).any():
            return np.nan
        return self._function(block[:, 0], block[:, 1], block[:, 2:])
