"""Time series from end to end: claims, the language, questions and outputs."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from satcausal import Contradiction, Data, Edge, InputError, Result, Study, discover

TRUTH = "x[-1] -> x\ny[-1] -> y\nz[-1] -> z\nw[-1] -> w\nx[-2] -> y\ny[0] -> z"
SLOPES = {("x", 2, "y"): 0.4, ("y", 0, "z"): -0.5}


def matrices(slopes, names, own=0.6):
    found = np.zeros((4, len(names), len(names)))
    found[1] = own * np.eye(len(names))
    for (cause, lag, effect), slope in slopes.items():
        found[lag, names.index(effect), names.index(cause)] = slope
    return found


def evolved(shocks, slopes):
    values = np.concatenate([np.zeros_like(shocks[:3]), shocks])
    within = np.linalg.inv(np.eye(slopes.shape[1]) - slopes[0])
    for step in range(3, len(values)):
        values[step] = (
            values[step] + sum(values[step - lag] @ slopes[lag].T for lag in (1, 2, 3))
        ) @ within.T
    return values[3:]


def simulated(slopes=SLOPES, names="wxyz", steps=1500, seed=0, own=0.6):
    shocks = np.random.default_rng(seed).normal(size=(steps + 50, len(names)))
    return pd.DataFrame(evolved(shocks, matrices(slopes, names, own))[50:], columns=list(names))


def present(features, *kinds):
    return {str(each) for each in features if each.status == "present" and each.kind in kinds}


@pytest.fixture(scope="module")
def study():
    return Study(simulated(), lags=2)


@pytest.fixture(scope="module")
def result(study):
    return study.discover()


def test_causes_across_and_within_steps(result):
    assert result.variables == tuple("wxyz") and not result.notes
    assert present(result.by_lag, "edge", "confounder") == set(TRUTH.splitlines())
    assert present(result.features, "edge", "ancestor") == {"x -> y", "y -> z", "x ~> y", "y ~> z", "x ~> z"}
    assert [result.edge("x", "y", lag) for lag in (None, 1, 2)] == ["present", "absent", "present"]
    assert (result.ancestor("z", "x"), result.feature("edge", "x", "y").lags) == ("absent", (2,))
    assert "x causes y directly  2  " in str(result) and "x[-2] -> y" in result.to_text(full=True)


def test_ancestry_reaches_beyond_the_window():
    result = discover(
        oracle="a[-1] -> a\nb[-1] -> b\nc[-1] -> c\nd[-1] -> d\na[-1] -> b\nb[-1] -> c\nc[-1] -> d", lags=1
    )
    assert (result.ancestor("a", "d"), result.edge("a", "d"), result.ancestor("d", "a")) == (
        "present",
        "absent",
        "absent",
    )


def test_a_hidden_series_is_no_cause():
    slopes = {("h", 0, "x"): 0.7, ("h", 1, "y"): 0.7, ("h", 1, "h"): 0}
    result = discover(simulated(slopes, "hwxy", 3000).drop(columns="h"), lags=1)
    assert present(result.features, "edge", "confounder") == {"x <-> y"}
    assert result.confounder("x", "y", lag=1) == "present"


def test_a_lasting_hidden_cause_of_many():
    slopes = {("h", 0, name): 0.6 for name in "uvwxyz"} | {("x", 1, "y"): 0.3}
    result = discover(simulated(slopes, "huvwxyz").drop(columns="h"), lags=1)
    assert [each.children for each in result.hidden_causes] == [tuple("uvwxyz")]
    assert present(result.features, "edge") == {"x -> y"} and present(result.further_links, "link") == {
        "x -- y"
    }
    assert result.confounder("u", "v") == "present"


def test_hidden_series_that_act_from_several_lags_make_no_cause():
    random, names = np.random.default_rng(0), "abcdefgh"
    hidden = random.normal(size=(3002, 2))
    shared = np.hstack([hidden[2:], hidden[1:-1], hidden[:-2]]) @ random.normal(size=(6, 8))
    table = simulated({("a", 1, "b"): 0.5}, names, 3000) + shared / 2
    result = discover(table, lags=1, effort=0.1)
    assert result.hidden_causes and present(result.features, "edge") <= {"a -> b"}
    assert result.edge("a", "b") != "absent"


def test_a_loop_within_a_step():
    slopes = {("x", 0, "y"): 0.6, ("y", 0, "x"): 0.4, ("w", 1, "x"): 0.5, ("z", 1, "y"): 0.5}
    answer = Study(simulated(slopes, steps=4000, own=0.3), lags=1).ask("x[0] ~> y and y[0] ~> x")
    assert answer.probability > 0.9 and answer.lower > 0.6


def test_too_few_lags_get_a_note_and_no_denial():
    result = discover(simulated(), lags=1)
    assert any("x[-2] -- y" in note and "Try --lags 2" in note for note in result.notes)
    assert (result.link("x", "y"), result.edge("x", "y")) == ("present", "unknown")


@pytest.mark.parametrize("own", [0, 0.6])
def test_a_lag_far_beyond_the_window_gets_a_note(own):
    table = simulated({}, own=own)
    study = Study(table.assign(y=table.y + 0.5 * table.x.shift(7)), lags=2)
    assert any("x[-7] -- y" in note and "Try --lags 7" in note for note in study.notes)


def test_lags_of_opposite_signs_give_the_arrow_no_sign():
    result = discover(
        simulated({("x", 1, "y"): 0.5, ("x", 2, "y"): -0.4}, "xy"), lags=2, knowledge="assume sufficient"
    )
    edge = result.feature("edge", "x", "y")
    assert (edge.lags, edge.strength) == ((1, 2), None) and edge.association > 0.2


def test_the_effect_of_a_noisy_series_does_not_pass_for_its_cause():
    table = simulated({("x", 1, "y"): 0.5, ("x", 1, "x"): 0.9}, "wxy", 4000)
    table["x"] += np.random.default_rng(1).normal(size=len(table))
    result = discover(table, lags=1)
    assert (result.edge("x", "y"), result.edge("y", "x")) == ("present", "unknown")


@pytest.mark.parametrize("kind", ["walks", "season", "trend", "levels", "break", "counts"])
def test_what_fakes_links_makes_none(kind):
    table, time, options = simulated({}, steps=1200), np.arange(1200), {}
    if kind == "walks":
        table = simulated({}, steps=1200, own=1)
    elif kind == "break":
        table += np.outer(time > 700, [8, 3, 3, 5])
    elif kind == "counts":
        table[:] = np.random.default_rng(0).poisson(np.exp(1 + 1.5 * np.sin(time / 8))[:, None], table.shape)
    elif kind == "levels":
        table = table.add(3 * np.sin(time // 6), axis=0).assign(unit=time // 6)
        options = {"groups": "unit"}
    else:
        table = table.add(3 * (time % 7 > 4) if kind == "season" else (time / 400) ** 2, axis=0)
    assert not present(discover(table, lags=1, **options).links, "link")


def test_series_that_are_turbulent_together_are_not_linked():
    shocks = np.random.default_rng(0).normal(size=(2000, 4))
    shocks[500:600] *= 20
    table = pd.DataFrame(evolved(shocks, matrices({}, "wxyz")), columns=list("wxyz"))
    result = discover(table, lags=1)
    assert not present(result.links, "link")
    assert int(re.search(r"counted as ([\d,]+) rows", result.inputs[0])[1].replace(",", "")) < 1600


@pytest.mark.parametrize("steps", [10, 20])
def test_slopes_of_units_make_no_cause_and_hide_none(steps):
    unit, time = np.divmod(np.arange(100 * steps), steps)
    table = simulated({("x", 1, "y"): 0.4}, "xyz", len(unit), own=0.5)
    result = discover(table.add(0.6 * np.sin(unit) * time, axis=0).assign(unit=unit), lags=1, groups="unit")
    assert present(result.features, "edge", "confounder") == {"x -> y"}
    assert "a slope for each unit" in " ".join(result.notes)


def test_gaps_in_values_categories_and_several_files():
    table = simulated().assign(
        w=lambda rows: np.array(["red", "green", "blue"])[np.digitize(rows.w, [-1, 1])]
    )
    table.loc[::17, "y"] = np.nan
    assert present(discover(table[:700], table[700:], lags=2).features, "edge") == {"x -> y", "y -> z"}


@pytest.mark.parametrize(
    ("statement", "answer"),
    [
        ("x -> y", "always"),
        ("x[-2] -> y", "always"),
        ('"x"[-3] -> y[-1]', "always"),
        ("x[0] -> y", "never"),
        ("y -> x[-1]", "never"),
        ("x ~> z", "always"),
        ("z ~> x", "never"),
        ("x[-2] ~> y[0] ~> z", "always"),
        ("x[-1] ~> z", "never"),
        ("exactly 2 *[-1] -> {y, z}", "always"),
        ("exactly 2 * -> *", "always"),
        ("x[-1] independent of y given {y[-1], x[-2]}", "always"),
        ("x[-3] independent of y[-3]", "never"),
        (Edge("x[-2]", "y"), "always"),
    ],
)
def test_the_language_on_an_oracle(statement, answer):
    assert Study(oracle=TRUTH, lags=2).ask(statement).answer == answer


def test_ask_and_why_on_data(study):
    assert [study.ask(each).answer for each in ("x[-2] -> y", "x ~> z", "z -> y")] == [
        "always",
        "always",
        "never",
    ]
    assert study.ask("x -> y").witness.directed.count(("x[-2]", "y[0]")) == 1
    reasons = [each.text for each in study.why("x[-2] -> y").reasons]
    assert "assume stationary" in reasons and any("independent of" in each for each in reasons)


def test_knowledge_settles_what_slow_sampling_leaves_open():
    table = simulated({("x", 0, "y"): 0.5}, "xyz", own=0)
    for knowledge, status in (([], "unknown"), (["assume sufficient", "tiers {x} < {y}"], "present")):
        result = discover(table, lags=1, knowledge=knowledge)
        assert (result.link("x", "y"), result.edge("x", "y", 0)) == ("present", status)
    assert "sufficiency" in [each.kind for each in result.grounds.assumptions]


def test_words_of_the_language_keep_a_series_own_past():
    words = ["assume acyclic", "assume sufficient", "exogenous({x})", "max_parents({*}, 2)", "x ~> z"]
    assert discover(oracle=TRUTH, lags=2, knowledge=words).edge("x", "x", lag=1) == "present"
    with pytest.raises(Contradiction):
        discover(oracle=TRUTH, lags=2, knowledge="not x ~> z")


def test_max_parents_counts_other_series_once_each():
    study = Study(oracle=f"{TRUTH}\nx[-1] -> y", lags=2)
    for name, limit, answer in (("x", 0, "always"), ("y", 1, "always"), ("y", 0, "never")):
        for statement in (f"max_parents({name}, {limit})", f"at most {limit} * -> {name}"):
            assert study.ask(statement).answer == answer


def test_an_oracle_with_a_hidden_series_claims_nothing_false(write):
    graph = write("g.csv", "from,to,lag\nh,h,1\nh,x,0\nh,y,1\nx,x,1\ny,y,1\ny,z,1\nz,z,1\n")
    result = discover(oracle=graph, lags=1, columns=["x", "y", "z"])
    assert present(result.features, "edge") == {"y -> z"} and result.confounder("x", "y") != "absent"


def test_a_graph_is_checked_at_each_lag(study):
    assert study.check_graph(TRUTH).fits
    assert study.check_graph("variables {w, x, y, z}\nx -> y\ny -> z").fits, (
        "an arrow with no lag may have any"
    )
    wrong = study.check_graph(TRUTH.replace("x[-2]", "x[-1]"))
    assert wrong.failures[0].pair == ("y[0]", "x[-2]") and "does not fit" in str(wrong)


def test_the_response_at_each_horizon_is_that_of_the_model(study):
    push = np.zeros((11, 4))
    push[0, 1] = 1
    truth = evolved(push, matrices(SLOPES, "wxyz"))[:, 3]
    for graph in (None, "variables {w, x, y, z}\nx -> y\ny -> z", TRUTH):
        effect = study.effect("x", "z", graph=graph)
        assert [each.horizon for each in effect.contrasts] == list(range(11))
        assert all(
            abs(each.estimate - truth[each.horizon]) < 3 * each.standard_error < 0.2
            for each in effect.contrasts
        )
    assert "3 steps later" in str(effect) and effect.graph_fits
    assert study.effect("z", "x").strategy == "no path"
    confounded = study.effect("x", "z", graph=f"{TRUTH}\nx[-1] <-> y")
    assert not confounded.identified and not confounded.contrasts


def test_results_keep_their_lags(result, tmp_path):
    result.save(tmp_path / "r.json")
    loaded = Result.load(tmp_path / "r.json")
    assert (loaded.by_lag, loaded.features, str(loaded)) == (result.by_lag, result.features, str(result))
    edges = [each for each in json.loads(result.to_json())["features"] if each["status"] == "present"]
    assert {
        each.get("lag") for each in edges if (each["kind"], each["from"], each["to"]) == ("edge", "x", "y")
    } == {None, 2}
    result.save(tmp_path / "r.csv")
    rows = pd.read_csv(tmp_path / "r.csv").query("kind == 'edge' and status == 'present' and lag == 2")
    assert rows[["from", "to", "link"]].to_numpy().tolist() == [["x", "y", "present"]]


def test_the_picture_has_a_node_for_a_series_and_the_page_its_slices(result, tmp_path):
    for name in ("r.svg", "r.html", "r.png"):
        result.save(tmp_path / name)
    picture = ElementTree.parse(tmp_path / "r.svg")
    assert len(picture.findall(".//{*}g[@class='node']")) == 4
    notes = [each.text for each in picture.findall(".//{*}text[@class='note']")]
    assert notes == ["+, lag 2", "\u2212, lag 0"]
    slices = (tmp_path / "r.html").read_text().partition('id="slices"')[2].partition("</svg>")[0]
    assert slices.count('class="node"') == 12 and "y[-1] causes z[-1]" in slices


def test_tigramite_reads_the_array(result, tmp_path):
    pytest.importorskip("tigramite")
    from tigramite.causal_effects import CausalEffects
    from tigramite.toymodels.structural_causal_processes import dag_to_links

    for _ in range(2):  # It may be written over.
        result.save(tmp_path / "r.npy")
    graph = np.load(tmp_path / "r.npy")
    assert (graph == result.to_tigramite()).all()
    parents = {node: set(links) for node, links in dag_to_links(graph).items()}
    assert parents == {0: {(0, -1)}, 1: {(1, -1)}, 2: {(2, -1), (1, -2)}, 3: {(3, -1), (2, 0)}}
    effects = CausalEffects(graph, "stationary_dag", X=[(1, -2)], Y=[(3, 0)])
    assert effects.get_mediators(start=effects.X, end=effects.Y) == {(2, 0)}


def test_the_command_line(cli, write):
    write(
        "s.csv", simulated(steps=600).assign(day=pd.date_range("2020-01-01", periods=600)).to_csv(index=False)
    )
    assert "give --lags N" in cli("check", "s.csv").err
    assert 'times are taken from column "day"' in cli("check", "s.csv", "--lags", "2").err
    assert "x causes y directly  2  " in cli("discover", "s.csv", "--lags", "2", "--time", "day").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"view": "pag"}, "--view pag cannot"),
        ({"test": "fisher-z"}, "--test cannot"),
        ({"weights": "w"}, "--weights cannot"),
        ({"knowledge": "x[-4] -> y"}, "too far back"),
        ({"knowledge": "q[-1] -> y"}, 'unknown variable "q"'),
        ({"knowledge": "x ~> y ~> z"}, "needs lags"),
        ({"knowledge": "x independent of y"}, "asked about but not assumed"),
        ({"lags": 0}, "--lags must be"),
        ({"lags": None, "time": "w"}, "needs --lags"),
        ({"lags": None, "knowledge": "x[-1] -> y"}, "a lag needs --lags"),
        ({"lags": None, "knowledge": "assume stationary"}, "needs --lags"),
    ],
)
def test_what_cannot_work_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        Study(simulated(steps=60), **{"lags": 2} | options)


def test_further_refusals(study):
    table = simulated(steps=60)
    for attempt, message in (
        (study.suggest, "suggest cannot"),
        (lambda: Study(Data(table, do="x"), lags=1), '"do" cannot'),
        (lambda: Study(oracle="x -> y", lags=1), "x -> y has no lag"),
        (lambda: Study(oracle="x -> y[-1]", lags=1), "does not point forward"),
        (lambda: Study(table.rename(columns={"w": "w[0]"}), lags=1), "how a lag is written"),
        (lambda: Study(table.assign(before=table.x.shift()), lags=1), "collinear"),
    ):
        with pytest.raises(InputError, match=message):
            attempt()


def test_without_lags_a_name_with_brackets_is_a_name():
    result = discover(knowledge='variables {"a[0]", "a[-1]", b}\n"a[0]" -> a[-1]')
    assert result.edge("a[0]", "a[-1]") == "present"


def test_a_series_that_starts_late():
    table = simulated()[["x", "y"]]
    result = Study(table.assign(y=table.y.where(table.index > 750)), lags=2, effort=0.25).discover()
    assert result.edge("x", "y") == "present"
