"""What knowledge settles with no data: against brute force, and among many variables."""

from collections import Counter
from itertools import permutations
from random import Random

import pytest
from brute import universe
from support import formula_of, random_formula

from satcausal import Contradiction, Edge, Path, at_most, discover
from satcausal.knowledge.formula import Statement
from satcausal.plugins.pysat_backend import PysatBackend
from satcausal.runtime.budget import Budget
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance

NAMES = [f"x{number}" for number in range(60)]


def declared(names):
    return f"variables {{{', '.join(names)}}}\n"


def compare_with_brute_force(facts, backend):
    """Returns whether any graph fits."""
    world = universe()
    text, fitting = declared(world.names) + "\n".join(map(str, facts)), world.fitting(facts)
    if not fitting:
        with pytest.raises(Contradiction):
            discover(knowledge=text, backend=backend)
        return False
    result = discover(knowledge=text, backend=backend)
    for feature in (*result.features, *result.links):
        assert feature.status == world.status(fitting, formula_of(feature)), (text, feature)
    return True


def test_paths_bans_and_limits_equal_brute_force(backend, monkeypatch):
    monkeypatch.setattr("satcausal.sat.engine.circuit._MISSES_BEFORE_CHAINING", 1)
    world, outcomes = universe(), Counter()
    for seed in range(60):
        random = Random(seed)
        pairs = random.sample(list(permutations(world.names, 2)), random.randint(1, 4))
        atoms = [random.choice((Edge, Path))(*pair) for pair in pairs]
        facts = [atom if random.random() < 0.6 else ~atom for atom in atoms]
        facts += [~Path(name, name) for name in world.names if seed % 2]
        facts += [random_formula(random, world.names, 1) for _ in range(seed % 3 // 2)]
        if seed % 5 == 4:
            facts += [Path(*random.sample(world.names, random.randint(2, 3)), min_length=2)]
        if seed % 4 == 3:
            facts += [at_most(random.randint(0, 2), [Edge(other, "a") for other in "bcd"])]
        outcomes[compare_with_brute_force(facts, backend)] += 1
    assert outcomes[True] > 30 and outcomes[False]


def test_routes_equal_brute_force(backend):
    names, outcomes = universe().names, Counter()

    def route(random):
        order, fewest = random.sample(names, 4), random.randint(0, 3)
        stops, most = (
            order[: random.randint(2, 3)],
            random.choice((None, None, fewest + random.randint(0, 1))),
        )
        return Path(*stops, min_length=fewest, max_length=most, avoiding=order[3:] * random.randint(0, 1))

    for seed in range(60):
        random = Random(seed)
        first, second = route(random), route(random)
        a, b, *others = random.sample(names, 4)
        through = [Path(a, b), ~Path(a, b, avoiding=others[: random.randint(1, 2)])]
        facts = random.choice(([first], [first, second], [first | second], [first, ~second], through))
        facts += [~random.choice((Edge, Path))(*random.sample(names, 2))]
        facts += [~Path(name, name) for name in names if seed % 3]
        outcomes[compare_with_brute_force(facts, backend)] += 1
    assert outcomes[True] > 30 and outcomes[False]


def solver_within(steps, *facts):
    """It gives up after so many candidates, on any machine."""
    knowledge = tuple(map(Statement, (*facts, *(~Path(name, name) for name in NAMES))))
    return Budget().of(steps), Solver(Instance(tuple(NAMES), knowledge=knowledge), Setup(PysatBackend))


def test_many_variables_with_no_loops_take_few_candidates():
    limit, solver = solver_within(60, Edge("x0", "x25"), Path("x25", "x59"), ~Edge("x4", "x2"))
    backbone = Backbone(Features(solver.semantics, ancestors=True, links=True))
    with limit, solver:
        settle(backbone, solver)
    assert not backbone.open and backbone.absent.bit_count() == 7
    assert backbone.status(backbone.features.find(Path("x59", "x0"))[0]) == "absent"


def test_a_path_that_would_close_a_loop_is_refuted_without_trying_its_routes():
    limit, solver = solver_within(60, Path("x7", "x3"), Edge("x3", "x9"))
    with limit, solver:
        assert solver.find(Path("x9", "x7")) is None


def test_of_two_routes_the_guess_takes_the_one_that_closes_no_loop():
    limit, solver = solver_within(40, Path("x1", "x9", min_length=3) | Path("x2", "x7", min_length=4))
    with limit, solver:
        assert solver.fits(solver.semantics.empty.with_edges(solver.helpful_edges(Path("x9", "x1"))))


def test_a_node_that_no_path_avoids_is_an_ancestor_without_trying_routes():
    limit, solver = solver_within(60, Path("x1", "x9"), ~Path("x1", "x9", avoiding=["x5"]))
    with limit, solver:
        assert solver.find(~Path("x5", "x9")) is None and solver.find(~Path("x1", "x5")) is None


@pytest.mark.parametrize(
    "facts",
    [
        [Path("x1", "x5", "x9")],
        [Path("x1", "x9", avoiding=["x0"], max_length=3)],
        [Path("x1", "x5"), ~Edge("x1", "x5"), Path("x5", "x9"), ~Edge("x5", "x9")],
        [
            Path("x1", "x9"),
            *(at_most(6, [Edge(other, name) for other in NAMES if other != name]) for name in NAMES),
        ],
        [Path("x1", "x9", min_length=3)],
        [Path("x1", "x9", min_length=15)],
        [Path("x1", "x5", "x9", min_length=6, max_length=6, avoiding=["x0", "x2"])],
        [Path("x1", "x5", "x9"), ~Edge("x1", "x5"), ~Edge("x5", "x9")],
        [Path("x1", "x5", min_length=3), Path("x5", "x9", min_length=4), Edge("x0", "x1"), ~Path("x2", "x9")],
        [Path("x1", "x9"), Path("x1", "x9", min_length=3) | Path("x2", "x7", min_length=4)],
    ],
    ids=[
        "stops",
        "length",
        "indirect",
        "few parents",
        "long",
        "very long",
        "exact",
        "indirect legs",
        "two long",
        "either",
    ],
)
def test_other_required_paths_take_few_candidates(facts):
    limit, solver = solver_within(150, *facts)
    backbone = Backbone(Features(solver.semantics, ancestors=True))
    with solver, limit:
        settle(backbone, solver)
    assert not backbone.open and backbone.status(backbone.features.find(Path("x9", "x1"))[0]) == "absent"


def one_parent_each(names):
    return [at_most(1, [Edge(other, name) for other in names if other != name]) for name in names]


def test_single_parents_equal_brute_force(backend):
    names, outcomes = universe().names, Counter()
    for random in map(Random, range(20)):
        a, b, c, d = random.sample(names, 4)
        facts = [Path(a, c), Path(b, c), ~Path(a, b), ~Path(b, a), Path(d, a, min_length=2), ~Path(d, d)]
        outcomes[compare_with_brute_force([*random.sample(facts, 5), *one_parent_each(names)], backend)] += 1
    assert outcomes[True] and outcomes[False]


def test_with_single_parents_two_ancestors_lie_on_one_path():
    limit, solver = solver_within(60, *one_parent_each(NAMES), Path("x0", "x2"), Path("x1", "x2"))
    with limit, solver:
        assert solver.find(~Path("x0", "x1"), ~Path("x1", "x0")) is None


@pytest.mark.parametrize("wanted", [Edge("x5", "x1"), Edge("x5", "x7"), Path("x5", "x7"), Path("x1", "x5")])
def test_a_long_path_with_single_parents_takes_few_candidates(wanted):
    limit, solver = solver_within(300, *one_parent_each(NAMES), Path("x0", "x1", min_length=50))
    with limit, solver:
        assert solver.find(wanted) and solver.find(Edge("x0", "x1")) is None


def test_knowledge_that_is_added_later_takes_as_few_candidates():
    limit, solver = solver_within(60)
    backbone = Backbone(Features(solver.semantics, ancestors=True))
    with solver, limit:
        for pair in (("x1", "x5"), ("x5", "x9"), ("x20", "x30"), ("x40", "x7")):
            solver.require(Path(*pair))
        assert solver.find(Path("x9", "x20"), ~Edge("x1", "x9"))
        settle(backbone, solver)
    assert not backbone.open and backbone.absent.bit_count() == 10
