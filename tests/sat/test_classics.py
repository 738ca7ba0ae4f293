"""PC, FCI, CCD and ION as special cases."""

import json
from itertools import combinations
from random import Random

import networkx as nx
import numpy as np
import pytest
from brute import universe
from support import collider_frame, random_graph, random_study, statuses

from satcausal import Adjacent, Graph, InputError, Path, discover, simulate

ACYCLIC, SUFFICIENT = "assume acyclic", "assume sufficient"


def marks(edges):
    """The mark at each end of each edge, however the edge is written."""
    ends = {}
    for a, mark, b in map(str.split, edges):
        ends[a, b], ends[b, a] = mark[0].replace("<", ">"), mark[2]
    return ends


def pag(graph, *knowledge, **options):
    result = discover(*knowledge, oracle=graph, view="pag", **options)
    assert all(edge.adjacent == "present" for edge in result.pag)
    return marks(map(str, result.pag))


def as_cpdag(ends):
    return {pair: mark.replace("o", "-") for pair, mark in ends.items()}


@pytest.fixture
def cases(shared):
    listed = json.loads((shared / "cases/published.json").read_text())
    return [(case, Graph(case["nodes"], case["directed"], case["bidirected"])) for case in listed]


def test_published_pags(cases, backend):
    checked = [(case, pag(graph, ACYCLIC, backend=backend)) for case, graph in cases if "pag" in case]
    assert len(checked) == 12
    assert [case["id"] for case, found in checked if found != marks(case["pag"])] == []


def test_published_cpdag_ccd_and_tiers(cases, backend):
    by_key = {
        key: (case[key], graph)
        for case, graph in cases
        for key in ("cpdag", "ccd", "pag_contains")
        if key in case
    }
    expected, graph = by_key["cpdag"]
    assert as_cpdag(pag(graph, ACYCLIC, SUFFICIENT, backend=backend)) == marks(expected)

    expected, graph = by_key["ccd"]
    found = pag(graph, SUFFICIENT, backend=backend)
    assert set(map(frozenset, found)) == set(map(frozenset, expected["adjacent"]))
    assert marks(expected["oriented"]).items() <= found.items()

    expected, graph = by_key["pag_contains"]
    assert marks(expected).items() <= pag(graph, ACYCLIC, backend=backend).items()
    assert pag(graph, ACYCLIC, "tiers {X, Z, Q} < {Y}", backend=backend)["Y", "Z"] == ">"


def causal_learn_marks(graph, algorithm):
    """Runs causal-learn with networkx's d-separation as its test."""
    from causallearn.search.ConstraintBased.FCI import fci
    from causallearn.search.ConstraintBased.PC import pc

    size = len(graph.variables)
    dag = nx.DiGraph(graph.pair(*edge) for edge in graph.directed)
    dag.add_nodes_from(range(size))
    for latent, pair in enumerate(graph.confounded, size):
        dag.add_edges_from((latent, end) for end in graph.pair(*pair))
    options = {"true_dag": dag, "show_progress": False}
    rows = np.zeros((100, size))
    found = (
        pc(rows, 0.5, "d_separation", **options).G
        if algorithm == "pc"
        else fci(rows, "d_separation", 0.5, **options)[0]
    )
    symbols = {-1: "-", 1: ">", 2: "o"}
    return {
        (graph.variables[i], graph.variables[j]): symbols[mark]
        for (i, j), mark in np.ndenumerate(found.graph)
        if mark
    }


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_causal_learn(seed):
    pytest.importorskip("causallearn")
    names = list("abcdefg")
    dag = random_graph(Random(seed), names, 0.35, acyclic=True, confounding=0)
    assert as_cpdag(pag(dag, ACYCLIC, SUFFICIENT)) == causal_learn_marks(dag, "pc")
    confounded = random_graph(Random(seed), names, 0.3, acyclic=True, confounding=0.12)
    assert pag(confounded, ACYCLIC) == causal_learn_marks(confounded, "fci")


def test_overlapping_acyclic_sets_equal_brute_force(backend):
    world, possible = universe(), 0
    for seed in range(25):
        study = random_study(
            Random(seed), world.names, interventions=seed % 3 == 0, acyclic=True, density=0.4
        )
        fitting = world.fitting(
            [*world.relations(study.graph, study.experiments), *(~Path(v, v) for v in world.names)]
        )
        result = discover(study.design, ACYCLIC, oracle=study.graph, view="pag", backend=backend)
        adjacency = {frozenset((edge.source, edge.target)): edge.adjacent for edge in result.pag}
        for pair in combinations(world.names, 2):
            assert adjacency.get(frozenset(pair), "absent") == world.status(fitting, Adjacent(*pair))
        for (a, b), mark in marks(map(str, result.pag)).items():
            assert mark == {"present": "-", "absent": ">", "unknown": "o"}[world.status(fitting, Path(a, b))]
        possible += "unknown" in adjacency.values()
    assert possible


@pytest.mark.parametrize("experiments", [0, 3])
def test_fcis_schedule_gives_the_same_backbone_as_all_tests(experiments):
    for seed in range(20):
        study = simulate(8, seed=seed, experiments=experiments, acyclic=True, edge_probability=0.3)
        scheduled, whole = (
            discover(study.design, ACYCLIC, oracle=study.graph, schedule=name) for name in ("fci", "all")
        )
        assert statuses(scheduled) == statuses(whole)
        assert scheduled.tests < whole.tests


def test_assuming_no_cycles_does_not_get_a_feasible_problem_refused():
    """FCI's schedule alone would pass its limit here."""
    study = simulate(20, seed=4, acyclic=True)
    result = discover(study.design, ACYCLIC, oracle=study.graph, ancestors=False)
    present = {(f.source, f.target) for f in result.features if (f.kind, f.status) == ("edge", "present")}
    assert result.complete
    assert set() < present <= set(study.graph.directed)


def test_fcis_schedule_finds_a_separator_that_is_next_to_neither_end():
    """Spirtes, Glymour and Scheines' example of why PC's search is not enough."""
    graph = "a <-> b\nd <-> e\nb -> e\nd -> a\nc -> b\nc -> d"
    assert discover(ACYCLIC, oracle=graph, schedule="fci").link("a", "e") == "absent"


def test_fcis_schedule_on_data():
    result = discover(collider_frame(), ACYCLIC, schedule="fci", view="pag")
    assert list(map(str, result.pag)) == ["z --> w", "x o-> z", "y o-> z"]
    assert result.tests < 24


def test_fcis_schedule_is_refused_where_it_would_be_incomplete():
    with pytest.raises(InputError, match="assume acyclic"):
        discover(oracle="a -> b", schedule="fci")
    with pytest.raises(InputError, match="has a cycle"):
        discover(ACYCLIC, oracle="a -> b\nb -> a", schedule="fci")


def test_child_completes_and_agrees_with_its_graph(shared):
    path = shared / "data/benchmark-graphs/child.edges.csv"
    result = discover(ACYCLIC, oracle=path)
    edges = {frozenset(line.split(",")) for line in path.read_text().split()[1:]}
    assert result.complete
    assert {
        frozenset((link.source, link.target)) for link in result.links if link.status != "absent"
    } == edges
