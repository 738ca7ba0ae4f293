"""Sampled graphs, as a user meets them: claims, doubts, kinds of column, and limits."""

import logging
import math
import subprocess
import sys
from random import Random

import numpy as np
import pandas as pd
import pytest
from support import collider_frame, random_formula, random_graph, statuses

from satcausal import Contradiction, Data, InputError, Interrupted, Study, discover, simulate
from satcausal.runtime.clock import Clock
from satcausal.simulation import Simulation

AS_PC = "assume acyclic\nassume sufficient"


def noise(count, rows=1500, seed=0):
    return np.random.default_rng(seed).normal(size=(count, rows))


def linked(result):
    """The pairs that are surely linked. Every other pair must surely not be, unless its own test says otherwise."""
    hinted = {frozenset((each.a, each.b)) for each in result.pair_tests if each.p < 0.05}
    for each in result.links:
        assert each.status in ("present", "absent") or {each.source, each.target} in hinted, each
    return {f"{each.source}{each.target}" for each in result.links if each.status == "present"}


def test_a_claim_needs_probability_and_identification():
    result = discover(collider_frame(), "assume acyclic")
    cause, likely = result.feature("edge", "z", "w"), result.feature("edge", "x", "z")
    assert (result.method, cause.status, cause.identified) == ("sample", "present", True)
    assert cause.margin == pytest.approx(math.log(cause.probability / (1 - cause.probability)), abs=0.01)
    assert result.fit.threshold == pytest.approx(math.log(9), abs=0.001)
    # Only the prior makes "x causes z" likelier than "they share a hidden cause".
    assert (likely.probability > 0.8, likely.status, likely.doubt) == (True, "unknown", "design")
    assert discover(collider_frame(), "assume acyclic", confidence=0.6).edge("x", "z") == "unknown"
    assert discover(collider_frame(), AS_PC).edge("x", "z") == "present"


def test_few_rows_make_no_claim_of_absence():
    few, many = (pd.DataFrame(noise(9, rows).T) for rows in (15, 3000))
    result = discover(few, effort=0.1)
    assert "rows" in {each.doubt for each in result.links}
    assert "absent" not in statuses(result).values()
    absent = [each for each in discover(many, effort=0.1).links if each.status == "absent"]
    assert len(absent) > 30
    assert all(0.035 < each.missable < 0.1 for each in absent)


def test_what_is_always_set_has_causes_that_no_data_show():
    result = discover(Data(collider_frame(), do=["x", "y"]), "assume acyclic")
    assert {result.feature("edge", *pair).doubt for pair in ("xy", "yx")} == {"design"}
    assert result.edge("x", "z") == "present"


