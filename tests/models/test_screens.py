"""Learning from what experiments moved: the score of the means, drift, and the claims that follow."""

import math
from dataclasses import replace
from itertools import combinations, compress, permutations, product
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import problem_of, random_graph

from satcausal import Data, Edge, Graph, Study, discover
from satcausal.discovery.bayesian.shift_facts import ShiftFacts
from satcausal.graphs.bits import bitset, members
from satcausal.mcmc.between import slope_priors
from satcausal.mcmc.bitsets import edit_of
from satcausal.mcmc.chain import Chain
from satcausal.mcmc.constraints import Constraints
from satcausal.models.data_model import DataModel
from satcausal.models.heuristics import Heuristics
from satcausal.models.interventions.shift_regression import evident_arrows
from satcausal.models.interventions.shifts import ExperimentContrast
from satcausal.models.prior import Prior

NAMES = list("abcdefgh")
SLOPES = {"ab": 0.8, "bc": 0.7, "cb": -0.5, "cd": 0.7, "ed": 0.6, "ef": -0.8, "gh": 0.7}
ANCESTORS = {
    a + b for a, b in nx.transitive_closure(nx.DiGraph(list(map(tuple, SLOPES))), reflexive=None).edges
}


def rows(count, seed, do="", soft="", drift=0.0, push=-3.0):
    """A hidden cause acts on a and f. Targets are knocked out, or pushed."""
    random = np.random.default_rng([seed, *map(ord, do + soft)])
    effects = np.array([[SLOPES.get(a + b, 0) * (b not in do) for b in NAMES] for a in NAMES])
    noise = random.normal(size=(count, 8)) + random.normal(size=(count, 1)) * np.isin(NAMES, ["a", "f"]) * 0.7
    is_free = ~np.isin(NAMES, list(do))
    values = (noise * is_free + push * np.isin(NAMES, list(do + soft))) @ np.linalg.inv(np.eye(8) - effects)
    return pd.DataFrame(10 + values + drift * random.normal(size=8) * is_free, columns=NAMES).round(6)


def screen(count=40, seed=0, how="do", targets=NAMES, controls=300, **keywords):
    parts = [rows(count, seed, **{how: name}, **keywords).assign(target=";".join(name)) for name in targets]
    return pd.concat([rows(controls, seed, **keywords).assign(target=""), *parts], ignore_index=True)


def claims(result, kind, status="present"):
    return {
        each.source + each.target for each in result.features if (each.kind, each.status) == (kind, status)
    }


def assert_sound(result):
    assert claims(result, "edge") <= SLOPES.keys() and claims(result, "ancestor") <= ANCESTORS
    assert not claims(result, "edge", "absent") & SLOPES.keys()
    assert not claims(result, "ancestor", "absent") & ANCESTORS


def found(*inputs, **keywords):
    result = discover(*inputs, effort=0.25, **keywords)
    assert_sound(result)
    return result


def chains(*inputs, **keywords):
    """One that scores the means and one that does not, and the shifts."""
    problem = problem_of(*inputs, **keywords)
    model = DataModel(problem.datasets, problem.semantics.empty, Heuristics(curves=False), problem.arms)
    prior = Prior.of(len(problem.variables), False)
    common = [each.whole for each in model.samples], Constraints(problem.semantics, []), prior
    shifts = model.comparison.shifts
    return Chain(*common, shifts=shifts), Chain(*common), shifts


def log_density_of_means(shifts, node, parents, among):
    """A mixture of multivariate t distributions, on contrasts that leave out the common level."""
    means, used = shifts.means, shifts.is_telling[:, node] & among
    if used.sum() < 2:
        return 0
    scatter = means.scatter[~means.is_set[means.owners, node]]
    products = scatter.T @ scatter + np.eye(8)
    inverse = np.linalg.inv(products[np.ix_(parents, parents)])
    slopes = inverse @ products[parents, node]
    variance = (products[node, node] - slopes @ products[parents, node]) / means.freedom[node]
    seen, real = (each[used][:, parents] for each in (means.shifts, means.shifts * shifts.is_real))
    noise, contrasts = (
        shifts.noise[used, node] / Prior.of(8, False).tempering,
        np.diff(np.eye(used.sum()), axis=0),
    )
    density, is_aimed_at = 0, shifts.is_moved[used][:, parents].any(axis=1)
    for wobble, step, doubt, chance in slope_priors(shifts.nonlinear_share):
        spread = np.diag(variance * noise + wobble**2 * (real**2).sum(axis=1) + step**2 * is_aimed_at)
        spread += variance * seen @ inverse @ seen.T + doubt**2 * real @ real.T
        law = stats.multivariate_t(
            contrasts @ seen @ slopes, contrasts @ spread @ contrasts.T, means.freedom[node]
        )
        density += chance * law.pdf(contrasts @ means.shifts[used, node])
    return math.log(density)


