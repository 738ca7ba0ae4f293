"""A claim rests on tests that were made: what they could not have seen is not denied, nor a misfit claimed."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.models import Family
from satcausal import Data, Study, discover

AS_PC = "assume acyclic\nassume sufficient"


def noise(count, rows=1500, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def test_an_effect_whose_interval_lacks_0_is_not_denied():
    treat, lot = noise(2, 4000)
    lot -= treat * (treat @ lot) / (treat @ treat)
    study = Study(Data(pd.DataFrame({"treat": treat, "pay": 0.035 * treat + lot}), do="treat"))
    result = study.discover()
    (test,) = result.pair_tests
    assert (0.01 < test.p < 0.05, result.feature("ancestor", "treat", "pay").probability < 0.1) == (
        True,
        True,
    )
    assert (result.ancestor("treat", "pay"), result.link("treat", "pay")) == ("unknown", "unknown")
    assert study.ask("treat ~> pay and not pay ~> treat").answer == "sometimes"


@pytest.mark.parametrize(("slope", "hidden_slope", "status"), [(0.15, 0.35, "unknown"), (1, 0, "absent")])
def test_a_pair_never_measured_together_is_denied_only_through_a_strong_neighbour(
    slope, hidden_slope, status
):
    a, b, c, d = noise(4, 2000, seed=1)
    frame = pd.DataFrame({"a": a, "b": slope * a + b, "c": c, "d": c + hidden_slope * a + d})
    result = discover(frame[:1000][list("abc")], frame[1000:][list("bcd")], AS_PC, "tiers {a} < {b, c, d}")
    link, direct = result.feature("link", "a", "d"), result.feature("link", "b", "d")
    assert link.status == status
    assert status == "unknown" or link.missable > direct.missable


def interactions():
    a, b, c, d = noise(4)
    k, m = (a > 0) * 1, (b > 0) * 1
    return {
        "exclusive-or": [pd.DataFrame({"k": k, "x": m, "y": k ^ m ^ (c > 1.3), "d": d})],
        "flipped slope": [pd.DataFrame({"k": k, "x": b, "y": (2 * k - 1) * b + c, "d": d})],
        "context": [
            pd.DataFrame({"x": a, "y": a + c}),
            Data(pd.DataFrame({"x": b, "y": d - b}), context="k"),
        ],
    }


@pytest.mark.parametrize("kind", interactions())
def test_dependence_that_moves_no_mean_is_not_denied(kind):
    study = Study(*interactions()[kind])
    result = study.discover()
    assert "absent" not in (result.edge("k", "y"), result.edge("x", "y"), result.ancestor("k", "y"))
    assert any("an interaction" in note for note in result.notes)
    assert not study.check_graph("variables {k, x, y}\nx -> y").fits
    assert study.check_graph("x -> y <- k").fits


def test_a_curve_is_seen_by_the_status_the_pair_test_and_the_check():
    a, b = noise(2)
    study = Study(pd.DataFrame({"a": a, "b": a**2 + b}))
    result = study.discover()
    link = result.feature("link", "a", "b")
    assert (link.status, link.strength, link.association > 0.7) == ("present", None, True)
    assert result.pair_tests[0].p < 1e-50
    assert not study.check_graph("variables {a, b}").fits


def test_a_curve_between_graded_variables_is_found():
    a, b = noise(2)
    frame = pd.DataFrame({"a": a, "b": a**2 + a / 2 + b - 1}).apply(np.digitize, bins=[-1.5, -0.5, 0.5, 1.5])
    result = discover(frame, effort=0.25)
    assert (result.link("a", "b"), "curves" in result.inputs[0]) == ("present", True)


@pytest.mark.parametrize("curve", [np.square, np.exp])
def test_two_effects_of_one_curve_are_not_linked(curve):
    z, a, b = noise(3, 3000)
    result = discover(pd.DataFrame({"z": z, "x": curve(z) + a, "y": curve(z) + b}), AS_PC)
    assert [result.link(*pair) == "present" for pair in ("zx", "zy", "xy")] == [True, True, False]


@pytest.mark.parametrize("seed", range(4))
def test_columns_that_are_mostly_zero_are_not_linked_by_chance(seed):
    random = np.random.default_rng(seed)
    values = random.exponential(size=(44, 20)) * (random.random((44, 20)) < 0.15)
    result = discover(pd.DataFrame(values), effort=0.25)
    assert "present" not in {each.status for each in result.links}
    assert "curves" not in result.inputs[0]


def test_what_a_category_is_called_changes_nothing():
    a, b, c = noise(3, 300)
    kind = np.digitize(a, [-1, 0, 0.6])
    frame = pd.DataFrame({"b": 0.2 * (kind == 1) + b, "c": 0.2 * kind + 0.2 * b + c})
    one, other = (
        discover(frame.assign(a=np.array(list(words))[kind]), effort=0.25) for words in ("pqrs", "zqas")
    )
    assert one.features == other.features


def panel(seed, firms=40, years=15, slope=0.0):
    """Each firm has a level of its own in every column, and its years follow each other closely."""
    random = np.random.default_rng(seed)
    values = 2 * random.normal(size=(firms, 1, 4)) + 0.5 * random.normal(size=(firms, years, 4)).cumsum(
        axis=1
    )
    frame = pd.DataFrame(values.reshape(-1, 4), columns=list("abcd"))
    return frame.assign(b=frame.b + slope * frame.a, firm=np.repeat(np.arange(firms), years))


def test_rows_of_one_group_fake_no_link_and_hide_none():
    assert "present" in {
        each.status
        for each in discover(panel(0).drop(columns="firm"), effort=0.1, keep_rows=True).adjacencies
    }
    for seed in range(3):
        result = discover(panel(seed, slope=0.7), groups="firm", effort=0.25)
        assert [str(each) for each in result.links if each.status == "present"] == ["a -- b"]
        assert "rows within groups" in result.inputs[0]


def test_only_many_groups_can_rule_out_a_hidden_cause_of_whole_groups():
    few, many = (discover(panel(1, firms), groups="firm", effort=0.25) for firms in (20, 300))
    assert {few.confounder(*pair) for pair in ("ab", "ac", "cd")} == {"unknown"}
    assert {many.confounder(*pair) for pair in ("ab", "ac", "cd")} == {"absent"}


def test_what_is_constant_within_groups_is_tested_between_them():
    (size,) = noise(1, 300)
    frame = pd.DataFrame({"size": size, "site": np.arange(300)}).loc[np.repeat(np.arange(300), 5)]
    a, b = noise(2, seed=1)
    result = discover(
        frame.assign(a=frame["size"] + a, b=frame["size"] + b), AS_PC, groups="site", effort=0.25
    )
    assert [result.link(*pair) for pair in (("size", "a"), ("size", "b"), "ab")] == [
        "present",
        "present",
        "absent",
    ]


@pytest.mark.parametrize("kind", ["groups", "weights"])
def test_a_true_graph_is_seldom_rejected_with_groups_or_weights(kind):
    def rows(seed):
        if kind == "groups":
            return panel(seed).rename(columns={"firm": "w"})
        return pd.DataFrame(noise(5, 400, seed).T, columns=list("abcdw")).eval("w = exp(w)")

    studies = (Study(rows(seed), **{kind: "w"}) for seed in range(40))
    assert sum(not study.check_graph("variables {a, b, c, d}").fits for study in studies) <= 5


def test_weights_undo_the_link_that_sampling_made():
    a, b = noise(2, 12_000)
    chance = np.where(a + b > 0, 0.9, 0.15)
    frame = pd.DataFrame({"a": a, "b": b, "w": 1 / chance})[np.random.default_rng(1).random(12_000) < chance]
    assert discover(frame[["a", "b"]]).link("a", "b") == "present"
    assert discover(frame, weights="w", bootstrap=2).link("a", "b") == "absent"


def test_the_order_of_rows_and_the_names_of_groups_change_nothing():
    frame = panel(0, slope=0.2)
    other = frame.sample(frac=1, random_state=0).assign(firm=lambda rows: 100 - rows.firm)
    assert (
        discover(frame, groups="firm", effort=0.1).features
        == discover(other, groups="firm", effort=0.1).features
    )


def test_an_effect_of_many_categories_is_found():
    random = np.random.default_rng(0)
    town, (a, b) = random.integers(150, size=3000), noise(2, 3000)
    levels = random.normal(size=(2, 150))[:, town]
    frame = pd.DataFrame(
        {"town": [f"t{each}" for each in town], "a": levels[0] + a, "b": levels[0] + levels[1] + b}
    )
    result = discover(frame, AS_PC, effort=0.1)
    assert [result.link(*pair) for pair in (("town", "a"), ("town", "b"), "ab")] == [
        "present",
        "present",
        "absent",
    ]


def test_a_nearly_exact_measure_of_a_cause_is_no_cause():
    a, b, c, d = noise(4, 3000)
    frame = pd.DataFrame({"dial": a, "gauge": a + 0.03 * b, "other": c, "light": a + c + d})
    for seed in range(3):
        result = discover(Data(frame, do=["dial", "other"]), AS_PC, seed=seed, effort=0.25)
        assert (result.edge("gauge", "light"), result.edge("dial", "light")) == ("unknown", "unknown")


def test_with_few_groups_claims_are_about_what_varies_within_them():
    a, b = noise(2, 1200)
    site = np.arange(1200) % 6
    result = discover(
        pd.DataFrame({"a": a, "b": 0.7 * a + b, "z": noise(1, 6)[0][site], "site": site}), groups="site"
    )
    assert (result.link("a", "b"), result.link("a", "z")) == ("present", "unknown")
    assert any("too few groups" in note and "{z}" in note for note in result.notes)


def test_flags_that_were_measured_on_different_rows_are_no_dummies():
    a, b = noise(2, 400)
    is_first = np.arange(400) < 200
    pain = {"pain_men": np.where(is_first, a > 0, np.nan), "pain_women": np.where(is_first, np.nan, a > 0)}
    assert {*pain} <= {*Study(pd.DataFrame({"a": a, "b": b, **pain})).variables}


def test_a_dense_prior_does_not_make_every_pair_adjacent():
    random = np.random.default_rng(1009)
    slopes = np.triu(random.random((10, 10)) < 3.2 / 9, 1) * random.uniform(0.3, 0.8, (10, 10))
    slopes *= random.choice([-1, 1], (10, 10))
    result = discover(random.normal(size=(300, 10)) @ np.linalg.inv(np.eye(10) - slopes), effort=0.25)
    adjacent = [
        (int(each.source), int(each.target)) for each in result.adjacencies if each.status == "present"
    ]
    assert len(adjacent) > 10 and all(slopes[pair] for pair in adjacent)


@pytest.mark.parametrize("confidence", [0.8, 0.9, 0.97])
def test_the_status_follows_from_the_bounds_alone(confidence):
    model = Family(7, 8, 1).model(0)
    result = discover(model.data, "not x1 -> x2", confidence=confidence, effort=0.25)
    features = (*result.features, *result.links, *result.adjacencies)
    assert {each.status for each in features} == {"present", "absent", "unknown"}
    for each in features:
        assert each.lower <= each.probability <= each.upper
        assert (each.status == "present") == (each.lower >= confidence)
        assert (each.status == "absent") == (round(1 - each.upper, 5) >= confidence)


def test_the_doubt_is_the_true_reason():
    a, b, c = noise(3)
    collider = discover(pd.DataFrame({"a": a, "b": b, "c": a / 2 + b / 2 + c}), effort=0.25).feature(
        "edge", "a", "c"
    )
    assert (collider.doubt, collider.lower, collider.probability > 0.8) == ("design", 0, True)
    product = discover(*interactions()["exclusive-or"], effort=0.25).feature("link", "k", "y")
    assert (product.doubt, product.upper) == ("misfit", 1)


def test_a_loop_that_the_data_can_do_without_makes_no_cause():
    """A loop through these fits 1.4 nats better than any graph without one, and made wages a cause of race."""
    from linearmodels.datasets import card

    result = discover(card.load()[["black", "age", "motheduc", "nearc4", "IQ", "educ", "lwage"]])
    assert not result.fit.graph.is_acyclic()
    for effect in ("black", "motheduc", "IQ"):
        assert all(result.ancestor(cause, effect) != "present" for cause in ("educ", "lwage"))


def test_weak_links_that_are_common_are_not_taken_for_a_hidden_cause():
    """Under the sparse prior a hidden cause of all fits best, and then school has no effect on wages."""
    from linearmodels.datasets import wage

    frame = wage.load()[["black", "sibs", "meduc", "IQ", "educ", "age", "lwage"]]
    result = discover(frame, "assume acyclic", "tiers {black, age, sibs, meduc} < {IQ} < {educ} < {lwage}")
    assert not result.hidden_causes and result.ancestor("educ", "lwage") == "unknown"
    assert result.feature("adjacency", "IQ", "educ").status == "present"
