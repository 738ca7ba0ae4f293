"""Conflicting evidence: costs, margins and proofs against brute force."""

from functools import partial
from random import Random

import numpy as np
import pandas as pd
import pytest
from brute import universe
from support import collider_frame, formula_of, random_formula, random_study, statuses

import satcausal
from satcausal import Contradiction, Data, Dependent, Edge, InputError, Statement, simulate
from satcausal.discovery.weighted.records import Record

discover, Study = (partial(each, conflicts="weigh") for each in (satcausal.discover, satcausal.Study))


def noisy_problem(seed, world, weights):
    """Relations of which some are flipped, with a belief and a fact. Returns the inputs and each graph's cost."""
    random = Random(seed)
    study = random_study(random, world.names)
    rows, weighted = [], []
    for relation in world.relations(study.graph, [(world.names, ()), *study.experiments[:1]]):
        (atom,), weight = relation.atoms(), random.choice(weights)
        independent = isinstance(relation, Dependent) == (random.random() < 0.2)
        rows.append((atom.x, atom.y, ";".join(atom.given), ";".join(atom.do), independent, weight))
        weighted.append((~atom if independent else atom, weight))
    belief, fact = random_formula(random, world.names, 1), random_formula(random, world.names, 1)
    fact = fact if world.contains(world.satisfying(fact), study.graph) else ~fact
    table = pd.DataFrame(rows, columns=["x", "y", "given", "do", "independent", "weight"])
    return (table, Statement(belief, weight=2), fact), world.costs([*weighted, (belief, 2)], [fact])


@pytest.mark.parametrize("criterion", ["d", "sigma"])
@pytest.mark.parametrize(
    "weights", [(1,), (0.25, 1.5, 3, 7.125), (1, 2, 3e9)], ids=["ties", "fractions", "huge"]
)
def test_exact_equals_brute_force(backend, criterion, weights):
    world = universe(4, criterion == "sigma")
    for seed in range(3):
        inputs, costs = noisy_problem(seed, world, weights)
        result = discover(*inputs, exact=True, backend=backend, criterion=criterion)
        assert (result.fit.cost, result.fit.proved, result.fit.margins_proved) == (costs.min(), True, True)
        assert costs[world.number(result.fit.graph)] == costs.min()
        for feature in (*result.features, *result.links):
            margin = world.margin(costs, formula_of(feature))
            assert feature.margin == margin, (seed, feature)
            assert feature.status == ("present" if margin > 0 else "absent" if margin < 0 else "unknown")


def test_the_proof_needs_no_help_from_search(backend, monkeypatch):
    monkeypatch.setattr("satcausal.discovery.weighted.annealing.Landscape.neighbours", lambda self, edges: [])
    monkeypatch.setattr(
        "satcausal.discovery.weighted.annealing.Landscape.anneal",
        lambda self, run: [Record.of(self.cost(self.empty.with_edges(run.start)), run.start)],
    )
    world = universe()
    for seed in range(3, 7):
        inputs, costs = noisy_problem(seed, world, (1, 2, 5))
        result = discover(*inputs, exact=True, backend=backend)
        assert result.fit.cost == costs.min()
        assert [each.margin for each in result.features] == [
            world.margin(costs, formula_of(each)) for each in result.features
        ]


def test_nothing_is_settled_that_an_equally_good_graph_disputes():
    world = universe()
    for seed in range(20):
        inputs, costs = noisy_problem(seed, world, (1,) if seed % 2 else (1, 2, 5))
        result = discover(*inputs)
        assert result.fit.cost == costs.min()
        for feature in result.features:
            margin = world.margin(costs, formula_of(feature))
            assert np.sign(feature.margin) == np.sign(margin), (seed, feature)
            assert abs(feature.margin) >= abs(margin)