def gain_from_means(shifts, node, parents):
    is_still = ~shifts.is_real[:, [node, *parents]].any(axis=1)
    everywhere, by_correlation = (
        log_density_of_means(shifts, node, parents, among) - log_density_of_means(shifts, node, [], among)
        for among in (True, is_still)
    )
    return everywhere - by_correlation


def test_the_score_of_the_means_is_their_marginal_likelihood():
    with_means, without, shifts = chains(screen(6, controls=30), targets="target")
    for graph in (random_graph(Random(seed), NAMES, 0.25) for seed in range(10)):
        with_means.jump(graph.edges)
        without.jump(graph.edges)
        parents = [[NAMES.index(a) for a, b in graph.directed if b == name] for name in NAMES]
        gains = (gain_from_means(shifts, node, own) for node, own in enumerate(parents))
        explained = 0
        for targets, real, clear in zip(
            shifts.is_moved, shifts.is_real, shifts.is_clear(0.05**2), strict=True
        ):
            moved = nx.DiGraph(graph.directed).subgraph(compress(NAMES, real))
            reached = (nx.descendants(moved, each) for each in compress(NAMES, targets) if each in moved)
            explained += len(set().union(*reached) & set(compress(NAMES, clear)))
        assert without.neg_log_posterior - with_means.neg_log_posterior == pytest.approx(
            sum(gains) + 6 * explained, abs=1e-5
        )


@pytest.mark.parametrize("shortcuts_from", [0, 100])
def test_delayed_acceptance_keeps_the_posterior(shortcuts_from, monkeypatch):
    monkeypatch.setattr("satcausal.mcmc.chain.SHORTCUTS_FROM", shortcuts_from)
    chain, *_ = chains(screen(3, targets="a", controls=20)[[*"abc", "target"]], targets="target")
    edges, weights = members(chain.layout.edges), {}
    for chosen in product((0, 1), repeat=len(edges)):
        chain.jump(bitset(compress(edges, chosen)))
        weights[chosen] = math.exp(-chain.neg_log_posterior)
    draws = []
    # Barriers bite where a move is proposed far more rarely than its way back.
    chain.favour(np.array([(0, 1), (1, 2), *[(0, 2)] * 50]))
    for _ in range(5000):
        chain.walk(1000)
        draws.append([chain.edges >> edge & 1 for edge in edges])
    expected = np.average(list(weights), axis=0, weights=list(weights.values()))
    assert np.mean(draws, axis=0) == pytest.approx(expected, abs=0.02)


def test_an_edit_that_is_only_tried_reports_its_whole_rise():
    chain, *_ = chains(screen(), targets="target")
    true = Graph(NAMES, directed=list(map(tuple, SLOPES))).edges
    for arrow in members(true):
        chain.jump(true ^ 1 << arrow)
        without = chain.neg_log_posterior
        chain.jump(true)
        assert chain.attempt([edit_of(arrow, chain.layout)], -math.inf)[0] == pytest.approx(
            without - chain.neg_log_posterior
        )


def test_rescoring_the_means_loses_nothing_where_parents_go_unmeasured():
    data = [
        Data(rows(30, 0, name).drop(columns=NAMES[place - 3]), do=name) for place, name in enumerate(NAMES)
    ]
    (walked, *_), (fresh, *_) = (chains(rows(100, 0), *data) for _ in "ab")
    for _ in range(3):
        walked.walk(2000)
        fresh.jump(walked.edges)
        assert walked.neg_log_posterior == pytest.approx(fresh.neg_log_posterior)


