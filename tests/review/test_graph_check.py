"""A user's own graph against data."""

from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from brute import subsets
from scipy import stats
from support import ROOT, random_graph

from satcausal import Data, Graph, InputError, Study
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.separators import separator
from satcausal.simulation import Simulation


def noise(count, rows=2000, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def chain():
    a, b, c, d = noise(4)
    return pd.DataFrame({"a": a, "b": a + b, "c": a + b + c, "d": d})


def check(graph, *inputs, **options):
    return Study(*inputs, conflicts="weigh", **options).check_graph(graph)


def changes(found):
    return [sorted(map(str, repair.changes)) for repair in found.repairs]


@pytest.mark.parametrize("sigma", [False, True])
def test_a_separator_is_found_just_when_there_is_one_and_is_minimal(sigma):
    random, names = Random(0), tuple("abcdefg")
    for _ in range(400):
        graph = random_graph(random, names, 0.18, confounding=0.06)
        always, do = (graph.node_set(name for name in names[2:] if random.random() < 0.1) for _ in range(2))
        measured = graph.node_set(name for name in names if random.random() < 0.85) & ~always
        sets = map(graph.node_set, subsets(graph.names(measured & ~3)))
        separating = [each for each in sets if not Connection(0, 1, each | always, do, sigma).holds(graph)]
        found = separator(graph, 0, 1, Experiment(measured, do, always), sigma)
        assert found in separating if separating else found is None
        assert not any(each & found == each and (each ^ found).bit_count() == 1 for each in separating)


def test_a_true_graph_fits():
    found = check("variables {a, b, c, d}\na -> b -> c", chain())
    assert (found.fits, len(found.implied), found.repairs, found.spare) == (True, 4, (), ())
    assert {each.statement for each in found.untested} == {"a -> b", "b -> c"}


def test_a_failure_has_its_size_and_a_corrected_p():
    frame = chain()[:60]
    found = check("variables {a, b, c, d}\na -> b\na -> c", frame)
    (failure,) = found.failures
    left = [frame[name] - np.polyval(np.polyfit(frame.a, frame[name], 1), frame.a) for name in "bc"]
    r = np.corrcoef(left)[0, 1]
    p = 2 * stats.t.sf(r * np.sqrt(57 / (1 - r**2)), 57)
    assert failure.statement == "b independent of c given {a}"
    assert failure.size == pytest.approx(r)
    assert np.log10([failure.p, failure.corrected_p / 4]) == pytest.approx(np.log10(p), abs=1)
    assert failure.corrected_p == pytest.approx(4 * failure.p)
    assert (changes(found)[0], found.fewest, found.spare) == (["add b -> c"], True, ("a -> c",))


def test_a_reversal_is_offered_where_it_keeps_more_of_the_graph():
    a, b, c = noise(3)
    found = check("a -> b -> c", pd.DataFrame({"a": a, "b": a + b + c, "c": c}))
    assert ["reverse b -> c"] in changes(found)


def test_no_repair_has_fewer_changes_than_those_offered():
    sizes = set()
    for seed in range(8):
        random, names = Random(seed), tuple("abcd")
        truth, drawn = (
            random_graph(random, names, density, acyclic=True, confounding=0) for density in (0.6, 0.3)
        )
        study = Study(*Simulation(truth, ((names, ()),), seed).data(2000), conflicts="weigh")
        found = study.check_graph(drawn)
        assert found.fewest
        assert all(study.check_graph(repair.graph).fits for repair in found.repairs[:2])
        sizes.add(size := len(found.repairs[0].changes) if found.repairs else 0)
        if size == 2:
            arrows = drawn.directed
            nearby = [
                Graph(names, [*arrows, ends])
                for pair in combinations(names, 2)
                for ends in (pair, pair[::-1])
            ]
            nearby += [Graph(names, arrows, [pair]) for pair in combinations(names, 2)]
            nearby += [
                Graph(names, [each[::-1] if each == one else each for each in arrows]) for one in arrows
            ]
            assert not any(study.check_graph(graph).fits for graph in nearby if graph.is_acyclic())
    assert 2 in sizes


def test_an_experiment_tells_a_direction():
    a, b, c, d = noise(4)
    inputs = (
        pd.DataFrame({"x": a, "y": a + b}),
        Data(pd.DataFrame({"x": c, "y": c + d}), do="x", name="trial"),
    )
    assert check("x -> y", *inputs).fits
    wrong = check("y -> x", *inputs)
    assert [(each.statement, each.source) for each in wrong.failures] == [
        ("x independent of y do {x}", "trial")
    ]
    assert changes(wrong) == [["reverse y -> x"]]


def test_a_loop_is_offered_only_where_nothing_else_fits(cli, write):
    graph = write("mine.kb", "iodine -> T4 -> pulse\nTSH -> T4\npulse <-> weight")
    run = cli("check", ROOT / "examples/thyroid/study.kb", "--graph", graph, "--json")
    assert [each["changes"] for each in run.json["repairs"]] == [[{"action": "add", "edge": "T4 -> TSH"}]]


def test_an_unbalanced_design_is_no_fault_of_the_graph():
    a, b, c = noise(3)
    trial = Data(pd.DataFrame({"a": a, "b": a + b, "c": b + c}), do=["a", "b"])
    assert check("a -> c\nb -> c", trial).fits


def test_a_loop_hides_which_of_its_members_a_cause_enters_by():
    graph = "a -> b\nd -> c\nb -> c\nc -> b"
    found = check(graph, chain(), criterion="sigma")
    assert [each.statement for each in found.implied] == ["a independent of d"]
    assert {"not a -- c", "not b -- d"} <= {each.statement for each in found.untested}


def test_what_cannot_be_tested_is_named_with_the_reason():
    frame = chain()
    graph = "dag { u [latent] a -> b b -> c u -> b u -> c d }"
    found = check(graph, frame[["a", "b", "c"]], frame[["a", "d"]])
    reasons = {each.statement: each.reason for each in found.untested}
    assert "separates" in reasons["not a -- c"]
    assert reasons["not b -- d"] == "no data set observes both"
    assert [each.statement for each in found.implied] == ["a independent of d"]


def test_a_misspelt_variable_is_pointed_out():
    found = check("a -> bees -> c", chain().rename(columns={"b": "beees"}))
    assert 'did you mean "beees"' in found.notes[1]
    assert "cannot be tested" in str(found)


def test_knowledge_is_checked_and_repairs_keep_it():
    found = check("c -> b -> a", chain(), "tiers {a} < {b} < {c}")
    assert (found.fits, found.failures, len(found.broken)) == (False, [], 1)
    assert changes(found) == [["reverse b -> a", "reverse c -> b"]]


def test_selection_in_the_graph_explains_a_dependence():
    a, b = noise(2)
    frame = pd.DataFrame({"a": a, "b": b})[a + b > 0]
    assert not check("dag { a -> s b -> s }", frame).fits
    assert check("dag { s [selected] a -> s b -> s }", frame).fits
    assert check("a -> s\nb -> s", Data(frame, selected="s")).fits
    assert "by which rows were selected" in check("variables {a, b}", Data(frame, selected="s")).notes[0]


def test_conditions_are_given_whether_or_not_the_graph_names_them():
    a, b, c, d = noise(4)
    inputs = pd.DataFrame({"a": a, "b": b}), Data(pd.DataFrame({"a": c + 2, "b": d + 2}), context="drug")
    assert check("variables {a, b}", *inputs).fits
    assert changes(check("variables {a, b, drug}\ndrug -> a", *inputs))[0] == ["add drug -> b"]


def test_a_shared_curve_is_not_taken_for_a_dependence():
    z, a, b = noise(3)
    assert check("x <- z -> y", pd.DataFrame({"z": z, "x": z**2 + a, "y": z**2 + b})).fits
    assert not check("x <- z -> y", pd.DataFrame({"z": z, "x": z**2 + a, "y": z**2 + a + b})).fits


def test_a_true_graph_is_seldom_rejected():
    names, rejected = tuple("abcde"), 0
    for seed in range(60):
        graph = random_graph(Random(seed), names, 0.15, confounding=0.1)
        data = Simulation(graph, ((names, ()), (names, ("a",))), seed).data(200)
        rejected += not check(graph, *data).fits
    assert rejected <= 6


@pytest.mark.parametrize(
    "graph",
    [
        "digraph { a -> b; a -> c }",
        "dag { a -> b a -> c }",
        "Graph Nodes:\na;b;c\n\nGraph Edges:\n1. a --> b\n2. a --> c\n",
        "from,to\na,b\na,c\n",
    ],
)
def test_the_command_reads_every_format(graph, cli, write):
    run = cli(
        "check", write("t.csv", chain().to_csv(index=False)), "--graph", write("g.txt", graph), "--json"
    )
    assert (run.code, run.json["fits"]) == (0, False)
    assert [(each["statement"], each["rejected"]) for each in run.json["implied"]] == [
        ("b independent of c given {a}", True)
    ]


def test_a_networkx_graph_serves():
    assert check(nx.DiGraph([("a", "b"), ("b", "c")]), chain()).fits


def test_bad_requests_are_refused(cli, write):
    table, graph = write("t.csv", chain().to_csv(index=False)), write("g.json", "a -> b")
    assert "--level must be above 0" in cli("check", table, "--graph", graph, "--level", "5").err
    assert "give one with --graph" in cli("check", table, "--level", "0.01").err
    assert "will not be written over" in cli("check", table, "--graph", graph, "-o", graph).err
    with pytest.raises(InputError, match="no data set has two of the variables"):
        check("p -> q", chain())
    with pytest.raises(InputError, match="there are none"):
        Study("variables {a, b}").check_graph("a -> b")


def test_the_shared_crop_data(shared, cli):
    run = cli("check", shared / "faults/crop.csv", "--graph", shared / "faults/crop-wrong.dagitty")
    assert "crop independent of soil given {rain}" in run.out
    assert "The fewest changes that fit (1)\n  add soil -> crop" in run.out
