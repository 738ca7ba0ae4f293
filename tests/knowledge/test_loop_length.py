"""A bound on the length of loops, with each method."""

from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from brute import universe
from support import formula_of, random_atom, random_study

from satcausal import Contradiction, Study, discover
from satcausal.knowledge.formula import LongLoop


@pytest.mark.parametrize("limit", [1, 2, 3])
@pytest.mark.parametrize("word", ["max_loop_length", "loop_longer_than"])
def test_statuses_are_those_of_brute_force(backend, word, limit):
    world = universe()
    bound = ~LongLoop(limit) if word == "max_loop_length" else LongLoop(limit)
    assert str(bound) == f"{word}({limit})"
    for seed in range(6):
        random = Random(seed)
        study, atoms = random_study(random, world.names, density=0.4), []
        if seed % 2:
            inputs = {"oracle": study.graph, "knowledge": study.design}
            known = [*world.relations(study.graph, study.experiments)]
        else:
            known = atoms = [random_atom(random, world.names) for _ in range(3)]
            inputs = {"knowledge": "variables {a, b, c, d}"}
        fitting = world.fitting([bound, *known])
        try:
            result = discover(str(bound), atoms, backend=backend, **inputs)
        except Contradiction:
            assert not fitting
            continue
        for feature in (*result.features, *result.links):
            assert feature.status == world.status(fitting, formula_of(feature)), feature


def test_a_walk_round_two_short_loops_is_no_long_loop(backend):
    names = "variables {" + ", ".join("abcdefghijkl") + "}"
    study = Study(names, "a -> b -> c \n c -> b -> a \n max_loop_length(2)", backend=backend)
    questions = "a ~> a length = 4", "c -> a", "max_loop_length(3)", "d -> e and e -> d"
    assert [study.ask(each).answer for each in questions] == ["always", "never", "always", "sometimes"]
    assert Study(names, "assume acyclic", backend=backend).ask("max_loop_length(4)").answer == "always"
    assert Study(names, backend=backend).ask("max_loop_length(6)").answer == "sometimes"


def test_no_sampled_graph_has_a_longer_loop():
    slopes = 0.7 * np.roll(np.eye(4), 1, axis=1)
    rows = np.random.default_rng(0).normal(size=(2000, 4)) @ np.linalg.inv(np.eye(4) - slopes)

    def longest(*knowledge):
        graphs = Study(pd.DataFrame(rows), "assume sufficient", *knowledge, effort=0.1).graphs(100)
        return max(
            len(cycle) for each in graphs for cycle in [[], *nx.simple_cycles(nx.DiGraph(each.directed))]
        )

    assert longest() == 4
    assert longest("max_loop_length(3)") <= 3
