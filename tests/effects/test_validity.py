"""Valid adjustment as a formula: against the published criterion, true effects, and brute force."""

from itertools import combinations
from random import Random

import numpy as np
import pytest
from brute import subsets, universe
from sat.test_backends import Minimal
from support import random_graph, random_study

from satcausal import Contradiction, Graph, InputError, Study, hookimpl, valid_adjustment
from satcausal.graphs.condition import Walk
from satcausal.knowledge.formula import Biased
from satcausal.knowledge.semantics import Semantics

NAMES = tuple("abcd")


def random_bias(random, names, setting=0.15):
    x, y, *rest = random.sample(names, len(names))
    do = [name for name in names if random.random() < setting]
    return Biased(x, y, [name for name in rest if random.random() < 0.4], do)


@pytest.mark.parametrize("sigma", [False, True])
def test_it_is_the_published_criterion_on_four_variables(sigma):
    world, semantics, random = universe(4, sigma), Semantics(NAMES, sigma), Random(0)
    graphs = [random_graph(random, NAMES, random.uniform(0.1, 0.5)) for _ in range(300)]
    numbers = [world.number(graph) for graph in graphs]
    for given in subsets("cd"):
        for do in subsets(NAMES):
            atom = Biased("a", "b", given, do)
            expected = world.unpack(world.satisfying(atom))[numbers].tolist()
            assert [semantics.holds(atom, graph) for graph in graphs] == expected, atom


@pytest.mark.parametrize("sigma", [False, True])
def test_witnesses_and_cuts_are_true_lemmas(sigma):
    names, random = tuple("abcdef"), Random(1)
    semantics = Semantics(names, sigma)
    for _ in range(1500):
        graph = random_graph(random, names, random.uniform(0.05, 0.3), confounding=0.08)
        bias = semantics.condition(random_bias(random, names))
        assert bias.holds(graph) == Walk.holds(bias, graph)
        if bias.holds(graph):
            assert bias.holds(graph.with_edges(bias.witness(graph)))
            continue
        for cut in bias.cuts(graph):
            assert not cut & graph.edges
            assert not bias.holds(graph.with_edges(graph.layout.edges & ~cut))


def linear_model(graph, random):
    """Coefficients by (effect, cause), and the covariance of the noise."""
    size = len(graph.variables)
    effects, noise = np.zeros((size, size)), np.eye(size)
    for cause, effect in graph.directed:
        effects[graph.node(effect), graph.node(cause)] = random.uniform(0.2, 0.6) * random.choice((-1, 1))
    for pair in graph.confounded:
        loadings = np.zeros(size)
        loadings[list(graph.pair(*pair))] = random.uniform(0.4, 1), random.uniform(0.4, 1)
        noise += np.outer(loadings, loadings)
    return effects, noise


def solved(effects, do):
    free = np.array([node not in do for node in range(len(effects))])
    return np.linalg.inv(np.eye(len(effects)) - free[:, None] * effects), free


def test_a_set_is_valid_just_when_regression_gives_the_true_effect():
    names, random, seen = tuple("abcdef"), Random(2), set()
    semantics = Semantics(names)
    for _ in range(1500):
        graph = random_graph(random, names, random.uniform(0.1, 0.3), confounding=0.1)
        atom, (effects, noise) = random_bias(random, names, 0.1), linear_model(graph, random)
        x, y = graph.pair(atom.cause, atom.outcome)
        mixing, free = solved(effects, set(map(graph.node, atom.do)))
        covariance = mixing @ (noise * np.outer(free, free) + np.diag(~free)) @ mixing.T
        columns = [x, *map(graph.node, atom.given)]
        slope = np.linalg.solve(covariance[np.ix_(columns, columns)], covariance[columns, y])[0]
        is_biased = abs(slope - solved(effects, {x})[0][y, x]) > 1e-10
        assert semantics.holds(atom, graph) == is_biased, (graph, atom)
        seen.add((is_biased, graph.is_acyclic()))
    assert len(seen) == 4


def test_a_given_node_on_a_loop_blocks_only_in_linear_models():
    graph = Graph("xyzw", [("x", "z"), ("z", "w"), ("w", "z"), ("y", "w")])
    formula = valid_adjustment("x", "y", ["z", "w"])
    assert Semantics(graph.variables).holds(formula, graph)
    assert not Semantics(graph.variables, sigma=True).holds(formula, graph)


class Stranger:
    @hookimpl
    def satcausal_backends(self):
        return {"stranger": Minimal}


@pytest.mark.parametrize("backend", ["pysat", "clingo", "stranger"])
@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_as_a_question_and_as_knowledge_it_agrees_with_brute_force(backend, criterion):
    world, answers = universe(4, criterion == "sigma"), set()
    for seed in range(8):
        random = Random(seed)
        model = random_study(random, NAMES, density=0.2)
        known = random_bias(random, NAMES)
        known = known if world.contains(world.satisfying(known), model.graph) else ~known
        fitting = world.fitting([known, *world.relations(model.graph, model.experiments)])
        study = Study(
            model.design,
            str(known),
            oracle=model.graph,
            backend=backend,
            criterion=criterion,
            plugins=[Stranger()],
        )
        for question in [~random_bias(random, NAMES) for _ in range(5)]:
            expected = {"present": "always", "absent": "never"}.get(
                world.status(fitting, question), "sometimes"
            )
            assert study.ask(str(question)).answer == expected, (seed, question)
            answers.add(expected)
    assert len(answers) == 3


GYM = "coupon -> gym\nage -> gym\nage -> fitness\ngym -> fitness"


def test_why_gives_reasons_that_force_validity(backend):
    tiers = "tiers {age, coupon} < {gym} < {fitness}"
    answer = Study(tiers, oracle=GYM, backend=backend).why("valid_adjustment(gym, fitness, {age})")
    assert answer.answer == "always"
    formulas = [reason.formula for reason in answer.reasons]
    declared = "variables {age, coupon, gym, fitness}"
    assert Study(declared, *formulas).ask(answer.statement).answer == "always"
    for fewer in combinations(formulas, len(formulas) - 1):
        assert Study(declared, *fewer).ask(answer.statement).answer == "sometimes"


def test_false_validity_is_a_contradiction():
    with pytest.raises(Contradiction, match=r"valid_adjustment\(a, b, \{\}\)"):
        Study("variables {a, b}\nb -> a", valid_adjustment("a", "b")).check()


def test_an_end_of_the_effect_cannot_be_adjusted_for():
    with pytest.raises(InputError, match='"b" is an end of the effect'):
        Study("variables {a, b}\nvalid_adjustment(a, b, {b})")
