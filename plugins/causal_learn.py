"""causal-learn's tests, from the `causal-learn` extra."""

from __future__ import annotations

from importlib.util import find_spec
from typing import ClassVar

import numpy as np

from satcausal.independence import Floats, FunctionTest
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError


class _CausalLearnTest(FunctionTest):
    method: ClassVar[str]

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
            return float(CIT(block, self.method)(0, 1, list(range(2, block.shape[1]))))
        finally:
            np.random.set_state(state)


class Kci(_CausalLearnTest):
    """causal-learn's kernel test, for any dependence. Slow beyond a few hundred rows."""

    method = "kci"


class Rcit(_CausalLearnTest):
    """causal-learn's faster approximation of the kernel test."""

    method = "rcit"


class FisherZ(_CausalLearnTest):
    """causal-learn's Fisher z test."""

    method = "fisherz"


class ChiSquared(_CausalLearnTest):
    """causal-learn's chi-squared test."""

    method = "chisq"


class Gsq(_CausalLearnTest):
    """causal-learn's G² test."""

    method = "gsq"
