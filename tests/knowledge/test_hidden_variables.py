"""Declared latent variables, measurement models and noisy columns."""

from random import Random

import numpy as np
import pandas as pd
import pytest
from brute import universe
from support import formula_of, problem_of, random_graph, statuses

from satcausal import Confounder, Contradiction, Data, Edge, Graph, InputError, Result, Study, discover

ACYCLIC_AND_SUFFICIENT = "assume acyclic \n assume sufficient"
FORK = "x -> a \n x -> b"


def only_cause(cause, effect, names="abcd"):
    others = [name for name in names if name != effect]
    arrows = [Edge(name, effect) if name == cause else ~Edge(name, effect) for name in others]
    return arrows + [~Confounder(name, effect) for name in others]


def assert_as_brute_force(result, formulas):
    everything = universe()
    fitting = everything.fitting(formulas)
    for feature in (*result.features, *result.links):
        assert feature.status == everything.status(fitting, formula_of(feature)), feature


def noisy_fork(rows=2000, seed=1):
    x, error, a, b = np.random.default_rng(seed).normal(size=(4, rows))
    return pd.DataFrame({"x": x + error, "a": x + a, "b": x + b})


@pytest.mark.parametrize("seed", range(6))
def test_latent_variables_and_measures_agree_with_brute_force(seed, backend):
    graph, items = random_graph(Random(seed), "abcd"), "ab"[: seed % 3]
    truth = Graph(
        "abcd",
        [pair for pair in graph.directed if pair[1] not in items] + [("d", item) for item in items],
        [pair for pair in graph.confounded if not set(pair) & set(items)],
    )
    do = "cd"[seed % 2]
    design = f"experiment {{*}} \n experiment {{*}} do {{{do}}}"
    result = discover(
        "latent {d}", f"measures(d, {{{', '.join(items)}}})", design, oracle=truth, backend=backend
    )
    assert result.variables == tuple("abcd") and result.latent == ("d",) and not result.notes
    known = [part for item in items for part in only_cause("d", item)]
    assert_as_brute_force(result, [*known, *universe().relations(truth, [("abc", ()), ("abc", (do,))])])


@pytest.mark.parametrize("seed", range(6))
def test_a_noisy_variable_agrees_with_brute_force(seed, backend):
    """There d is the reading of c."""
    graph, do = random_graph(Random(seed), "abc", acyclic=seed < 3), "ac"[seed % 2]
    truth = Graph("abcd", [*graph.directed, ("c", "d")], graph.confounded)
    design = f"experiment {{*}} \n experiment {{*}} do {{{do}}}"
    result = discover("noisy({c})", design, oracle=graph, backend=backend)
    assert result.variables == tuple("abc") and result.latent == ("c",) and len(result.links) == 3
    known = [*only_cause("c", "d"), *(~Edge("d", name) for name in "abc")]
    relations = list(universe().relations(truth, [("abd", ()), ("abd", (do,))]))
    assert_as_brute_force(result, [*known, *relations])

    rows = [(each, False) if hasattr(each, "x") else (each.parts[0], True) for each in relations]
    table = pd.DataFrame(
        [
            (*(" ".join(names).replace("d", "c") for names in (row.x, row.y, row.given, row.do)), apart)
            for row, apart in rows
            if not (do == "c" and row.do and "d" in row.given)
        ],
        columns=["x", "y", "given", "do", "independent"],
    )
    listed = [
        each
        for each, (row, _) in zip(relations, rows, strict=True)
        if not (do == "c" and row.do and "d" in row.given)
    ]
    assert_as_brute_force(discover(table, "noisy({c})", backend=backend), [*known, *listed])


@pytest.mark.parametrize(("apart", "rival"), [("true", "a dependent on b do {x}"), ("false", "not a -- b")])
def test_a_relation_that_sets_and_gives_a_noisy_variable_may_be_of_a_knock_out_or_not(apart, rival, write):
    table = write("r.csv", f"x,y,given,do,independent\na,b,x,x,{apart}\n")
    assert Study(table, "noisy(x)").ask(rival).answer == "sometimes"


