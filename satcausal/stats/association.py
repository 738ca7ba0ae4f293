"""The partial association of two blocks of columns: its size, its interval and its p-value."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.special import chdtrc, fdtrc, ndtri

from satcausal.stats.arrays import Floats

LEVEL = 0.05
"""A single test rejects below this, and intervals hold the rest."""
RIDGE = 1e-9
"""Added to the diagonal of a correlation matrix, so that columns that determine each other can be factored."""
LARGEST_MISSABLE = 0.3
"""Where a larger effect could have gone unseen, it is the prior that says "absent" and not the data."""
TOO_FEW_ROWS = "there are too few rows"
DETERMINED = "what separates them all but determines one of them"
_STANDARD_ERRORS = float(ndtri(1 - LEVEL / 2))
_NEARLY_DETERMINED = 0.15
"""The standard deviation that is left of one end, for each that is left of the other."""


class Association(NamedTuple):
    p: float | None
    """None if there was no test. `obstacle` then says why."""
    obstacle: str = ""
    size: float = 0.0
    """The largest canonical correlation. For two single columns, that is the size of their partial correlation."""
    sign: int = 0
    """That of the straight line, if both variables are ordered and the line explains most of it. Otherwise 0."""
    freedom: float = 0.0
    nats: float = 0.0
    """The log likelihood ratio against independence."""
    coefficients: int = 1
    is_interaction: bool = False
    """What was found is that the association changes with a given variable."""

    @property
    def signed(self) -> float:
        return self.size * (self.sign or 1)

    @property
    def least(self) -> float:
        return max(self._interval(-1), 0) if self.p is not None else 0.0

    @property
    def bound(self) -> float:
        return self._interval(1) if self.p is not None else 1.0

    def is_below(self, level: float) -> bool:
        return self.p is not None and self.p < level

    def among(self, share: float) -> Association:
        """The same evidence, from only a share of the rows: a larger size, known less well."""
        if self.p is None or self.is_interaction:
            return self
        if share < _NEARLY_DETERMINED**2:
            return Association(None, DETERMINED)
        size = self.size / math.sqrt(share + (1 - share) * self.size**2)
        return self._replace(size=size, freedom=max(self.freedom * share, 2))

    def _interval(self, side: int) -> float:
        """An end of the interval for the size of the one partial correlation that would explain as much."""
        # Each coefficient past the first explains a little by chance alone.
        explained = -math.expm1(min(self.coefficients - 1 - 2 * self.nats, 0) / self.freedom)
        margin = side * _STANDARD_ERRORS / math.sqrt(self.freedom - 1)
        return math.tanh(math.atanh(math.sqrt(min(explained, 1 - RIDGE))) + margin)


def combined_p_value(associations: Sequence[Association]) -> float:
    """By Fisher's method, for tests on different rows. It is 1 if none was made."""
    logs = [math.log(max(each.p, sys.float_info.min)) for each in associations if each.p is not None]
    return float(chdtrc(2 * len(logs), -2 * sum(logs))) if len(logs) > 1 else math.exp(sum(logs))


def partial(
    correlations: Floats, x: Sequence[int], y: Sequence[int], given: Sequence[int], rows: float
) -> Association:
    """Wilks' likelihood-ratio test. For two single columns it is the t-test of their partial correlation."""
    freedom = rows - 1 - len(given)
    if freedom < 2 * (len(x) + len(y)):
        return Association(None, TOO_FEW_ROWS)
    columns = np.array([*given, *x, *y])
    block = correlations[columns[:, None], columns]
    block.ravel()[:: len(columns) + 1] += RIDGE
    factor, has_failed = dpotrf(block, lower=True)
    if has_failed:
        raise np.linalg.LinAlgError("the correlations are not positive definite")
    ends = factor[len(given) :, len(given) :]
    of_x, of_y = ends[0].tolist(), ends[len(x)].tolist()
    line = of_y[0] / math.hypot(*of_y)
    canonical = [abs(line)]
    if len(x) + len(y) > 2:
        canonical = np.linalg.svd(np.linalg.qr(ends[len(x) :].T)[0][: len(x)], compute_uv=False).tolist()
    log_wilks, size = sum(math.log1p(-min(each**2, 1 - RIDGE)) for each in canonical), canonical[0]
    p = float(wilks_p_value(log_wilks, len(x), len(y), freedom - len(x)))
    sign = (1 if line > 0 else -1) if 2 * line**2 > size**2 else 0
    found = Association(p, "", size, sign, freedom, -freedom / 2 * log_wilks, len(x) * len(y))
    # An end that hardly varies could have a steep slope, in standard units, and yet no partial correlation.
    least, most = sorted((of_x[0], math.hypot(*of_y)))
    is_blind = least < most * _NEARLY_DETERMINED
    return Association(None, DETERMINED) if least**2 < 100 * RIDGE or (is_blind and p >= LEVEL) else found


def wilks_p_value(log_wilks: Any, p: Any, q: Any, residual_freedom: Any) -> Any:
    """By Rao's F, for Wilks' lambda between p and q columns. It is exact when either is 1 or 2. Arrays serve too."""
    if isinstance(p * q, int) and p * q == 1 and isinstance(log_wilks, float) and log_wilks > -700:
        return fdtrc(1, residual_freedom, math.expm1(-log_wilks) * residual_freedom)  # The same, sooner.
    with np.errstate(all="ignore"):
        root = np.where(p * p + q * q > 5, np.sqrt(np.divide(p * p * q * q - 4, p * p + q * q - 5)), 1)
        freedom = (residual_freedom + (p - q - 1) / 2) * root - p * q / 2 + 1
        return fdtrc(p * q, freedom, np.expm1(-log_wilks / root) * freedom / (p * q))
