"""Stationary graphs in the sampler and the solver, against long unrollings and sums over every graph."""

import math
from itertools import combinations, product
from random import Random

import networkx as nx
import numpy as np
import pytest

from satcausal import Graph, Statement
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.window import Window
from satcausal.io.graphs.sketch import Sketch
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.temporal import Stationary
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.models.prior import Prior
from satcausal.names import lag_of
from satcausal.registry import Registry
from satcausal.sat.engine.identification import identified
from satcausal.sat.engine.series_features import SeriesFeatures
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design


def random_classes(random, window, count):
    return Graph(window.variables).with_edges(bitset(random.sample(members(window.classes), count)))


def long_unrolling(classes, window, depth=24):
    def copies(pairs):
        ends = [(lag_of(a), lag_of(b)) for a, b in pairs]
        return [
            (f"{a}[{-i - shift}]", f"{b}[{-j - shift}]")
            for (a, i), (b, j) in ends
            for shift in range(depth - max(i, j))
        ]

    nodes = dict.fromkeys(Window(window.series, depth).variables)
    return Sketch(
        nodes, set(nodes) - set(window.variables), copies(classes.directed), copies(classes.confounded)
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_past_confounds_a_window_as_hiding_it_does(seed):
    random = Random(seed)
    window = Window(tuple("abc"), random.choice([2, 3, 4]))
    classes = random_classes(random, window, random.randint(1, 6))
    expected = long_unrolling(classes, window).projected()
    assert window.with_past(classes) == expected
    assert window.is_stationary(expected)


def test_stationarity_is_the_same_as_masks_and_as_a_formula():
    window, random = Window(tuple("ab"), 3), Random(0)
    semantics, seen = Semantics(window.variables), set()
    for _ in range(300):
        graph = window.with_past(random_classes(random, window, 3))
        graph = graph.with_edges(graph.edges ^ 1 << random.choice(members(window.layout.edges)))
        assert window.is_stationary(graph) == semantics.holds(Stationary(window), graph)
        seen.add(window.is_stationary(graph))
    assert seen == {True, False}


def separations(classes, window):
    """In a long unrolling with no loops, by networkx."""
    sketch = long_unrolling(classes, window, 9)
    graph = nx.DiGraph(sketch.directed)
    graph.add_nodes_from(sketch.nodes)
    graph.add_edges_from((pair, end) for pair in sketch.confounded for end in pair)
    return tuple(
        nx.is_d_separator(graph, x, y, set(given))
        for x, y in combinations(window.variables, 2)
        for size in range(3)
        for given in combinations(set(window.variables) - {x, y}, size)
    )


def test_what_the_solver_settles_holds_in_every_process_that_looks_the_same(backend):
    window = Window(tuple("ab"), 2)
    semantics, alike = Semantics(window.variables), {}
    for edges in (each for count in range(4) for each in combinations(members(window.classes), count)):
        if (classes := semantics.empty.with_edges(bitset(edges))).is_acyclic():
            alike.setdefault(separations(classes, window), []).append(classes)
    features, settled = SeriesFeatures(semantics, window), 0
    instance = Instance(window.variables, knowledge=(Statement(Stationary(window)),))
    setup = Setup(Registry().get("backend", backend))
    for first, *others in alike.values():
        design = [Experiment(window.layout.nodes)]
        found = identified(window.with_past(first), design, instance, features, features.all, setup).features
        settled += (found & features.true_in(first)).bit_count()
        for other in others:
            assert not found & (features.true_in(first) ^ features.true_in(other)), (first, other)
    assert settled > len(alike)


def chain_on(window, rows, seed, prior):
    random, size = np.random.default_rng(seed), window.layout.size
    values = random.normal(size=(rows, size)) @ (np.eye(size) + 0.2 * random.normal(size=(size, size)))
    design = Design(window.layout.nodes, 0, 0, window.past)
    sample = Correlations.of(
        design, {node: range(node, node + 1) for node in range(size)}, rows, np.cov(values.T)
    )
    constraints = Constraints(Semantics(window.variables), [Statement(Stationary(window))])
    return Chain([sample], constraints, prior), values


def test_the_newest_slice_is_scored_by_bic_and_a_class_is_paid_for_once():
    window, rows = Window(tuple("abc"), 3), 500
    chain, values = chain_on(window, rows, 0, Prior(arrows=(2.0,) * 9, confounder=5, depth=0))
    parents = {0: [3, 7], 1: [0, 4, 8], 2: [5]}
    chain.jump(bitset(window.layout.arrow(parent, node) for node in parents for parent in parents[node]))
    expected = 0
    for node, regressors in parents.items():
        design = np.column_stack([np.ones(rows), values[:, regressors]])
        residuals = values[:, node] - design @ np.linalg.lstsq(design, values[:, node])[0]
        expected += rows / 2 * math.log(residuals.var() / values[:, node].var())
        expected += len(regressors) * (math.log(rows) / 2 + 2)
    assert chain.neg_log_posterior == pytest.approx(expected, abs=0.02)
    assert chain.edges == window.repeated(chain.edges) != chain.edges & window.classes


def test_a_chain_visits_stationary_graphs_as_often_as_their_costs_say():
    window, prior = Window(tuple("ab"), 2), Prior(arrows=(-1.0,) * 4, confounder=0.5, depth=0)
    (chain, _), (pricing, _), classes = (
        chain_on(window, 40, 1, prior),
        chain_on(window, 40, 1, prior),
        members(window.classes),
    )
    every, costs = np.array(list(product((0, 1), repeat=len(classes)))), []
    for flags in every:
        pricing.jump(bitset(np.compress(flags, classes).tolist()))
        costs.append(pricing.neg_log_posterior)
    weights, visits = np.exp(min(costs) - np.array(costs)), []
    for _ in range(6000):
        chain.walk(100)
        visits.append([chain.edges >> edge & 1 for edge in classes])
    assert np.mean(visits, axis=0) == pytest.approx(weights @ every / weights.sum(), abs=0.03)


def test_a_long_walk_keeps_its_cost_and_its_copies_right():
    window, prior = Window(tuple("abcd"), 4), Prior(arrows=(0.0,) * 16, confounder=0, depth=0)
    chain, _ = chain_on(window, 60, 2, prior)
    for _ in range(10):
        chain.walk(2000)
        fresh, _ = chain_on(window, 60, 2, prior)
        fresh.jump(chain.edges)
        assert chain.edges == window.repeated(chain.edges) == fresh.edges
        assert chain.neg_log_posterior == pytest.approx(fresh.neg_log_posterior)
    assert chain.edges & window.layout.confounders
