"""causal-learn's tests, from the `causal-learn` extra."""

from __future__ import annotations

from importlib.util import find_spec
from typing import ClassVar

import numpy as np

from satcausal.dataset import Dataset
from satcausal.errors import InputError
from satcausal.independence import Floats, FunctionTest, Sets
from satcausal.plugins.g_squared import GSquared
from satcausal.plugins.linear_tests import PartialCorrelation

_MAX_KERNEL_ROWS = 5000
"""KCI holds several matrices of rows by rows."""
_ROWS_PER_GIVEN = 400
"""The rows needed for each given variable after the first. With fewer, RCIT's size is up to twice its level."""
_MAX_BIAS = 0.15
"""The bound on `Statistics.bias`, at which a test at 5% rejects about 7% of the time."""


class _CausalLearnTest(FunctionTest):
    method: ClassVar[str]
    settings: ClassVar[dict[str, str]] = {}

    def __init__(self, data: Dataset) -> None:
        if find_spec("causallearn") is None:
            raise InputError("this test needs causal-learn", hint="install satcausal's `causal-learn` extra")
        super().__init__(data, self._run)

    def _run(self, x: Floats, y: Floats, given: Floats) -> float:
        from causallearn.utils.cit import CIT

        block = np.column_stack([x, y, given[:, np.ptp(given, axis=0) > 0]])
        # Some of these tests draw from numpy's global generator. Sorted rows and a seed make them repeatable.
        block, state = block[np.lexsort(block.T)], np.random.get_state()
        np.random.seed(0)
        try:
            block = np.random.permutation(block)
            return float(CIT(block, self.method, **self.settings)(0, 1, list(range(2, block.shape[1]))))
        finally:
            np.random.set_state(state)


class _CountingTest(_CausalLearnTest):
    """Gives a p-value only where the counts are large enough for the chi-squared approximation."""

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        self._guard = GSquared(data)

    def p_values(self, x: int, y: int, sets: Sets) -> Floats:
        p, statistics = np.full(len(sets), np.nan), self._guard.statistics(x, y, sets)
        is_valid = (statistics.bias < _MAX_BIAS) & (statistics.rarity < 2 * statistics.freedom)
        p[is_valid] = super().p_values(x, y, sets[is_valid])
        return p


class Kci(_CausalLearnTest):
    """causal-learn's kernel test, for any dependence. Slow beyond a few hundred rows."""

    method = "kci"
    # With its default widths, it rejects twice as often as it should once two columns are given.
    settings: ClassVar[dict[str, str]] = {"est_width": "median"}

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        if data.rows > _MAX_KERNEL_ROWS:
            message = f"{data.name} has {data.rows:,} rows, and kci can hold {_MAX_KERNEL_ROWS:,}"
            raise InputError(message, hint="use --test rcit")


class Rcit(_CausalLearnTest):
    """causal-learn's faster approximation of the kernel test."""

    method = "rcit"

    def _run(self, x: Floats, y: Floats, given: Floats) -> float:
        return super()._run(x, y, given) if len(x) >= _ROWS_PER_GIVEN * (given.shape[1] - 1) else np.nan


class FisherZ(_CausalLearnTest):
    """causal-learn's Fisher z test."""

    method = "fisherz"

    def __init__(self, data: Dataset) -> None:
        super().__init__(data)
        PartialCorrelation(data)  # It refuses the columns that this test would misread.


class ChiSquared(_CountingTest):
    """causal-learn's chi-squared test."""

    method = "chisq"


class Gsq(_CountingTest):
    """causal-learn's G² test."""

    method = "gsq"
