"""Robustness values beside PySensemakr's, on the same regressions."""

import importlib.util

import numpy as np
import pandas as pd

from benchmarks.harness import heading, row
from satcausal import Study

_KNOWLEDGE = "tiers {c*} < {x} < {y}\nassume sufficient"


def _differences(rows, seed):
    """None if satcausal chose a richer model. The peer's errors are classical, and ours are robust."""
    import sensemakr
    from statsmodels.formula.api import ols

    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(rows, 4)), columns=["c1", "c2", "c3", "c4"])
    x = frame @ random.uniform(-0.6, 0.6, 4) + random.normal(size=rows)
    y = frame @ random.uniform(-0.6, 0.6, 4) + random.uniform(-0.8, 0.8) * x + random.normal(size=rows)
    effect = Study(frame := frame.assign(x=x, y=y), _KNOWLEDGE).effect("x", "y")
    if effect.estimator != "least squares with robust errors":
        return None
    covariates, strongest = " + ".join(effect.adjusted), effect.strongest_covariate
    outcome, cause = ols(f"y ~ x + {covariates}", frame).fit(), ols(f"x ~ {covariates}", frame).fit()
    ours = [effect.robustness_value, effect.contrasts[0].interval_robustness_value]
    ours += strongest.of_cause, strongest.of_outcome
    theirs = [sensemakr.robustness_value(outcome, "x", alpha=alpha) for alpha in (1.0, 0.05)]
    theirs += [
        sensemakr.partial_r2(t_statistic=float(fit.tvalues[strongest.name]), dof=fit.df_resid)
        for fit in (cause, outcome)
    ]
    return np.abs(np.subtract(ours, [np.ravel(each)[0] for each in theirs]))


def robustness(options):
    if not importlib.util.find_spec("sensemakr"):
        print("skipped: robustness needs PySensemakr")
        return
    columns = "rows", "tables", "value", "for the interval", "covariate, cause", "covariate, outcome"
    heading("Largest difference from PySensemakr", *columns)
    for rows in (100, 1000, 10000):
        seeds = range(options.first_seed, options.first_seed + (options.instances or 30))
        found = [each for seed in seeds if (each := _differences(rows, seed)) is not None]
        row(rows, len(found), *(f"{each:.5f}" for each in np.max(found, axis=0)))
