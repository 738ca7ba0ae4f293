"""The estimators of effects, against statsmodels and linearmodels, and against known truths."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS
from support import problem_of

from satcausal import Study
from satcausal.effects.estimation.covariances import from_covariances
from satcausal.effects.estimation.estimate import LOG_RISK_RATIO, NotEstimable
from satcausal.effects.estimation.instrumental import instrumented
from satcausal.effects.estimation.regression import front_door, regress
from satcausal.effects.estimation.scales import Scale
from satcausal.stats.regression.columns import Rows
from satcausal.stats.regression.least_squares import Span
from satcausal.stats.regression.misfit import are_clear, further_terms_p

DESIGNS = [{}, {"weights": "p"}, {"groups": "g"}, {"weights": "p", "groups": "g"}]


def survey(rows=400, seed=0, strength=1.0):
    """z and town move x, w confounds it with y, and a hidden cause does too. The effect is 0.5."""
    random = np.random.default_rng(seed)
    z, w, hidden, a, b = random.normal(size=(5, rows))
    town, g = random.integers(3, size=rows), random.integers(25, size=rows)
    x = strength * (z + (town == 1)) + w + hidden + a
    y = 0.5 * x + w + hidden + b * (1 + abs(z)) + random.normal(size=25)[g]
    frame = pd.DataFrame({"z": z, "w": w, "x": x, "y": y, "g": g, "p": random.uniform(0.2, 3, rows)})
    return frame.assign(town=np.array(["east", "north", "west"])[town])


def fit_of(estimator, frame, *variables, **design):
    (data,) = problem_of(frame, **design).datasets
    return estimator(
        data, Scale.of("x", [data], is_outcome=False), Scale.of("y", [data], is_outcome=True), *variables
    )


def first(fit):
    return next(iter(fit.estimates.values()))


def admits(fit, value):
    low, high = first(fit).interval
    return low <= value <= high


def weighted(formula, frame, design):
    return smf.wls(formula, frame, weights=frame.p if "weights" in design else 1)


@pytest.mark.parametrize("design", DESIGNS)
def test_least_squares_and_its_jackknife(design):
    frame, formula = survey(), "y ~ x + w + town"
    estimate = first(fit_of(regress, frame, ["w", "town"], **design))
    expected = weighted(formula, frame, design).fit(cov_type="HC3", use_t=True)
    assert estimate.value == pytest.approx(expected.params.x)
    if "groups" in design:
        without = [weighted(formula, frame[frame.g != g], design).fit().params.x for g in range(25)]
        assert estimate.error == pytest.approx(np.linalg.norm(without - expected.params.x))
    else:
        assert estimate.interval == pytest.approx(tuple(expected.conf_int().loc["x"]))


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("instruments", [["z"], ["town"], ["z", "town"]])
def test_two_stage_least_squares(design, instruments):
    frame, terms = survey(), " + ".join(instruments)
    fit = fit_of(instrumented, frame, ["w"], instruments, **design)
    frame = frame.join(pd.get_dummies(frame.town, dtype=float))
    model = IV2SLS.from_formula(
        f"y ~ 1 + w + [x ~ {terms.replace('town', 'north + west')}]",
        frame,
        weights=frame.p if "weights" in design else None,
    )
    errors = {"cov_type": "clustered", "clusters": frame.g} if "groups" in design else {"cov_type": "robust"}
    expected = model.fit(debiased=True, **errors)
    assert first(fit)[:2] == pytest.approx((expected.params.x, expected.std_errors.x))
    if "groups" not in design:
        stage = weighted(f"x ~ w + {terms}", frame, design).fit(cov_type="HC3")
        excluded = [name for name in stage.params.index if name not in ("Intercept", "w")]
        assert fit.first_stage_f == pytest.approx(stage.f_test(excluded).fvalue, rel=1e-5)


@pytest.mark.parametrize("instruments", [["z"], ["z", "town"]])
def test_the_anderson_rubin_test_is_on_the_edge_where_the_interval_ends(instruments):
    frame = survey(strength=0.25, seed=3)
    low = first(fit_of(instrumented, frame, ["w"], instruments)).interval[0]
    left = smf.ols(f"rest ~ w + {' + '.join(instruments)}", frame.assign(rest=frame.y - low * frame.x))
    left = left.fit(cov_type="HC3")
    assert left.f_test([name for name in left.params.index if name[0] in "zt"]).pvalue == pytest.approx(0.05)


def test_intervals_hold_with_a_weak_instrument():
    misses = 0
    for seed in range(200):
        z, hidden, a = np.random.default_rng(seed).normal(size=(3, 200))
        x = 0.08 * z + hidden
        try:
            fit = fit_of(instrumented, pd.DataFrame({"z": z, "x": x, "y": hidden + 0.1 * a}), [], ["z"])
            misses += not admits(fit, 0)
        except NotEstimable:
            continue
    assert 0 < misses <= 14


def test_instruments_that_disagree_are_reported():
    frame = survey(4000)
    assert not fit_of(instrumented, frame, ["w"], ["z", "town"]).warnings
    invalid = frame.assign(y=frame.y + frame.z)
    assert "overidentified" in fit_of(instrumented, invalid, ["w"], ["z", "town"]).warnings


def test_an_empty_anderson_rubin_set_is_said_to_be_empty():
    z, v, hidden, a = np.random.default_rng(0).normal(size=(4, 500))
    frame = pd.DataFrame({"z": z, "v": v, "x": (x := 0.3 * (z + v) + hidden), "y": x + z - v + hidden + a})
    for effect in np.tan(np.linspace(-1.5, 1.5, 31)):
        left = smf.ols("rest ~ z + v", frame.assign(rest=frame.y - effect * frame.x)).fit(cov_type="HC3")
        assert left.f_test(["z", "v"]).pvalue < 0.05
    effect = Study(frame, "instrument(z, x, y)\ninstrument(v, x, y)").effect("x", "y")
    document = json.loads(effect.to_json())
    assert (document["strategy"], document["interval"]) == ("instrument", None)
    assert "Anderson-Rubin set is empty" in document["notes"][0]
    assert "Anderson-Rubin set is empty" in " ".join(str(effect).split())


@pytest.mark.parametrize("design", ["weights", "groups"])
def test_the_test_for_curves_keeps_its_level(design):
    def is_curved(seed, bend):
        random = np.random.default_rng(seed)
        group, (w, noise) = np.arange(600) % 40, random.normal(size=(2, 600))
        weights = random.lognormal(size=600) if design == "weights" else np.ones(600)
        if design == "groups":
            w, noise = 0.5 * np.array([w, noise]) + random.normal(size=(2, 40))[:, group]
        rows = Rows(data, {"w": w}, weights, group if design == "groups" else None)
        line, curve = (Span.of(rows, rows.linear(["w"]), *more) for more in ([], [rows.curved(["w"])]))
        return are_clear(further_terms_p(curve, line, (w + bend * w**2 + noise)[:, None]))

    (data,) = problem_of(survey()).datasets
    assert sum(is_curved(seed, 0) for seed in range(200)) <= 6
    assert sum(is_curved(seed, 0.7) for seed in range(20)) >= 18


def test_a_curve_that_barely_shows_in_the_outcome_is_adjusted_for():
    def covers(seed):
        w, a, b = np.random.default_rng(seed).normal(size=(3, 400))
        frame = pd.DataFrame({"w": w, "x": (x := w**2 + 0.5 * a), "y": 0.5 * x + 0.2 * w**2 + b})
        return admits(fit_of(regress, frame, ["w"]), 0.5)

    assert sum(map(covers, range(40))) >= 35


def test_slopes_that_differ_between_categories_are_no_curve():
    random = np.random.default_rng(0)
    w, noise = random.normal(size=(2, 3000))
    x = random.random(3000) < 1 / (1 + np.exp(0.5 - w))
    fit = fit_of(regress, pd.DataFrame({"w": w, "x": x, "y": x * (1 + w) + w + noise}), ["w"])
    assert admits(fit, 1) and "curved terms" not in fit.features


def test_perfect_compliance_is_a_strong_instrument():
    frame = survey().assign(z=lambda frame: frame.z > 0, x=lambda frame: frame.z)
    assert first(fit_of(instrumented, frame, [], ["z"])).value == pytest.approx(
        smf.ols("y ~ x", frame).fit().params.iloc[1]
    )


def test_covariances_give_the_classical_errors(write):
    frame = survey(2000)[["z", "w", "x", "y"]]
    triangle = ["\t".join(map(str, row[: at + 1])) for at, row in enumerate(frame.cov().values)]
    path = write("cov.txt", "\n".join(["2000", "z\tw\tx\ty", *triangle]))
    for instruments, formula in (([], "y ~ 1 + w + x"), (["z"], "y ~ 1 + w + [x ~ z]")):
        expected = IV2SLS.from_formula(formula, frame).fit(cov_type="unadjusted", debiased=True)
        estimate = first(fit_of(from_covariances, path, ["w"], instruments))
        assert estimate.interval == pytest.approx(tuple(expected.conf_int().loc["x"]))


def test_risk_ratios_are_those_of_poisson_regression():
    random = np.random.default_rng(0)
    w, x = random.random(20_000) < 0.5, random.random(20_000)
    frame = pd.DataFrame({"w": w, "x": x, "y": 1 * (random.random(20_000) < 0.1 * np.exp(0.7 * x + 0.5 * w))})
    for table, adjusted, tolerance in ((frame.assign(x=1 * (x > 0.5)), [], 1e-3), (frame, ["w"], 0.03)):
        (ratio,) = (
            each for key, each in fit_of(regress, table, adjusted).estimates.items() if LOG_RISK_RATIO in key
        )
        expected = smf.poisson(" + ".join(["y ~ x", *adjusted]), table).fit(cov_type="HC0", disp=False)
        assert ratio[:2] == pytest.approx((expected.params.x, expected.bse.x), rel=tolerance)


def test_weights_average_an_effect_over_the_population():
    random = np.random.default_rng(0)
    w = random.random(8000) < 0.5
    x = random.random(8000) < 0.3 + 0.4 * w
    frame = pd.DataFrame({"w": w, "x": x, "y": 3 * x * w + random.normal(size=8000), "p": np.where(w, 1, 9)})
    assert admits(fit_of(regress, frame, ["w"], weights="p"), 0.3)


def test_one_treated_group_gives_no_interval():
    with pytest.raises(NotEstimable, match="only one group"):
        fit_of(regress, survey().assign(x=lambda frame: frame.g == 0), [], groups="g")


def trial(seed, rows=600):
    """Those who do badly leave, wave by wave. The effect is 1."""
    random = np.random.default_rng(seed)
    x, (a, b, c) = random.integers(2, size=rows), random.normal(size=(3, rows))
    early = x + a
    late = early + b
    left_early = random.random(rows) < 1 / (1 + np.exp(1 + 1.5 * early))
    left = left_early | (random.random(rows) < 1 / (1 + np.exp(1 + 1.5 * late)))
    return pd.DataFrame(
        {
            "x": x,
            "early": early,
            "late": np.where(left_early, np.nan, late),
            "y": np.where(left, np.nan, late + c),
        }
    )


def test_drop_out_that_earlier_waves_explain_is_corrected_for():
    fits = [fit_of(regress, trial(seed), []) for seed in range(100)]
    values, errors = np.array([first(fit)[:2] for fit in fits]).T
    assert values.mean() == pytest.approx(1, abs=0.06)
    assert errors.mean() == pytest.approx(values.std(), rel=0.2)
    assert "goes with {early, late}" in fits[0].warnings["attrition"]
    assert smf.ols("y ~ x", trial(0, 20_000)).fit().params.x < 0.7


def test_drop_out_with_an_instrument_weights_and_groups():
    found = []
    for seed in range(100):
        random = np.random.default_rng(seed)
        group = np.arange(800) // 8
        (z, shared), (hidden, a, b) = random.normal(size=(2, 100))[:, group], random.normal(size=(3, 800))
        early = (x := z + hidden) + hidden + shared + a
        y = np.where(random.random(800) < 1 / (1 + np.exp(1 + 0.7 * early)), np.nan, early + b)
        frame = pd.DataFrame({"z": z, "x": x, "early": early, "y": y, "g": group, "p": 1 + group % 3})
        found.append(first(fit_of(instrumented, frame, [], ["z"], weights="p", groups="g"))[:2])
    values, errors = np.array(found).T
    assert values.mean() == pytest.approx(1, abs=0.05)
    assert errors.mean() == pytest.approx(values.std(), rel=0.2)


def test_gaps_that_nothing_foretells_cost_only_their_rows():
    frame = survey()[["x", "y"]].assign(y=lambda frame: frame.y.where(frame.index % 4 > 0))
    assert first(fit_of(regress, frame, [])).value == pytest.approx(smf.ols("y ~ x", frame).fit().params.x)


def test_the_errors_of_a_front_door_are_its_spread():
    found = []
    for seed in range(200):
        hidden, a, b, c, d = np.random.default_rng(seed).normal(size=(5, 300))
        x = hidden + a
        m = 0.8 * x + b
        n = 0.5 * m - x + c
        frame = pd.DataFrame({"x": x, "m": m, "n": n, "y": m + 0.5 * n + 2 * hidden + d})
        found.append(first(fit_of(front_door, frame, [], ["m", "n"]))[:2])
    values, errors = np.array(found).T
    assert (values.mean(), errors.mean()) == pytest.approx((0.5, values.std()), rel=0.12)


@pytest.mark.parametrize(("estimator", "detour"), [(instrumented, "z"), (front_door, "m")])
def test_a_curved_confounder_of_an_instrument_or_a_mediator_is_adjusted_for(estimator, detour):
    w, hidden, a, b, c, d = np.random.default_rng(0).normal(size=(6, 3000))
    x = (z := w**2 + a) + hidden + b
    m = x + w**2 + c
    frame = pd.DataFrame({"w": w, "z": z, "x": x, "m": m, "y": 0.5 * m + w**2 + hidden + d})
    assert first(fit_of(estimator, frame, ["w"], [detour])).value == pytest.approx(0.5, abs=0.08)


def test_an_instrument_shared_in_few_unequal_groups_keeps_its_level():
    held = 0
    for seed in range(200):
        random = np.random.default_rng(seed)
        group = (15 * random.random(500) ** 2).astype(int)
        (z, shared), hidden = random.normal(size=(2, 15))[:, group], random.normal(size=500)
        frame = pd.DataFrame({"z": z, "x": z + hidden, "y": z + 2 * hidden + shared, "g": group})
        held += admits(fit_of(instrumented, frame, [], ["z"], groups="g"), 1)
    assert held >= 182


def test_an_effect_is_averaged_over_all_rows_where_they_are_too_few_for_all_slopes():
    def estimate(seed):
        random = np.random.default_rng(seed)
        frame = pd.DataFrame(random.normal(size=(1000, 20))).add_prefix("w")
        x = random.random(1000) < 1 / (1 + np.exp(1.2 - frame.w0))
        y = x * (1 + frame.w0) + random.normal(size=1000)
        return first(fit_of(regress, frame.assign(x=x, y=y), list(frame))).value

    assert np.mean([estimate(seed) for seed in range(20)]) == pytest.approx(1, abs=0.08)


def test_gaps_that_go_with_the_analysed_variables_are_corrected_for():
    random = np.random.default_rng(0)
    (w, z, hidden, a), chance = random.normal(size=(4, 6000)), random.random(6000)
    y = np.where(chance < 1 / (1 + np.exp(1 - 1.5 * w)), np.nan, (z > 0) * (1 + w) + a)
    averaged = fit_of(regress, pd.DataFrame({"w": w, "x": z > 0, "y": y}), ["w"])
    y = np.where(chance < 1 / (1 + np.exp(-1.5 * (x := z + hidden))), np.nan, x + hidden + a)
    by_instrument = fit_of(instrumented, pd.DataFrame({"z": z, "x": x, "y": y}), [], ["z"])
    assert [first(averaged).value, first(by_instrument).value] == pytest.approx([1, 1], abs=0.1)