def test_search_alone_matches_the_proved_margins_on_data(monkeypatch):
    monkeypatch.setattr("satcausal.discovery.weighted.inference._SMALL_ENOUGH_TO_PROVE", 0)
    for seed in range(8):
        data = simulate(4, seed=seed, experiments=0, edge_probability=0.3).data(300)
        searched, proved = discover(data), discover(data, exact=True)
        assert (searched.fit.margins_proved, proved.fit.margins_proved) == (False, True)
        assert (searched.fit.cost, statuses(searched)) == (proved.fit.cost, statuses(proved))


def test_a_margin_on_which_searches_disagree_makes_no_claim(monkeypatch):
    monkeypatch.setattr("satcausal.discovery.weighted.inference._SMALL_ENOUGH_TO_PROVE", 0)
    data = simulate(6, seed=1, experiments=0, edge_probability=0.25).data(1000)
    hasty = discover(data, effort=0.02)
    doubted = [each for each in hasty.features if each.doubt == "search"]
    assert doubted
    assert all(each.status == "unknown" and abs(each.margin) > hasty.fit.threshold for each in doubted)
    assert any("searches do not agree" in note for note in hasty.notes)


def test_questions_with_weights(backend):
    world, random = universe(), Random(5)
    inputs, costs = noisy_problem(1, world, (1, 2, 5))
    study = Study(*inputs, exact=True, threshold=1, backend=backend)
    for question in (random_formula(random, world.names, 1) for _ in range(8)):
        answer, margin = study.why(question), world.margin(costs, question)
        assert (answer.margin, answer.proved) == (margin, True)
        assert answer.answer == ("always" if margin > 1 else "never" if margin < -1 else "sometimes")
        if answer.answer != "sometimes":
            assert world.status(world.fitting(each.formula for each in answer.reasons), question) != "unknown"
    listed = study.graphs(20)
    assert (
        list(listed.costs) == [costs[world.number(graph)] for graph in listed] == sorted(costs)[: len(listed)]
    )


def test_evidence_overrules_a_weak_belief_but_never_hard_knowledge():
    weak, strong, hard = (
        discover(collider_frame(), f"x -> y{suffix}") for suffix in (" weight 0.2", " weight 900", "")
    )
    assert [result.edge("x", "y") for result in (weak, strong, hard)] == ["absent", "present", "present"]
    assert any(item.statement.endswith("x -> y weight 0.2") for item in weak.fit.overruled)
    assert hard.feature("edge", "x", "y").margin == np.inf


def test_hard_knowledge_that_conflicts_is_a_contradiction_even_with_data():
    with pytest.raises(Contradiction) as caught:
        discover(collider_frame(), "x -> y\nw -> z weight 3\nnot x ~> y")
    assert [reason.text for reason in caught.value.reasons] == ["x -> y", "not x ~> y"]


def test_beliefs_rank_the_graphs_that_fit_an_oracle():
    result = discover(
        "assume acyclic\nassume sufficient\na -> b weight 4\nc -> b weight 1", oracle="a -> b\nb -> c"
    )
    assert (result.fit.cost, result.feature("edge", "b", "c").margin, result.edge("a", "c")) == (
        1,
        3,
        "absent",
    )


def test_more_knowledge_can_be_added_with_weights():
    study = Study(collider_frame())
    study.discover()
    study.add("assume sufficient")
    assert study.discover().features == discover(collider_frame(), "assume sufficient").features
    with pytest.raises(Contradiction):
        study.add("x <-> y")
    assert study.ask("x <-> z").answer == "never"


def test_the_order_of_rows_columns_and_files_does_not_matter():
    tables = simulate(5, seed=2, experiments=3).data(300)
    shuffled = [
        Data(each.table.sample(frac=1, random_state=1).iloc[:, ::-1], do=each.do, name=each.name)
        for each in reversed(tables)
    ]
    options = {"bootstrap": 2, "effort": 0.3}
    assert discover(tables, **options).to_json() == discover(shuffled, **options).to_json()


def test_fail_takes_tests_as_certain_and_leaves_the_band_open():
    frame = collider_frame()
    result = discover(frame, conflicts="fail")
    assert (result.fit, result.edge("z", "w"), result.link("x", "y")) == (None, "present", "absent")
    assert discover(frame, conflicts="fail", p_independent=1).link("x", "y") == "unknown"
    with pytest.raises(Contradiction, match=r"x -> y\n.*x independent of y  # p = 0\.\d"):
        discover(frame, "x -> y", conflicts="fail")