@pytest.mark.parametrize("seed", range(6))
def test_with_very_many_rows_the_statuses_approach_the_oracles(seed):
    names, acyclic = tuple("abcde"), seed % 2 == 0
    design = ((names, ()), (names[1:], ("c",)))[: 1 + seed // 3]
    study = Simulation(random_graph(Random(seed), names, 0.3 if acyclic else 0.2, acyclic, 0.1), design, seed)
    knowledge = "assume acyclic" * acyclic
    truth = statuses(discover(study.design, knowledge=knowledge, oracle=study.graph))
    result = discover(study.data(200_000), knowledge=knowledge)
    found = statuses(result)
    # One unlinked pair in twenty is significant by chance, and is then not denied.
    flukes = [{each.a, each.b} for each in result.pair_tests if each.size is None and 1e-4 < each.p < 0.05]
    wrong = [key for key, status in found.items() if status not in ("unknown", truth[key])]
    missed = [key for key, status in found.items() if status != truth[key] and {*key[1:]} not in flukes]
    assert (wrong, len(missed) <= 0.1 * len(truth)) == ([], True), missed


def test_a_curve_with_no_correlation_is_found():
    a, b, c, d = noise(4)
    result = discover(pd.DataFrame({"a": a, "b": a**2 + b, "c": c, "d": c + d}))
    assert linked(result) == {"ab", "cd"}
    assert "curves for {a" in result.inputs[0]


def test_a_product_and_a_change_in_spread_are_not_called_absent():
    a, b, c, d, e = noise(5)
    result = discover(pd.DataFrame({"a": a, "b": b, "c": a * b + c, "d": d, "e": np.exp(d / 2) * e}), AS_PC)
    assert linked(result) == {"ac", "bc", "de"}


def test_skewed_columns_are_read_by_rank_or_by_value_as_suits_them():
    a, b, c = noise(3)
    logs = pd.DataFrame({"a": a, "b": a + b, "c": a + b + c})
    sums = pd.DataFrame(
        np.random.default_rng(1).exponential(size=(1500, 3)).cumsum(axis=1), columns=list("abc")
    )
    for frame, is_by_rank in ((np.exp(logs), True), (sums, False)):
        result = discover(frame)
        assert (linked(result), "ranks" in result.inputs[0]) == ({"ab", "bc"}, is_by_rank)


def test_categories_act_in_no_order():
    kind = np.random.default_rng(0).integers(6, size=1500)
    b, c, d = noise(3)
    effects = np.array([[1, -1, 0, 0, -1, 1], [0, 1, -1, -1, 1, 0]])[:, kind]
    frame = pd.DataFrame(
        {"b": b + effects[0], "c": c + effects[1], "d": np.where(b + effects[0] + d > 0, "u", "v")}
    )
    for column in (np.array(list("pqrstu"))[kind], pd.Categorical(kind)):
        assert linked(discover(frame.assign(a=column))) == {"ab", "ac", "bd"}


@pytest.mark.parametrize("kind", ["rare", "mostly zero", "outlier"])
def test_no_link_rests_on_one_row(kind):
    a, b, c, d = noise(4, 70 if kind == "outlier" else 600)
    if kind == "rare":
        a, b = (np.isin(np.arange(600), ones) * 1 for ones in ([0, 1], [0, 2]))
    elif kind == "mostly zero":
        a, b = np.abs(a) * (a > 2.3), np.abs(b) * (b > 2.3)
    if kind != "rare":
        a[0] = b[0] = 50
    result = discover(pd.DataFrame({"a": a, "b": b, "c": c, "d": c + d}), effort=0.1)
    assert (result.link("a", "b"), result.link("c", "d")) == ("unknown", "present")


def test_values_missing_at_random_bias_nothing():
    a, b, c, lot = noise(4, 3000)
    frame = pd.DataFrame({"a": a, "b": a + b, "c": a + b + c})
    result = discover(frame.assign(b=frame.b.where(a + frame.c + lot < 1.5)), AS_PC)
    assert (linked(result), "counted as" in result.inputs[0]) == ({"ab", "bc"}, True)


def test_gaps_that_follow_a_common_effect_do_not_link_its_causes():
    a, b, c, d = noise(4, 4000)
    frame = pd.DataFrame({"a": a, "b": b, "c": a + b + c, "d": np.where(a + b + c < 0, a + d, np.nan)})
    assert linked(discover(frame, AS_PC, effort=0.25)) == {"ac", "bc", "ad"}


@pytest.mark.parametrize("rows", [200, 1500])
def test_a_context_acts_on_what_it_measured_and_perhaps_on_what_it_did_not(rows):
    a, b, c = noise(3)
    baseline = pd.DataFrame({"a": a, "b": a + b, "c": a + b + c})
    a, b = noise(2, rows, seed=1)
    treated = Data(pd.DataFrame({"a": a, "b": a + b + 2}), context=["drug"])
    result = discover(baseline, treated, AS_PC, effort=0.25)
    assert [result.edge("drug", name) for name in "abc"] == ["absent", "present", "unknown"]


def test_a_question_that_skips_another_is_still_used():
    a, b, c, d = noise(4, 3000)
    smokes = a + b + c > 0
    frame = pd.DataFrame({"a": a, "b": b, "smokes": smokes * 1, "d": np.where(smokes, a + d, np.nan)})
    result = discover(frame, AS_PC, effort=0.25)
    pairs = ("a", "smokes"), ("a", "b"), ("d", "smokes")
    assert [result.link(*pair) for pair in pairs] == ["present", "absent", "unknown"]


def test_a_rare_level_with_no_measurement_does_not_cost_the_pair():
    a, b = noise(2, 3000)
    years = np.clip(np.round(1.5 * a), -4, 4)
    frame = pd.DataFrame({"years": years, "score": np.where(years > -4, a + b, np.nan)})
    assert discover(frame, effort=0.1).link("years", "score") == "present"


def test_no_question_gets_an_answer_on_how_contexts_are_related():
    moves = np.array([1, 1, 0, 0])  # Were all to move, that could be drift.
    frames = [pd.DataFrame(noise(4, 300, seed).T + seed * moves, columns=[*"abcd"]) for seed in range(3)]
    study = Study(frames[0], Data(frames[1], context=["k"]), Data(frames[2], context=["m"]), effort=0.1)
    assert {study.ask(each).answer for each in ("k <-> m", "k -- m", "k independent of m")} == {"sometimes"}
    assert study.ask("k -> a or k -> b").answer == "always"


@pytest.mark.parametrize(("rows", "answer"), [(14, "sometimes"), (2000, "never")])
def test_few_rows_deny_no_statement(rows, answer):
    study = Study(pd.DataFrame(noise(4, rows).T, columns=list("abcd")), effort=0.1)
    assert {study.ask(each).answer for each in ("a <-> b or c <-> d", "a ~> b ~> c")} == {answer}


def test_what_is_true_in_every_graph_is_proved():
    answer = Study(collider_frame(), effort=0.1).ask("x -> z implies x ~> z")
    assert (answer.answer, answer.proved, answer.probability) == ("always", True, 1)


def test_a_huge_weight_does_not_drown_the_data():
    result = discover(collider_frame(), AS_PC, "x -> z weight 1e300\nz -> x weight 1e299", effort=0.1)
    assert result.link("z", "w") == "present"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_units_whose_squares_overflow_are_analysed():
    result = discover(collider_frame() * [1e200, 1e-200, 1, 1e300], AS_PC, effort=0.1)
    assert result.edge("z", "w") == "present"


def test_a_thin_column_does_not_weaken_the_others():
    a, b, c = noise(3, 3000)
    result = discover(
        pd.DataFrame({"a": a, "b": 0.15 * a + b, "c": np.where(np.arange(3000) < 40, c, np.nan)})
    )
    assert (result.link("a", "b"), result.link("a", "c")) == ("present", "unknown")


def test_a_column_that_another_determines_is_warned_of():
    town = np.random.default_rng(0).choice(list("pqrs"), 1000)
    frame = collider_frame().assign(town=town, region=np.where(town < "r", "north", "south"))
    notes = Study(frame).notes
    assert any("{region, town} is, at least in part, an exact" in note for note in notes)


def test_a_knock_out_and_a_context_orient_an_edge():
    a, b, c, d = noise(4, seed=1)
    passive = pd.DataFrame({"a": a, "b": a + b})
    shifted = pd.DataFrame({"a": c + 1, "b": c + 1 + d})
    assert discover(passive).edge("a", "b") == "unknown"
    assert discover(passive, Data(shifted, context="drug"), "assume acyclic").edge("a", "b") == "present"
    frame = collider_frame(seed=2)
    knocked_out = Data(frame.assign(z=0, w=noise(1, 1000)[0]), do=["z"])
    assert discover(collider_frame(), knocked_out, "assume acyclic").edge("z", "w") == "present"


def test_selection_explains_what_would_pass_for_a_link():
    a, b, s = noise(3, 6000)
    frame = pd.DataFrame({"a": a, "b": b})
    everyone, admitted = frame[:2000], frame[2000:][(a + b + s > 0)[2000:]]
    assert discover(admitted).link("a", "b") == "present"
    result = discover(everyone, Data(admitted, selected=["s"]))
    assert (result.link("a", "b"), result.link("a", "s"), result.link("b", "s")) == (
        "absent",
        "present",
        "present",
    )


def test_a_covariance_file_gives_what_its_rows_give(write):
    frame = collider_frame()
    triangle = [" ".join(map(str, row[: size + 1])) for size, row in enumerate(frame.cov().to_numpy())]
    by_file, by_rows = discover(write("c.txt", "\n".join(["1000", "x y z w", *triangle]))), discover(frame)
    assert by_file.fit.cost == by_rows.fit.cost
    assert [each.probability for each in by_file.features] == pytest.approx(
        [each.probability for each in by_rows.features], abs=0.1
    )


def test_the_data_overrule_a_belief_but_never_knowledge():
    weak, hard = (discover(collider_frame(), f"not z -- w{suffix}") for suffix in (" weight 3", ""))
    assert (weak.link("z", "w"), hard.feature("link", "z", "w").margin) == ("present", -math.inf)
    assert weak.fit.overruled[0].statement.endswith("not z -- w weight 3")
    with pytest.raises(Contradiction) as caught:
        discover(collider_frame(), "x -> y\nw -> z weight 3\nnot x ~> y")
    assert [reason.text for reason in caught.value.reasons] == ["x -> y", "not x ~> y"]


@pytest.mark.parametrize("criterion", ["d", "sigma"])
@pytest.mark.parametrize("knowledge", ["", AS_PC, "x -> z \n z ~> x", "x independent of y \n x ~> w"])
def test_an_answer_is_certain_exactly_when_knowledge_alone_gives_it(knowledge, criterion):
    study = Study(collider_frame(), knowledge, criterion=criterion)
    alone, random = Study(f"variables {{x, y, z, w}} \n {knowledge}", criterion=criterion), Random(0)
    questions = [random_formula(random, list("xyzw")) for _ in range(12)]
    certain = [math.isinf(study.ask(each).margin) for each in questions]
    assert certain == [alone.ask(each).answer != "sometimes" for each in questions]
    assert set(certain) == {True, False}


def test_disputed_knowledge_and_rejected_independences_are_named():
    true, false = "not w ~> x", "no {*} -- w"
    assert not discover(collider_frame(), true).notes
    rejection, dispute = discover(collider_frame(), [true, false]).notes
    assert "w independent of z" in rejection
    assert (false in dispute, true in dispute) == (True, False)


def test_questions_agree_with_discovery(backend):
    fresh, solved = (Study(collider_frame(), "assume acyclic", backend=backend) for _ in "ab")
    feature = solved.discover().feature("edge", "z", "w")
    for study in (fresh, solved):
        assert (study.ask("z -> w").answer, study.ask("z -> w").probability) == (
            "always",
            feature.probability,
        )
        assert study.ask("not z -> w").margin == -feature.margin
    assert (fresh.ask("z -> w and not x -- y").answer, fresh.ask("x -> z").answer) == ("always", "sometimes")
    open_question = fresh.ask("x -> z")
    assert ("x", "z") in set(open_question.witness.directed) - set(open_question.counterexample.directed)
    reasons = [reason.formula for reason in fresh.why("z -> w").reasons]
    assert discover("variables {x, y, z, w}", reasons).edge("z", "w") == "present"
    listed = fresh.graphs(5)
    assert (listed.graphs[0], list(listed.costs)) == (solved.discover().fit.graph, sorted(listed.costs))
    fresh.add("assume sufficient")
    assert fresh.ask("x -> z").answer == "always"


def test_every_mark_of_a_pag_has_a_probability():
    pag = {str(edge): edge for edge in discover(collider_frame(), "assume acyclic", view="pag").pag}
    assert set(pag) == {"x o-> z", "y o-> z", "z --> w"}
    edge = pag["z --> w"]
    assert min(edge.probability, edge.ancestry[0], 1 - edge.ancestry[1]) > 0.9


def test_nothing_depends_on_the_order_of_rows_columns_or_files_or_on_the_jobs():
    tables = simulate(5, seed=2, experiments=3).data(300)
    shuffled = [
        Data(each.table.sample(frac=1, random_state=1).iloc[:, ::-1], do=each.do, name=each.name)
        for each in reversed(tables)
    ]
    one, other = (
        discover(tables, bootstrap=2, effort=0.1),
        discover(shuffled, bootstrap=2, effort=0.1, jobs=2),
    )
    assert (one.features, one.links, one.fit) == (other.features, other.links, other.fit)
    assert one.features != discover(tables, bootstrap=2, effort=0.1, seed=1).features


def test_an_interrupted_run_gives_its_best_answer_so_far_and_can_go_on():
    stages = []

    def progress(stage, done, total):
        stages.append(stage)
        if stages.count("Sampling graphs") == 8 and stage == "Sampling graphs":
            raise KeyboardInterrupt

    study = Study(collider_frame(), AS_PC, progress=progress)
    with pytest.raises(Interrupted) as caught:
        study.discover()
    partial = caught.value.partial
    assert (partial.stopped, partial.edge("z", "w")) == ("interrupt", "present")
    assert "best answer so far" in partial.notes[0]
    assert study.discover().features == discover(collider_frame(), AS_PC).features
    assert set(statuses(discover(collider_frame(), timeout=0)).values()) == {"undecided"}


def test_long_work_is_announced_once(caplog):
    for timeout, left, announced in ((None, 5, 0), (20, 100, 0), (None, 100, 1)):
        caplog.clear()
        clock = Clock.start(timeout)
        clock.expect(left)
        clock.expect(left)
        assert [record.levelno for record in caplog.records] == [logging.WARNING] * announced


@pytest.mark.parametrize(
    "option", [{"exact": True}, {"threshold": 3}, {"max_given": 1}, {"schedule": "all"}, {"test": "rank"}]
)
def test_options_of_tests_select_weighing(option):
    assert discover(collider_frame(), **option).method == "weigh"
    for clash in ({"conflicts": "sample"}, {"confidence": 0.95}):
        with pytest.raises(InputError, match=f"--{next(iter(option)).replace('_', '-')}"):
            Study(collider_frame(), **option, **clash)


def test_too_many_variables_are_refused_at_once():
    with pytest.raises(InputError, match=r"(?s)501 variables.*--columns"):
        Study(pd.DataFrame(noise(501, 20).T))


def test_an_oracle_run_does_not_load_the_compiler():
    program = "import sys, satcausal; satcausal.discover(oracle='a -> b'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_cases_that_weighed_tests_get_wrong(shared):
    pag = discover(shared / "faults/collider.csv", AS_PC, view="pag").pag
    arrows = {f"{edge.source} {edge.target}" for edge in pag if edge.mark == "-->"}
    assert arrows == {"sun power", "wind power", "power bill", "power heat", "power noise"}
    links = discover(shared / "faults/likert.csv").links
    assert [str(each) for each in links if each.status == "present"] == [
        f"q{n} -- q{n + 1}" for n in range(1, 6)
    ]
    assert Study(shared / "data/lead/lead.cov.txt").ask("led ~> ciq").answer == "sometimes"


def test_a_rare_flag_that_hides_a_column_is_not_said_to_have_no_effect_on_it():
    a, b = noise(2, 4000)
    flag = np.arange(4000) % 67 == 0
    frame = pd.DataFrame({"flag": flag * 1, "a": a, "score": np.where(flag, np.nan, a + b)})
    assert discover(frame, effort=0.1).link("flag", "score") == "unknown"
