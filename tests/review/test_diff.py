"""What an edit of the knowledge changed, and which lines did it."""

import json
from itertools import combinations
from random import Random

import pytest
from brute import universe
from support import collider_frame, formula_of, random_formula, random_graph

from satcausal import Contradiction, Edge, Feature, InputError, Result, Study, discover

NAMES = list("abcd")
CHAIN = "a -> b \n b -> c"


def true_formulas(random, truth, count):
    world, drawn = universe(), (random_formula(random, NAMES, depth=1) for _ in range(count))
    return list({each if world.contains(world.satisfying(each), truth) else ~each: 0 for each in drawn})


def changes(difference):
    return [
        each
        for each in (*difference.gained, *difference.lost, *difference.reversed)
        if each.kind != "adjacency"
    ]


def named(found):
    return {(each.kind, each.source, each.target, each.status) for each in found}


@pytest.mark.parametrize("seed", range(12))
def test_changes_and_their_blame_agree_with_brute_force(seed, backend):
    random, world = Random(seed), universe()
    truth = random_graph(random, NAMES, confounding=0.15)
    evidence = list(world.relations(truth, [(NAMES, frozenset())]))
    formulas = true_formulas(random, truth, 9)
    shared, removed, added = formulas[:1], formulas[1:4], formulas[4:]
    old = Study(*shared, *removed, oracle=truth, backend=backend)
    difference = old.diff(old.with_knowledge([*shared, *added]))

    def status(feature, lines):
        return world.status(world.fitting([*evidence, *shared, *lines]), formula_of(feature))

    result = old.discover()
    moved = [
        each for each in (*result.features, *result.links) if status(each, removed) != status(each, added)
    ]
    assert {each[:3] for each in named(changes(difference))} == {each[:3] for each in named(moved)}
    for change in changes(difference):
        assert (change.before, change.after) == (status(change, removed), status(change, added))
        blamed = [each for each in formulas if str(each) in {line.statement for line in change.statements}]
        assert set(blamed) <= set(added if change.before == "unknown" else removed)
        assert status(change, blamed) == change.status
        assert all(status(change, fewer) == "unknown" for fewer in combinations(blamed, len(blamed) - 1))


def test_a_reversal_names_both_lines_and_their_places(write, cli):
    shared = "assume acyclic\nassume sufficient\n"
    old, new = write("old.kb", shared + "a -> b"), write("new.kb", shared + "\nc -> b")
    run = cli("diff", old, new, "--oracle", write("chain.kb", CHAIN), "--json")
    (arrow,) = (each for each in run.json["reversed"] if (each["kind"], each["from"]) == ("edge", "a"))
    assert (arrow["before"], arrow["after"]) == ("present", "absent")
    assert arrow["statements"] == [
        {"statement": "c -> b", "file": "new.kb", "line": 4},
        {"statement": "a -> b", "file": "old.kb", "line": 3},
    ]


@pytest.fixture(scope="module")
def study():
    return Study(collider_frame()[["x", "z", "w"]], "assume acyclic", effort=0.25)


@pytest.mark.parametrize("more", ["", "not x ~> x", "# a comment\nlabel(x, Dose)", "x ~> z or not x -> z"])
def test_nothing_changes_with_a_redundant_line(study, more):
    difference = study.diff(study.with_knowledge(f"assume acyclic\n{more}"))
    assert not difference and not difference.borderline
    assert "No claim changed." in str(difference)


def test_sampled_gains_are_traced_to_the_line_that_they_need(study):
    other = study.with_knowledge("assume acyclic\nmax_parents({x}, 2)\nexogenous(x)")
    gained = {str(each): each for each in study.diff(other).gained if each.status == "present"}
    assert [(each.statement, each.line) for each in gained["z -> w"].statements] == [("exogenous(x)", 3)]
    back = other.diff(study)
    assert named(back.lost) >= named(gained.values()) and not back.gained
    assert "Lost by <knowledge>:3\n  x causes z directly" in str(back)
    assert set(back.to_pandas().change) <= {"lost", "borderline"} and {"from", "to"} < set(back.to_pandas())


