"""The kernel judges every formula as its definition does."""

from itertools import permutations
from random import Random

import networkx as nx
import pytest
from brute import universe
from support import random_formula, random_graph

from satcausal import Adjacent, And, Dependent, Path, Statement
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import Biased, LongLoop
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import SeriesPath, Stationary
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.mcmc.extension import ExtendedSemantics, Extension
from satcausal.models.prior import Prior


def judge(semantics, formulas, facts=()):
    """Each formula is a belief with a bit of its own for a weight, so the score spells out the false ones."""
    beliefs = [Statement(formula, weight=2**bit) for bit, formula in enumerate(formulas)]
    prior = Prior(arrows=(0,) * semantics.empty.layout.size, confounder=0, depth=0)
    chain = Chain([], Constraints(semantics, [*map(Statement, facts), *beliefs]), prior)

    def values(graph):
        chain.jump(graph.edges)
        return [not round(chain.neg_log_posterior) >> bit & 1 for bit in range(len(formulas))]

    return values


def some_formulas(random, names):
    def about_a_pair(kind):
        a, b, *rest = random.sample(names, len(names))
        given, do = ([name for name in among if random.random() < 0.3] for among in (rest, names))
        return Adjacent(a, b, given) if kind is Adjacent else kind(a, b, given, do)

    atoms = [*map(about_a_pair, [Biased, Dependent] * 4), *map(LongLoop, (1, 2, 3))]
    return [*atoms, *(random_formula(random, names, depth) for depth in (0, 0, 1, 2) * 4)], about_a_pair(
        Adjacent
    )


@pytest.mark.parametrize("sigma", [False, True])
def test_formulas_on_four_variables_agree_with_brute_force(sigma):
    world, random = universe(4, sigma), Random(0)
    for _ in range(5):
        formulas, _ = some_formulas(random, world.names)
        values, having = judge(Semantics(world.names, sigma), formulas), [*map(world.satisfying, formulas)]
        for graph in (random_graph(random, world.names, random.uniform(0.1, 0.7)) for _ in range(60)):
            assert values(graph) == [world.contains(each, graph) for each in having], graph


@pytest.mark.parametrize("sigma", [False, True])
@pytest.mark.parametrize("hidden", [0, 3])
def test_formulas_on_larger_graphs_with_hidden_nodes(sigma, hidden):
    names, random = tuple("abcdefg"), Random(1)
    semantics = ExtendedSemantics(Semantics(names, sigma), Extension(Window(names), hidden))
    for _ in range(6):
        formulas, adjacent = some_formulas(random, names)
        values = judge(semantics, formulas := [*formulas, adjacent])
        for _ in range(15):
            graph = random_graph(
                random, semantics.empty.variables, random.uniform(0.05, 0.25), confounding=0.05
            )
            assert values(graph) == [semantics.holds(each, graph) for each in formulas], graph


def test_the_longest_loop_is_that_which_networkx_finds():
    names, random, loops = tuple("abcdefghi"), Random(2), [*map(LongLoop, range(1, 10))]
    semantics = Semantics(names)
    values = judge(semantics, loops)
    for graph in (random_graph(random, names, random.uniform(0.1, 0.35)) for _ in range(150)):
        longest = max(map(len, nx.simple_cycles(nx.DiGraph(graph.directed))), default=0)
        expected = [longest > each.length for each in loops]
        assert values(graph) == [semantics.holds(each, graph) for each in loops] == expected, graph


def test_paths_between_series():
    window, random = Window(tuple("abcd"), 3), Random(3)
    semantics = Semantics(window.variables)
    formulas = [*(SeriesPath(a, b, window) for a, b in permutations("abcd", 2)), And()]
    formulas += [LongLoop(2), Path("a[-2]", "b[-1]", "c[0]", max_length=3)]
    values = judge(semantics, formulas, [Stationary(window)])
    for _ in range(60):
        edges = random_graph(random, window.variables, random.uniform(0.05, 0.3)).edges
        graph = semantics.empty.with_edges(window.repeated(edges))
        assert values(graph) == [semantics.holds(each, graph) for each in formulas], graph