def test_one_trait_is_found_to_cause_another(backend):
    truth = "latent {u, v} \n p -> u \n q -> u \n u -> v \n u -> u1 \n u -> u2 \n v -> v1 \n v -> v2"
    model = "latent {u, v} \n measures(u, {u1, u2}) \n measures(v, {v1, v2}) \n no {u1, u2, v1, v2} -> *"
    design = "experiment {*} \n experiment {*} do {u}"
    study = Study(model, design, ACYCLIC_AND_SUFFICIENT, oracle=truth, backend=backend)
    answer = study.why("u ~> v")
    assert answer.answer == "always" and "measures(u, {u1, u2})" in [each.text for each in answer.reasons]


def test_latent_is_still_a_name():
    result = discover(
        "variables {latent, a} \n LATENT {h} \n latent -> a \n not latent ~> h \n all h -> {latent}"
    )
    assert result.latent == ("h",) and result.edge("latent", "a") == result.edge("h", "latent") == "present"


def test_a_latent_variable_must_be_unmeasured_and_drawn(write):
    relations = write("r.csv", "x,y,given,independent\na,b,x,true\n")
    for evidence, columns in ((noisy_fork(), None), (noisy_fork(), ["a", "b"]), (relations, None)):
        with pytest.raises(InputError, match=r'"x" is declared latent, but .* measures it'):
            Study(evidence, "latent {x}", columns=columns)
    with pytest.raises(InputError, match=r'"h" is declared latent, but .* lacks it'):
        Study("latent {h}", oracle=FORK)


def test_columns_keep_a_latent_variable():
    problem = problem_of(noisy_fork(), "latent {h}", columns=["a", "b"])
    assert problem.variables == ("a", "b", "h") and not problem.notes
    assert Study("latent {x}", oracle=f"{FORK} \n b -> c", columns=["a", "c"]).variables == ("x", "a", "c")


def test_only_the_knowledge_keeps_what_a_drawing_hides():
    drawing = f"latent {{x}} \n {FORK}"
    assert Study(oracle=drawing).variables == ("a", "b")
    assert Study("latent {x}", oracle=drawing).variables == ("x", "a", "b")


def test_measures_that_share_an_item_name_it(backend):
    with pytest.raises(Contradiction, match="u -> b is both required and forbidden") as raised:
        discover(
            "variables {a, b, c} \n latent {u, v} \n measures(u, {a, b}) \n measures(v, {b, c})",
            backend=backend,
        )
    assert len(raised.value.reasons) == 2


def test_a_label_of_a_result_says_how_to_name_it():
    with pytest.raises(InputError, match=r"latent \{H1\}.*all H1 -> "):
        Study("variables {a, white} \n not H1 -> white")


def test_wildcards_and_assumptions_pass_over_readings(backend):
    study = Study("noisy({*})", "no a -> {*}", ACYCLIC_AND_SUFFICIENT, oracle=FORK, backend=backend)
    study.add("max_parents({*}, 1) \n no b -> *")
    result = study.discover()
    assert study.variables == result.variables == result.latent == ("x", "a", "b")
    assert result.acyclic and result.edge("x", "a") == "present" and "(measured)" not in str(result)
    assert study.ask("any a -> *").answer == "never"
    assert study.ask('a -> "a (measured)"').answer == "always"
    for late in ("noisy(a)", "latent {h}"):
        with pytest.raises(InputError, match="start a new study"):
            study.add(late)


def test_a_reading_has_a_name_of_its_own():
    problem = problem_of('variables {x, "x (measured)"} \n noisy({*})')
    assert len(set(problem.variables)) == 4


def test_a_formula_of_a_noisy_column_is_noisy():
    assert problem_of(
        "variables {a, b, c, d} \n derived(d, {c}) \n derived(c, {a, b}) \n noisy(a)"
    ).latent == tuple("acd")


def test_experiments_set_the_true_value_and_selection_is_by_the_reading():
    frame = noisy_fork()
    tables = (
        Data(frame, do=["x"], name="1"),
        Data(frame.assign(x=0), do=["x"], name="2"),
        Data(frame, selected=["x"], name="3"),
    )
    varied, knocked_out, selected = problem_of(*tables, "noisy(x)").datasets
    assert (varied.do, varied.given, "x" in varied.columns) == (("x",), (), False)
    assert knocked_out.do == knocked_out.given == ("x",)
    assert selected.given == ("x (measured)",)


