"""The kinds of array that statistics passes around, and their sums by group."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def summed_by(groups: np.ndarray, values: Floats) -> Floats:
    sums = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(sums, groups, values)
    return sums


def standardised(values: Floats) -> Floats:
    present = ~np.isnan(values)
    where = True if present.all() else present  # Masks are slow.
    centred = values - values.mean(axis=0, where=where)
    # Squares of very large or very small numbers would overflow.
    centred /= np.abs(centred).max(axis=0, where=where, initial=np.finfo(float).tiny)
    deviations = centred.std(axis=0, where=where)
    return np.asarray(centred / np.where(deviations > 0, deviations, np.inf))
