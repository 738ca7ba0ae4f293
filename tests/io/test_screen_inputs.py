"""Many small experiments as input: soft targets, batches, and parts of a table that have few rows."""

import numpy as np
import pandas as pd
import pytest
from support import problem_of

from satcausal import Data, InputError, Study

GENES = ["a", "b", "c"]


def cells(rows, seed=0, **columns):
    return pd.DataFrame(np.random.default_rng(seed).lognormal(size=(rows, 3)), columns=GENES).assign(
        **columns
    )


def conditions(problem):
    return {(data.do, data.soft): data.rows for data in (*problem.datasets, *problem.arms)}


def test_hard_and_soft_targets_in_one_table(write):
    table = cells(6, ko=["", "", "a", "a;b", "", "a"], kd=["", "", "", "", "b+c", "c"])
    write("screen.csv", table.to_csv(index=False))
    expected = {((), ()): 2, (("a",), ()): 1, (("a", "b"), ()): 1, ((), ("b", "c")): 1, (("a",), ("c",)): 1}
    assert conditions(problem_of("screen.csv", targets="ko", soft_targets="kd")) == expected
    assert conditions(problem_of('data "screen.csv" soft targets kd targets ko')) == expected
    assert conditions(problem_of(Data(table, targets="ko", soft_targets="kd"))) == expected
    with pytest.raises(InputError, match='"a" cannot be both set and a soft target'):
        problem_of(table, targets="ko", soft_targets="ko")


def test_each_flag_for_targets_holds_for_the_tables_with_its_column():
    tables = cells(2, ko=["", "a"]), cells(1, kd="b")
    expected = {((), ()): 1, (("a",), ()): 1, ((), ("b",)): 1}
    assert conditions(problem_of(*tables, targets="ko", soft_targets="kd")) == expected
    with pytest.raises(InputError, match='no column "kdd"'):
        problem_of(*tables, targets="ko", soft_targets="kdd")


def test_the_new_words_are_still_names(write):
    write("t.csv", cells(30).set_axis(["soft", "batch", "targets"], axis=1).to_csv(index=False))
    problem = problem_of('data "t.csv" do soft soft {targets} batch batch\nsoft -> batch\nnot batch ~> soft')
    assert [(each.do, each.soft, each.batch) for each in problem.datasets] == [
        (("soft",), ("targets",), "batch")
    ]
    assert len(problem.knowledge) == 2


def test_contexts_are_pooled_within_a_batch_and_a_set_of_soft_targets():
    pair = [Data(cells(30), batch=1), Data(cells(30, 1), batch=1, context="drug")]
    problem = problem_of(*pair, Data(cells(31), batch=2), Data(cells(32), batch=1, soft="a"))
    assert [(data.rows, data.batch) for data in problem.datasets] == [(60, "1"), (31, "2"), (32, "1")]
    with pytest.raises(InputError, match="add a baseline"):
        problem_of(cells(30), pair[1])


@pytest.mark.parametrize("as_files", [False, True])
def test_one_row_for_each_knock_out_comes_through_whole(as_files):
    table = cells(4, target=["", "a", "b", "c"], kind=["x", "y", "z", "x"])
    table.loc[1, "a"], table.loc[2, "b"] = 0, 0.1 + 0.2
    table = pd.concat([table, cells(20, 1, target="", kind=list("xyzx") * 5)], ignore_index=True)
    files = [
        Data(rows.drop(columns="target"), do=[name] * bool(name)) for name, rows in table.groupby("target")
    ]
    problem = problem_of(*files, log=True) if as_files else problem_of(table, targets="target", log=True)
    by_target = {data.do: data for data in problem.datasets}
    assert problem.notes == ()
    assert by_target["a",].columns == ("b", "c", "kind")
    assert by_target["a",].values.tolist() == [[*np.log(table.loc[1, ["b", "c"]].astype(float)), 1]]
    assert by_target["a",].categories == by_target[()].categories == {"kind": ("x", "y", "z")}
    assert (by_target["a",].given, by_target["a",].held) == (("a",), {"a": "0"})
    assert float(by_target["b",].held["b"]) == 0.1 + 0.2


def test_all_parts_type_a_column_alike():
    table = cells(300, target=["", *GENES] * 75, count=np.random.default_rng(0).poisson(4, 300))
    table.loc[table.target == "a", "count"] = 0
    table.loc[table.target == "b", "count"] %= 2
    problem = problem_of(table, targets="target")
    assert [data.discrete[data.columns.index("count")] for data in problem.datasets] == [False] * 4
    assert (problem.selection, problem.notes) == ((), ())


def test_a_file_is_selected_only_by_what_chance_would_not_make_constant():
    everyone = cells(200, smokes=[0, 1] * 100)
    assert problem_of(everyone, cells(5, 1, smokes=0)).selection == ()
    assert problem_of(everyone, cells(50, 1, smokes=0)).selection == ("smokes",)


def test_columns_that_label_or_count_the_rows_of_each_part_are_left_out():
    table = cells(
        40, target=np.repeat(["", *GENES], 10), plate=np.repeat([3, 1, 7, 2], 10), n=[*range(10)] * 4
    )
    assert problem_of(table, targets="target").variables == tuple(GENES)


def test_a_soft_target_is_not_taken_for_set():
    hidden, x, y = np.random.default_rng(0).normal(size=(3, 500))
    table = pd.DataFrame({"x": hidden + x, "y": hidden + y})
    assert Study(Data(table, do="x")).effect("x", "y").identified
    assert not Study(Data(table, soft="x")).effect("x", "y").identified
    assert not Study(Data(table, soft="y"), Data(table.assign(x=0), do="x")).effect("x", "y").identified


