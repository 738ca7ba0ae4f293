"""Robustness values, the effect if nothing is hidden, and what is said to settle an effect."""

import json
import re
from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import brentq
from support import random_graph

from satcausal import Data, Study
from satcausal.findings.grounds import Dispute, Stated
from satcausal.stats.sensitivity import robustness_value

ORDER = "assume acyclic\ntiers {z, w} < {x} < {m} < {y}"
KNOWN = f"{ORDER}\nassume sufficient"


def table(rows=800, seed=0, slope=0.4):
    """z confounds much and w little. Half of the effect passes through m."""
    random = np.random.default_rng(seed)
    z, w, a, b, c = random.normal(size=(5, rows))
    x = 0.6 * z + 0.2 * w + a
    m = x + b
    y = slope / 2 * (x + m) + 0.7 * z + 0.2 * w + c
    return pd.DataFrame({"z": z, "w": w, "x": x, "m": m, "y": y})


def explained(fit, term):
    return fit.tvalues[term] ** 2 / (fit.tvalues[term] ** 2 + fit.df_resid)


def erasing(fit, term):
    """The share at which the bias of Cinelli and Hazlett's equation 13 equals the estimate."""
    scale = fit.bse[term] * fit.df_resid**0.5
    return brentq(lambda share: scale * share / (1 - share) ** 0.5 - abs(fit.params[term]), 0, 0.9999)


@pytest.mark.parametrize("is_weighted", [False, True])
@pytest.mark.parametrize("slope", [0.4, -0.4])
def test_the_values_are_those_of_the_regression(is_weighted, slope):
    frame = table(slope=slope)
    weights = np.random.default_rng(1).uniform(0.3, 3, len(frame)) if is_weighted else 1.0
    study = Study(frame.assign(p=weights), KNOWN, weights="p") if is_weighted else Study(frame, KNOWN)
    effect = study.effect("x", "y")
    outcome, cause = (smf.wls(each, frame, weights=weights).fit() for each in ("y ~ x + z + w", "x ~ z + w"))
    assert effect.robustness_value == pytest.approx(erasing(outcome, "x"), abs=1e-4)
    assert 0 < effect.contrasts[0].interval_robustness_value < effect.robustness_value
    covariate = effect.strongest_covariate
    assert covariate.name == "z"
    assert covariate.of_cause == pytest.approx(explained(cause, "z"), abs=1e-4)
    assert covariate.of_outcome == pytest.approx(explained(outcome, "z"), abs=1e-4)
    assert f"must explain {effect.robustness_value:.0%}" in " ".join(str(effect).split())


def test_a_confounder_of_that_strength_erases_the_estimate():
    frame = table()
    share = Study(frame, KNOWN).effect("x", "y").robustness_value
    frame["u"] = np.random.default_rng(2).normal(size=len(frame))
    x, y, u = (
        smf.ols(each, frame).fit().resid for each in ("x ~ z + w", "y ~ x + z + w", "u ~ x + y + z + w")
    )
    x, y, u = (each / each.std() for each in (x, y, u))
    frame["hidden"] = share**0.5 * x + (1 - share) ** 0.5 * (share**0.5 * y + (1 - share) ** 0.5 * u)
    assert smf.ols("y ~ x + z + w + hidden", frame).fit().params["x"] == pytest.approx(0, abs=1e-3)


def test_the_value_for_the_interval_is_the_least_that_any_confounder_needs():
    def reaches(share, f, critical):
        of_outcome = np.linspace(0, share, 2001)
        bias, margin = np.sqrt([of_outcome * share / (1 - share), (1 - of_outcome) / (1 - share)])
        return (f - bias - critical * margin).min()

    for f, critical in ((0.15, 0.07), (1, 0.3), (4, 0.5)):
        assert robustness_value(f, critical) == pytest.approx(
            brentq(reaches, 0, 0.999, (f, critical)), abs=1e-3
        )


