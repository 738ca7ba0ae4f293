"""Interventions, knock-outs, pooled tables and contexts."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT, formula_of

from satcausal import Data, InputError, Study, discover


def chain(seed, b=None, shift=0, rows=600):
    """a -> b -> c, with b set from outside or shifted."""
    a, b_noise, c_noise, dose = np.random.default_rng(seed).normal(size=(4, rows))
    b = {None: a + b_noise + shift, "random": dose, "off": 0 * dose}[b]
    return pd.DataFrame({"a": a, "b": b, "c": b + c_noise})


def test_an_intervention_orients_what_observation_cannot():
    assert discover(chain(0)).edge("b", "c") == "unknown"
    assert discover(chain(0), Data(chain(1, "random"), do="b")).edge("b", "c") == "present"


def test_a_pooled_table_equals_separate_files(write):
    separate = discover(chain(0), Data(chain(1, "random"), do="b"))
    pooled = pd.concat(
        [chain(0).assign(set="", arm="control"), chain(1, "random").assign(set="b", arm="dosed")]
    )
    write("targets.csv", pooled.drop(columns="arm").to_csv(index=False))
    write("arms.csv", pooled.drop(columns="set").to_csv(index=False))
    assert discover("targets.csv", targets="set").features == separate.features
    assert discover('data "targets.csv" targets set').features == separate.features
    by_name = 'data "arms.csv" where arm = control\ndata "arms.csv" where arm = dosed do b'
    assert discover(by_name).features == separate.features
    with pytest.raises(InputError, match='did you mean "dosed"'):
        Study('data "arms.csv" where arm = dose')
    with pytest.raises(InputError, match=r'arms.csv:602: column "arm" names "dosed"'):
        Study("arms.csv", targets="arm")


def test_a_knock_out_is_both_set_and_given():
    """Were b only set, it could not be a common cause of two variables that are independent here."""
    study = Study(Data(chain(0, "off"), do="b"), conflicts="fail")
    assert study.ask("a independent of c given b do b").answer == "always"
    assert study.ask("b -> a and b -> c").answer == "sometimes"


def test_a_file_cannot_be_both_passive_and_experimental(write):
    path = write("trial.csv", chain(1, "random").to_csv(index=False))
    with pytest.raises(InputError, match="used twice"):
        Study(path, 'data "./trial.csv" do b')


def test_a_set_variable_must_be_recorded():
    with pytest.raises(InputError, match=r'"B" was set.*did you mean "b"'):
        Study(Data(chain(0), do="B"))


def test_a_context_shows_what_it_acts_on(backend):
    plain, shifted = (each.assign(c=each.c - each.b / 2) for each in (chain(0), chain(1, shift=2)))
    study = Study(plain, Data(shifted, context="drug"), backend=backend)
    result = study.discover()
    assert [result.edge("drug", name) for name in "abc"] == ["absent", "present", "absent"]
    assert (result.edge("b", "c"), result.edge("b", "drug")) == ("present", "absent")
    assert "drug causes b" in str(result).split("What the conditions act on")[1].split("\n\n")[0]
    assert study.ask("drug ~> c").answer == "always"


def test_contexts_from_a_column_equal_contexts_by_file():
    parts = {"control": chain(0), "low": chain(1, shift=1), "high": chain(2, shift=3)}
    pooled = pd.concat(frame.assign(arm=name) for name, frame in parts.items())
    by_file = discover(
        parts["control"], Data(parts["low"], context="low"), Data(parts["high"], context="high"), "high -> b"
    )
    assert discover(Data(pooled, contexts=("arm", "control")), "high -> b").features == by_file.features
    assert (by_file.edge("low", "b"), by_file.confounder("low", "high")) == ("present", "unknown")


def test_contexts_need_a_baseline():
    with pytest.raises(InputError, match="add a baseline"):
        Study(Data(chain(0), context="one"), Data(chain(1), context="other"))


def test_the_demo_finds_its_feedback_loop_and_nothing_false(backend):
    folder = ROOT / "examples/thyroid"
    result = discover(folder / "study.kb", backend=backend)
    assert (result.edge("TSH", "T4"), result.edge("T4", "TSH")) == ("present", "present")
    truth = Study(folder / "truth.kb", "exactly 4 {*} -> {*}\nexactly 1 {*} <-> {*}")
    for feature in result.features:
        assert feature.status in (
            "unknown",
            {"always": "present", "never": "absent"}[truth.ask(formula_of(feature)).answer],
        )


def test_rows_are_not_used_without_the_variable_that_was_set_in_them():
    """They would show that a is no ancestor of c."""
    trial = Data(chain(1, "random"), do="b", name="trial")
    with pytest.raises(InputError, match="leaves out b, which was set"):
        Study(trial, columns=["a", "c"])
    result = discover(chain(0), trial, columns=["a", "c"])
    assert result.features == discover(chain(0)[["a", "c"]]).features
    assert any("trial: NOT used" in note for note in result.notes)


def test_a_set_variable_with_no_values_is_no_knock_out():
    b, a_noise, c_noise = np.random.default_rng(0).normal(size=(3, 600))
    unrecorded = Data(pd.DataFrame({"a": b + a_noise, "b": np.nan, "c": b + c_noise}), do="b")
    assert discover(unrecorded).link("a", "c") == "unknown"


@pytest.mark.parametrize("by_clause", [False, True])
def test_rows_chosen_by_a_variable_are_tested_given_it(by_clause):
    a, b_noise, c_noise = np.random.default_rng(0).normal(size=(3, 2000))
    b = 1 * (a + b_noise > 0)
    frame = pd.DataFrame({"a": a, "b": b, "c": 2 * b + c_noise})
    result = discover(Data(frame, where=("b", "1")) if by_clause else frame[b == 1], frame[["a", "b"]])
    assert (result.link("a", "c"), result.ancestor("a", "c")) == ("absent", "unknown")
    assert any("selected by b" in note for note in result.notes)


def test_a_knock_out_can_be_picked_by_its_own_column():
    pooled = Data(pd.concat([chain(0), chain(1, "off")]), where=("b", "0"), do="b")
    assert discover(pooled).features == discover(Data(chain(1, "off"), do="b")).features


@pytest.mark.parametrize(
    ("knowledge", "is_affected"),
    [("not a -> c", True), ("assume sufficient", True), ("forbiddirect\na c\n", True), ("not c ~> a", False)],
)
def test_dropping_columns_widens_bans_and_says_so(knowledge, is_affected):
    notes = Study(chain(0), knowledge, columns=["a", "c"]).notes
    assert any("dropped column" in note for note in notes) == is_affected
