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


def _panel(random, units=40, years=15):
    """Some rows are missing. Each call of `shared` gives an effect of the unit, plus a year's shock on a trend."""
    unit, year = np.divmod(np.flatnonzero(random.random(units * years) < 0.9), years)

    def shared(size=1.0):
        return size * (random.normal(size=units)[unit] + random.normal(size=years)[year] + 0.1 * year)

    return {"unit": [f"u{each}" for each in unit], "year": 2000 + year}, shared, unit


def _in_panel(columns, edges, **options):
    drawn = " ".join(name for name in columns if name not in ("unit", "year"))
    graph = f"dag {{ {edges} unit -> {{{drawn}}} year -> {{{drawn}}} }}"
    return Study(pd.DataFrame(columns), **options).effect("x", "y", graph=graph).interval, 0.5


def _two_way(random, size=1.0, units=40, years=15, **options):
    columns, shared, unit = _panel(random, units, years)
    common, (a, b) = shared(size), random.normal(size=(2, len(unit)))
    x = shared() + common + a
    return _in_panel(columns | {"x": x, "y": 0.5 * x + common + b}, "x -> y", **options)


def yearly_shocks(random):
    """units, and years that have shocks"""
    return _two_way(random)


def faint_shocks(random):
    """the same, with shocks that barely show in the outcome"""
    return _two_way(random, 0.1)


def fixed_effects(random):
    """fixed effects of 40 groups, and yearly shocks"""
    return _two_way(random, groups="unit")


def short_panel(random):
    """the same, with 1,000 groups and 3 years"""
    return _two_way(random, units=1000, years=3, groups="unit")


def staggered_policy(random):
    """a policy that groups adopt in different years, with noise that lasts"""
    columns, shared, unit = _panel(random)
    start, drift = random.integers(2003, 2020, size=40)[unit], random.normal(size=(40, 15)).cumsum(axis=1)
    x = 1 * (columns["year"] >= start)
    y = 0.5 * x + shared() - 0.2 * start + 0.3 * drift[unit, columns["year"] - 2000]
    return _in_panel(columns | {"x": x, "y": y}, "x -> y", groups="unit")


def panel_instrument(random):
    """an instrument, given groups and years"""
    columns, shared, unit = _panel(random)
    common, (hidden, a, b, c) = shared(), random.normal(size=(4, len(unit)))
    x = (z := common + a) + hidden + b
    columns |= {"z": z, "x": x, "y": 0.5 * x + common + hidden + c}
    return _in_panel(columns, "z -> x -> y x <-> y", groups="unit")


def panel_front_door(random):
    """a front door, given groups and years"""
    columns, shared, unit = _panel(random)
    common, (hidden, a, b, c) = shared(), random.normal(size=(4, len(unit)))
    m = (x := shared() + hidden + a) + common + b
    columns |= {"m": m, "x": x, "y": 0.5 * m + common + hidden + c}
    return _in_panel(columns, "x -> m -> y x <-> y", groups="unit")


def confounding_groups(random):
    """40 groups that confound, though knowledge says that nothing does"""
    group, (a, b) = random.integers(40, size=_ROWS), random.normal(size=(2, _ROWS))
    shared, own = random.normal(size=(2, 40))[:, group]
    x = shared + a
    return _effect({"x": x, "y": 0.5 * x + shared + own + b, "g": group}, "exogenous(x)", groups="g"), 0.5


def survey(random):
    """a weighted survey with two clusters in each of 15 strata"""
    stratum, cluster = np.divmod(group := random.integers(30, size=_ROWS), 2)
    c, a, b = random.normal(size=(3, _ROWS)) + 0.4 * random.normal(size=(3, 30))[:, group]
    columns = {"c": c, "x": c + a, "y": 0.5 * (c + a) + c + b, "w": random.lognormal(size=_ROWS)}
    return _effect(columns | {"s": stratum, "k": cluster}, _ORDERED, weights="w", groups="s,k"), 0.5


def true_graph(random):
    """the true graph of 10 variables, with `--graph`"""
    model = Family(10, 15, 2).model(int(random.integers(2**31)))
    ends = model.graph.directed[random.integers(15)]
    return Study(*model.data).effect(*ends, graph=model.graph).interval, true_effect(model, *ends)


def coverage(options):
    columns = "case", "intervals", "covered", "without 0", "median width"
    heading("Intervals of effects that knowledge identifies", *columns)
    adjusted = weak_confounders, unequal_noise, differing_effects, groups, weights, drop_out, risk_ratio
    panels = yearly_shocks, faint_shocks, fixed_effects, short_panel, staggered_policy
    grouped = *panels, panel_instrument, panel_front_door, confounding_groups, survey
    for case in (*adjusted, instrument, weak_instrument, front_door, *grouped, true_graph):
        if options.kinds and case.__name__ not in options.kinds:
            continue
        seeds = range(options.first_seed, options.first_seed + (options.instances or 1000))
        runs = (case(np.random.default_rng(seed)) for seed in seeds)
        low, high, truth = np.array([(*interval, truth) for interval, truth in runs if interval]).T
        shares = np.mean([(low <= truth) & (truth <= high), low * high > 0], axis=1)
        row(case.__doc__, len(low), *(f"{share:.1%}" for share in shares), quantile(high - low))