def test_categories_have_a_value_for_each_contrast():
    frame = table(1500)
    frame = frame.assign(x=pd.cut(frame.x, [-9, -0.5, 0.5, 9], labels=[*"abc"]).astype(str))
    effect = Study(frame.drop(columns=["w", "m"]), "tiers {z} < {x} < {y}\nassume sufficient").effect(
        "x", "y"
    )
    fit = smf.ols("y ~ x * z", frame.assign(z=frame.z - frame.z.mean())).fit()
    expected = [erasing(fit, f"x[T.{level}]") for level in "cb"]
    assert [each.robustness_value for each in effect.contrasts] == pytest.approx(expected, abs=0.01)


def test_groups_weaken_the_interval_and_not_the_estimate():
    frame = table(100)
    copies = pd.concat([frame] * 8, ignore_index=True)
    copies["y"] += 0.01 * np.random.default_rng(3).normal(size=800)
    (single,) = Study(frame, KNOWN).effect("x", "y").contrasts
    (grouped,) = Study(copies.assign(g=np.tile(frame.index, 8)), KNOWN, groups="g").effect("x", "y").contrasts
    assert grouped.robustness_value == pytest.approx(single.robustness_value, abs=0.01)
    assert grouped.interval_robustness_value == pytest.approx(single.interval_robustness_value, abs=0.02)


def test_data_sets_are_pooled_with_their_signs():
    def value(*slopes):
        frames = (table(seed=seed, slope=slope) for seed, slope in enumerate(slopes))
        return Study(*frames, KNOWN).effect("x", "y").robustness_value

    assert value(0.4, 0.4) == pytest.approx(value(0.4), abs=0.04)
    assert value(0.4, -0.4) < 0.05


def test_other_strategies_have_none():
    frame = table()
    by_experiment = Study(Data(frame, do="x")).effect("x", "y")
    by_instrument = Study(frame, "instrument(w, x, y, {z})").effect("x", "y")
    by_mediator = Study(frame).effect("x", "y", graph="x -> m\nm -> y\nx <-> y")
    for effect in (by_experiment, by_instrument, by_mediator):
        assert effect.estimate is not None and effect.strategy != "adjustment"
        assert (effect.robustness_value, effect.strongest_covariate, effect.if_unconfounded) == (None,) * 3


@pytest.mark.parametrize(
    ("evidence", "backend"), [("sample", "pysat"), ("graph", "pysat"), ("graph", "clingo")]
)
def test_an_open_effect_gets_its_value_if_nothing_is_hidden(evidence, backend):
    frame = table()
    graph = "dag { {z w} -> {x y} x -> m -> y x -> y x <-> y }" if evidence == "graph" else None
    options = {} if graph else {"conflicts": evidence}
    effect = Study(frame, ORDER, backend=backend, **options).effect("x", "y", graph=graph)
    known, supposed = Study(frame, KNOWN).effect("x", "y"), effect.if_unconfounded
    assert (effect.identified, effect.estimate, effect.interval, effect.contrasts) == (False, None, None, ())
    assert (supposed.adjusted, supposed.unplaced, supposed.contrasts) == (("w", "z"), (), known.contrasts)
    document = json.loads(effect.to_json())
    assert document["estimate"] is None and document["if_unconfounded"]["estimate"] == known.estimate
    assert (
        document["robustness_value"]
        == document["if_unconfounded"]["robustness_value"]
        == known.robustness_value
    )
    assert str(effect).startswith("The effect of x on y is not identified.")


def test_what_may_be_a_mediator_is_named_and_not_adjusted_for():
    effect = Study(table(), "assume acyclic\ntiers {z, w} < {x, m} < {y}\nx <-> y").effect("x", "y")
    assert "m" not in effect.if_unconfounded.adjusted
    open_order = Study("assume acyclic\nvariables {z, x, m, y}\ntiers {z} < {x, m} < {y}").effect("x", "y")
    assert (open_order.if_unconfounded.adjusted, open_order.if_unconfounded.unplaced) == (("z",), ("m",))
    assert "no arrow into the cause from m" in " ".join(str(open_order).split())