def test_no_experiment_is_suggested_on_what_is_latent():
    suggestions = Study("latent {h} \n noisy(a)", oracle="h -> a \n a -> b").suggest(samples=1)
    assert {(each.do, each.measured) for each in suggestions} == {((name,), ("a", "b")) for name in "ab"}


@pytest.mark.parametrize("evidence", [(), (noisy_fork(),)], ids=["knowledge", "data"])
def test_no_effect_is_attenuated(evidence):
    known = f"variables {{x, a, b}} \n noisy(x) \n {FORK} \n a -> b \n {ACYCLIC_AND_SUFFICIENT}"
    study = Study(*evidence, known, test="fisherz") if evidence else Study(known)
    with pytest.raises(InputError, match='true value of "x" is not measured'):
        study.effect("x", "a")
    for graph in (None, f"{FORK} \n a -> b"):
        effect = study.effect("a", "b", graph=graph)
        assert effect.strategy is None and not effect.contrasts and not effect.adjustments


def test_a_drawn_latent_variable_breaks_no_measurement_model():
    study = Study(noisy_fork(), "latent {h} \n measures(h, {*})")
    assert not study.check_graph("latent {h} \n h -> x \n h -> a \n h -> b").broken
    assert study.check_graph("latent {h} \n h -> x \n h -> a \n a -> b").broken


def test_an_item_of_a_hidden_series_has_no_past_of_its_own(backend):
    truth = "h[-1] -> h[0] \n h[0] -> a[0] \n h[0] -> b[0]"
    result = discover("latent {h} \n measures(h, {a})", oracle=truth, lags=1, backend=backend)
    assert result.latent == ("h",) and result.edge("h", "a", 0) == "present"
    into = [each for each in result.by_lag if each.kind == "edge" and each.target == "a"]
    assert [each.status for each in into if (each.source, each.lag) != ("h", 0)] == ["absent"] * 7
    assert result.confounder("a", "b") == "absent"


def test_a_noisy_series_has_a_reading_at_each_step(backend):
    truth = "a[-1] -> a[0] \n a[-1] -> b[0]"
    study = Study("noisy(a) \n not b ~> a \n assume stationary", oracle=truth, lags=1, backend=backend)
    result = study.discover()
    assert result.variables == ("a", "b") and result.latent == ("a",)
    for each in result.by_lag:
        is_true = each.kind != "confounder" and (each.source, each.lag) == ("a", 1)
        assert each.status in ("unknown", "present" if is_true else "absent"), each
    assert study.ask("any b -> *").answer == "never"
    assert study.ask('b dependent on b[-1] given {"a (measured)"[-1]}').answer == "always"
    with pytest.raises(InputError, match="is not measured"):
        study.effect("b", "a")


def test_the_reading_of_an_instrument_is_one():
    z, error, hidden, a, b = np.random.default_rng(1).normal(size=(5, 3000))
    frame = pd.DataFrame({"z": z + error, "a": z + hidden + a, "b": 2 * (z + hidden + a) + hidden + b})
    known = "noisy(z) \n instrument(z, a, b) \n assume acyclic \n exogenous(z) \n z -> a -> b \n not z -> b"
    effect = Study(frame, known, test="fisherz").effect("a", "b")
    low, high = effect.contrasts[0].interval
    assert effect.strategy == "instrument" and low < 2 < high


def test_sampling_with_a_measurement_model(backend):
    result = discover(noisy_fork(), "latent {h} \n measures(h, {a, b})", backend=backend, jobs=1, effort=0.25)
    assert (
        result.latent == ("h",) and result.edge("h", "a") == "present" and result.link("a", "b") == "absent"
    )


def test_sampling_with_a_noisy_column(backend, tmp_path):
    """Taken at its word, the column would not separate a from b."""
    result = discover(noisy_fork(), "noisy(x)", backend=backend, jobs=1, effort=0.25)
    assert result.variables == ("a", "b", "x") and result.link("a", "b") != "present"
    result.save(tmp_path / "result.json")
    assert statuses(Result.load(tmp_path / "result.json")) == statuses(result)
