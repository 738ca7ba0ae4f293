"""A known graph that is asked on demand, against listing every test."""

from dataclasses import replace
from itertools import combinations
from random import Random

import pytest
from brute import universe
from support import formula_of, random_formula, random_graph, random_study, statuses
from test_backends import Minimal

from satcausal import Contradiction, Graph, Path, Study, discover, simulate
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.experiment import Experiment
from satcausal.knowledge.formula import Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.plugins.clingo_backend import ClingoBackend
from satcausal.plugins.pysat_backend import PysatBackend
from satcausal.sat.engine.backbone import Backbone, settle
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.identification import identified
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance
from satcausal.sat.relations.known import KnownGraph
from satcausal.sat.relations.packing import tabulate
from satcausal.sat.relations.sheet import violations


@pytest.fixture(autouse=True)
def no_table(monkeypatch):
    """Problems this small would otherwise never reach the basis."""
    monkeypatch.setattr("satcausal.sat.relations.known.SMALL_TABLE", 0)


def random_design(random, size):
    """Passive or not, with overlap, selection and knock-outs."""
    if random.random() < 0.3:
        return [Experiment((1 << size) - 1)]
    design = []
    for _ in range(random.randint(1, 3)):
        roles = random.choices(["seen", "set", "hidden", "selected", "off"], [12, 2, 1, 1, 0.5], k=size)
        nodes = {role: bitset(at for at in range(size) if roles[at] == role) for role in {*roles}}
        seen, do, selected, off = (nodes.get(role, 0) for role in ("seen", "set", "selected", "off"))
        design.append(Experiment(seen | do, do | off, selected | off))
    return design


def random_problem(seed, sizes):
    random = Random(seed)
    names = "abcdefgh"[: random.choice(sizes)]
    acyclic, sigma = random.random() < 0.3, random.random() < 0.3
    truth = random_graph(random, names, random.uniform(1, 2.5) / len(names), acyclic, confounding=0.1)
    semantics = Semantics(truth.variables, sigma)
    formulas = [random_formula(random, names, 1) for _ in range(random.choice((0, 0, 3)))]
    facts = [each if semantics.holds(each, truth) else ~each for each in formulas]
    facts += [~Path(name, name) for name in names if acyclic]
    instance = Instance(truth.variables, knowledge=tuple(map(Statement, facts)), sigma=sigma)
    return truth, random_design(random, len(names)), instance


def all_features(instance):
    return Features(Semantics(instance.variables, instance.sigma), ancestors=True, links=True)


def backbone_of(instance, backend=PysatBackend):
    backbone = Backbone(all_features(instance))
    with Solver(instance, Setup(backend)) as solver:
        settle(backbone, solver)
    return backbone.present, backbone.absent


def listed(instance, truth, design, max_given=None):
    return replace(instance, hard=tuple(tabulate(truth, design, max_given, instance.sigma, "")))


def test_the_basis_tells_a_graph_from_its_neighbours_just_when_some_test_does():
    alike = 0
    for seed in range(60):
        truth, design, instance = random_problem(seed, (5, 6, 7, 8))
        known, table = KnownGraph(truth, design, instance.sigma), listed(instance, truth, design)
        graph, random = truth, Random(seed)
        for _ in range(60):  # A walk among the equivalent graphs.
            flips = random.sample(members(truth.layout.edges), random.randint(1, 2))
            other = graph.with_edges(graph.edges ^ bitset(flips))
            differs = any(table.violations(other))
            assert any(known.violations(other)) == differs
            graph, alike = graph if differs else other, alike + (not differs)
    assert alike > 200


def test_checking_adjacencies_first_changes_no_status(monkeypatch):
    monkeypatch.setattr("satcausal.sat.relations.known._WIDE_SHEET", -10_000)
    for seed in range(200, 220):
        truth, design, instance = random_problem(seed, (5, 6, 7))
        on_demand = replace(instance, known=(KnownGraph(truth, design, instance.sigma),))
        assert backbone_of(on_demand) == backbone_of(listed(instance, truth, design)), seed


