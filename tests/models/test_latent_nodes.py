"""Hidden variables have causes, whether the data suggest them or knowledge declares them."""

from itertools import permutations, product
from random import Random

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.measurement import MODELS, causes_in, simulated
from satcausal import Confounder, Data, Edge, Graph, Path, Study, discover
from satcausal.graphs.window import Window
from satcausal.io.graphs.sketch import Sketch
from satcausal.knowledge.semantics import Semantics
from satcausal.mcmc.extension import Extension

QUICK = {"effort": 0.25, "jobs": 1}


@pytest.mark.parametrize("seed", range(20))
def test_the_projection_is_that_of_a_drawing_and_questions_follow_it(seed):
    random, extension = Random(seed), Extension(Window(tuple("abcd")), 3)
    names = extension.empty.variables
    arrows, confounders = (
        [pair for pair in permutations(names, 2) if random.random() < p] for p in (0.15, 0.03)
    )
    whole = Graph(names, arrows, confounders)
    projected = extension.projected(whole.edges)
    assert projected == Sketch(dict.fromkeys(names), set(names[4:]), arrows, confounders).projected()
    for kind, pair in product((Edge, Confounder), permutations("abcd", 2)):
        asked = Semantics(names).holds(extension.question(kind(*pair)), whole)
        assert asked == Semantics(names[:4]).holds(kind(*pair), projected)


@pytest.mark.parametrize("rows", [2000, 50_000])
@pytest.mark.parametrize("kind", MODELS)
def test_causes_act_through_a_hidden_variable_and_its_children_do_not(kind, rows):
    table, knowledge, true = simulated(kind, 1, rows)
    result = discover(table, knowledge, **QUICK)
    assert causes_in(result) == true
    children = [name for name in table if name in MODELS[kind]]
    assert "absent" not in {result.confounder(*pair) for pair in permutations(children, 2)}


def test_the_parents_of_a_hidden_variable_are_listed_with_no_knowledge():
    result = discover(simulated("one trait", 0)[0], **QUICK)
    (cause,) = result.hidden_causes
    assert (cause.parents, cause.children) == (tuple("abc"), tuple("ijklm"))
    assert result.link("a", "b") != "present"


@pytest.mark.parametrize("rows", [2000, 200_000])
def test_a_randomised_treatment_moves_every_item_of_a_trait(rows):
    random = np.random.default_rng(0)
    treated = random.integers(2, size=rows)
    items = np.outer(0.6 * treated + random.normal(size=rows), random.uniform(0.5, 0.9, 7))
    table = pd.DataFrame(items + random.normal(size=(rows, 7)), columns=list("abcdefg")).assign(
        treated=treated
    )
    assert causes_in(discover(Data(table, do="treated"), **QUICK)) == set(product(["treated"], "abcdefg"))


@pytest.mark.parametrize("backend", ["clingo", "pysat"])
def test_one_declared_trait_is_found_to_cause_another(backend):
    table, knowledge, _ = simulated("two traits in a chain", 0)
    model = "latent {T, U}\nmeasures(T, {i, j, k, l})\nmeasures(U, {m, n, o, p})"
    study = Study(table, f"{model}\n{knowledge}", backend=backend, **QUICK)
    result, reasons = study.discover(), study.why("T ~> U").reasons
    assert (result.edge("T", "U"), result.edge("U", "T"), result.edge("a", "U")) == (
        "present",
        "absent",
        "absent",
    )
    assert result.feature("edge", "T", "U").strength > 0.3 and not result.hidden_causes
    assert any("independent of" in str(each) for each in reasons)


def test_a_declared_variable_that_the_data_cannot_pin_down_is_left_open():
    table = simulated("two sensors", 0)[0][["a", "r"]]
    result = discover(table, "latent {T}\nmeasures(T, {r})", **QUICK)
    assert {result.edge("a", "T"), result.edge("T", "a"), result.confounder("a", "T")} == {"unknown"}
    assert any("cannot pin down {T}" in note for note in result.notes)


def test_a_noisy_hub_that_is_declared_has_its_effects():
    table, knowledge, _ = simulated("a noisy hub", 0)
    result = discover(table, f"{knowledge}\nnoisy({{c}})", **QUICK)
    assert causes_in(result) == {*product("ab", "cde"), ("c", "d"), ("c", "e")}


def test_a_noisy_series_that_drives_two_others_is_not_their_effect():
    noise = np.random.default_rng(0).normal(size=(4, 3000))
    true = lfilter([1], [1, -0.8], noise[0])
    driven = {
        name: lfilter([0, 0.6], [1, -0.3], true) + each for name, each in zip("bc", noise[1:3], strict=True)
    }
    result = discover(pd.DataFrame({"a": true + noise[3], **driven}), lags=1, **QUICK)
    assert causes_in(result) <= {("a", "b"), ("a", "c")}


def test_the_shared_faults(shared):
    assert not causes_in(discover(shared / "faults/ts-noise.csv", lags=1, time="date", **QUICK))
    sensors = discover(shared / "faults/sensors.csv", "exogenous({a, b})", **QUICK)
    assert (sensors.edge("s1", "s2"), sensors.confounder("s1", "s2")) == ("unknown", "unknown")
    assert discover(shared / "faults/noisy-confounder.csv").hidden_causes[0].parents == ("a", "b")
    reasons = Study(shared / "faults/knowledge/bw.kb").why("cigs -> bwght").reasons
    assert [each.source.line for each in reasons] == [3, 4, 7]


@pytest.mark.parametrize("seed", [1, 2])
def test_a_noisy_cause_of_a_trait_makes_no_item_a_cause(seed):
    table, knowledge, _ = simulated("one trait", seed)
    result = discover(
        table, f"{knowledge}\nlatent {{T}}\nmeasures(T, {{i, j, k, l, m}})\nnoisy({{a}})", **QUICK
    )
    assert {cause for cause, _ in causes_in(result)} == set("abcT")
    assert not any("dispute" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_series_that_is_declared_gets_no_confounder_or_cause_from_its_effects(seed):
    noise = np.random.default_rng(seed).normal(size=(6, 1500))
    f = lfilter([1], [1, -0.5], noise[0])
    true = lfilter([1], [1, -0.7], 0.5 * np.roll(f, 1) + noise[1])
    driven = (lfilter([1], [1, -0.3], 0.6 * np.roll(true, 1) + each) for each in noise[2:5])
    table = pd.DataFrame(dict(zip("bcd", driven, strict=True), a=true + 1.2 * noise[5], f=f))
    result = discover(table, "noisy({a})", lags=1, **QUICK)
    assert "present" not in {result.confounder(*pair) for pair in permutations("abcd", 2)}
    assert causes_in(result) <= {*product("fa", "abcd")}


def test_knowledge_of_lengths_holds_in_the_projection():
    table, knowledge, _ = simulated("one trait", 1)
    study = Study(table, f"{knowledge}\na ~> i length >= 2", **QUICK)
    assert study.ask("a ~> i length >= 2").answer == "always"
    semantics, longer = Semantics(study.variables), Path("a", "i", min_length=2)
    assert all(semantics.holds(longer, graph) for graph in study.graphs(50))


def test_a_variable_with_no_data_is_no_child_of_a_hidden_one():
    table, knowledge, _ = simulated("one trait", 1)
    result = discover(table, f"{knowledge}\nlatent {{Z}}", **QUICK)
    assert result.hidden_causes[0].children == tuple("ijklm")
    assert result.confounder("i", "j") == "unknown", "Z may be that hidden variable"