def test_a_full_screen_gives_the_loop_and_every_ancestor():
    result = found(screen(), targets="target")
    assert claims(result, "edge") == SLOPES.keys() and claims(result, "ancestor") == ANCESTORS
    assert len(claims(result, "ancestor", "absent")) > 0.8 * (56 - len(ANCESTORS))
    assert {pair: np.sign(result.feature("edge", *pair).strength) for pair in SLOPES} == {
        pair: np.sign(slope) for pair, slope in SLOPES.items()
    }
    assert result.drift < 0.05 and not result.notes


def test_the_shortcuts_for_large_screens_find_as_much(monkeypatch):
    monkeypatch.setattr("satcausal.mcmc.chain.SHORTCUTS_FROM", 0)
    monkeypatch.setitem(SLOPES, "ad", 0.7)  # So that there is an arrow for each variable.
    result = found(screen(100), targets="target")
    assert claims(result, "edge") == SLOPES.keys() and claims(result, "ancestor") == ANCESTORS


def test_regressing_the_shifts_finds_the_arrows_of_a_loop():
    *_, shifts = chains(screen(200), targets="target")
    arrows = {NAMES[tail] + NAMES[head] for tail, head in evident_arrows(shifts)}
    assert arrows >= SLOPES.keys() and len(arrows) <= len(SLOPES) + 1


def test_hubs_are_priced_as_a_beta_binomial():
    prior, counts = replace(Prior.of(40, False), has_hubs=True), np.arange(40)
    chance = 1.25 / (39 + 1.25)
    expected = stats.betabinom.logpmf(counts, 39, 0.5, 0.5 / chance - 0.5)
    assert stats.binom.logpmf(counts, 39, chance) - prior.hub_penalties == pytest.approx(expected)


def switches(seed):
    """One row for each knock-out and knock-down. Two regulators each switch nine genes, once below some level."""
    random = np.random.default_rng(seed)
    names, regulator = [f"g{number}" for number in range(20)], np.arange(18) % 2
    thresholds, sizes = random.uniform(1, 4, 18), random.choice([-1, 1], 18) * random.uniform(6, 12, 18)
    found = []
    for target, share in [*[(-1, 1)] * 20, *product(range(20), (0, 0.5))]:
        shares = np.where(np.arange(20) == target, share, 1)
        levels = (12 + random.normal(size=2)) * shares[:2]
        genes = (15 + sizes * (levels[regulator] < thresholds) + random.normal(size=18)) * shares[2:]
        targets = (names[target] * (share == each) for each in (0, 0.5))
        found.append([*levels, *genes, *targets])
    truth = {(names[cause], name) for cause, name in zip(regulator, names[2:], strict=True)}
    return pd.DataFrame(found, columns=[*names, "out", "down"]), truth


def test_genes_with_the_same_threshold_do_not_pass_for_each_others_causes():
    table, truth = switches(0)
    result = discover(table, targets="out", soft_targets="down", effort=0.25)
    causes = (each for each in result.features if each.kind in ("edge", "ancestor"))
    claimed = {(each.source, each.target) for each in causes if each.status == "present"}
    assert claimed <= truth and len(claimed) >= 15
    assert any("thresholds" in note for note in result.notes)


def test_hundreds_of_rows_with_three_targets_each_make_no_false_loop():
    random, names = np.random.default_rng(0), list("abcdefghijkl")
    slopes = np.triu(random.random((12, 12)) < 0.25, 1) * random.uniform(0.5, 1, (12, 12))
    slopes *= random.choice([-1, 1], (12, 12))
    pushed = [*[()] * 200, *combinations(names, 3)]
    causes = random.normal(size=(len(pushed), 12)) - 3 * np.array([np.isin(names, each) for each in pushed])
    table = pd.DataFrame(causes @ np.linalg.inv(np.eye(12) - slopes), columns=names)
    result = discover(table.assign(target=list(map(";".join, pushed))), soft_targets="target", effort=0.25)
    assert claims(result, "edge") == {names[a] + names[b] for a, b in np.argwhere(slopes)}


def test_few_controls_beside_many_single_rows_invent_no_arrows():
    table = screen(
        1, targets=["".join(each) for size in (1, 2, 3, 4) for each in combinations(NAMES, size)], controls=8
    )
    result = found(table, targets="target")
    edges = {each.source + each.target: each.probability for each in result.features if each.kind == "edge"}
    assert sum(edges.values()) < len(SLOPES) + 4 and sum(map(edges.get, SLOPES)) > len(SLOPES) / 2


