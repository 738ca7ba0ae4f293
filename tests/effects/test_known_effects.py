"""Effects from knowledge alone, from the user's own graph, and by instruments and front doors."""

from itertools import permutations
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from support import random_graph
from test_adjustment_sets import drawn
from test_effects import assert_near, exact_rows, noise
from test_validity import linear_model, solved

from satcausal import Contradiction, Data, InputError, Result, Study
from satcausal.discovery.bayesian.bagging import Bagging


def weakly_confounded(count=20, rows=700):
    *causes, a, b = noise(count + 2, rows)
    frame = pd.DataFrame({f"c{number}": values for number, values in enumerate(causes)})
    return frame.assign(x=0.08 * sum(causes) + a, y=0.08 * sum(causes) + b)


def instrumented(rows=3000):
    """z and town are instruments given w. The effect is 0.5."""
    w, hidden, a, b, c = noise(5, rows)
    z, town = w + a, np.arange(rows) % 3
    x = z + (town == 1) + hidden + b
    names = np.array(["east", "north", "west"])
    return pd.DataFrame({"w": w, "z": z, "town": names[town], "x": x, "y": 0.5 * x + w + hidden + c})


@pytest.fixture
def no_sampling(monkeypatch):
    monkeypatch.setattr(Bagging, "extend", lambda *_: pytest.fail("graphs were sampled"))


def test_all_that_knowledge_makes_safe_is_adjusted_for(no_sampling):
    frame = weakly_confounded()
    effect = Study(frame, "tiers {c*} < {x} < {y}\nassume sufficient").effect("x", "y")
    expected = smf.ols(f"y ~ {' + '.join(frame.columns[:-1])}", frame).fit(cov_type="HC3")
    assert (effect.basis, effect.absences, len(effect.adjusted)) == ("knowledge", (), 20)
    assert (effect.estimate, effect.contrasts[0].standard_error) == pytest.approx(
        (expected.params.x, expected.bse.x)
    )
    assert not any("Faithfulness" in line for line in effect.assumptions)


def test_discovery_adjusts_for_what_comes_first_and_says_what_it_rests_on():
    frame = weakly_confounded(3, 500)
    z, z2 = noise(2, 500, seed=1)
    frame = frame.assign(z=z, z2=z2, x=frame.x + z + z2, y=frame.y + 0.5 * (frame.x + z + z2))
    effect = Study(
        frame, "tiers {c*, z*} < {x, y}\nassume sufficient\nassume acyclic", conflicts="weigh"
    ).effect("x", "y")
    assert effect.basis == "discovery"
    assert set(effect.adjusted) >= {f"c{number}" for number in range(3)}
    assert effect.absences == ("y -> x",)
    assert_near(effect, 0.5)


def test_knowledge_that_cannot_hold_is_explained():
    with pytest.raises(Contradiction, match="y -> x"):
        Study(instrumented(50), "tiers {x} < {y}\ny -> x").effect("x", "y")


@pytest.mark.parametrize(
    ("knowledge", "instruments"),
    [
        ("instrument(z, x, y, {w})", "{z}"),
        ("instrument(town, x, y)", "{town}"),
        ("instrument({z, town}, x, y, w)", "{town, z}"),
        ("instrument(z, x, y, w)\ninstrument(town, x, y, w)", "{town, z}"),
        ("tiers {w, town} < {z} < {x} < {y}\nnot z -> y\nno {z, w} <-> {*}", "{z}"),
    ],
)
def test_instruments_from_knowledge(knowledge, instruments, no_sampling):
    effect = Study(instrumented(), knowledge).effect("x", "y")
    assert (effect.strategy, effect.first_stage_f > 50) == ("instrument", True)
    assert f"instrumented by {instruments}" in effect.evidence[0]
    assert_near(effect, 0.5, within=0.3)