def test_an_open_direction_gives_no_number_and_says_so():
    effect = Study(table()[["x", "y"]]).effect("x", "y")
    assert effect.if_unconfounded is None and effect.robustness_value is None
    assert "y may affect x" in effect.near_misses[-1]


def test_the_supposed_set_is_valid_once_the_confounders_are_gone(backend):
    found = 0
    for seed in range(25):
        graph = random_graph(Random(seed), tuple("abcde"), 0.5, acyclic=True, confounding=0.2)
        for x, y in graph.directed[-1:]:
            supposed = Study(f"not {y} ~> {x}", oracle=graph, backend=backend).effect(x, y).if_unconfounded
            if supposed:
                assert not graph.node_set(supposed.adjusted) & graph.descendants()[graph.node(x)]
                parents = {a for a, b in graph.directed if b == x}
                assert parents <= {*supposed.adjusted, *supposed.unplaced}
                found += 1
    assert found >= 10


@pytest.mark.parametrize(("conflicts", "seeds"), [("sample", range(4)), ("weigh", [2])])
def test_what_is_said_to_settle_an_effect_does_with_uncertain_evidence(conflicts, seeds):
    offered = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        slopes = np.triu(random.uniform(0.1, 0.6, (5, 5)) * (random.random((5, 5)) < 0.7), 1)
        values = random.normal(size=(300, 5)) @ np.linalg.inv(np.eye(5) - slopes)
        frame = pd.DataFrame(values[:, 1:], columns=[*"axby"])
        knowledge = ["", "assume acyclic", "tiers {a} < {x, b} < {y}"][seed % 3]
        if statements := Study(frame, knowledge, conflicts=conflicts).effect("x", "y").settling_knowledge:
            assert Study(frame, knowledge, *statements, conflicts=conflicts).effect("x", "y").identified
            offered += 1
    assert offered > len(seeds) / 2


def test_a_stated_zero_says_so_and_a_dispute_comes_first():
    effect = Study(table(), "not x ~> y").effect("x", "y")
    assert "is 0 by your knowledge" in str(effect)
    assert "is 0 by your knowledge" in str(Study("variables {x, y}\nnot x ~> y").effect("x", "y"))
    text = str(replace(effect, disputed=(Dispute(Stated("not x ~> y", "a.kb:1"), "t = 9"),)))
    assert text.index("dispute") < text.index("a.kb:1: not x ~> y: t = 9") < text.index("is 0")


def test_a_series_gets_its_responses_if_nothing_is_hidden():
    x, noise = np.random.default_rng(4).normal(size=(2, 600))
    study = Study(pd.DataFrame({"x": x, "y": 0.5 * np.roll(x, 1) + noise}), lags=1)
    known, supposed = (study.effect("x", "y", graph=f"x[-1] -> y{more}") for more in ("", "\nx[0] <-> y[0]"))
    assert not supposed.identified and supposed.if_unconfounded.contrasts == known.contrasts
    assert known.contrasts[1].robustness_value == pytest.approx(robustness_value(0.5), abs=0.05)


def test_an_unlikely_reading_is_not_called_the_likeliest(shared):
    knowledge = "tiers {age, educ, black, hisp} < {earn96} < {train} < {earn98}\nno {*} -> {age, black, hisp}"
    effect = Study(shared / "data/tiered/jtrain98.csv", knowledge, "assume acyclic").effect("train", "earn98")
    assert not effect.identified
    assert not re.search(r"likeliest reading.* between \S+ and 0\.[0-4]", effect.explanation)


def test_the_methods_of_an_effect_can_be_written_for_a_paper(write, cli):
    graph = write("graph.kb", "z -> x_1 \n z -> y \n x_1 -> y")
    for _ in range(2):  # Its own files may be written over.
        assert cli("effect", "x_1", "y", "--graph", graph, "-o", "m.md", "-o", "m.tex").code == 0
    for name in ("m.md", "m.tex"):
        text = graph.with_name(name).read_text(encoding="utf-8")
        assert r"the effect of x\_1 on y" in text and "we adjusted for z" in text
