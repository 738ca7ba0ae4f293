"""Messy rows and design columns are read rightly, or stop the run. Ordinary tables are left alone."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import problem_of

from satcausal import InputError, Study, discover

ORDERED = "tiers {z} < {x} < {y}\nassume sufficient"
SEEDS = range(5)


def triangle(noise):
    z, x, y = noise.T
    x = z + x
    return pd.DataFrame({"z": z, "x": x, "y": 0.5 * x + 0.5 * z + y})


def table(seed=0, rows=1000, level=100):
    return (level + 10 * triangle(np.random.default_rng(seed).normal(size=(rows, 3)))).round(1)


def notes(*inputs, **options):
    return " ".join(problem_of(*inputs, **options).notes)


def rows(*inputs, **options):
    return sum(data.rows for data in problem_of(*inputs, **options).datasets)


def covers(study, truth=0.5):
    low, high = study.effect("x", "y").interval
    return low < truth < high


def claimed(result):
    return {str(each) for each in (*result.features, *result.links) if each.status == "present"}


def coded(code, level, share=0.05):
    frame = table(level=level)
    frame.loc[np.random.default_rng(1).random(len(frame)) < share, "x"] = code
    return frame


@pytest.mark.parametrize(
    ("code", "level"),
    [(0, 100), (0, 65), (65535, 100), (255, 100), (99, 40), (99, 70), (99, 100), (-9, 70), (-1, 70)],
)
def test_a_doubtful_code_stops_with_a_flag_for_each_reading(code, level):
    frame = coded(code, level)
    with pytest.raises(InputError, match=f'"x" is {code} in .*--missing x={code};.*--continuous x'):
        Study(frame)
    assert covers(Study(frame, ORDERED, missing=f"x={code}"))
    assert notes(frame, continuous="x") == ""


@pytest.mark.parametrize(("code", "level"), [(-999, 0), (9999, 100), (-99, 100), (999.9, 50)])
def test_a_clear_code_is_missing(code, level):
    frame = coded(code, level)
    assert f'"x" is {code} in' in notes(frame)
    assert Study(frame, ORDERED).effect("x", "y") == Study(frame.replace(code, np.nan), ORDERED).effect(
        "x", "y"
    )


@pytest.mark.parametrize("codes", [(999, 9999), (-99, -999), (999, 9999, 99999)])
def test_a_far_code_hides_no_nearer_one(codes):
    frame = table()
    frame.loc[100:159, "x"] = np.resize(codes, 60)
    clean = frame.replace(codes, np.nan)
    assert Study(frame, ORDERED).effect("x", "y") == Study(clean, ORDERED).effect("x", "y")


def test_a_survey_may_have_several_codes():
    random = np.random.default_rng(0)
    grades = (table() / 10 - 7).round().clip(1, 5)
    grades.loc[random.random(1000) < 0.06, "x"] = np.nan
    written = grades.assign(x=grades.x.fillna(pd.Series(random.choice([97, 98, 99], 1000))))
    np.testing.assert_array_equal(*(problem_of(each).datasets[0].values for each in (written, grades)))
    assert "x" in problem_of(written).datasets[0].ordinal


def test_zeros_that_unrelated_columns_share_stop_the_run():
    frame = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (500, 3)), columns=list("abc"))
    frame.loc[::20, ["a", "b"]] = 0
    with pytest.raises(InputError, match=r"(?s)--missing a=0.*--missing b=0"):
        Study(frame)


def ordinary_tables(seed):
    random, frame = np.random.default_rng(seed), table(seed)
    scores = (frame - 100) / 15
    works = random.random(1000) < 0.9
    earnings = (30_000 * np.exp(scores.y / 2)).round() * works
    yield "zero earnings", frame.assign(y=earnings)
    yield "no hours and no pay", frame.assign(x=(40 + 4 * scores.x).round() * works, y=earnings)
    yield "a detection limit", frame.assign(x=frame.x.clip(85))
    yield "zeros below a limit", frame.assign(x=frame.x * (frame.x > 80))
    yield "a top code", frame.assign(x=(frame.x - 20).round().clip(upper=99))
    yield "a usual price", frame.assign(x=frame.x.where(abs(frame.x - 99) > 2, 99))
    yield "counts", pd.DataFrame(random.poisson(np.exp(scores)), columns=frame.columns)
    yield "heavy tails", triangle(random.standard_t(2, (1000, 3)))
    yield "skew", np.exp(2 * scores)
    yield "tied categories", (scores > 0).astype(int)
    items = scores.x.to_numpy()[:, None] + random.normal(size=(1000, 10)) / 2
    yield "a questionnaire", pd.DataFrame((items + 3).round().clip(1, 5)).add_prefix("q")
    yield "few digits", scores.round(1)[["x", "y"]]
    yield "mostly zeros", (scores - 1).clip(0).round(3)
    yield "sorted", frame.sort_values("y")
    yield "sorted by a curve's cause", frame.assign(y=frame.y + 20 * scores.z**2).sort_values("z")
    yield "sorted twice", frame.assign(z=frame.z > 100).sort_values(["z", "x"])
    yield "sorted by what is not recorded", frame.sort_values("z").drop(columns="z")
    yield "doses of 1, 3 and 9", frame.assign(x=3 ** random.integers(3, size=1000))
    yield "days up to a week", frame.assign(x=random.choice([0, 1, 2, 3, 7], 1000))
    yield "an outcome per plate", frame.assign(colonies_per_plate=random.poisson(np.exp(3 + scores.x / 2)))
    yield "a few who respond", frame.assign(x=works, y=frame.y + 1000 * works * (random.random(1000) < 0.03))
    cells = pd.DataFrame(list(product([-1, 1], repeat=4)) * 10, columns=list("abcd"))
    yield "a factorial", cells.assign(y=cells @ [3, 2, 0, 1] + cells.a * cells.b + random.normal(size=160))
    is_rare = random.random(1000) < 0.02
    yield (
        "a rare, strong cause",
        frame.assign(z=is_rare, x=frame.x + 300 * is_rare, y=frame.y + 300 * is_rare),
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_ordinary_tables_are_left_alone(seed):
    assert {name: said for name, frame in ordinary_tables(seed) if (said := notes(frame))} == {}


@pytest.mark.parametrize("seed", SEEDS)
def test_copies_of_rows_count_once(seed):
    random, frame = np.random.default_rng(seed), table(seed, 150)
    expected = Study(frame, ORDERED).effect("x", "y").interval
    for copies in (10, random.integers(1, 9, 150), 1 + (random.random(150) < 0.3)):
        joined = frame.loc[frame.index.repeat(copies)].sample(frac=1, random_state=seed)
        assert Study(joined, ORDERED).effect("x", "y").interval == pytest.approx(expected)
        assert "are copies of others" in notes(joined)
        assert rows(joined, keep_rows=True) == len(joined)


def test_copied_categories_keep_those_that_agree_by_chance():
    grades = (table() / 10).round().clip(8, 12)
    assert rows(pd.concat([grades] * 7)) == 1000


@pytest.mark.parametrize("factor", [0.001, 2.54, 10, 1000])
def test_rows_in_other_units_are_named_and_left_out(factor, write):
    frame = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (500, 4)), columns=list("abcd"))
    frame.iloc[[3, 50, 51, 200, 333, 499]] *= factor
    result = discover(write("d.csv", frame.to_csv(index=False)))
    assert not claimed(result) and not result.hidden_causes
    assert "6 rows (line 5, 52, 53, 202, 335, 501)" in result.notes[0]
    assert rows(frame, keep_rows=True) == 500


@pytest.mark.parametrize("factor", [0.001, 1000])
@pytest.mark.parametrize("share", [0.004, 0.01, 0.06])
def test_a_cause_in_other_units_keeps_its_effect(share, factor):
    frame = table()
    frame.loc[: int(1000 * share) - 1, "x"] *= factor
    assert rows(frame) == 1000 - 1000 * share
    assert covers(Study(frame, ORDERED))


def test_extremes_that_may_be_a_cause_and_its_effect_stop_the_run():
    frame = table()
    frame.loc[:29, ["x", "y"]] *= 10
    with pytest.raises(InputError, match=r"30 rows .* in {x, y}.*--drop-outliers.*--keep-rows"):
        Study(frame)
    assert (rows(frame, drop_outliers=True), rows(frame, keep_rows=True)) == (970, 1000)


def test_one_slip_among_few_rows_is_left_out():
    frame = table(rows=40)
    frame.loc[5, "x"] *= 1000
    assert rows(frame) == 39


def test_orders_that_agree_in_a_formula_and_its_inputs_all_count():
    random = np.random.default_rng(0)
    price = random.choice([4.5, 6.5, 10, 12.5, 15], 2000)
    frame = pd.DataFrame({"price": price, "qty": 1 + random.poisson(20 - price)}).eval(
        "revenue = price * qty"
    )
    (data,) = problem_of(frame).datasets
    assert (data.rows, data.columns, data.groups) == (2000, ("price", "qty"), None)


def test_a_quantity_beside_its_logarithm_stays_a_quantity():
    frame = table().round().eval("a = log(x)").eval("b = x / 16").round(4)
    assert problem_of(frame).datasets[0].labelled == frozenset()


def sales(seed=0):
    random = np.random.default_rng(seed)
    cost, ads, a, b = random.normal(size=(4, 1000))
    price, qty = (8 * np.exp(0.15 * (cost + a))).round(2), (150 * np.exp(0.2 * (ads + b))).round()
    return pd.DataFrame({"cost": cost, "ads": ads, "price": price, "qty": qty})


@pytest.mark.parametrize(
    ("formula", "inputs"),
    [
        ("price * qty", "{price, qty}"),
        ("qty / price ** 2", "{price, qty}"),
        ("price / 3 + qty / 7", "{price, qty}"),
        ("log(price)", "{price}"),
        ("qty ** 2", "{qty}"),
    ],
)
def test_a_formula_is_noticed_and_causes_no_input(formula, inputs):
    result = discover(sales().eval(f"total = {formula}"))
    assert f"derived(total, {inputs}) is assumed" in result.notes[0]
    for name in inputs.strip("{}").split(", "):
        assert (result.edge(name, "total"), result.edge("total", name)) == ("present", "absent")
    assert result.link("price", "qty") != "present"


def test_a_formula_with_no_telling_digits_stops_until_it_is_stated(backend):
    frame = sales().eval("bmi = qty / price ** 2").round({"bmi": 1})
    with pytest.raises(InputError, match=r'"bmi", "price", "qty" are collinear.*derived\(.*--columns'):
        Study(frame)
    study = Study(frame, "derived(bmi, {price, qty})", backend=backend)
    assert [study.ask(each).answer for each in ("qty -> bmi", "ads -> bmi")] == ["always", "never"]
    with pytest.raises(InputError, match="start a new study"):
        study.add("derived(cost, {ads})")


def test_an_effect_on_a_derived_column_is_estimated():
    frame = table().eval("total = x + y")
    study = Study(frame, "derived(total, {x, y})\ntiers {z} < {x} < {y} < {total}\nassume sufficient")
    low, high = study.effect("x", "total").interval
    assert low < 1.5 < high


def test_a_derived_series_is_left_out():
    frame = sales().eval("revenue = price * qty")
    assert "revenue" not in Study(frame, lags=1).variables
    with pytest.raises(InputError, match="a series cannot be derived"):
        Study(sales(), "derived(qty, {price})", lags=1)


def visits(seed=0):
    """Each subject has ten. Only the outcome changes between them."""
    random, subject = np.random.default_rng(seed), np.arange(200).repeat(10)
    age, bmi, x = (
        random.integers(20, 80, 200),
        random.normal(26, 4, 200).round(1),
        random.integers(2, size=200),
    )
    frame = pd.DataFrame({"subject": range(200), "age": age, "bmi": bmi, "x": x}).loc[subject]
    return frame.assign(y=1 * (random.random(2000) < 0.4 - 0.25 * frame.x)).sample(frac=1, random_state=0)


def test_repeated_measurements_are_groups_and_no_copies():
    frame = visits()
    for problem in (
        problem_of(frame, groups="subject"),
        problem_of(frame),
        problem_of(frame.drop(columns="subject")),
    ):
        (data,) = problem.datasets
        assert (data.rows, data.columns, data.labelled) == (2000, ("age", "bmi", "x", "y"), frozenset())
        assert 185 < data.groups.max() < 200


def test_a_join_with_a_table_of_many_rows_each_keeps_its_intervals():
    def joined(seed):
        frame = pd.concat([table(seed, 100)] * 10).sample(frac=1, random_state=0)
        return frame.assign(later=np.random.default_rng(seed).normal(size=1000))

    knowledge = "tiers {z} < {x} < {y} < {later}\nassume sufficient"
    assert sum(covers(Study(joined(seed), knowledge)) for seed in range(20)) >= 17


def test_a_cluster_randomised_trial_keeps_its_treatment():
    random, place = np.random.default_rng(0), np.arange(30).repeat(40)
    frame = pd.DataFrame({"place": [f"p{each}" for each in place], "x": place % 2})
    frame["y"] = 0.5 * frame.x + random.normal(size=30)[place] / 2 + random.normal(size=1200)
    found, stated = (
        Study(frame, **each).effect("x", "y", graph="x -> y") for each in ({}, {"groups": "place"})
    )
    assert found.interval == stated.interval


def screen(seed, lanes):
    """Independent genes. Each lane has its own levels."""
    random, genes, parts = np.random.default_rng(seed), list("ABCDEF"), []
    for lane, guides in lanes.items():
        level = random.normal(5, 1, 6)
        for guide in ("non-targeting", *guides):
            values = level + random.normal(size=(80, 6)) - 2.5 * (np.array(genes) == guide)
            parts.append(pd.DataFrame(values, columns=genes).assign(guide=guide, lane=lane))
    return pd.concat(parts).sample(frac=1, random_state=seed)


@pytest.mark.parametrize("name", ["lane", "Plate_ID", "day"])
def test_each_lane_is_compared_with_its_own_controls(name):
    frame = screen(0, {"L1": "AB", "L2": "CD", "L3": "E"}).rename(columns={"lane": name})
    frame["F"] += 0.6 * frame.A
    result = discover(frame, soft_targets="guide")
    assert name not in result.variables
    assert claimed(result) == {"A -> F", "A ~> F", "A -- F"}


def test_nothing_causes_a_lane_that_has_every_guide():
    result = discover(screen(0, dict.fromkeys((1, 2, 3), "ABC")), soft_targets="guide")
    assert {result.ancestor(gene, "lane") for gene in "ABCDEF"} == {"absent"}


def clustered(seed, count=40):
    random = np.random.default_rng(seed)
    return random.normal(size=(count, 3)).repeat(1000 // count, axis=0) + random.normal(size=(1000, 3))


@pytest.mark.parametrize("labels", [np.arange(1000) // 25, [f"s{each // 25}" for each in range(1000)]])
def test_a_column_of_units_gives_the_groups(labels):
    frame = triangle(clustered(0)).assign(school=labels).sample(frac=1, random_state=0)
    found, stated = (Study(frame, ORDERED, **each).effect("x", "y") for each in ({}, {"groups": "school"}))
    assert found.interval == stated.interval
    assert "school" in Study(frame, "exogenous(school)").variables
    assert rows(frame, conflicts="weigh") == 40


@pytest.mark.parametrize("named", [True, False])
def test_units_are_found_in_a_large_panel_that_is_stacked_by_wave(named):
    random, unit = np.random.default_rng(0), np.tile(np.arange(15_000), 4)
    frame = triangle(random.normal(size=(15_000, 3))[unit] + random.normal(size=(60_000, 3)))
    traits = pd.DataFrame(random.normal(size=(15_000, 2)).round(3)[unit], columns=["height", "income"])
    (data,) = problem_of(frame.assign(subject=unit) if named else frame.join(traits)).datasets
    assert 14_900 < data.groups.max() < 15_000


@pytest.mark.parametrize(("hospitals", "groups"), [(25, "hospital"), (8, "patient")])
def test_the_coarsest_of_nested_units_are_the_groups(hospitals, groups):
    random, patient = np.random.default_rng(0), np.arange(3000) // 3
    hospital = patient * hospitals // 1000
    noise = sum(random.normal(size=(3000, 3))[each] for each in (np.arange(3000), patient, hospital))
    (data,) = problem_of(triangle(noise).assign(patient=patient, hospital=hospital)).datasets
    assert data.grouped_by == (groups,) and "patient" not in data.columns


def test_of_crossed_units_the_subjects_are_the_groups_and_not_the_months():
    random, (subject, month) = np.random.default_rng(0), np.divmod(np.arange(4800), 12)
    noise = sum(random.normal(size=(4800, 3))[each] for each in (np.arange(4800), subject, month))
    labels = {"month": [f"m{each}" for each in month], "subject": [f"s{each}" for each in subject]}
    (data,) = problem_of(triangle(noise).assign(**labels)).datasets
    assert data.grouped_by == ("subject",)


@pytest.mark.parametrize("name", ["distance_to_clinic", "income_household"])
def test_a_smooth_quantity_that_is_named_like_a_unit_stays_a_variable(name):
    frame = table(rows=400)
    (data,) = problem_of(frame.assign(z=(2 * frame.z).round()).rename(columns={"z": name})).datasets
    assert name in data.columns and data.groups is None


def test_years_of_school_are_no_groups():
    frame = table()
    assert notes(frame.assign(school=((frame.z - 60) / 3).round())) == ""


def persistent(seed, memory, count=3):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=(1000, count)), axis=0)


@pytest.mark.parametrize("memory", [0.6, 0.95, 1])
def test_rows_in_time_order_show_a_true_link_and_no_other(memory):
    for seed in range(3):
        frame = pd.DataFrame(persistent(seed, memory, 5), columns=list("abcde"))
        result = discover(frame.assign(b=frame.b + 0.6 * frame.a))
        assert claimed(result) == {"a -- b"} and not result.hidden_causes


@pytest.mark.parametrize(
    "noise", [lambda seed: persistent(seed, 0.95), lambda seed: persistent(seed, 1), clustered]
)
def test_intervals_allow_for_rows_that_resemble_their_neighbours(noise):
    assert sum(covers(Study(triangle(noise(seed)), ORDERED)) for seed in range(40)) >= 35


def test_memory_that_does_not_reach_an_estimate_leaves_its_interval_alone():
    frame = table().assign(**dict(zip("ab", persistent(0, 0.99, 2).T, strict=True)))
    found, plain = (
        Study(frame, "tiers {z} < {x} < {y} < {a, b}\nassume sufficient", keep_rows=each).effect("x", "y")
        for each in (False, True)
    )
    assert found.interval == plain.interval


def test_mild_memory_in_a_few_of_many_columns_costs_the_others_little():
    frame = pd.DataFrame(persistent(0, 0.6, 2), columns=["a", "b"])
    wide = frame.join(pd.DataFrame(np.random.default_rng(1).normal(size=(1000, 20))).add_prefix("x"))
    alone, among_many = (problem_of(each).datasets[0].efficiency for each in (frame, wide))
    assert 0.4 < alone < 0.55 and among_many > 0.9


def test_dates_give_the_order_of_shuffled_rows():
    frame = pd.DataFrame(persistent(0, 0.95), columns=list("abc"))
    dated = frame.assign(day=pd.date_range("2020-01-01", periods=1000).astype(str))
    assert discover(dated.sample(frac=1, random_state=0)).links == discover(frame).links
    assert notes(frame.sample(frac=1, random_state=0)) == ""


def test_tests_get_only_rows_that_are_far_apart():
    frame = pd.DataFrame(persistent(0, 0.9, 4), columns=list("abcd"))
    assert 60 < rows(frame, conflicts="weigh") < 170
    assert not claimed(discover(frame, conflicts="weigh"))


@pytest.mark.parametrize(
    "levels",
    [
        ["2", "3", "4", "5more"],
        ["0", "1", "2", "3+"],
        ["<1", "1", "2", "10 or more"],
        ["0", "1-2", "3 to 5", "more than 5"],
    ],
)
def test_an_open_level_has_its_place_in_the_order(levels):
    data = problem_of(table(rows=100).assign(kids=levels[::-1] * 25)).datasets[0]
    assert data.categories["kids"] == tuple(levels) and "kids" in data.ordinal


def test_a_top_coded_age_is_a_quantity():
    ages = np.random.default_rng(0).integers(20, 95, 1000)
    data = problem_of(table().assign(age=[str(age) if age < 90 else "90+" for age in ages])).datasets[0]
    np.testing.assert_array_equal(data.values[:, 0], ages.clip(max=90))


def test_a_table_that_is_far_too_wide_is_refused_before_it_is_read():
    with pytest.raises(InputError, match="has 3,000 columns, and at most 500 can be analysed"):
        Study(np.random.default_rng(0).normal(size=(30, 3000)))


def test_the_extreme_value_of_a_variable_of_groups_is_no_code():
    for seed in range(60):
        random = np.random.default_rng(seed)
        group = random.choice(20, 500, p=random.dirichlet([3] * 20))
        (x, shared), noise = random.normal(size=(2, 20))[:, group], random.normal(size=500)
        assert rows(pd.DataFrame({"x": x, "y": 0.5 * x + shared + noise, "g": group}), groups="g") == 500


def test_the_sum_and_the_ratio_of_two_scores_describe_no_units():
    ability, a, b, c = np.random.default_rng(0).normal(size=(4, 4000))
    verbal, maths = ((500 + 60 * (ability + each)).round(-1) for each in (a, b))
    frame = pd.DataFrame({"total": verbal + maths, "ratio": verbal / maths, "grade": ability + c})
    assert "one unit" not in notes(frame)