def test_an_instrument_is_a_statement_like_any_other(backend):
    study = Study("variables {z, x, y, w}\ninstrument(z, x, y, {w})", backend=backend)
    assert [study.ask(each).answer for each in ("z -> y", "x ~> w", "x <-> y")] == [
        "never",
        "never",
        "sometimes",
    ]
    with pytest.raises(InputError, match="three different variables"):
        Study("variables {x, y}\ninstrument(x, x, y)")


@pytest.mark.parametrize("seed", range(3))
def test_whatever_a_graph_identifies_is_the_true_effect(seed):
    names, random, strategies = tuple("abcdef"), Random(seed), set()
    doors = drawn("a -> b, a -> c, b -> d, c -> d, a <-> d, e -> a, e -> f")
    for _ in range(12):
        graph = random_graph(random, names, 0.12, confounding=0.08)
        graph = graph.with_edges(graph.edges | doors.edges)
        model = linear_model(graph, random)
        study = Study(exact_rows(graph, model, names, (), random))
        for cause, outcome in [("a", "d"), *random.sample(list(permutations(names, 2)), 3)]:
            effect, (x, y) = study.effect(cause, outcome, graph=graph), graph.pair(cause, outcome)
            if effect.estimate is not None and "curved" not in effect.estimator:
                assert effect.estimate == pytest.approx(solved(model[0], {x})[0][y, x], abs=1e-8), (
                    graph,
                    x,
                    y,
                )
                assert effect.graph_fits is not False
                strategies.add(effect.strategy)
    assert {"adjustment", "mediator"} <= strategies


@pytest.mark.parametrize(
    "known",
    [
        {"graph": "x -> m\nx -> n\nm -> n\nm -> y\nn -> y\nx <-> y"},
        {"graph": "x -> m\nx -> n\nm -> n\nm <-> n\nm -> y\nn -> y\nx <-> y"},
        {"knowledge": "tiers {x} < {m, n} < {y}\nnot x -> y\nno {m, n} <-> {x, y}"},
    ],
)
def test_a_front_door_through_two_mediators(known, no_sampling):
    hidden, a, b, c, d = noise(5)
    m = 0.8 * (x := hidden + a) + b
    frame = pd.DataFrame({"x": x, "m": m, "n": (n := 0.5 * m - x + c), "y": m + 0.5 * n + 2 * hidden + d})
    effect = Study(frame, known.get("knowledge")).effect("x", "y", graph=known.get("graph"))
    assert effect.strategy == "mediator"
    assert_near(effect, 0.5)


def test_a_graph_is_adjusted_for_the_causes_of_the_outcome_and_not_for_those_of_the_cause():
    z, w, v, a, b = noise(5)
    frame = pd.DataFrame({"z": z, "w": w, "v": v, "x": z + w + a, "y": z + w + a + w + v + b, "other": b**3})
    effect = Study(frame).effect("x", "y", graph="z -> x\nw -> x\nw -> y\nv -> y\nx -> y")
    assert (effect.adjusted, effect.adjustment_sets, effect.graph_fits) == (("v", "w"), [["w"]], True)
    assert "does not name {other}" in effect.notes[0]


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("g.dagitty", "dag { x [exposure] y [outcome] u [latent] w -> {z y} z -> x -> y u -> {x y} }"),
        ("g.dot", "digraph { x [exposure=true]; y [outcome=true]; w -> {z y}; z -> x -> y; u -> {x y} }"),
    ],
)
def test_the_command_takes_a_graph_and_its_marks(file, text, cli, write, no_sampling):
    table, graph = write("d.csv", instrumented().to_csv(index=False)), write(file, text)
    found = cli("effect", table, "--graph", graph, "--json", "-o", "page.html").json
    assert [found[key] for key in ("cause", "outcome", "strategy", "basis")] == [
        "x",
        "y",
        "instrument",
        "graph",
    ]
    assert found == cli("effect", "x", "--json", "y", "--graph", graph, table).json
    assert "is identified" in cli("effect", "--graph", graph).out
    assert "--graph" in cli("effect", "x", "y", table, graph).err


