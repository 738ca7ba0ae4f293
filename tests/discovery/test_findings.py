"""What a result records beside its features."""

import json
from dataclasses import replace

import pytest
from scipy.stats import pearsonr
from support import collider_frame

import satcausal
from satcausal import Result, discover


@pytest.mark.parametrize(
    ("knowledge", "expected"),
    [
        ("", []),
        ("tiers {b} < {a, c} < {d, e}", ["b", "ac", "de"]),
        ("tiers {b} < {a, c}", ["b", "ac"]),
        ("tiers {b} < {a, c}\nexogenous(e)", ["b", "ac"]),
        ("tiers {b} < {a, c} < {d, e}\nexogenous(c)\nnot e ~> d", ["b", "ac", "de"]),
        ("tiers {b} < {a, c, d}\ntiers({c}, {a, d})", ["b", "c", "ad"]),
        ("no {a, c} ~> b\nexogenous(e)", ["e", "b", "ac"]),
        ("no {a, b} ~> {c, d, e}", ["cde", "ab"]),
        ("not a -> b\nnot b -> a", []),
        ("tiers {a} < {b} weight 3", []),
    ],
)
def test_tiers_come_from_hard_knowledge_however_it_is_worded(knowledge, expected):
    result = discover(f"variables {{a, b, c, d, e}}\n{knowledge}", ancestors=False)
    assert ["".join(tier) for tier in result.tiers] == expected


@pytest.mark.parametrize(
    "make",
    [
        lambda: discover(collider_frame(), conflicts="weigh"),
        lambda: discover(oracle="x -> z\ny -> z\nz -> w"),
    ],
)
def test_adjacencies_are_the_pairs_that_no_set_separates(make):
    found = {"".join(sorted((each.source, each.target))): each.status for each in make().adjacencies}
    assert found == dict.fromkeys(("wx", "wy", "xy"), "absent") | dict.fromkeys(("wz", "xz", "yz"), "present")


def test_the_version_the_seed_and_identification_are_saved(tmp_path):
    result = discover("assume acyclic", oracle="a -> b", seed=7)
    result = replace(result, features=tuple(replace(each, identified=False) for each in result.features))
    result.save(tmp_path / "r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    assert (document["version"], document["settings"]["seed"]) == (satcausal.__version__, 7)
    assert document["acyclic"] is True
    assert Result.load(tmp_path / "r.json") == result


@pytest.mark.parametrize("conflicts", ["sample", "weigh", "fail"])
def test_each_pair_is_tested_alone_and_given_what_could_explain_it(conflicts):
    frame = collider_frame()
    tests = {
        (*sorted((each.a, each.b)), *each.given): each
        for each in discover(frame, conflicts=conflicts).pair_tests
    }
    assert tests["w", "x"].p < 1e-15 < 0.01 < tests["w", "x", "z"].p
    assert tests["x", "y"].p == pytest.approx(pearsonr(frame.x, frame.y).pvalue, rel=0.01)
    assert tests["w", "z"].size == pytest.approx(frame.w.corr(frame.z), abs=0.001)
