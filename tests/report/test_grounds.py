"""Evidence, assumptions and knowledge are typed values, which a saved result keeps."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import ROOT, collider_frame

from satcausal import Data, Result, Study, discover
from satcausal.findings.grounds import Assumption, Stated, Treatment, worded
from satcausal.report.content.methods import methods


@pytest.fixture
def result(write):
    """Its input and its knowledge are longer in full than in brief."""
    frame = collider_frame(rows=200).add_prefix("long" * 10)
    path = write("d.csv", frame.to_csv(index=False)).resolve()
    knowledge = write("k.kb", "assume acyclic\nassume sufficient")
    return discover(path, Data(frame[:100], context=["c"]), knowledge, conflicts="weigh", max_given=1)


def test_the_lines_that_users_see_are_those_of_the_values(result):
    grounds = result.grounds
    kinds = ["faithfulness", "acyclic", "sufficiency", "independent_rows", "exogenous_contexts", "max_given"]
    assert [each.kind for each in grounds.assumptions] == kinds
    assert result.assumptions == tuple(map(str, grounds.assumptions))
    assert result.assumptions[-1] == "Tests condition on at most 1 variables (--max-given)."
    assert grounds.knowledge == (Stated("assume acyclic", "k.kb:1"), Stated("assume sufficient", "k.kb:2"))
    assert len(result.knowledge) == 3
    assert (grounds.inputs[0].name, worded(grounds.inputs[0].contents)) == (
        "d.csv, table 2",
        "300 rows of 4 variables",
    )
    assert grounds.inputs[0].treatment == Treatment("test", "correlation")
    assert "/d.csv, table 2: 300 rows of {long" in result.inputs[0]


def test_a_saved_result_reads_like_a_fresh_one(result, write):
    saved = Result.load(write("r.json", result.to_json()))
    assert (saved, str(saved), methods(saved)) == (result, str(result), methods(result))


def test_a_result_without_grounds_has_the_same_report(result, write):
    document = json.loads(result.to_json())
    del document["grounds"]
    saved = Result.load(write("r.json", json.dumps(document)))
    assert (str(saved), saved.grounds.knowledge) == (str(result), result.grounds.knowledge)
    assert saved.grounds.assumptions == result.grounds.assumptions


def test_sets_of_variables_are_values_that_the_methods_paragraph_lists(write):
    frame = collider_frame(rows=200).rename(columns={"w": "{w}"}).assign(arm=list("abcd") * 50)
    result = Study(Data(frame, do=["x", "y"], selected="s"), knowledge="assume acyclic").check()
    assert ("x", "y") in result.grounds.inputs[0].contents
    text, document = methods(Result.load(write("r.json", result.to_json()))), json.loads(result.to_json())
    del document["grounds"]
    assert 'z and "{w}", with x and y set' in methods(Result.load(write("r.json", json.dumps(document))))
    assert 'of arm, x, y, z and "{w}", with x and y set, selected by s;' in text
    assert "an effect for each category for arm" in text and "but for s;" in text


def test_an_assumption_in_other_words_is_quoted():
    assert Assumption.from_sentence("Pigs fly.").clause() == "\u201cPigs fly.\u201d holds"


def test_a_bootstrap_that_did_not_finish_is_not_reported(result):
    assert "bootstrap" not in methods(replace(result, settings={**result.settings, "bootstrap": 20}))


def test_the_methods_of_an_earlier_release_state_its_assumptions():
    text = methods(Result.load(ROOT / "tests/fixtures/sampled-86b09c8.json"))
    assert ") hidden common causes may exist;" in text and "\u201d holds; (" not in text
    assert "clinic.csv (2,000 rows of iodine, T4 and TSH;" in text and "iodine is exogenous" in text
    assert "{" not in text


@pytest.mark.parametrize("arguments", [("acyclik",), ("max_given",), ("acyclic", ("1",))])
def test_an_assumption_needs_a_known_kind_and_its_details(arguments):
    with pytest.raises(ValueError, match="no assumption"):
        Assumption(*arguments)


def test_a_slash_in_a_condition_is_no_folder():
    frame = collider_frame(rows=200).assign(dose=["1 mg/kg", "none"] * 100)
    brief = Study(Data(frame, where=("dose", "1 mg/kg")), conflicts="weigh").check().grounds.inputs[0]
    assert brief.name == "table 1 (dose = 1 mg/kg)"


def test_a_cause_called_per_is_not_taken_for_a_slope():
    noise = np.random.default_rng(0).normal(size=100)
    frame = pd.DataFrame({"per": ["a", "b"] * 50, "y": noise})
    effect = Study(Data(frame, do="per")).effect("per", "y")
    assert not effect.contrasts[0].is_slope and "per = b against a: " in str(effect)
