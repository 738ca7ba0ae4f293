"""How often the 95% interval holds an effect that knowledge or the user's graph identifies. No effect here is 0."""

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.effects import true_effect
from benchmarks.harness import heading, quantile, row
from benchmarks.models import Family
from satcausal import Study

_ORDERED = "tiers {c*} < {x} < {y}\nassume sufficient"
_ROWS = 600


def _effect(columns, knowledge, **options):
    return Study(pd.DataFrame(columns), knowledge, **options).effect("x", "y").interval


def weak_confounders(random):
    """25 weak confounders"""
    *causes, a, b = random.normal(size=(27, _ROWS))
    x = 0.08 * sum(causes) + a
    columns = {f"c{number}": values for number, values in enumerate(causes)}
    return _effect(columns | {"x": x, "y": 0.5 * x + 0.08 * sum(causes) + b}, _ORDERED), 0.5


def unequal_noise(random):
    """unequal noise, 100 rows"""
    c, a, b = random.normal(size=(3, 100))
    x = c + a
    return _effect({"c": c, "x": x, "y": 0.5 * x + c + b * abs(x)}, _ORDERED), 0.5


def differing_effects(random):
    """a 0/1 cause whose effect differs between rows"""
    c, b = random.normal(size=(2, _ROWS))
    x = 1 * (random.random(_ROWS) < expit(c - 0.5))
    return _effect({"c": c, "x": x, "y": x * (1 + c) + c + b}, _ORDERED), 1


def groups(random):
    """20 groups of unequal size, with the cause shared in each"""
    group = random.choice(20, _ROWS, p=random.dirichlet([3] * 20))
    (x, shared), (c, b) = random.normal(size=(2, 20))[:, group], random.normal(size=(2, _ROWS))
    return _effect({"c": c, "x": x, "y": 0.5 * x + c + shared + b, "g": group}, _ORDERED, groups="g"), 0.5


def weights(random):
    """sampling weights; a tenth who respond more are half the rows"""
    is_rare, x = random.random((2, _ROWS)) < 0.5
    y = x * (0.2 + 3 * is_rare) + random.normal(size=_ROWS)
    return _effect({"x": x, "y": y, "w": np.where(is_rare, 1, 9)}, "exogenous(x)", weights="w"), 0.5


def drop_out(random):
    """drop-out that an earlier visit foretells"""
    x, (a, b) = random.integers(2, size=_ROWS), random.normal(size=(2, _ROWS))
    early = x + a
    y = np.where(random.random(_ROWS) < expit(-0.5 - 1.5 * early), np.nan, early + b)
    return _effect({"x": x, "early": early, "y": y}, "exogenous(x)"), 1


def _instrumented(random, strength):
    z, hidden, a, b = random.normal(size=(4, _ROWS))
    x = strength * z + hidden + 0.5 * a
    return _effect({"z": z, "x": x, "y": 0.5 * x + hidden + b * z**2}, "instrument(z, x, y)"), 0.5


def instrument(random):
    """an instrument, unequal noise"""
    return _instrumented(random, 0.8)


def weak_instrument(random):
    """a weak instrument (F about 8)"""
    return _instrumented(random, 0.12)


def front_door(random):
    """a front door through two mediators"""
    hidden, a, b, c, d = random.normal(size=(5, _ROWS))
    x = hidden + a
    m = 0.8 * x + b
    n = 0.5 * m - x + c
    knowledge = "tiers {x} < {m, n} < {y}\nnot x -> y\nno {m, n} <-> {x, y}"
    return _effect({"x": x, "m": m, "n": n, "y": m + 0.5 * n + 2 * hidden + d}, knowledge), 0.5


def risk_ratio(random):
    """the risk ratio of a 0/1 outcome"""
    c = random.random(_ROWS)
    x = random.random(_ROWS) < 0.3 + 0.4 * c
    y = random.random(_ROWS) < (0.1 + 0.2 * c) * (1 + x)
    (contrast,) = Study(pd.DataFrame({"c": c, "x": x, "y": y}), _ORDERED).effect("x", "y").contrasts
    return contrast.risk_ratio_interval, 2


def true_graph(random):
    """the true graph of 10 variables, with `--graph`"""
    model = Family(10, 15, 2).model(int(random.integers(2**31)))
    ends = model.graph.directed[random.integers(15)]
    return Study(*model.data).effect(*ends, graph=model.graph).interval, true_effect(model, *ends)


def coverage(options):
    heading("Intervals of effects that knowledge identifies", "case", "intervals", "covered", "median width")
    adjusted = weak_confounders, unequal_noise, differing_effects, groups, weights, drop_out, risk_ratio
    for case in (*adjusted, instrument, weak_instrument, front_door, true_graph):
        seeds = range(options.first_seed, options.first_seed + (options.instances or 1000))
        runs = (case(np.random.default_rng(seed)) for seed in seeds)
        found = [(*interval, truth) for interval, truth in runs if interval]
        share = np.mean([low <= truth <= high for low, high, truth in found])
        row(case.__doc__, len(found), f"{share:.1%}", quantile(high - low for low, high, _ in found))