@pytest.mark.parametrize("with_first", [[(0,)], [(0, 7), (0, 8)]], ids=["alone", "in pairs"])
def test_a_target_that_acts_through_a_hidden_cause_is_not_denied_what_it_moved(with_first):
    random, names, parts = np.random.default_rng(1), [f"v{number}" for number in range(9)], []
    for targets in ((), *with_first, *combinations(range(1, 9), 1)):
        values = random.normal(size=(60 if targets else 300, 9))
        is_free = ~np.isin(range(9), targets)
        values[:, ~is_free] = -3
        hidden = 0.5 * values[:, 0] + random.normal(size=len(values))
        values[:, 1:7] += hidden[:, None] * is_free[1:7]
        values[:, 7:] += 0.7 * values[:, 1:3] * is_free[7:]
        parts.append(pd.DataFrame(values, columns=names).assign(target=";".join(compress(names, ~is_free))))
    result = discover(pd.concat(parts), targets="target", effort=0.25)
    assert result.hidden_causes
    assert "absent" not in {result.edge("v0", name) for name in names[1:7]}
    assert "absent" not in {result.ancestor("v0", name) for name in names[1:]}


def test_a_shift_is_the_difference_of_means_with_the_interval_of_a_t_test():
    controls, trial = rows(400, 1), rows(400, 1, soft="e")
    result = found(controls, Data(trial, soft="e"))
    (shift,) = (each for each in result.shifts if each.variable == "f")
    spread = math.sqrt((controls.f.var() + trial.f.var()) / 2)
    low, high = np.divide(stats.ttest_ind(trial.f, controls.f).confidence_interval(), spread)
    assert (shift.low, shift.high) == pytest.approx((low, high), abs=0.02)


@pytest.mark.parametrize(
    ("table", "flag"),
    [
        (screen(how="soft"), "soft_targets"),
        (screen(1, controls=60, push=-8), "targets"),
        (screen(targets=["".join(pair) for pair in combinations(NAMES, 2)], count=5), "targets"),
        (screen().mask(np.random.default_rng(0).random((620, 9)) < [0.15] * 8 + [0]), "targets"),
    ],
    ids=["soft", "one row each", "two targets in a row", "missing values"],
)
def test_other_kinds_of_screen(table, flag):
    assert len(claims(found(table, **{flag: "target"}), "ancestor")) >= 0.7 * len(ANCESTORS)


def test_experiments_that_measure_different_variables():
    unmeasured = dict(zip(NAMES, "hgfgahba", strict=True))
    parts = [Data(rows(60, 0, do=name).drop(columns=unmeasured[name]), do=[name]) for name in NAMES]
    assert len(claims(found(rows(300, 0), *parts), "ancestor")) >= 0.7 * len(ANCESTORS)


def test_shifts_reach_categories_and_curves():
    table = screen(80)
    table["d"] = pd.cut(table.d, [-np.inf, 9, 10.5, np.inf], labels=["pale", "red", "dark"]).astype(str)
    table["h"] = np.exp(table.h - 10)
    result = found(table[~table.target.isin(["d", "h"])], targets="target")
    assert {"ad", "ed", "gh"} <= claims(result, "ancestor")


def test_drift_is_measured_and_makes_no_causes():
    result = found(screen(100, drift=0.3), targets="target")
    assert result.drift == pytest.approx(0.3 / rows(1000, 0).std().mean(), abs=0.08)
    assert {"ad", "ef", "gh"} <= claims(result, "ancestor")


def test_a_data_set_from_another_population_gets_a_note_and_denies_nothing():
    table = screen()
    table.loc[table.target == "h", NAMES[:7]] += [2, -1.5, 2, 1.5, -2, -2, 1.5]
    result = found(table, targets="target")
    assert any("Nearly every variable differs" in note and "target = h" in note for note in result.notes)
    assert not any(pair[0] == "h" for pair in claims(result, "ancestor", "absent"))


def test_batches_are_not_compared():
    elsewhere = [Data(rows(200, 1) + 5, batch="B"), Data(rows(200, 1, "g") + 5, do="g", batch="B")]
    result = found(rows(200, 0), Data(rows(200, 0, "e"), do="e"), *elsewhere)
    assert {"ef", "gh"} <= claims(result, "ancestor") and result.drift < 0.1