def test_p_values_in_a_relations_table(write):
    table = write("r.csv", "x,y,given,do,independent,p\na,b,,,true,0.9\na,b,,,false,0.04\nb,c,,,true,0.06\n")
    assert discover(table).link("a", "b") == "absent"
    certain = discover(table, conflicts="fail")
    assert (certain.link("a", "b"), certain.link("b", "c")) == ("absent", "unknown")
    assert "2 of 3 listed relations were left open" in certain.notes[0]


def test_bootstrap_tells_a_firm_link_from_a_marginal_one():
    x, y, z = np.random.default_rng(3).normal(size=(3, 400))
    frame = pd.DataFrame({"x": x, "y": x + y, "z": z + 0.17 * x})
    firm, marginal = (discover(frame[["x", other]], bootstrap=20, threshold=1).links[0] for other in "yz")
    assert firm.stability == 1 > 0.9 > marginal.stability
    with pytest.raises(InputError, match="needs data"):
        discover(oracle="a -> b", bootstrap=5)


def test_a_poor_fit_is_warned_of():
    assert not discover(collider_frame()).notes
    assert "fit no graph well" in discover(collider_frame(), "no {*} -- z").notes[0]


def test_knowledge_that_the_data_dispute_is_named():
    true, false = "not w ~> x", "not z -- w"
    assert not discover(collider_frame(), true).notes
    assert [each.statement.text for each in discover(collider_frame(), [true, false]).disputed] == [false]


def test_a_loop_from_observation_alone_is_warned_of():
    """Rain's two effects on growth cancel, which only a loop explains."""
    rain, *noise = np.random.default_rng(0).normal(size=(5, 2000))
    salt, water = noise[0] - 0.7 * rain, noise[1] + 0.7 * rain
    frame = pd.DataFrame({"rain": rain, "salt": salt, "water": water, "growth": salt + water + noise[2]})
    frame["crop"] = frame.growth + noise[3]
    assert "loop between salt and water rests on observation alone" in discover(frame).notes[0]


def test_rounded_weights_settle_no_tie():
    edge = Edge("a", "b")
    thirds = discover("variables {a, b}", [Statement(edge, weight=1 / 3)] * 3, Statement(~edge, weight=1))
    tiny = discover("variables {a, b}", [Statement(edge, weight=1e-7)] * 2, Statement(~edge, weight=9e-7))
    assert (thirds.edge("a", "b"), tiny.edge("a", "b")) == ("unknown", "absent")


def test_a_best_graph_that_the_proof_found_is_examined_too():
    claims = """variables {a, b, c, d}
    a dependent on d given {c} do {a, b} weight 4
    c dependent on b given {a} do {d} weight 4
    a independent of d do {c, d} weight 4
    a dependent on c given {b, d} weight 3
    c independent of b given {a} do {a} weight 2"""
    assert statuses(discover(claims, effort=0.02)) == statuses(discover(claims, exact=True))


def test_a_timeout_during_the_proof_reports_the_gap(backend, monkeypatch):

    def progress(stage, done, total):
        if stage == "Proving the optimum":
            ticks = iter(range(10**9))
            monkeypatch.setattr("time.time", lambda: next(ticks) * 1.0)

    monkeypatch.setattr("time.time", lambda: 0)
    data = simulate(7, seed=0, experiments=0).data(500)
    result = discover(data, exact=True, timeout=100, backend=backend, progress=progress, effort=0.3)
    assert (result.stopped, result.fit.proved) == ("timeout", False)
    assert 0 < result.fit.lower_bound < result.fit.cost
    assert "a gap of" in str(result)
    assert "undecided" not in statuses(result).values()


def test_progress_names_every_stage():
    stages = set()
    discover(simulate(4, experiments=0).data(300), progress=lambda stage, *_: stages.add(stage))
    assert "Testing the margins" in stages
    assert "" not in stages
