"""Effects and graph checks where rows share a unit or a year, against statsmodels and linearmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS

from satcausal import Study

ONE_WAY = "dag { x -> y  unit -> {x y} }"
TWO_WAY = "dag { x -> y  unit -> {x y}  year -> {x y} }"
ORDERED = "tiers {x} < {y}\nassume sufficient"


def panel(seed=0, units=40, years=15, of_units=1, of_years=1):
    """Some rows are missing. `shared` is a unit's effect and a year's shock, and acts on all. The effect is 0.5."""
    random = np.random.default_rng(seed)
    unit, year = np.divmod(np.flatnonzero(random.random(units * years) < 0.85), years)
    shared = of_units * random.normal(size=units)[unit] + of_years * random.normal(size=years)[year]
    a, b, c, d = random.normal(size=(4, len(unit)))
    columns = {"unit": [f"u{each}" for each in unit], "year": 2000 + year, "shared": shared, "c": c, "d": d}
    columns |= {"x": shared + a, "y": 0.5 * (shared + a) + shared + b}
    return pd.DataFrame(columns | {"p": random.uniform(0.2, 3, len(unit))})


def effect_in(graph, frame, columns="unit year x y", **options):
    return Study(frame[columns.split()], **options).effect("x", "y", graph=graph)


def error_of(effect):
    return effect.contrasts[0].standard_error


@pytest.mark.parametrize("weights", [None, "p"])
def test_fixed_effects_of_groups_and_their_jackknife(weights):
    def within(frame):
        frame = frame.set_index(["unit", "year"])
        model = PanelOLS(frame.y, frame[["x"]], entity_effects=True, weights=frame.p if weights else None)
        return model.fit().params.x

    frame = panel(units=20, of_years=0)
    effect = effect_in(ONE_WAY, frame, f"unit x y {weights or ''}", groups="unit", weights=weights)
    without = np.array([within(frame[frame.unit != each]) for each in frame.unit.unique()])
    assert (effect.estimate, error_of(effect)) == pytest.approx(
        (within(frame), np.linalg.norm(without - within(frame)))
    )
    # Student's t has a degree of freedom for each group but one.
    assert effect.interval[1] - effect.estimate == pytest.approx(2.093 * error_of(effect), rel=1e-3)
    assert (effect.adjusted, effect.notes) == (("unit",), ())


@pytest.mark.parametrize("groups", [None, "unit"])
def test_years_with_shocks_are_adjusted_for_one_by_one(groups):
    frame, formula = panel(units=19), "y ~ x + unit + C(year)"
    effect, expected = (
        effect_in(TWO_WAY, frame, groups=groups, keep_rows=True),
        smf.ols(formula, frame).fit(cov_type="HC3"),
    )
    assert effect.estimate == pytest.approx(expected.params.x)
    error = expected.bse.x
    if groups:
        without = [smf.ols(formula, frame[frame.unit != each]).fit().params.x for each in frame.unit.unique()]
        error = np.linalg.norm(without - expected.params.x)
    assert error_of(effect) == pytest.approx(error, rel=0.03 if groups else 0.01)


def test_a_trend_without_shocks_stays_a_line():
    frame = panel(of_units=0, of_years=0).eval("x = x + 0.2 * year").eval("y = y + 0.3 * year")
    effect = effect_in("dag { x -> y  year -> {x y} }", frame, "year x y")
    assert effect.estimate == pytest.approx(smf.ols("y ~ x + year", frame).fit().params.x)


def test_a_cause_that_the_year_decides_is_estimated_only_if_years_have_no_shocks():
    frame, graph = panel(of_units=0).eval("x = year >= 2008"), "dag { x -> y  year -> {x y} }"
    low, high = effect_in(graph, frame.eval("y = x + 0.1 * year + c"), "year x y").interval
    assert 0 < low < 1 < high
    shocked = effect_in(graph, frame.eval("y = shared + c"), "year x y")
    assert shocked.estimate is None and "does not vary apart" in shocked.notes[0]


@pytest.mark.parametrize("groups", [None, "unit"])
def test_thousands_of_units_are_absorbed(groups):
    frame = panel(units=5000, years=4)
    indexed = frame.set_index(["unit", "year"])
    expected = PanelOLS(indexed.y, indexed[["x"]], entity_effects=True, time_effects=True).fit()
    effect = effect_in(TWO_WAY, frame, groups=groups, discrete=None if groups else ["unit"])
    assert effect.estimate == pytest.approx(expected.params.x)


def test_an_instrument_given_groups_and_years():
    frame = panel().eval("z = x").eval("x = z + c").eval("y = y + 1.5 * c")
    graph = "dag { z -> x -> y  x <-> y  unit -> {z x y}  year -> {z x y} }"
    effect = effect_in(graph, frame, "unit year z x y", groups="unit")
    expected = IV2SLS.from_formula("y ~ 1 + unit + C(year) + [x ~ z]", frame).fit(
        cov_type="clustered", clusters=pd.factorize(frame.unit)[0], debiased=False
    )
    # The groups' own effects cost no degrees of freedom: only the constant, 14 years and the cause do.
    correction = np.sqrt(40 / 39 * (len(frame) - 1) / (len(frame) - 16))
    assert (effect.estimate, error_of(effect)) == pytest.approx(
        (expected.params.x, expected.std_errors.x * correction)
    )


def test_a_front_door_given_groups_and_years():
    frame = panel().eval("x = x + c").eval("m = x + shared + d").eval("y = 0.5 * m + shared + c + p")
    graph = "dag { x -> m -> y  x <-> y  unit -> {x m y}  year -> {x m y} }"
    onto, onward = (smf.ols(f"{each} + unit + C(year)", frame).fit() for each in ("m ~ x", "y ~ m + x"))
    effect = effect_in(graph, frame, "unit year x m y", groups="unit")
    assert effect.estimate == pytest.approx(onto.params.x * onward.params.m)


def test_groups_can_be_the_instrument():
    frame = panel(of_years=0).eval("x = shared + c").eval("y = 0.5 * x + c + d")
    effect = effect_in("dag { unit -> x -> y  x <-> y }", frame, "unit x y", groups="unit")
    means = frame.assign(x=frame.groupby("unit").x.transform("mean"))
    assert effect.estimate == pytest.approx(smf.ols("y ~ x", means).fit().params.x)


def test_a_cause_that_whole_groups_share():
    frame = panel(of_years=0).assign(x=lambda frame: frame.groupby("unit").c.transform("first"))
    randomised = effect_in("dag { x -> y  unit -> y }", frame, "unit x y", groups="unit")
    assert randomised.estimate == pytest.approx(smf.ols("y ~ x", frame).fit().params.x)
    confounded = effect_in(ONE_WAY, frame, "unit x y", groups="unit")
    assert confounded.estimate is None and "does not vary apart" in confounded.notes[0]


def test_gaps_in_the_outcome_are_filled_within_groups_and_years():
    def estimate(seed):
        frame = panel(seed)
        frame["y"] = frame.y.where(frame.shared + frame.c < 0.7)
        study = Study(frame[["unit", "year", "x", "y"]], ORDERED, "tiers {year} < {x, y}", groups="unit")
        return study.effect("x", "y").estimate

    assert np.mean([estimate(seed) for seed in range(12)]) == pytest.approx(0.5, abs=0.06)


def test_groups_that_confound_are_adjusted_for_whatever_knowledge_says():
    frame = panel(of_years=0)
    effect = Study(frame[["unit", "x", "y"]], ORDERED, groups="unit").effect("x", "y")
    assert effect.estimate == pytest.approx(smf.ols("y ~ x + unit", frame).fit().params.x)
    assert "differs from that between them" in effect.notes[0]
    frame = frame.eval("y = 0.5 * c + shared + d").eval("x = c")
    effect = Study(frame[["unit", "x", "y"]], ORDERED, groups="unit").effect("x", "y")
    assert effect.estimate == pytest.approx(smf.ols("y ~ x", frame).fit().params.x)


def test_clusters_that_are_numbered_within_strata():
    frame = panel(units=30, of_units=0.3, of_years=0).eval("y = 0.5 * c + shared + d").eval("x = c")
    frame["stratum"], frame["cluster"] = np.divmod(number := pd.factorize(frame.unit)[0], 2)
    columns, graph = "stratum cluster p x y", "dag { x -> y }"
    effect = effect_in(graph, frame, columns, groups="stratum,cluster", weights="p")
    whole, *without = (
        smf.wls("y ~ x", rows, weights=rows.p).fit().params.x
        for rows in (frame[number != each] for each in range(-1, 30))
    )
    assert (effect.estimate, error_of(effect)) == pytest.approx((whole, np.linalg.norm(without - whole)))


def test_an_independence_given_the_groups_is_tested_within_them():
    frame, graph = panel(of_years=0)[["unit", "x", "y", "shared", "c"]], "dag { unit -> {x y} }"
    apart = frame.eval("y = shared + c")[["unit", "x", "y"]]
    check = Study(apart, "assume sufficient", groups="unit").check_graph(graph)
    assert check.fits and not check.notes
    assert [(each.statement, each.source) for each in check.implied] == [
        ("x independent of y given {unit}", "table 1, within groups")
    ]
    assert not Study(frame[["unit", "x", "y"]], groups="unit").check_graph(graph).fits


def test_a_missing_arrow_from_the_groups_is_noticed():
    frame, graph = panel(of_years=0).eval("e = x + c"), "dag { unit -> x -> y }"
    check = Study(frame[["unit", "x", "y"]], groups="unit").check_graph(graph)
    assert [set(each.pair) for each in check.failures] == [{"unit", "y"}]
    assert Study(frame.eval("y = e")[["unit", "x", "y"]], groups="unit").check_graph(graph).fits


@pytest.mark.parametrize("discrete", [None, ["year"]])
def test_true_graphs_with_yearly_shocks_fit(discrete):
    def fits(frame):
        study = Study(frame[["unit", "year", "x", "y"]], groups="unit", discrete=discrete)
        return study.check_graph("dag { unit -> {x y}  year -> {x y} }").fits

    assert sum(fits(panel(seed).eval("y = shared + c")) for seed in range(12)) >= 10
    assert not fits(panel())
