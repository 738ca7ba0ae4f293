"""Selection bias with exact and weighed evidence, against brute force."""

from itertools import combinations, permutations
from random import Random

import numpy as np
import pandas as pd
import pytest
from brute import subsets, universe
from support import formula_of, random_formula, random_graph, statuses

from satcausal import Adjacent, Data, Dependent, Path, Result, Study, discover
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced

MARKS = {"present": "-", "absent": ">", "unknown": "o"}
SQUARE = "a -> s\nb -> s\nb -> t\nc -> t\nc -> u\nd -> u\nd -> v\na -> v"


def relations_of(world, truth, measured, do, selected):
    for x, y in combinations(measured, 2):
        for given in subsets([name for name in measured if name not in (x, y)]):
            atom = Dependent(x, y, {*given, *selected}, do)
            yield atom if world.contains(world.satisfying(atom), truth) else ~atom


def random_case(seed, world):
    """Selected rows, perhaps with others that are not, and some true knowledge."""
    random = Random(seed)
    truth = random_graph(random, world.names, density=0.3, confounding=0.15)
    design = [("abc", "", "d")]
    if seed % 2:
        design.append((random.choice(("abc", "abcd", "abd")), random.choice(("", "a")), ""))
    if seed % 3 == 0:
        design.append(("abc", "b", "d"))
    lines = [
        f"experiment {braced(list(measured))}"
        + f" do {do}" * bool(do)
        + f" selected {selected}" * bool(selected)
        for measured, do, selected in design
    ]
    formula = random_formula(random, world.names, 1)
    fact = formula if world.contains(world.satisfying(formula), truth) else ~formula
    relations = [
        each for experiment in design for each in relations_of(world, truth, *map(tuple, experiment))
    ]
    return truth, ("\n".join(lines), fact), world.fitting([fact, *relations])


@pytest.mark.parametrize("small_table", [0, 1000])
@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_statuses_equal_brute_force(backend, criterion, small_table, monkeypatch):
    monkeypatch.setattr("satcausal.sat.relations.known.SMALL_TABLE", small_table)
    world = universe(4, criterion == "sigma")
    for seed in range(12):
        truth, inputs, fitting = random_case(seed, world)
        result = discover(*inputs, oracle=truth, criterion=criterion, backend=backend)
        for feature in (*result.features, *result.links):
            assert feature.status == world.status(fitting, formula_of(feature)), (seed, feature)


@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_the_pag_of_selected_rows_equals_brute_force(criterion):
    world = universe(4, criterion == "sigma")
    for seed in range(0, 40, 2):
        truth, inputs, fitting = random_case(seed, world)
        result = discover(*inputs, oracle=truth, criterion=criterion, view="pag")
        assert result.selection == ("d",)
        edges = {frozenset((edge.source, edge.target)): edge for edge in result.pag}
        for a, b in permutations("abc", 2):
            (third,) = set("abc") - {a, b}
            adjacent = world.status(fitting, Dependent(a, b, "d") & Dependent(a, b, {"d", third}))
            edge = edges.get(frozenset((a, b)))
            assert (edge.adjacent if edge else "absent") == adjacent
            if edge:
                mark = edge.mark[0].replace("<", ">") if edge.source == a else edge.mark[2]
                assert mark == MARKS[world.status(fitting, Path(a, b) | Path(a, "d"))]


def test_adjacency_given_a_set_is_a_statement_like_any_other(backend):
    study = Study("variables {a, b, c, d}", backend=backend)
    spelt_out = "(a dependent on b given d and a dependent on b given {c, d})"
    assert study.ask(f"{Adjacent('a', 'b', 'd')} iff {spelt_out}").answer == "always"
    assert study.ask("a adjacent to b given d iff a adjacent to b").answer == "sometimes"


@pytest.mark.parametrize("options", [{"strategy": "paper"}, {"schedule": "fci"}, {}])
def test_an_oracle_function_is_asked_given_the_selection(options):
    truth = random_graph(Random(5), list("abcds"), density=0.45, acyclic=True, confounding=0)
    inputs = "variables {a, b, c, d, s}", "experiment {a, b, c, d} selected s", "assume acyclic"

    def oracle(x, y, given, do):
        assert "s" in given
        return not Semantics(truth.variables).holds(Dependent(x, y, given, do), truth)

    expected = statuses(discover(*inputs, oracle=truth))
    assert statuses(discover(*inputs, oracle=oracle, **options)) == expected
    assert statuses(discover(*inputs, oracle=truth, **options)) == expected


@pytest.mark.parametrize(
    ("knowledge", "oracle", "because"),
    [
        ("assume acyclic", SQUARE, "selection"),
        ("a -> s", SQUARE, "selection"),
        (
            "no {a, b, c, d} ~> {s, t, u, v}",
            "variables {a, b, c, d, s, t, u, v}\na -> b -> c -> d -> a",
            "feedback",
        ),
        ("not s -> t", SQUARE, "feedback or selection"),
    ],
)
def test_the_pag_tells_selection_from_feedback(knowledge, oracle, because, tmp_path):
    result = discover("experiment {a, b, c, d} selected {s, t, u, v}", knowledge, oracle=oracle, view="pag")
    assert [(edge.mark, edge.because) for edge in result.pag] == [("---", because)] * 4
    assert f"a --- b ({because})" in str(result)
    result.save(tmp_path / "result.json")
    saved = Result.load(tmp_path / "result.json")
    assert (saved.selection, saved.pag[0].because) == (("s", "t", "u", "v"), because)


def test_a_selected_sample_and_an_unselected_one_reveal_the_causes_of_selection():
    """Two independent traits both lead to admission, so they are related on the ward alone."""
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 4000))
    everyone = pd.DataFrame({"a": a, "b": b, "c": c})
    ward = Data(everyone[2000:][(a + b + noise / 2 > 0)[2000:]], selected=["admitted"], name="ward")
    knowledge = "assume acyclic\nassume sufficient"
    alone = discover(ward, knowledge, conflicts="weigh")
    assert alone.link("a", "b") == "unknown"
    both = discover(ward, Data(everyone[:2000], name="town"), knowledge, conflicts="weigh")
    assert both.link("a", "b") == "absent"
    assert (both.edge("a", "admitted"), both.edge("b", "admitted")) == ("present", "present")


def test_suggestions_neither_set_nor_measure_what_selected_unseen():
    study = Study("experiment {a, b, c} selected s", oracle="a -> s\nb -> s\nb -> c")
    assert {each.experiment for each in study.suggest(samples=2)} == {
        f"experiment {{a, b, c}} do {{{name}}}" for name in "abc"
    }
    (given,) = study.suggest("experiment {a, b} do {a} selected {s}", samples=2)
    assert given.experiment == "experiment {a, b} do {a} selected {s}"
