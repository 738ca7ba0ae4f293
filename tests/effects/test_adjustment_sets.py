"""Which effects are identified, and by which sets, where the evidence has no errors."""

from itertools import combinations, permutations
from random import Random

import pytest
from brute import subsets, universe
from support import random_graph, random_study

from satcausal import And, Confounder, Edge, Graph, Path, Study, valid_adjustment
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced

NAMES = tuple("abcd")


def possible_edges(names):
    return [Edge(*pair) for pair in permutations(names, 2)] + [
        Confounder(*pair) for pair in combinations(names, 2)
    ]


def just(graph):
    holds = Semantics(graph.variables).holds
    return And(*(atom if holds(atom, graph) else ~atom for atom in possible_edges(graph.variables)))


def knowing(graph, *inputs, **options):
    """A study in which only this graph fits."""
    return Study(f"variables {braced(graph.variables)}", just(graph), *inputs, **options)


def drawn(text):
    edges = [edge.split() for edge in text.split(",")]
    names = sorted({name for a, _, b in edges for name in (a, b)})
    return Graph(names, *([(a, b) for a, mark, b in edges if mark == wanted] for wanted in ("->", "<->")))


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}


@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_the_sets_are_those_valid_in_every_fitting_graph(criterion):
    world, sizes = universe(4, criterion == "sigma"), set()
    for seed in range(25):
        random = Random(seed)
        model = random_study(random, NAMES, density=0.3, confounding=0.1)
        known = random.sample(just(model.graph).parts, 12)
        fitting = world.fitting([*known, *world.relations(model.graph, model.experiments)])
        study = Study(model.design, *known, oracle=model.graph, criterion=criterion)
        measured = {name for names, _ in model.experiments for name in names}
        for x, y in random.sample(list(permutations(NAMES, 2)), 4):
            candidates = subsets(sorted(measured - {x, y}))
            valid = [
                each
                for each in candidates
                if world.status(fitting, valid_adjustment(x, y, each)) == "present"
            ]
            effect = study.effect(x, y)
            assert set(map(frozenset, effect.adjustment_sets)) == minimal(valid), (seed, x, y)
            assert all(world.contains(fitting, rival.graph) for rival in effect.rivals)
            assert effect.identified or world.status(fitting, Path(x, y)) != "absent"
            sizes |= {len(each) for each in effect.adjustment_sets}
    assert sizes >= {0, 1}


@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_no_set_of_one_graph_is_missed(criterion):
    names, random = tuple("abcdefg"), Random(3)
    semantics = Semantics(names, criterion == "sigma")
    for _ in range(25):
        graph = random_graph(random, names, random.uniform(0.15, 0.25), confounding=0.05)
        study = knowing(graph, criterion=criterion)
        for x, y in graph.directed[:4]:
            candidates = subsets([name for name in names if name not in (x, y)])
            valid = [each for each in candidates if semantics.holds(valid_adjustment(x, y, each), graph)]
            assert set(map(frozenset, study.effect(x, y).adjustment_sets)) == minimal(valid), (graph, x, y)


# Three of dagitty's example models with short names, and the sets that its listMsasTotalEffect gives for x and y.
PUBLISHED = {
    "M-bias": ("x -> y, x <-> z, y <-> z", [""]),
    "Schipf et al., 2010": (
        "a -> x, a -> s, a -> w, a -> u, a -> p, s -> x, s -> y, w -> x, w -> y, w -> u,"
        " u -> x, u -> y, p -> y, p -> w",
        ["asuw", "psuw"],
    ),
    "Shrier and Platt, 2008": (
        "x -> i, c -> m, c -> f, g -> d, g -> f, g -> n, m -> x, m -> v, p -> x, d -> t, d -> n, s -> v, s -> i,"
        " t -> y, i -> y, f -> p, f -> n, n -> y, n -> i",
        ["cf", "cp", "dn", "fg", "fm", "mp", "nt"],
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_dagitty_gives_the_same_sets(name):
    edges, expected = PUBLISHED[name]
    assert sorted(map("".join, knowing(drawn(edges)).effect("x", "y").adjustment_sets)) == expected


@pytest.mark.parametrize(
    ("edges", "strategy"),
    [
        ("y -> x", "no path"),
        ("x -> y, x <-> y", None),
        ("x -> y, y -> x", None),
        ("x -> m, m -> y, x <-> y", "mediator"),
        ("x -> m, m -> y, x -> y, x <-> y", None),
        ("z -> x, x -> y, x <-> y", "instrument"),
        ("z -> x, x -> y, y -> x", "instrument"),
        ("z -> x, x -> y, x <-> y, w -> z, w -> y", "instrument"),
        ("z -> x, x -> y, x <-> y, z -> y", None),
        ("x -> z, x -> y, x <-> y", None),
    ],
)
def test_what_serves_where_no_set_does(edges, strategy):
    effect = knowing(drawn(edges)).effect("x", "y")
    assert (effect.strategy, effect.adjustment_sets, effect.estimate) == (strategy, [], None)


@pytest.mark.parametrize(
    ("edges", "sets"),
    [
        ("x -> y, x -> s", [[]]),
        ("x -> y, y -> s", []),
        ("x -> m, m -> y, m -> s", []),
        ("x -> y, x -> s, w -> s, w -> y", [["w"]]),
    ],
)
def test_selection_counts_as_adjustment(edges, sets):
    graph = drawn(edges)
    design = f"experiment {braced(set(graph.variables) - {'s'})} selected {{s}}"
    effect = knowing(graph, design, oracle=graph).effect("x", "y")
    assert (effect.adjustment_sets, effect.identified) == (sets, bool(sets))
    assert sets or "selected by {s}" in effect.explanation


def test_an_experiment_that_also_sets_a_mediator_does_not_give_the_total_effect():
    graph = drawn("x -> m, m -> y, x -> y, x <-> y")
    assert not knowing(graph, "experiment {*} do {x, m}", oracle=graph).effect("x", "y").identified
    assert Study("experiment {*} do {x}", oracle=graph).effect("x", "y").strategy == "experiment"


def test_a_set_that_is_never_measured_with_the_ends_asks_for_that():
    graph = drawn("z -> x, z -> y, x -> y")
    effect = knowing(graph, "experiment {x, y}\nexperiment {z, y}", oracle=graph).effect("x", "y")
    assert (effect.identified, effect.adjustment_sets) == (False, [["z"]])
    assert effect.settling_experiment == "experiment {x, y, z}"


def test_what_is_said_to_settle_an_effect_does(backend):
    names, offered = tuple("abcde"), 0
    for seed in range(12):
        graph = random_graph(Random(seed), names, 0.4, acyclic=True, confounding=0.1)
        for x, y in graph.directed[:1]:
            effect = Study(oracle=graph, backend=backend).effect(x, y)
            if effect.identified:
                continue
            assert len({rival.reading for rival in effect.rivals}) == 2
            assert Study("experiment {*}", effect.settling_experiment, oracle=graph).effect(x, y).identified
            if effect.settling_knowledge:
                assert Study(*effect.settling_knowledge, oracle=graph).effect(x, y).identified
                offered += 1
    assert offered >= 5
