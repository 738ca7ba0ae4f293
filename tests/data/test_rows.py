"""Counts, weights and groups of rows, and columns that are not what they seem."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from support import collider_frame, problem_of

from satcausal import Data, Edge, InputError, Result, Study
from satcausal.data import roles

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(RANDOM.normal(size=(60, 2)).round(3), columns=["x", "y"])
CELLS = pd.MultiIndex.from_product([[*"ab"], [*"cde"], [*"fg"]], names=[*"xyz"]).to_frame(index=False)


def dataset(*inputs, **keywords):
    (data,) = problem_of(*inputs, **keywords).datasets
    return data


def notes(*inputs, **keywords):
    return " ".join(problem_of(*inputs, **keywords).notes)


def panel(units=30, periods=8):
    random = np.random.default_rng(1)
    values = np.tile(random.normal(size=(units, 3)), (periods, 1)) + random.normal(size=(units * periods, 3))
    return pd.DataFrame(values, columns=[*"abc"]).assign(
        shop=[f"s{unit}" for unit in range(units)] * periods, wave=np.repeat(range(periods), units)
    )


def areas(rows=900, **dummies):
    random = np.random.default_rng(2)
    area = random.integers(3, size=rows)
    t = np.array([0, 1, -1])[area] + random.normal(size=rows)
    y = t + np.array([0, -1, -1])[area] + random.normal(size=rows)
    frame = pd.DataFrame({"home_area": np.array(["east", "north_west", "south"])[area], "t": t, "y": y})
    return frame, pd.get_dummies(frame, **dummies)


def test_counts_are_repeated_rows():
    counted = CELLS.assign(k=np.arange(12) * 3)
    data, expected = dataset(counted, counts="k"), dataset(CELLS.loc[CELLS.index.repeat(counted.k)])
    assert (data.columns, data.rows, data.weights) == (("x", "y", "z"), 198, None)
    np.testing.assert_array_equal(data.values, expected.values)
    assert notes(counted, counts="k") == ""


def test_a_huge_total_is_sampled_and_said_to_be(monkeypatch):
    monkeypatch.setattr(roles, "MAX_CASES", 20_000)
    counted = CELLS.assign(k=[3e12] * 6 + [1e12] * 6)
    data = dataset(counted, counts="k")
    assert data.rows == pytest.approx(20_000, rel=0.03)
    assert data.values[:, 0].mean() == pytest.approx(0.25, abs=0.01)
    assert "counts 24,000,000,000,000 cases" in notes(counted, counts="k")


def test_a_flag_a_clause_and_an_argument_agree(write, cli):
    frame = FRAME.assign(weights=np.arange(60) * 2.5, groups=[f"g{k % 7}" for k in range(60)])
    path = write("d.csv", frame.to_csv(index=False))
    for data in (
        dataset(path, weights="weights", groups="groups"),
        dataset('data "d.csv"', weights="weights", groups="groups"),
        dataset('data "d.csv" weights weights groups groups'),
        dataset(Data(frame, weights="weights", groups="groups")),
    ):
        assert data.columns == ("x", "y")
        np.testing.assert_allclose(data.weights, np.arange(1, 60) / 30)
        np.testing.assert_array_equal(data.groups, np.arange(1, 60) % 7)
        np.testing.assert_array_equal(data.values, FRAME[1:])
    assert "weighted, in 7 groups" in cli("check", path, "--weights", "weights", "--groups", "groups").out


def test_the_new_words_still_name_variables():
    knowledge = (
        "variables {counts, weights, groups}\ncounts -> weights\ntiers groups < counts\nexogenous(groups)"
    )
    assert Study(knowledge).ask("weights ~> groups").answer == "never"


def test_rows_keep_their_weights_and_groups_when_split_and_pooled():
    frame = FRAME.assign(w=np.exp(FRAME.x), g=np.arange(60) // 6, arm=["off", "on"] * 30)
    pooled = dataset(Data(frame, weights="w", groups="g", contexts=("arm", "off")))
    half = dataset(Data(frame, weights="w", groups="g", where=("arm", "on")))
    for data in (pooled, half):
        rows = frame.set_index("x").loc[data.values[:, data.columns.index("x")]]
        np.testing.assert_allclose(data.weights, rows.w / rows.w.mean())
        np.testing.assert_array_equal(data.groups, rows.g)


@pytest.mark.parametrize(
    ("role", "cell", "complaint"),
    [
        ("weights", "-1", "-1 is negative"),
        ("weights", "", "is empty here"),
        ("weights", "heavy", '"heavy" is no number'),
        ("counts", "2.5", "2.5 is no whole number"),
        ("counts", "1e300", "is too large"),
        ("groups", "", "is empty here"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(write, role, cell, complaint):
    path = write("d.csv", FRAME.assign(k=["2"] * 9 + [cell] + ["3"] * 50).to_csv(index=False))
    with pytest.raises(InputError, match=f"d.csv:11.*{complaint}"):
        Study(path, **{role: "k"})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"weights": "kk"}, 'names "kk", which is no column'),
        ({"weights": np.ones(60)}, "takes the name of a column"),
        ({"weights": "k", "counts": "k"}, "cannot hold both"),
        ({"weights": "zero"}, "every row has"),
        ({"groups": "zero"}, "in one group"),
        ({"weights": "k", "test": "rank"}, "--test cannot be used with --weights"),
        ({"groups": "k", "conflicts": "fail"}, "--conflicts fail cannot be used with --groups"),
        ({"groups": "k", "knowledge": "k -> x"}, "holds the groups"),
    ],
)
def test_misuse_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        Study(FRAME.assign(k=[1, 2, 3] * 20, zero=0), **keywords)


def test_a_table_that_lacks_the_column_is_pointed_out():
    assert 'table 2: it has no column "k"' in notes(FRAME.assign(k=2), FRAME + 1, weights="k")


def test_a_column_that_may_hold_counts_or_weights_stops_the_run():
    for frame, flag, name in (
        (CELLS.assign(Freq=np.arange(12) ** 2), "counts", "Freq"),
        (FRAME.assign(survey_wt=np.exp(FRAME.x + FRAME.y)), "weights", "survey_wt"),
    ):
        with pytest.raises(InputError, match=f"--{flag} {name};.*--continuous {name}"):
            problem_of(frame.round(1))
        assert name in problem_of(frame.round(1), continuous=name).variables


def test_units_and_codes_are_read_as_such():
    assert "--groups shop" in notes(panel())
    assert "--groups subject" in notes(panel().assign(subject=[*range(30)] * 8).drop(columns="shop"))
    assert "zone" in dataset(panel().assign(zone=[*range(30)] * 8).drop(columns=["shop", "wave"])).labelled
    assert notes(panel().sort_values("shop"), groups="shop") == ""


@pytest.mark.parametrize("seed", range(5))
def test_ordinary_columns_get_no_such_note(seed):
    random = np.random.default_rng(seed)
    age, town = random.integers(18, 80, size=2000), random.integers(30, size=2000)
    frame = pd.DataFrame({"age": age, "adult": age > 21, "count": random.poisson(age / 10)})
    frame["weight"] = 70 + np.sin(age / 10) * 5 + town % 3 + random.normal(size=2000)
    assert notes(frame.assign(town=[f"t{each}" for each in town], site=random.integers(20, size=2000))) == ""


def test_up_to_200_categories_are_read():
    def frame(levels):
        return collider_frame(1200).assign(town=[f"t{k % levels}" for k in range(1200)])

    assert len(dataset(frame(200)).categories["town"]) == 200
    assert "free text: town" in notes(frame(201))
    assert "free text: town" in notes(frame(30), test="correlation")


@pytest.mark.parametrize("options", [{}, {"dtype": int}, {"drop_first": True}])
@pytest.mark.parametrize("tier", ["home_area", "home_area_*", "home*"])
def test_dummies_are_one_variable(options, tier):
    whole, dummies = areas(**options)
    knowledge = f"tiers {{{tier}}} < {{t}} < {{y}}\nassume sufficient\nassume acyclic"
    np.testing.assert_array_equal(dataset(dummies, knowledge).values, dataset(whole).values)
    result = Study(dummies, knowledge).discover()
    assert result.edge("home_area", "t") == "present"
    assert [note for note in result.notes if "dispute" in note] == []


@pytest.mark.parametrize(
    "named",
    [
        {"knowledge": "not home_area_south -> t"},
        {"knowledge": "tiers {home_area_south} < {t}"},
        {"knowledge": ~Edge("home_area_south", "t")},
        {"discrete": "home_area_south"},
    ],
)
def test_dummies_that_are_named_stay_apart(named):
    problem = problem_of(areas(drop_first=True)[1], **named)
    assert "home_area_south" in problem.variables
    assert "kept apart" in problem.notes[0]


@pytest.mark.parametrize(
    "question",
    [
        lambda study: study.ask("home_area_south -> t"),
        lambda study: study.ask(Edge("home_area_south", "t")),
        lambda study: study.why("home_area_south -> t"),
        lambda study: study.effect("home_area_south", "y"),
        lambda study: study.suggest(["home_area_south"]),
        lambda study: study.suggest(goal="home_area_south -> t"),
        lambda study: study.add("not home_area_south -> y"),
    ],
)
def test_a_question_that_names_a_dummy_is_refused_with_the_name_of_its_variable(question):
    with pytest.raises(InputError, match='"home_area"'):
        question(Study(areas(drop_first=True)[1]))


def test_a_dummy_shares_its_variables_denials_but_not_its_effects(tmp_path):
    Study(areas()[1], "tiers {home*} < {t} < {y}\nassume sufficient").discover().save(tmp_path / "saved.json")
    result = Result.load(tmp_path / "saved.json")
    with pytest.warns(UserWarning, match='"home_area"'):
        found = [result.edge(*pair) for pair in permutations(["home_area_south", "t"])]
        found.append(result.link("home_area_south", "home_area_east"))
    assert found == ["unknown", "absent", "unknown"] and result.edge("home_area", "t") == "present"


def test_columns_that_only_share_a_prefix_are_no_dummies():
    flags = pd.DataFrame(RANDOM.random((60, 2)) < 0.5, columns=["has_cat", "has_dog"])
    rare = pd.DataFrame(np.eye(60, 2), columns=["had_flu", "had_mumps"])
    assert len(dataset(pd.concat([flags, rare], axis=1)).columns) == 4


def test_contexts_alone_give_no_evidence():
    frame = pd.DataFrame({"arm": [*"abc"] * 40, "x": np.nan, "y": np.nan})
    frame.loc[[0, 3], "x"], frame.loc[[1, 4], "y"] = [1.5, 2.5], [1.5, 2.5]
    result = Study(Data(frame, contexts=("arm", "a")), columns=["x", "y"]).discover()
    assert "too few values of {x, y}" in " ".join(result.notes)
    result = Study(*(Data(FRAME.assign(x=1, y=2), context=each) for each in ([], "k", "m"))).discover()
    assert "left out as constant or empty: x, y" in " ".join(result.notes)


def test_groups_may_take_several_columns(write):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(240, 2)), columns=["x", "y"])
    frame["stratum"], frame["cluster"] = np.repeat([1, 11, 2, 3], 60), np.tile([1, 11], 120)
    write("survey.csv", frame.to_csv(index=False))
    for problem in (
        problem_of(frame, groups=["stratum", "cluster"]),
        problem_of("survey.csv", groups="stratum, cluster"),
        problem_of('data "survey.csv" groups {stratum, cluster}'),
    ):
        assert problem.variables == ("x", "y")
        assert np.bincount(problem.datasets[0].groups).tolist() == [30] * 8
    named_with_a_comma = frame.drop(columns="cluster").rename(columns={"stratum": "city, state"})
    assert problem_of(named_with_a_comma, groups="city, state").datasets[0].groups.max() == 3


@pytest.mark.parametrize("missing", ["x=0", ["x = 0"], {"x": 0}, {"x*": [0, 99]}])
def test_a_missing_code_may_hold_for_one_column(missing, write):
    frame = pd.DataFrame(np.random.default_rng(0).poisson(2, (100, 2)), columns=["x", "y"])
    for table in (frame, write("counts.csv", frame.to_csv(index=False))):
        values = problem_of(table, missing=missing).datasets[0].values
        assert np.isnan(values).sum(axis=0).tolist() == [(frame.x == 0).sum(), 0]
    with pytest.raises(InputError, match='--missing names "xx", which is no column'):
        problem_of(frame, missing="xx=0")