def test_marks_that_are_missing_or_wrong():
    study, graph = Study(instrumented(300)), nx.DiGraph([("w", "x"), ("w", "y"), ("x", "y"), ("z", "x")])
    with pytest.raises(InputError, match="marks no exposure"):
        study.effect(graph=graph)
    with pytest.raises(InputError, match='no observed variable "town"'):
        study.effect("town", "y", graph=graph)
    graph.add_node("z", adjusted=True)
    assert "that set is not valid" in study.effect("x", "y", graph=graph).notes[-1]
    graph.add_node("w", adjusted=True)
    assert study.effect("x", "y", graph=graph).adjusted == ("w", "z")


def test_data_that_contradict_the_graph_are_said_to():
    study = Study(instrumented()[["w", "z", "x", "y"]])
    harmful = study.effect("x", "y", graph="z -> x\nx -> y\nw -> z")
    assert (harmful.graph_fits, "would be wrong if" in harmful.explanation) == (False, True)
    harmless = study.effect("x", "y", graph="dag { {w z} -> {x y} x -> y }")
    assert (harmless.graph_fits, "would stand" in harmless.explanation) == (False, True)
    study.add("not x -> y")
    assert "breaks this knowledge" in study.effect("x", "y", graph="x -> y").notes[-1]


def test_selection_contexts_and_dummies_of_a_graph():
    frame = instrumented().assign(y=lambda frame: frame.y + 3 * (frame.town == "north"))
    assert not Study(frame).effect("x", "y", graph="dag { x -> y -> s s [selected] }").identified
    pooled = Study(Data(frame, contexts=("town", "east"))).effect(
        "z", "y", graph="dag { w -> {z y} z -> x -> y }"
    )
    assert "north, w, west" in pooled.evidence[0]
    graph = "dag { {w town_north town_west} -> {x y} x -> y }"
    assert Study(pd.get_dummies(frame)).effect("x", "y", graph=graph).adjusted == ("town", "w")


def test_the_nearest_instrument_and_front_door_are_said_to_fail():
    effect = Study(oracle=(graph := drawn("z -> x, z <-> y, x -> m, m -> y, x -> y, x <-> y"))).effect(
        "x", "y", graph=graph
    )
    text = "\n".join(effect.near_misses)
    assert "z as an instrument: there is another way to the outcome (y <-> z)" in text
    assert "{m} as a front door: there is another way to the outcome (x -> y)" in text
    assert "Not tried" in text


def test_a_failed_instrument_lists_only_a_few_of_what_it_is_given():
    graph = drawn("z -> x, z <-> y, x -> y, x <-> y, " + ", ".join(f"c{each} -> y" for each in range(30)))
    line = Study(oracle=graph).effect("x", "y", graph=graph).near_misses[0]
    assert line.startswith("z as an instrument given {c0, c1, c2, c3, c4, c5, c6, c7 and 22 more}: ")


def test_an_outcome_of_two_values_gets_a_risk_ratio():
    random = np.random.default_rng(0)
    x = random.integers(2, size=2000)
    frame = pd.DataFrame({"x": x, "y": 1 * (random.random(2000) < 0.1 + 0.2 * x)})
    effect, risks = Study(Data(frame, do="x")).effect("x", "y"), frame.groupby("x").y.mean()
    assert effect.contrasts[0].risk_ratio == pytest.approx(risks[1] / risks[0])
    assert effect.contrasts[0].risk_ratio_interval[0] < 3 < effect.contrasts[0].risk_ratio_interval[1]
    assert "a risk ratio of" in str(effect)


