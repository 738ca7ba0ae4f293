"""The model's conditions and the bit-sliced check, against brute force and published answers."""

import json
from itertools import combinations
from random import Random

import pytest
from brute import universe
from support import random_atom, random_graph

from satcausal import Dependent, Graph, Study
from satcausal.encodings.laws import laws
from satcausal.graphs.connection import Connection
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.semantics import Semantics
from satcausal.sat.relations import packing
from satcausal.sat.relations.packing import pack, tabulate
from satcausal.sat.relations.sheet import Relation, violations


@pytest.mark.parametrize("sigma", [False, True])
def test_atoms_and_their_lemmas_agree_with_brute_force(sigma):
    world, random = universe(4, sigma), Random(1)
    semantics = Semantics(world.names, sigma)
    for _ in range(150):
        atom = random_atom(random, world.names)
        condition, having = semantics.condition(atom), world.satisfying(atom)
        for _ in range(12):
            graph = random_graph(random, world.names, random.uniform(0.1, 0.6))
            assert condition.holds(graph) == world.contains(having, graph), (atom, graph)
            if condition.holds(graph):
                witness = condition.witness(graph)
                assert witness & ~graph.edges == 0
                assert world.contains(having, graph.with_edges(witness)), (atom, graph)
                continue
            for cut in condition.cuts(graph):
                assert cut & graph.edges == 0
                assert not world.contains(having, graph.with_edges(graph.layout.edges & ~cut)), (atom, graph)


@pytest.mark.parametrize("sigma", [False, True])
def test_sheets_hold_every_relation_of_a_design(sigma):
    world, random = universe(4, sigma), Random(2)
    for _ in range(60):
        graph, do = random_graph(random, world.names, 0.4), random.randrange(16)
        sheets = tabulate(graph, [Experiment(15, do)], None, sigma, "")
        found = [relation.statement(graph).formula for sheet in sheets for relation in sheet.relations()]
        assert set(found) == set(world.relations(graph, [(world.names, graph.names(do))]))
        assert len(found) == 24


@pytest.mark.parametrize("sigma", [False, True])
def test_sheets_agree_with_single_walks_when_split_narrowly(sigma, monkeypatch):
    monkeypatch.setattr(packing, "SHEET_WIDTH", 50)
    random = Random(3)
    for _ in range(8):
        graph = random_graph(random, list("abcdefgh"), 0.22)
        design = [
            Experiment(
                measured := random.randrange(256), measured & random.randrange(256) & random.randrange(256)
            )
            for _ in range(3)
        ]
        relations = [each for sheet in tabulate(graph, design, None, sigma, "") for each in sheet.relations()]
        assert len(relations) == sum(experiment.count_tests(None) for experiment in design)
        assert all(each.connection(sigma).holds(graph) != each.independent for each in relations)
        assert not any(violations(pack(relations, 8), graph, sigma))


def test_packing_keeps_repeated_and_opposite_relations():
    rows = [
        Relation(0, 1, 4, 0, flag, weight, "f.csv", line)
        for line, (flag, weight) in enumerate([(True, 1.0), (False, 2.0), (True, 3.0)], 1)
    ]
    assert sorted(each for sheet in pack(rows, 3) for each in sheet.relations()) == sorted(rows)


@pytest.fixture
def cases(shared):
    return json.loads((shared / "cases/published.json").read_text())


def test_published_separation_queries(cases, backend):
    answered = 0
    for case in (case for case in cases if case["queries"]):
        graph = Graph(case["nodes"], case["directed"], case["bidirected"])
        semantics = Semantics(graph.variables, case["criterion"] == "sigma")
        study = Study(oracle=graph, criterion=case["criterion"], backend=backend)
        for query in case["queries"]:
            atom = Dependent(query["x"], query["y"], query["given"])
            assert semantics.holds(atom, graph) != query["separated"], (case["id"], query)
            assert study.ask(atom).answer == ("never" if query["separated"] else "always"), (
                case["id"],
                query,
            )
            answered += 1
    assert answered == sum(len(case["queries"]) for case in cases) > 80


def test_sigma_separation_is_d_separation_in_the_published_acyclification(cases):
    (case,) = (case for case in cases if "acyclification" in case)
    cyclic, acyclic = (
        Graph(case["nodes"], each["directed"], each["bidirected"]) for each in (case, case["acyclification"])
    )
    sheets = tabulate(cyclic, [Experiment(cyclic.layout.nodes)], None, True, "")
    assert not any(violations(sheets, acyclic, False))
    assert any(violations(sheets, cyclic, False))


def test_a_knock_out_passes_no_dependence():
    fork = Graph("abc", [("c", "a"), ("c", "b")])
    assert Connection(0, 1, given=0, do=4).holds(fork)
    assert not Connection(0, 1, given=4, do=4, sigma=True).holds(fork)


def test_an_intervention_breaks_the_loop_that_sigma_separation_relies_on():
    loop = Graph("abcd", [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")])
    for (x, y), given in (((0, 2), 0b1010), ((1, 3), 0b0101)):
        assert Connection(x, y, given, sigma=True).holds(loop)
        assert not Connection(x, y, given, do=1, sigma=True).holds(loop)


@pytest.mark.parametrize("sigma", [False, True])
def test_the_laws_hold_in_random_graphs(sigma):
    random, names = Random(0), "abcde"
    worlds = [
        (x, y, given, do) for x, y in combinations(range(5), 2) for given in range(32) for do in (0, 2, 12)
    ]
    connections = [Connection(*each, sigma) for each in worlds if not each[2] & (1 << each[0] | 1 << each[1])]
    stated = list(laws(connections, Graph(names).layout))
    conditions = {condition for law in stated for side in law for condition in side}
    assert len(stated) > 5000
    for _ in range(100):
        graph = random_graph(random, names, density=random.uniform(0.1, 0.45), confounding=0.1)
        true = {condition for condition in conditions if condition.holds(graph)}
        assert not any(
            true.issuperset(premises) and true.isdisjoint(options) for premises, options in stated
        ), graph
