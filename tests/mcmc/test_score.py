"""The sampler's score and probabilities against their definitions, summed over every graph."""

import math
from itertools import permutations
from random import Random

import numpy as np
import pandas as pd
import pytest
from brute import universe
from support import formula_of, problem_of, random_formula, random_graph

from satcausal import Data, Edge, Path, Statement, Study, at_most, simulate
from satcausal.mcmc.bitsets import blank
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.models.data_model import DataModel
from satcausal.models.heuristics import Heuristics
from satcausal.models.prior import Prior

STRAIGHT = Heuristics(
    ranks=False,
    curves=False,
    resampling=0,
    extra_runs=False,
    hidden_causes=False,
    learning=False,
    shifts=False,
)
"""Each family is one regression on the rows as they are."""


class StraightStudy(Study):
    _heuristics = STRAIGHT


def chain_for(data, names, prior=None, heuristics=STRAIGHT, **options):
    problem = problem_of(data, f"variables {{{', '.join(names)}}}", **options)
    model = DataModel(problem.datasets, problem.semantics.empty, heuristics)
    prior = prior or Prior(arrows=(0,) * len(names), confounder=0, depth=0)
    return Chain([each.whole for each in model.samples], Constraints(problem.semantics, []), prior)


def related_rows(names, rows, seed, strength=0.4):
    random = np.random.default_rng(seed)
    mixing = np.eye(len(names)) + strength * random.normal(size=(len(names),) * 2)
    return pd.DataFrame(random.normal(size=(rows, len(names))) @ mixing, columns=list(names))


def bic(frame, y, regressors, row=1, repeats=1):
    design = np.column_stack([np.ones(len(frame)), frame[list(regressors)]])
    residuals = frame[y] - design @ np.linalg.lstsq(design, frame[y])[0]
    fit = len(frame) * row / 2 * math.log(residuals.var() / frame[y].var())
    chance = -len(frame) * row / 2 * math.log(1 - len(regressors) / (len(frame) * row))
    return fit + chance + len(regressors) * price(frame, repeats)


def price(frame, repeats):
    return ((math.log(len(frame)) - 1) / 2 + Prior.width * (math.sqrt(repeats) - 1)) / repeats


def scores(world, datasets, row=1):
    """The score of every graph, as docs/method/score.md defines it."""
    pairs = [(x, y) for data in datasets for x, y in permutations(data.table, 2) if y not in data.do]
    return sum(scores_on_one(world, data, row, len(pairs) / len(set(pairs))) for data in datasets)


def scores_on_one(world, data, row, repeats):
    """Sets of variables are bits."""
    names, frame, do, fixed = world.names, data.table, frozenset(data.do), frozenset(data.selected)
    nodes, every = range(len(names)), np.arange(world.count)
    measured = [node for node in nodes if names[node] in frame]
    columns, sets = sum(1 << node for node in measured), range(1 << len(names))

    def named(bits):
        return frozenset(names[node] for node in nodes if bits >> node & 1)

    def lineage(y):
        return 1 << y | sum(
            world.unpack(world.ancestor(names[x], names[y], do)) << x for x in nodes if x != y
        )

    def depends(x, y, given):
        others = columns & ~(1 << x | 1 << y)
        table = {
            bits: world.unpack(world.connected(names[x], names[y], named(bits) | fixed, do))
            for bits in sets
            if not bits & ~others
        }
        return np.select([given & others == bits for bits in table], list(table.values()), False)

    def blanket(y, given):
        return sum((depends(x, y, given) & given >> x) << x for x in measured if x != y)

    selecting = np.bitwise_or.reduce([0 * every, *(lineage(names.index(name)) for name in fixed)])
    lineages = [lineage(node) | selecting for node in nodes]
    places = [np.bitwise_count(each).astype(int) * len(names) + node for node, each in enumerate(lineages)]
    total = np.zeros(world.count)
    for y in measured:
        family = np.array(
            [bic(frame, names[y], named(bits & columns & ~(1 << y)), row, repeats) for bits in sets]
        )
        near = blanket(y, sum((places[x] < places[y]) << x for x in measured))
        total += family[near]
        for x in set(measured) - {y}:
            separator = blanket(y, lineages[x] | lineages[y])
            is_further = near >> x & ~separator >> x & 1
            refund = price(frame, repeats) + 0.5
            total += is_further * np.maximum(family[separator] - family[separator | 1 << x], -refund)
    return total


def designs(names, rows, seed):
    *first, last = names
    frames = [related_rows(names, rows, seed + number) for number in range(4)]
    return {
        "passive": [Data(frames[0])],
        "overlapping": [Data(frames[1][first]), Data(frames[2][list(names[1:])], do=[last])],
        "selected": [Data(frames[3][first], selected=[last])],
    }