def test_two_loops_can_hide_a_difference_from_every_set_that_holds_one():
    """Only when both loops are given does x -> c1 <-> c2 <- y open."""
    arrows = [
        (tail + loop * (tail not in "xy"), head + loop)
        for loop in "12"
        for tail, head in ("xa", "yb", "ca", "cb", "pa", "pb", "ap", "bp", "pc")
    ]
    names = sorted({name for arrow in arrows for name in arrow})
    truth = Graph(names, arrows, [("c1", "c2")])
    other = Graph(names, [*arrows, ("x", "c1"), ("y", "c2")], [("c1", "c2")])
    design = [Experiment(truth.layout.nodes)]
    table = tabulate(truth, design, None, False, "")
    differences = [
        each for sheet, wrong in violations(table, other, False) for each in sheet.relations(wrong)
    ]
    assert differences
    assert all({name[-1] for name in truth.names(each.given)} >= {"1", "2"} for each in differences)
    assert any(KnownGraph(truth, design, False).violations(other))
    assert any(KnownGraph(other, design, False).violations(truth))


@pytest.mark.parametrize(("backend", "seeds"), [(PysatBackend, range(60)), (ClingoBackend, range(60, 75))])
def test_statuses_equal_those_from_listing_every_test(backend, seeds):
    for seed in seeds:
        truth, design, instance = random_problem(seed, (4, 5, 6, 7, 8))
        max_given = (None, None, seed % 4)[seed % 3]
        on_demand = replace(instance, known=(KnownGraph(truth, design, instance.sigma, max_given),))
        assert backbone_of(on_demand, backend) == backbone_of(listed(instance, truth, design, max_given)), (
            seed
        )


def test_linking_inseparable_pairs_under_sigma_changes_no_status():
    """The engine assumes those links only for passive data, with no knowledge but of ancestry."""
    for seed in range(40):
        random = Random(seed)
        truth = random_graph(random, "abcdefg", random.uniform(0.15, 0.3), confounding=0.1)
        path = Path(*random.sample(truth.variables, 2))
        fact = path if Semantics(truth.variables).holds(path, truth) else ~path
        instance = Instance(truth.variables, knowledge=(Statement(fact),), sigma=True)
        design = [Experiment(truth.layout.nodes)]
        on_demand = replace(instance, known=(KnownGraph(truth, design, sigma=True),))
        assert backbone_of(on_demand) == backbone_of(listed(instance, truth, design)), seed


def test_identified_features_are_the_wanted_part_of_the_backbone():
    for seed in range(100, 120):
        truth, design, instance = random_problem(seed, (5, 6, 7))
        features = all_features(instance)
        wanted = features.all & Random(seed).getrandbits(features.first_other)
        present, absent = backbone_of(listed(instance, truth, design))
        found = identified(truth, design, instance, features, wanted, Setup(PysatBackend))
        assert found == ((present | absent) & wanted, False)


def test_conflicts_count_as_effort():
    class Struggling(PysatBackend):
        def solve(self, assumptions):
            self.conflicts += 1000
            return super().solve(assumptions)

    truth = simulate(12, seed=1, experiments=0, edge_probability=0.12).graph
    instance, design = Instance(truth.variables), [Experiment(truth.layout.nodes)]
    features = all_features(instance)
    easy, hard, minor = (
        identified(truth, design, instance, features, features.all, Setup(backend), minor=minor)
        for backend, minor in ((PysatBackend, 0), (Struggling, 0), (Struggling, features.all))
    )
    assert (easy.cut, hard.cut, minor.cut) == (False, True, False)
    assert easy.features > hard.features and not (hard.features | minor.features) & ~easy.features


def test_too_little_effort_identifies_fewer_features_and_says_so():
    truth = simulate(12, seed=1, experiments=0, edge_probability=0.12).graph
    instance, design = Instance(truth.variables), [Experiment(truth.layout.nodes)]
    features = all_features(instance)
    little, again, enough = (
        identified(truth, design, instance, features, features.all, Setup(PysatBackend), effort)
        for effort in (0.01, 0.01, 100)
    )
    assert little == again
    assert (little.cut, enough.cut) == (True, False)
    assert little.features
    assert little.features | enough.features == enough.features != little.features


def sparse_graph(size, seed, acyclic=True):
    return simulate(
        size, seed=seed, experiments=0, edge_probability=(2.4 if acyclic else 1) / size, acyclic=acyclic
    ).graph