def test_many_experiments_share_a_line_and_a_note():
    table = cells(
        230, target=[""] * 50 + ["a", "b", "c", "a;b", "a;c", "b;c"] * 30, d=np.arange(230) ** 0.5 % 1
    )
    table.loc[50:, "d"] = np.nan
    result = Study(table, targets="target", test="correlation", effort=0).discover()
    assert result.inputs == (
        "table 1: 6 experiments of 30 rows of {a, b, c}, each with up to 2 of {a, b, c} set; test: correlation",
        "table 1 (target = none): 50 rows of {a, b, c, d}; test: correlation",
    )
    (note,) = (note for note in result.notes if "constant or empty" in note)
    assert "left out as constant or empty: d. The same holds for 5 other data sets" in note


@pytest.mark.parametrize(
    "label",
    [
        "non-targeting",
        "Non_Targeting_12",
        "NTC",
        "ctrl",
        "NT",
        "sgNT-3",
        "scrambled",
        "wild type",
        "WT",
        "neg ctrl",
        "INTERGENIC_1",
        "NO_SITE_12",
        "NTg5",
        "NTC_sgRNA_2",
    ],
)
def test_usual_control_labels(label):
    table = cells(5, target=[label, f"a+{label}", "A", "b_c", f"{label};b"])
    expected = {((), ()): 1, (("a",), ()): 2, (("b",), ()): 1, (("b", "c"), ()): 1}
    assert conditions(problem_of(table, targets="target")) == expected


def read_as(labels, genes=("KLF1", "Gata1", "NKX2", "Eif4", "CTRL")):
    """Each label's targets, None where its row was not used, and the notes."""
    values = np.random.default_rng(0).normal(size=(len(labels) + 1, len(genes)))
    table = pd.DataFrame(values, columns=list(genes)).assign(guide=[*labels, "NTC"])
    problem = problem_of(table, targets="guide")
    parts = problem.datasets
    targets = [next((data.do for data in parts if np.isin(row, data.values).any()), None) for row in values]
    return targets[:-1], " ".join(problem.notes)


@pytest.mark.parametrize(
    "form", ["{}_g1", "{}-sg2", "sg{}-2", "sg{}", "sh{}#1", "gRNA_{}_3", "{}_guide_1", "{}g1", "{}_1", "{}.2"]
)
def test_guides_are_read_as_their_genes(form):
    first, second = form.format("KLF1"), form.format("Gata1")
    targets, notes = read_as([first, second, f"{first}|{second}", f"{first};NTg1"])
    assert targets == [("KLF1",), ("Gata1",), ("Gata1", "KLF1"), ("KLF1",)]
    assert f"{second} as Gata1" in notes


@pytest.mark.parametrize(
    "label", ["NKX2-1", "Eif4g1", "KLF10", "KLF1G1", "KLF11g1", "shklf1", "CTRL_x", "KLF1-AS1"]
)
def test_an_unmeasured_gene_is_not_taken_for_a_guide(label):
    targets, notes = read_as([label, "KLF1", "Gata1_g1"])
    assert targets == [None, ("KLF1",), ("Gata1",)]
    assert f"is no column: {label}." in notes


def test_a_guide_that_fits_two_genes_is_not_guessed():
    targets, notes = read_as(["sgNKX2-1", "NKX2-1_g1", "NKX2_g1", "NKX2_g2"], ["NKX2", "NKX2-1", "g2", "z"])
    assert targets == [None, ("NKX2-1",), ("NKX2",), ("g2", "NKX2")]
    assert "is no column: sgNKX2-1." in notes


@pytest.mark.parametrize("kind", [object, "category"])
def test_cells_with_no_label_beside_labelled_controls_are_counted_aloud(kind):
    table = cells(5, target=pd.Series(["na", "NA", None, "NTC", "a"], dtype=kind))
    problem = problem_of(table, targets="target")
    assert conditions(problem) == {((), ()): 4, (("a",), ()): 1}
    assert '"target" is empty or NA in 3 rows, taken for controls' in problem.notes[0]


def test_targets_that_are_no_columns_are_named_once_and_the_advice_works():
    table = cells(7, target=["luciferase", "a", "a", "WT1", "NT5", "a;WT1", "b"])
    problem = problem_of(table, targets="target")
    assert conditions(problem) == {(("a",), ()): 2, (("b",), ()): 1}
    (note,) = problem.notes
    assert "NOT used, because what was set there is no column: luciferase, NT5, WT1." in note
    assert "--missing" in note
    assert conditions(problem_of(table, targets="target", missing="luciferase"))[(), ()] == 1


def test_a_column_of_guides_is_no_variable():
    targets = np.repeat(["NTC", *GENES], 20)
    table = cells(80, target=targets, guide=[f"{name}_{row % 2}" for row, name in enumerate(targets)])
    assert problem_of(table, targets="target").variables == tuple(GENES)


def test_a_part_with_a_flat_outcome_does_not_decide_an_effect():
    table = cells(600, target=[""] * 400 + ["c", "d", "e", "c;d", "c;e"] * 40)
    table = table.assign(b=table.a + table.b, d=cells(600, 1).a, e=cells(600, 2).a)
    table.loc[table.target == "d", "b"] = 0.7
    effect = Study(table, targets="target").effect("a", "b", graph="a -> b\nd -> b\nc -> e")
    assert effect.estimate == pytest.approx(1, abs=0.2)
    assert len(effect.evidence) == 1


@pytest.mark.parametrize("key", ["where", "contexts"])
def test_a_column_without_its_value_is_refused(key):
    with pytest.raises(InputError, match=f"{key} takes a column and a value"):
        Data(cells(3), **{key: "ab"})