def test_files_that_were_standardised_separately_get_a_note():
    tables = rows(300, 0), *(rows(300, 0, soft=name) for name in "aeg")
    controls, *pushed = ((table - table.mean()) / table.std() for table in tables)
    result = found(controls, *(Data(table, soft=name) for table, name in zip(pushed, "aeg", strict=True)))
    assert not result.shifts and any("standardising each" in note for note in result.notes)


def test_contexts_from_other_populations_act_on_nothing():
    data = [Data(rows(400, seed, drift=0.25), context=f"site{seed}" if seed else None) for seed in range(5)]
    result = discover(*data, effort=0.25)
    assert not any(pair.startswith("site") for pair in claims(result, "ancestor")) and result.drift > 0.1


@pytest.mark.parametrize(("push", "note"), [(0, "did not clearly move"), (-0.6, "incomplete knock-out")])
def test_a_guide_that_leaves_its_target_its_causes_makes_no_cause_of_it(push, note):
    failed = rows(1500, 0, soft="f", push=push).assign(target="f")
    result = found(pd.concat([screen(targets="abcdegh"), failed]), targets="target")
    assert any(note in each and "{f}" in each for each in result.notes)


def test_a_target_that_hardly_varies_otherwise(shared):
    study = Study(shared / "faults/tight-knockout.csv", targets="target")
    edge = study.discover().feature("edge", "g1", "g2")
    assert edge.status == "present" and edge.strength > 0
    assert any("setting g1 moved g2 by -3.9" in str(each) for each in study.why("g1 ~> g2").reasons)


def test_a_graph_must_let_targets_reach_what_they_moved():
    study, edges = Study(screen(), targets="target"), list(map(tuple, SLOPES))
    check = study.check_graph(Graph(NAMES, edges, [("a", "f")]))
    assert check.fits and not check.spare
    check = study.check_graph(Graph(NAMES, [*edges[:-1], ("h", "g")], [("a", "f")]))
    assert not check.fits and not check.failures and "setting g moved h" in check.unexplained[0]
    assert ("g", "h") in check.repairs[0].graph.directed


def test_the_report_lists_a_clear_shift_that_no_claim_explains():
    report = str(discover(screen(), "not g -> h\nnot g ~> h", targets="target", effort=0.25))
    assert "Clear shifts that no claim explains\n  setting g moved h by -" in report


def test_suggestions_count_what_shifts_would_show():
    """Where all pairs are confounded, only the sizes of shifts tell whether a acts on c past b."""
    random = np.random.default_rng(0)

    def drawn(level=None):
        first, second, third, *own = random.normal(size=(6, 2000))
        a = own[0] + first + second if level is None else own[0] + level
        b = a + own[1] - first + third
        return pd.DataFrame({"a": a, "b": b, "c": a + b + own[2] + 2 * second + 2 * third})

    class WithoutShifts(Study):
        _heuristics = Heuristics(shifts=False)

    data = drawn(), Data(drawn(3), do="a"), "a -> b\nb -> c\na <-> b\na <-> c\nb <-> c\nassume acyclic"
    gains = [
        kind(*data).suggest(goal="a -> c", candidates=["b"])[0].expected for kind in (Study, WithoutShifts)
    ]
    assert gains == [1, 0]


@pytest.mark.parametrize("seed", range(6))
def test_what_the_solver_is_told_of_arrows_follows_from_the_shifts(seed):
    """Whatever else the slopes of a node may be, the equations of the experiments fix those that are called fixed."""
    random, graph = np.random.default_rng(seed), random_graph(Random(seed), NAMES[:5], 0.3)
    targets = random.choice(5, 2 + seed % 4, replace=False).tolist()
    contrasts = [ExperimentContrast(each, 1 << each, 0, 31, 31 & ~(1 << each)) for each in targets]
    stated = set(ShiftFacts(graph, contrasts, graph.layout.arrows).summed_up().atoms())
    slopes = np.array([[(a, b) in graph.directed for b in NAMES[:5]] for a in NAMES[:5]]) * random.uniform(
        0.2, 0.45, (5, 5)
    )
    moves = np.array([np.linalg.inv(np.eye(5) - slopes * (np.arange(5) != each))[each] for each in targets])
    for tail, head in permutations(range(5), 2):
        equations = np.delete(moves[np.array(targets) != head], head, axis=1)
        without = np.delete(equations, tail - (tail > head), axis=1)
        is_fixed = np.linalg.matrix_rank(equations, 1e-9) > np.linalg.matrix_rank(without, 1e-9)
        is_ruled_out = any(abs(each[tail]) > 1e-9 > abs(each[head]) for each in moves)
        assert (Edge(NAMES[tail], NAMES[head]) in stated) == (is_fixed or is_ruled_out)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_controls_the_median_experiment_invents_no_shifts(seed):
    table = screen(100, seed, targets="abcde", controls=0)
    assert any("no controls" in note for note in found(table, targets="target").notes)
    assert not Study(table, targets="target").check_graph(Graph(NAMES, list(map(tuple, SLOPES)))).unexplained


