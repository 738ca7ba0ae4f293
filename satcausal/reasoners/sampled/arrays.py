"""The kinds of array that the sampler passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Cells = NDArray[np.uint64]
"""Node sets for the kernel, two words each."""