def test_the_score_of_a_dag_is_its_bic():
    names = [f"x{number}" for number in range(9)]
    frame, random = related_rows(names, 200, 0), Random(0)
    chain = chain_for(frame, names)
    for _ in range(20):
        graph = random_graph(random, names, acyclic=True, confounding=0)
        chain.jump(graph.edges)
        parents = {y: [x for x, head in graph.directed if head == y] for y in names}
        assert chain.neg_log_posterior == pytest.approx(sum(bic(frame, y, parents[y]) for y in names))


@pytest.mark.parametrize("criterion", ["d", "sigma"])
@pytest.mark.parametrize("design", ["passive", "overlapping", "selected"])
def test_the_score_of_any_graph_is_as_defined(design, criterion):
    world, random = universe(4, criterion == "sigma"), Random(1)
    data = designs(world.names, 100, 0)[design]
    chain, expected = (
        chain_for(data, world.names, criterion=criterion),
        scores(world, data),
    )
    for graph in (random_graph(random, world.names, density) for density in (0.15, 0.3) * 150):
        chain.jump(graph.edges)
        assert chain.neg_log_posterior == pytest.approx(expected[world.number(graph)], abs=1e-6), graph


@pytest.mark.parametrize(("size", "criterion"), [(12, "d"), (12, "sigma"), (128, "d"), (260, "sigma")])
def test_rescoring_only_what_changed_loses_nothing(size, criterion):
    study = simulate(size, seed=3, experiments=2, edge_probability=1 / size)
    data = [*study.data(40), Data(related_rows(study.graph.variables[1:], 40, 0), selected=["x1"])]
    walked, fresh = (
        chain_for(
            data, study.graph.variables, Prior.of(size, acyclic=True), Heuristics(), criterion=criterion
        )
        for _ in "ab"
    )
    for _ in range(3):
        walked.walk(2000)
        fresh.jump(walked.edges)
        assert walked.neg_log_posterior == pytest.approx(fresh.neg_log_posterior)


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize(
    ("seed", "design"), list(enumerate(["passive", "overlapping", "passive", "selected"]))
)
def test_probabilities_are_those_from_summing_over_every_graph(size, design, seed):
    world, random = universe(size), Random(seed)
    names, data = world.names, designs(world.names, 60, seed)[design]
    facts = [~Path(name, name) for name in names] if seed % 2 else []
    beliefs = [(random_formula(random, names, 1), 1.5), (Edge("a", "b"), 1)] if seed else []
    while seed and len(facts) % size != 2:
        formula = random_formula(random, names, 1)
        facts += [formula] if world.status(world.fitting(facts), formula) == "unknown" else []
    if seed == 2:
        facts += [at_most(1, [Edge(other, name) for other in names if other != name]) for name in "bc"]
    knowledge = [*facts, *(Statement(formula, weight=weight) for formula, weight in beliefs)]
    study = StraightStudy(data, f"variables {{{', '.join(names)}}}", knowledge=knowledge, effort=4)

    prior = Prior.of(size, acyclic=seed % 2 == 1, selection=(design == "selected") << size - 1)
    costs = world.costs(beliefs, facts) + scores(world, data, prior.tempering)
    for a, b in permutations(names, 2):
        costs += prior.arrows[names.index(b)] * world.unpack(world.edge(a, b))
        costs += prior.confounder / 2 * world.unpack(world.confounder(a, b))
    for b in names:
        costs += prior.depth * np.log(1 + sum(world.unpack(world.ancestor(a, b)) for a in names if a != b))
    weights = np.exp(costs.min() - costs)

    def probability(formula):
        return pytest.approx(weights[world.unpack(world.satisfying(formula))].sum() / weights.sum(), abs=0.05)

    result, question = study.discover(), random_formula(random, names, 1)
    for feature in (*result.features, *result.links):
        formula = formula_of(feature)
        assert feature.probability == probability(formula), feature
        assert math.isinf(feature.margin) == (world.status(world.fitting(facts), formula) != "unknown"), (
            feature
        )
    assert study.ask(question).probability == probability(question)
    assert all(weights[world.number(graph)] > 0 for graph in study.graphs(10**4)), "a graph breaks knowledge"


@pytest.mark.parametrize("seed", [0, 11, 47])  # With 11 and 47, a useless parent comes to pay.
def test_remembering_useless_parents_changes_no_order(seed):
    names, outcomes = [f"x{each}" for each in range(14)], []
    for remembers in (True, False):
        chain, random = chain_for(related_rows(names, 300, seed, 0.15), names), np.random.default_rng(seed)
        order, (candidates, parents, useless) = random.permutation(14), blank(14, 3)
        steps = []
        for _ in range(8):
            useless *= remembers
            chain.improve_order(order, random.permutation(14), candidates, parents, useless)
            steps.append((order.tolist(), parents.tolist()))
        assert useless.any()
        outcomes.append(steps)
    assert outcomes[0] == outcomes[1]
