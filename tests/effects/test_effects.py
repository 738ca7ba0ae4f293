"""The size of an effect, from data whose true effect is known."""

import json
from itertools import permutations
from random import Random

import numpy as np
import pandas as pd
import pytest
from support import problem_of, random_study
from test_adjustment_sets import drawn, knowing
from test_validity import linear_model, solved

from satcausal import Data, Graph, InputError, Study, discover
from satcausal.dataset import Dataset
from satcausal.discovery.inference import Judgement, Verdict
from satcausal.effects.estimation.estimate import Estimate
from satcausal.effects.estimation.regression import regress
from satcausal.effects.estimation.scales import Scale
from satcausal.effects.inquiry import by_discovery
from satcausal.effects.model_average import widened
from satcausal.knowledge.semantics import Semantics
from satcausal.options import Options

CONFOUNDED = drawn("z -> x, z -> y, x -> y")


def noise(count, rows=3000, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def effect_in(graph, *tables, **options):
    """The graph is known, and nothing is tested that need not be."""
    data = [pd.DataFrame(each) if isinstance(each, dict) else each for each in tables]
    return knowing(graph, *data, max_given=0, **options).effect("x", "y")


def assert_near(effect, truth, within=0.1):
    low, high = effect.interval
    assert abs(effect.estimate - truth) < 0.8 * (high - low) < 2 * within


def gym(rows=3000):
    age, coupon, effort, luck = noise(4, rows)
    visits = coupon - 0.8 * age + effort
    return pd.DataFrame(
        {"age": age, "coupon": coupon, "gym": visits, "fitness": 0.6 * visits + 0.8 * age + luck}
    )


@pytest.mark.parametrize("options", [{}, {"conflicts": "weigh"}, {"conflicts": "fail", "p_dependent": 0.001}])
def test_the_graph_is_learned_and_the_effect_sized(options):
    effect = Study(gym(), "tiers {age, coupon} < {gym} < {fitness}", **options).effect("gym", "fitness")
    assert (effect.strategy, effect.adjustment_sets) == ("adjustment", [["age"]])
    assert_near(effect, 0.6)


def exact_rows(graph, model, measured, do, random):
    """Rows whose covariance is just that of the model."""
    effects, spread = model
    mixing, free = solved(effects, set(map(graph.node, do)))
    covariance = mixing @ (spread * np.outer(free, free) + np.diag(~free)) @ mixing.T
    white = noise(len(effects), 400, random.randrange(1000))
    white = np.linalg.solve(np.linalg.cholesky(np.cov(white)), white)
    frame = pd.DataFrame((np.linalg.cholesky(covariance) @ white).T, columns=graph.variables)
    return Data(frame[list(measured)], do=do)


def test_every_strategy_gives_the_true_effect_of_a_linear_model(seeds=range(16)):
    names, strategies = tuple("abcde"), set()
    for seed in seeds:
        random = Random(seed)
        study = random_study(random, names, density=0.25, confounding=0.15)
        graph, model = study.graph, linear_model(study.graph, random)
        data = [exact_rows(graph, model, *experiment, random) for experiment in study.experiments]
        known = knowing(
            graph, *data, conflicts="fail", max_given=0, p_dependent=1e-300, p_independent=1 - 1e-15
        )
        for cause, outcome in permutations(names, 2):
            effect, (x, y) = known.effect(cause, outcome), graph.pair(cause, outcome)
            if effect.estimate is not None and "curved" not in "".join(effect.evidence):
                assert effect.estimate == pytest.approx(solved(model[0], {x})[0][y, x], abs=1e-8), (
                    seed,
                    x,
                    y,
                )
                strategies.add(effect.strategy)
    assert len(strategies) == 5


def test_two_correlated_columns_give_no_number():
    x, e = noise(2)
    effect = Study(pd.DataFrame({"x": x, "y": 2 * x + e})).effect("x", "y")
    assert (effect.identified, effect.estimate, effect.interval, effect.doubt) == (
        False,
        None,
        None,
        "design",
    )
    assert [rival.estimate for rival in effect.rivals] == [pytest.approx(2, abs=0.1), 0]
    assert set(effect.settling_knowledge) == {"not y ~> x", "not x <-> y"}
    assert effect.settling_experiment == "experiment {x, y} do {x}"


@pytest.mark.parametrize("conflicts", ["sample", "weigh"])
def test_validity_as_knowledge_settles_an_effect(conflicts):
    z, a, b = noise(3)
    frame = pd.DataFrame({"z": z, "x": z + a, "y": 0.5 * (z + a) - z + b})
    study = Study(frame, "valid_adjustment(x, y, {z})", conflicts=conflicts)
    effect = study.effect("x", "y")
    assert (effect.adjustment_sets, len(effect.knowledge)) == ([["z"]], 1)
    assert_near(effect, 0.5)
    assert study.ask("y -> x").answer == "never"


def test_the_effect_is_in_the_users_units():
    z, a, b = noise(3)
    x, y = z + a, 0.5 * (z + a) - z + b
    effect = effect_in(CONFOUNDED, {"z": 1e9 + z, "x": 1e-4 * x, "y": 1e3 * y})
    assert_near(effect, 0.5e7, within=1e6)
    logged = effect_in(CONFOUNDED, {"z": np.exp(z), "x": np.exp(x), "y": np.exp(y)}, log=True)
    assert_near(logged, 0.5)
    assert (logged.contrasts[0].change, logged.contrasts[0].measure) == ("per unit of log(x)", "log(y)")


def test_a_covariance_file_gives_what_its_rows_do(write):
    z, a, b = noise(3)
    frame = pd.DataFrame({"z": z, "x": z + a, "y": 0.5 * (z + a) - z + b})
    triangle = ["\t".join(map(str, row[: at + 1])) for at, row in enumerate(frame.cov().values)]
    from_file = effect_in(CONFOUNDED, write("cov.txt", "\n".join([str(len(frame)), "z\tx\ty", *triangle])))
    from_rows = effect_in(CONFOUNDED, frame)
    assert from_file.estimate == pytest.approx(from_rows.estimate)
    assert from_file.interval == pytest.approx(from_rows.interval, abs=0.005)


def test_an_experiment_is_used_in_place_of_confounded_rows():
    hidden, a, b, dose, c = noise(5)
    seen = pd.DataFrame({"x": hidden + a, "y": 0.5 * (hidden + a) + 2 * hidden + b})
    trial = Data(pd.DataFrame({"x": dose, "y": 0.5 * dose + c}), do="x", name="trial")
    effect = Study(seen, trial).effect("x", "y")
    assert effect.strategy == "experiment"
    assert [line.split(":")[0] for line in effect.evidence] == ["trial"]
    assert_near(effect, 0.5)


@pytest.mark.parametrize(
    ("control", "change"), [({"do": "x"}, "x = 10 against 0"), ({}, "x = 10 against left alone")]
)
def test_files_that_hold_the_cause_at_one_value_are_compared(control, change):
    a, b, c, d, free = noise(5)
    treated = Data(pd.DataFrame({"x": 10, "y": 3 + a, "w": b}), do="x")
    other = Data(pd.DataFrame({"x": 0 if control else free, "y": c, "w": d}), **control)
    effect = Study(treated, other, conflicts="weigh").effect("x", "y")
    assert effect.contrasts[0].change == change
    assert_near(effect, 3)


def test_an_experiment_that_set_more_gives_the_effect_with_the_rest_held_still():
    x, a, b = noise(3)
    trial = Data(pd.DataFrame({"x": x, "w": 0.3 * x + a, "y": x + 2 * (0.3 * x + a) + b}), do=["x", "w"])
    open_question = Study(trial, conflicts="weigh").effect("x", "y")
    assert not open_question.identified
    assert "With {w} held still, y moves by 0.9" in open_question.notes[1]
    assert_near(Study(trial, *open_question.settling_knowledge, conflicts="weigh").effect("x", "y"), 1)


def test_an_instrument_gives_the_effect_inside_a_loop():
    z, a, b = noise(3, 8000)
    x = (z + a - 0.6 * b) / (1 + 0.6 * 0.5)
    effect = effect_in(drawn("z -> x, x -> y, y -> x"), {"z": z, "x": x, "y": 0.5 * x + b})
    assert effect.strategy == "instrument"
    assert_near(effect, 0.5)


def test_a_weak_instrument_gives_no_number():
    z, hidden, b = noise(3, 300)
    x = 0.02 * z + hidden
    effect = effect_in(drawn("z -> x, x -> y, x <-> y"), {"z": z, "x": x, "y": x + hidden + b})
    assert effect.estimate is None
    assert "too little to serve as an instrument" in effect.notes[0]


def test_a_mediator_joins_files_that_never_measure_both_ends():
    x, a, m, b = noise(4)
    effect = effect_in(drawn("x -> m, m -> y"), {"x": x, "m": 0.8 * x + a}, {"m": m, "y": -0.5 * m + b})
    assert (effect.strategy, len(effect.evidence)) == ("mediator", 2)
    assert_near(effect, -0.4)


def test_knowledge_of_no_path_gives_exactly_zero():
    y, a = noise(2)
    effect = Study(pd.DataFrame({"x": y + a, "y": y}), "not x ~> y").effect("x", "y")
    assert (effect.strategy, effect.estimate, effect.interval) == ("no path", 0, (0, 0))


def test_selected_rows_need_the_other_cause_of_selection():
    x, w, b, c = noise(4, 8000)
    frame = pd.DataFrame({"x": x, "w": w, "y": 0.5 * x + w + b})[x + w + 0.3 * c > 0]
    effect = effect_in(drawn("x -> y, x -> s, w -> s, w -> y"), Data(frame, selected="s"))
    assert effect.adjustment_sets == [["w"]]
    assert_near(effect, 0.5)
    assert "among rows selected by {s}" in effect.notes[0]


def test_an_effect_that_differs_between_groups_is_averaged_over_all_rows():
    random = np.random.default_rng(0)
    old = random.random(20_000) < 0.5
    treated = random.random(20_000) < np.where(old, 0.9, 0.5)
    y = treated * np.where(old, 4, 0) + old + random.normal(size=20_000)
    effect = effect_in(
        CONFOUNDED, {"z": np.where(old, "old", "young"), "x": np.where(treated, "yes", "no"), "y": y}
    )
    assert effect.contrasts[0].change == "x = yes against no"
    assert_near(effect, 2)


def test_several_categories_give_a_contrast_for_each():
    random = np.random.default_rng(0)
    x = random.choice(["a", "b", "c"], 9000)
    cured = random.random(9000) < pd.Series(x).map({"a": 0.2, "b": 0.3, "c": 0.7})
    trial = Data(pd.DataFrame({"x": x, "y": np.where(cured, "well", "ill")}), do="x")
    found = {each.change: each for each in Study(trial, conflicts="weigh").effect("x", "y").contrasts}
    assert {change: each.estimate for change, each in found.items()} == pytest.approx(
        {"x = c against a": 0.5, "x = b against a": 0.1}, abs=0.04
    )
    assert found["x = c against a"].measure == "the probability that y = well"


def test_a_curved_confounder_gets_curved_terms():
    z, a, b = noise(3)
    effect = effect_in(CONFOUNDED, {"z": z, "x": z**2 + a, "y": 0.5 * (z**2 + a) + 2 * z**2 + b})
    assert_near(effect, 0.5)
    assert "with curved terms" in effect.evidence[0]


@pytest.mark.parametrize(
    ("outcome", "warning"),
    [
        (lambda x, z: x + z, None),
        (lambda x, z: x**2 + z, "the effect is not linear"),
        (lambda x, z: 3 * np.tanh(x) + z, "the effect is not linear"),
        (lambda x, z: x * (1 + z), "the effect differs with z"),
        (lambda x, z: x + 500 * (x == x.max()), "one row, with x = "),
    ],
)
def test_a_model_that_does_not_fit_is_reported(outcome, warning):
    z, a, b = noise(3)
    x = 0.3 * z + a
    notes = [
        note
        for note in effect_in(CONFOUNDED, {"z": z, "x": x, "y": outcome(x, z) + b}, keep_rows=True).notes
        if "table" in note
    ]
    assert any(warning in note for note in notes) if warning else not notes


def test_the_knots_of_a_curve_are_plain_numbers():
    x, noises = noise(2)
    effect = effect_in(drawn("x -> y"), {"x": 5000 + 100 * x, "y": x**2 + noises}, keep_rows=True)
    (note,) = (each for each in effect.notes if "not linear" in each)
    assert " up to 4,9" in note and "e+" not in note


def test_groups_that_do_not_overlap_are_reported():
    z, a, b = noise(3)
    effect = effect_in(CONFOUNDED, {"z": z, "x": (z + 0.2 * a > 0) * 1, "y": z + b})
    assert any("all but rules out" in note for note in effect.notes)


def test_files_that_disagree_are_reported_and_widen_the_interval():
    x, a, w, b = noise(4)
    effect = effect_in(drawn("x -> y"), {"x": x, "y": x + a}, {"x": w, "y": 2 * w + b})
    assert "disagree" in effect.notes[0]
    assert effect.interval[0] < 1 < 2 < effect.interval[1]


def test_missing_values_cost_only_their_rows():
    z, a, b = noise(3)
    table = {"z": np.where(np.arange(3000) < 500, np.nan, z), "x": z + a, "y": 0.5 * (z + a) - z + b}
    effect = effect_in(CONFOUNDED, table)
    assert_near(effect, 0.5)
    assert "2,500 complete rows of 3,000" in effect.evidence[0]


def test_intervals_cover_with_few_rows_and_unequal_noise():
    covered = 0
    for seed in range(400):
        z, a, b = noise(3, 40, seed)
        values = np.column_stack([z + a, 0.5 * (z + a) + z + b * abs(z + a), z])
        data = Dataset("table", tuple("xyz"), (False,) * 3, 40, values)
        (estimate,) = regress(data, Scale("x"), Scale("y"), ["z"]).estimates.values()
        covered += estimate.interval[0] < 0.5 < estimate.interval[1]
    assert 0.91 < covered / 400 < 0.98


def test_the_interval_takes_in_graphs_that_are_likely_enough():
    own, none = Estimate.of(1, 0.01), Estimate.of(0, 0)
    assert widened(own, [(own, 1.0)]) == pytest.approx(own.interval)
    assert widened(own, [(own, 0.94), (none, 0.06)]) == (0, own.interval[1])
    assert widened(own, [(own, 0.99), (none, 0.01)]) == own.interval
    assert widened(own, [(own, 0.95), (none, 0.01), (None, 0.04)]) == (0, own.interval[1])
    assert widened(own, [(own, 0.95), (Estimate.of(2, 0.25), 0.05)])[1] == pytest.approx(2.98, abs=0.01)


class Posterior:
    """Stands in for the sampled inference, with draws that a test chooses. All that they agree on is identified."""

    method = "sample"

    def __init__(self, shares):
        self.shares = {Graph("wxyz", drawn(edges).directed): share for edges, share in shares.items()}

    def varied_graphs(self, count, random):
        return [graph for graph, share in self.shares.items() for _ in range(round(share * count))]

    def judge(self, formula):
        holds = Semantics(tuple("wxyz")).holds
        probability = sum(share for graph, share in self.shares.items() if holds(formula, graph))
        status, doubt = ("present", None) if probability > 0.9 else ("unknown", "rows")
        return Judgement(Verdict(status, 1.0, probability, doubt, identified=True), None, None)

    def hidden_causes(self):
        return ()

    def notes(self):
        return []


def effect_among(shares):
    z, w, a, b = noise(4)
    problem = problem_of(pd.DataFrame({"w": w, "x": z + a, "y": 0.5 * (z + a) - z + b, "z": z}))
    return by_discovery("x", "y", problem, Posterior(shares), Options())


def test_a_set_that_some_likely_draws_void_identifies_nothing():
    effect = effect_among(
        {"z -> x, z -> y, x -> y, y -> w": 0.8, "z -> x, z -> y, x -> y, w -> x, w -> y": 0.2}
    )
    assert not effect.identified and effect.span[0] < 0.5 < effect.span[1]
    assert (effect.if_unconfounded.adjusted, effect.if_unconfounded.unplaced) == (("z",), ("w",))


def test_draws_that_disagree_on_the_direction_give_a_range_and_no_number():
    effect = effect_among({"z -> x, z -> y, x -> y": 0.8, "z -> x, z -> y, y -> x": 0.2})
    assert (effect.identified, effect.estimate, effect.doubt) == (False, None, "rows")
    assert effect.span == pytest.approx((0, 0.53), abs=0.04)
    assert effect.settling_knowledge == ("not y ~> x", "not x ~> z", "not w -> x", "no {*} <-> x")


def test_a_few_such_draws_only_widen_the_interval():
    (contrast,) = effect_among({"z -> x, z -> y, x -> y": 0.94, "z -> x, z -> y, y -> x": 0.06}).contrasts
    assert contrast.interval == (0, contrast.rows_interval[1])


def test_the_command_prints_and_saves(cli, write):
    table = write("gym.csv", gym().to_csv(index=False))
    run = cli("effect", "gym", "fitness", table, "--conflicts", "weigh", "-o", "effect.json")
    saved = json.loads(table.with_name("effect.json").read_text())
    assert (run.code, saved["identified"], saved["adjustment_sets"]) == (0, True, [["age"]])
    assert saved["interval"][0] < saved["estimate"] < saved["interval"][1]
    assert f"{saved['estimate']:+.3f} in fitness per unit of gym" in run.out
    open_question = cli("effect", "age", "gym", table, "--json").json
    assert [open_question[key] for key in ("identified", "estimate", "interval")] == [False, None, None]
    assert "the cause and the outcome come first" in cli("effect", table, "gym", "fitness").err


@pytest.mark.parametrize(
    ("ends", "message"),
    [
        (("gymm", "age"), 'did you mean "gym"'),
        (("age", "age"), "both the cause and the outcome"),
        ((["age"], "gym"), "not list"),
    ],
)
def test_bad_ends_are_refused(ends, message):
    with pytest.raises(InputError, match=message):
        Study(gym(50), conflicts="weigh").effect(*ends)


def test_the_shared_gym_data(shared):
    effect = Study(shared / "faults/gym.csv", "tiers {age, coupon} < {gym} < {fitness}").effect(
        "gym", "fitness"
    )
    assert effect.interval[0] < 0.6 < effect.interval[1] < 0.7


def test_discovery_gives_the_sign_of_a_direct_cause_and_not_of_the_correlation():
    z, a, b = noise(3)
    frame = pd.DataFrame({"z": z, "x": z + 0.5 * a, "y": -(z + 0.5 * a) + 3 * z + b})
    result = discover(frame, "z -> x\nz -> y\nx -> y\nassume acyclic\nassume sufficient")
    precision = np.linalg.inv(frame.cov())
    expected = -precision[1, 2] / np.sqrt(precision[1, 1] * precision[2, 2])
    assert expected < 0 < frame.x.corr(frame.y)
    assert result.feature("edge", "x", "y").strength == pytest.approx(expected, abs=1e-3)
    assert result.feature("link", "x", "y").strength == pytest.approx(expected, abs=1e-3)
    assert result.feature("edge", "z", "x").strength == pytest.approx(frame.z.corr(frame.x), abs=1e-3)
    assert result.feature("edge", "y", "x").strength is None


def test_an_arrow_of_a_loop_gets_a_sign_only_from_an_experiment():
    a, b, dose, c = noise(4)
    x = (a - 0.9 * 3 * b) / (1 + 0.9 * 0.5)
    seen, trial = (
        pd.DataFrame({"x": x, "y": 0.5 * x + 3 * b}),
        pd.DataFrame({"x": dose, "y": 0.5 * dose + 3 * c}),
    )
    result = discover(seen, Data(trial, do="x"), "x -> y\ny -> x", conflicts="weigh")
    assert seen.x.corr(seen.y) < 0 < result.feature("edge", "x", "y").strength
    assert result.feature("edge", "y", "x").strength is None