def test_a_background_knock_out_leaves_each_other_target_its_own_shifts():
    table = screen(targets=["c", "ca", "ce"], controls=0)
    *_, shifts = chains(table, targets="target")
    assert shifts.alone.keys() == {NAMES.index("a"), NAMES.index("e")}
    result = found(table, targets="target")
    assert result.ancestor("a", "b") == "present" and result.ancestor("a", "d") == "unknown"


def test_a_dose_that_differs_between_data_sets_is_no_background():
    *_, shifts = chains(Data(rows(40, 0, "c"), do="c"), Data(rows(40, 0, "ce", push=-2), do=["c", "e"]))
    assert not shifts.alone


def test_a_knock_out_in_every_data_set_is_their_background():
    result = found(screen(targets=["h", *("h" + name for name in "abceg")], controls=0), targets="target")
    assert result.drift < 0.1 and {"ad", "ef"} <= claims(result, "ancestor")


def test_a_drug_that_is_0_outside_its_own_arm_keeps_no_data_set_apart():
    table = screen(targets="abceg").assign(drug=0)
    dosed = rows(60, 0, soft="e").assign(drug=1, target="drug")
    result = discover(pd.concat([table, dosed]), targets="target", effort=0.25)
    assert {"ad", "gh", "druge"} <= claims(result, "ancestor")


def test_a_gene_that_a_knock_out_silences_selects_no_rows():
    controls, trial = (np.exp(rows(200, 0, do)[["g", "h"]] - 10) for do in ("", "g"))
    result = discover(controls, Data(trial * 0, do="g"), effort=0.25)
    assert result.ancestor("g", "h") == "present" and not result.selected_by


def test_a_category_that_only_one_experiment_has():
    table = screen(150, 2, targets="abceg")
    table["g"] = np.where(
        table.target == "g", "off", np.array(["red", "pale", "dark"])[np.digitize(table.g, [9.5, 10.5])]
    )
    result = found(table, targets="target")
    assert result.ancestor("g", "h") == "present" and max(abs(each.size) for each in result.shifts) < 20


def test_an_effect_between_data_sets_allows_for_their_drift():
    steady, drifting = (Study(screen(100, drift=drift), targets="target") for drift in (0, 0.3))
    assert all(each.interval == each.rows_interval for each in steady.effect("a", "b").contrasts)
    nulls = [drifting.effect(cause, outcome).contrasts[0] for cause in "dfh" for outcome in "aeg"]
    covered = [
        sum(low < 0 < high for low, high in (getattr(each, key) for each in nulls))
        for key in ("rows_interval", "interval")
    ]
    assert covered[0] < 8 <= covered[1]


def test_a_weak_dose_beside_a_strong_one_gets_no_note():
    doses = [Data(rows(40, seed, soft="e", push=push), soft="e") for seed, push in enumerate([-0.05, -3])]
    assert not any("did not clearly move" in note for note in Study(rows(300, 0), *doses).check().notes)


@pytest.mark.parametrize("target", "as")
def test_selected_rows_are_compared_with_none(target):
    cohort = Data(rows(100, 0).assign(s=1), selected="s")
    trial = Data(rows(100, 1).assign(s=int(target == "a")), do=target, selected={"s"} - {target})
    assert not discover(cohort, trial, effort=0).shifts


def test_an_entry_criterion_is_no_effect():
    cohort = rows(400, 0).assign(smoked=np.arange(400) % 20)
    result = discover(cohort, Data(rows(200, 0, "a").assign(smoked=0), do="a"), effort=0)
    assert result.ancestor("a", "smoked") != "present" and not result.shifts
