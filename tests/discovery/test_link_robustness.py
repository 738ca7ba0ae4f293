"""What a present feature says of its footing: whether it was assumed, and what would explain it away."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from support import collider_frame

from satcausal import Result, discover

ORDER = "assume acyclic\ntiers {z} < {x} < {y}"


def _all(result):
    return [*result.features, *result.links, *result.adjacencies]


def _between(result, pair):
    return [each for each in _all(result) if each.pair == set(pair) and each.association is not None]


def _explained(frame, target, term, given):
    """The partial R², by two regressions."""
    left = [
        np.linalg.lstsq(frame[[*columns]].assign(one=1), frame[target], rcond=None)[1][0]
        for columns in (given + term, given)
    ]
    return 1 - left[0] / left[1]


@pytest.fixture(scope="module")
def frame():
    z, x, y = np.random.default_rng(1).normal(size=(3, 1500))
    x += 0.6 * z
    return pd.DataFrame({"z": z, "x": x, "y": y + 0.4 * x + 0.5 * z})


@pytest.mark.parametrize("conflicts", ["sample", "weigh"])
def test_a_confounder_as_strong_as_the_robustness_value_erases_a_link(frame, conflicts, tmp_path):
    result = discover(frame, ORDER, conflicts=conflicts)
    found = _between(result, "xy")
    assert found
    for each in found:
        share, explained = each.robustness_value, _explained(frame, "y", "x", "z")
        assert share**2 / (1 - share) == pytest.approx(explained / (1 - explained), rel=0.05)
        assert each.strongest_covariate.name == "z"
        assert each.strongest_covariate.of_cause == pytest.approx(_explained(frame, "x", "z", ""), abs=0.01)
        assert each.strongest_covariate.of_outcome == pytest.approx(
            _explained(frame, "y", "z", "x"), abs=0.01
        )
    result.save(tmp_path / "r.json")
    assert _all(Result.load(tmp_path / "r.json")) == _all(result)


@pytest.mark.parametrize(
    ("knowledge", "has_one"),
    [("assume acyclic", False), (f"{ORDER}\nassume sufficient", False), (f"{ORDER}\nx -> y", True)],
)
def test_a_robustness_value_needs_a_direction_and_an_open_confounder(frame, knowledge, has_one):
    found = _between(discover(frame, knowledge, conflicts="weigh"), "xy")
    assert {each.robustness_value is not None for each in found} == {has_one}


@pytest.mark.parametrize(("mean", "sign"), [(lambda x: -0.2 * x, -1), (lambda x: x**2 + 0.2 * x, None)])
def test_a_slope_keeps_its_sign_under_growing_noise_and_a_valley_has_none(mean, sign):
    x, noise = np.random.default_rng(2).normal(size=(2, 3000))
    frame = pd.DataFrame({"x": x, "y": mean(x) + noise * np.exp(0.5 * x)})
    found = _between(discover(frame, "tiers {x} < {y}"), "xy")
    assert {each.strength and np.sign(each.strength) for each in found} == {sign}


def test_what_is_assumed_is_what_knowledge_settles_without_the_evidence(backend):
    statements = ("x -> z", "x ~> w", "y -- z\nnot z -> y\nnot y <-> z", "z adjacent to w")
    for chosen in product(*(("", each) for each in statements)):
        knowledge = "\n".join(("variables {x, y, z, w}\nassume acyclic", *chosen))
        alone = discover(knowledge, backend=backend, view="pag")
        result = discover(knowledge, oracle="x -> z\ny -> z\nz -> w", backend=backend)
        assert {str(each) for each in _all(result) if each.assumed} == {
            str(each) for each in _all(alone) if each.status == "present"
        }


@pytest.mark.parametrize("conflicts", ["sample", "weigh"])
def test_data_leave_an_assumed_edge_assumed(conflicts):
    result = discover(collider_frame(), "assume acyclic\nx -> z", conflicts=conflicts)
    assert {str(each) for each in _all(result) if each.assumed} == {
        "x -> z",
        "x ~> z",
        "x -- z",
        "x adjacent to z",
    }
    assert any(each.status == "present" and not each.assumed for each in result.features)