def test_a_gain_is_listed_once_as_its_strongest_claim():
    old = Study("assume acyclic", oracle=CHAIN)
    difference = old.diff(old.with_knowledge("assume acyclic\nexogenous(a)"))
    short, full = ({*map(str.strip, difference.to_text(full=each).splitlines())} for each in (False, True))
    assert {"b causes c directly", "a causes c"} <= short
    assert {"a causes b", "b causes c", "c does not cause b directly"} <= full - short
    assert "that a stronger claim implies" in str(difference)


def test_a_change_that_no_proof_traces_says_so(study):
    difference = study.diff(study.with_knowledge("assume acyclic\nx -> w"))
    by_claim = {str(each): each for each in (*difference.lost, *difference.reversed)}
    assert by_claim["x -> w"].indirect is None
    assert any(each.indirect for each in by_claim.values())
    assert "as <knowledge>:2 made other graphs likely" in str(difference)


def test_a_claim_that_barely_crosses_the_confidence_is_kept_apart():
    def result(lower, margin=3):
        status = "present" if lower >= 0.9 else "unknown"
        return Result(("a", "b"), (Feature("edge", "a", "b", status, margin, lower=lower, upper=1),))

    assert len(result(0.85).diff(result(0.95)).borderline) == 1 and not result(0.85).diff(result(0.95))
    assert len(result(0.5).diff(result(0.95)).gained) == 1
    assert len(result(0.85).diff(result(1, float("inf"))).gained) == 1


def test_saved_results_are_compared_and_other_data_are_noticed(write, cli):
    frame = collider_frame()
    for name, table in {
        "all": frame,
        "fewer": frame[["x", "z", "w"]],
        "other": collider_frame(seed=2),
    }.items():
        discover(table, "assume acyclic", effort=0.25).save(write(f"{name}.json", ""))
    assert cli("diff", "all.json", "all.json").out == "No claim changed.\n"
    assert "different data" in cli("diff", "all.json", "other.json").out
    fewer = cli("diff", "all.json", "fewer.json", "--json").json
    assert "Only the old study has {y}" in fewer["notes"][0]
    assert fewer["lost"] and not any("y" in (each["from"], each["to"]) for each in fewer["lost"])
    assert cli("diff", "all.json", "other.json", "-o", "all.json").code == 2


def test_series_are_compared_by_lag():
    old = Study(oracle="variables {x, y} \n x[0] -> y", lags=1)
    difference = old.diff(old.with_knowledge("assume sufficient \n not y ~> x"))
    assert difference.gained and all(each.statements for each in difference.gained)
    assert any(each.lag is not None for each in difference.gained)
    assert json.loads(difference.to_json())["lost"] == []


def test_a_copy_has_only_its_own_knowledge_and_reads_no_table(write):
    table = write("t.csv", collider_frame().to_csv(index=False))
    first = Study(write("study.kb", 'data "t.csv"\nx -> y'))
    table.unlink()
    for text in ("not x -> y", 'data "t.csv"\nnot x -> y'):
        assert first.with_knowledge(text).check().grounds.knowledge[0].text == "not x -> y"
    assert first.with_knowledge("latent {u}").variables == (*first.variables, "u")
    assert [each.text for each in first.check().grounds.knowledge] == ["x -> y"]
    with pytest.raises(InputError, match="unknown variable"):
        first.with_knowledge("q -> x")


def test_knowledge_that_cannot_hold_is_no_empty_difference():
    old = Study(Edge("a", "c"), oracle=CHAIN)
    with pytest.raises(Contradiction):
        old.diff(old.with_knowledge("a -> c"))


def test_other_knowledge_keeps_the_experiments_of_an_oracle(write):
    oracle, knowledge = write("truth.kb", "a -> b \n experiment {a, b} do {a}"), "experiment {a, b}"
    copied = Study(oracle=oracle).with_knowledge(knowledge).discover()
    assert copied.edge("a", "b") == Study(knowledge, oracle=oracle).discover().edge("a", "b") == "present"