def test_the_arms_of_an_experiment_keep_their_weights_and_groups():
    frame = pd.DataFrame({"y": noise(1, 400)[0], "p": np.arange(1, 401) % 5 + 1, "g": np.arange(400) // 10})
    arms = [Data(part.assign(x=x), do="x") for x, part in enumerate((frame[:200], frame[200:]))]
    effect = Study("variables {x, y}", *arms, weights="p", groups="g").effect("x", "y")
    whole = Study(Data(frame.assign(x=1 * (frame.g >= 20)), do="x"), weights="p", groups="g").effect("x", "y")
    assert effect.interval == pytest.approx(whole.interval)
    assert "sampling weights and cluster-robust errors" in effect.estimator


def test_a_probability_moves_by_at_most_one():
    frame = pd.DataFrame({"x": [0] * 5 + [1] * 5, "y": [0, 0, 0, 0, 1, 1, 1, 1, 1, 1]})
    assert Study(Data(frame, do="x")).effect("x", "y").interval[1] == 1


def test_what_cannot_be_set_is_not_advised():
    study = Study("cannot_set({x, z})", oracle=drawn("x -> y, z -> y, x <-> y"))
    assert [each.do for each in study.suggest()] == [("y",)]
    assert study.effect("x", "y").settling_experiment is None
    with pytest.raises(InputError, match="cannot_set rules out"):
        study.suggest(["x"])


def test_the_report_and_repairs_spare_what_cannot_be_set(tmp_path):
    age, a = noise(2)
    frame = pd.DataFrame({"age": age, "sport": age + a})
    assert "cannot_set(age)" in str(Study(frame).discover())
    study = Study(frame, "cannot_set(age)")
    study.discover().save(tmp_path / "saved.json")
    assert "set sport in an experiment" in str(Result.load(tmp_path / "saved.json"))
    changes = {str(each.changes[0]) for each in study.check_graph("dag { age sport }").repairs}
    assert changes == {"add age -> sport", "add age <-> sport"}


def test_the_textbook_studies(shared, no_sampling):
    folder = shared / "data/textbook"
    nhefs = Study(folder / "nhefs.csv").effect(graph=folder / "nhefs.dagitty")
    assert nhefs.estimate == Study(folder / "nhefs.kb").effect("qsmk", "wt82_71").estimate
    assert nhefs.estimate == pytest.approx(3.4, abs=0.1)
    assert round(Study(Data(folder / "nsw.csv", do="treat")).effect("treat", "re78").estimate) == 1794
    card = Study(folder / "card.csv").effect("educ", "lwage", graph=folder / "card.dagitty")
    assert card.estimate == pytest.approx(0.13, abs=0.005)


@pytest.mark.parametrize("levels", [2, 3])
def test_a_front_door_of_categories_is_pearls_formula(levels):
    hidden, a, b, c = np.random.default_rng(0).random((4, 3000))
    x = a < 0.1 + 0.6 * (hidden > 0.5)
    m = np.array([*"abc"])[np.where(b < 0.1 + 0.5 * x, 0, 1 + np.arange(3000) % (levels - 1))]
    frame = pd.DataFrame({"x": x, "m": m, "y": c < 0.1 + 0.7 * (m == "a") * (hidden > 0.5)})
    by_mediator = frame.groupby(["m", "x"]).y.mean().unstack() @ frame.x.value_counts(normalize=True)
    off, on = pd.crosstab(frame.x, frame.m, normalize="index") @ by_mediator
    effect = Study(frame).effect("x", "y", graph="dag { x -> m -> y x <-> y }")
    assert (effect.estimate, effect.contrasts[0].risk_ratio) == pytest.approx((on - off, on / off))
    assert not effect.notes


def test_a_stated_instrument_that_moves_nothing_is_said_to(no_sampling):
    frame = instrumented().assign(z=noise(1, seed=1)[0])
    effect = Study(frame, "instrument(z, x, y, {w})").effect("x", "y")
    assert (effect.strategy, effect.estimate) == ("instrument", None)
    assert "moves the cause too little" in effect.notes[0]
