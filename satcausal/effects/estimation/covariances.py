"""Effects from a covariance matrix. With no rows, the errors must take the noise to be equal."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from satcausal.dataset import Dataset
from satcausal.effects.estimation.estimate import Estimate, NotEstimable, RegressionFit
from satcausal.effects.estimation.instrumental import ReducedForm
from satcausal.effects.estimation.scales import Scale
from satcausal.stats.regression.least_squares import MIN_TOLERANCE
from satcausal.stats.sensitivity import strongest_covariate


def from_covariances(
    data: Dataset, cause: Scale, outcome: Scale, adjusted: Sequence[str], instruments: Sequence[str]
) -> RegressionFit:
    """Two-stage least squares. With no instruments, the cause is its own."""
    assert data.covariance is not None
    names = [cause.name, outcome.name, *(instruments or [cause.name])]
    places, count = [data.columns.index(name) for name in (*names, *adjusted)], len(names)
    spread = np.sqrt(np.diag(data.covariance))[places]
    matrix = data.covariance[np.ix_(places, places)] / np.outer(spread, spread)
    explained = matrix[:count, count:] @ np.linalg.pinv(matrix[count:, count:]) @ matrix[count:, :count]
    left, freedom = matrix[:count, :count] - explained, data.rows - len(adjusted) - count + 1
    if freedom < 1 or min(left[0, 0], np.linalg.eigvalsh(left[2:, 2:])[0]) < MIN_TOLERANCE:
        raise NotEstimable("too little varies apart from what is adjusted for")
    left *= np.outer(spread[:count], spread[:count])
    precision = np.linalg.inv(left[2:, 2:])
    slopes = left[:2, 2:] @ precision
    fitted = slopes @ left[2:, :2]
    with np.errstate(all="ignore"):  # With no first stage at all, `widened` raises.
        effect = fitted[0, 1] / fitted[0, 0]
        variance = np.array([-effect, 1]) @ left[:2, :2] @ [-effect, 1] / fitted[0, 0] / freedom
    contrast, estimate = (cause.changes()[0], outcome.measures()[0]), Estimate.of(effect, variance, freedom)
    if not instruments:
        covariates = {name: [place] for place, name in enumerate(adjusted, count)}
        strongest = strongest_covariate(
            matrix, [0], [1], covariates, [0, *range(count, len(matrix))], data.rows
        )
        estimate = estimate._replace(bias_scale=estimate.error * freedom**0.5)
        return RegressionFit({contrast: estimate}, data.rows, "least squares", strongest_covariate=strongest)
    reduced = ReducedForm(instruments, slopes, np.kron(left[:2, :2] - fitted, precision) / freedom, freedom)
    fit = RegressionFit({contrast: reduced.widened(estimate)}, data.rows, "two-stage least squares")
    return reduced.described(fit)
