"""Measurements, cleaned and ready for testing."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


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