@pytest.mark.parametrize("acyclic", [True, False])
def test_sixty_variables_agree_with_the_truth(acyclic):
    truth = sparse_graph(60, 1, acyclic)
    result = discover(*["assume acyclic"] * acyclic, oracle=truth)
    semantics = Semantics(truth.variables)
    claims = [each for each in (*result.features, *result.links) if each.status != "unknown"]
    assert all(semantics.holds(formula_of(each), truth) == (each.status == "present") for each in claims)
    assert sum(each.status == "present" for each in claims) > 60
    assert not result.notes


def test_a_backend_with_only_the_two_required_methods_serves():
    for seed in range(200, 206):
        truth, design, instance = random_problem(seed, (4, 5))
        on_demand = replace(instance, known=(KnownGraph(truth, design, instance.sigma),))
        assert backbone_of(on_demand, Minimal) == backbone_of(listed(instance, truth, design))


@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_reasons_force_the_answer_and_none_can_be_dropped(criterion, backend):
    world, explained = universe(4, criterion == "sigma"), 0
    for seed in range(12):
        study = random_study(Random(seed), world.names, density=0.3, confounding=0.1)
        solved = Study(
            study.design,
            "not a -> d" if ("a", "d") not in study.graph.directed else "a -> d",
            oracle=study.graph,
            criterion=criterion,
            backend=backend,
        )
        result = solved.discover()
        settled = [each for each in (*result.features, *result.links) if each.status != "unknown"]
        for feature in Random(seed).sample(settled, min(3, len(settled))):
            formula = formula_of(feature)
            answer = solved.why(formula)
            reasons = [each.formula for each in answer.reasons]
            assert all(world.contains(world.satisfying(each), study.graph) for each in reasons)
            assert world.status(world.fitting(reasons), formula) == feature.status
            assert answer.minimal
            for fewer in combinations(reasons, len(reasons) - 1):
                assert world.status(world.fitting(fewer), formula) == "unknown"
            explained += 1
    assert explained > 25


def test_a_contradiction_among_forty_variables_names_a_few_tests():
    truth = sparse_graph(40, 2)
    collider = next(name for name in truth.variables if sum(head == name for _, head in truth.directed) > 2)
    cause = next(tail for tail, head in truth.directed if head == collider)
    with pytest.raises(Contradiction) as caught:
        discover("assume acyclic", Path(collider, cause), oracle=truth)
    reasons = [each.formula for each in caught.value.reasons]
    assert caught.value.minimal
    assert Path(collider, cause) in reasons
    assert 2 < len(reasons) < 6


def test_an_unknown_is_not_proved_where_the_check_is_incomplete(monkeypatch):
    loop = "x -> a\ny -> b\na -> b\nb -> a"
    whole = discover(oracle=loop)
    assert not whole.notes
    monkeypatch.setattr("satcausal.sat.relations.basis.MAX_LOOP_CHOICES", 0)
    study = Study(oracle=loop)
    part = study.discover()
    assert "not proved" in part.notes[0]
    assert all(status in ("unknown", statuses(whole)[key]) for key, status in statuses(part).items())
    assert not study.ask("x -> a").proved


def test_a_bound_on_the_sets_needs_no_table_of_them(monkeypatch):
    """With no table at all, claims stay right, and the run says if an unknown is in doubt."""
    truth = sparse_graph(12, 3)
    exact = statuses(discover(oracle=truth, max_given=1))
    monkeypatch.setattr("satcausal.sat.relations.known.LARGE_TABLE", 0)
    monkeypatch.setattr("satcausal.sat.relations.known._PART_TABLE", 0)
    result = discover(oracle=truth, max_given=1)
    assert all(status in ("unknown", exact[key]) for key, status in statuses(result).items())
    assert "not proved" in result.notes[0]


def test_beliefs_are_weighed_among_the_graphs_that_fit_a_known_one():
    result = discover("a -> b weight 5", "a -> c weight 9", oracle="a -> b\nb -> c")
    assert (result.edge("a", "c"), result.link("b", "c")) == ("absent", "present")
    assert result.fit.cost == 9
