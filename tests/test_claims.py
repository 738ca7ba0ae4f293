"""A claim rests on tests that were made: what they could not have seen is not denied, nor a misfit claimed."""

import numpy as np
import pandas as pd
import pytest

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
