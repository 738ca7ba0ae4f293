"""The best answer so far, on time. The clock is fake: it moves a little whenever it is read."""

import numpy as np
import pandas as pd
import pytest
from support import collider_frame, statuses

from satcausal import Interrupted, OutOfTime, Study
from satcausal.discovery.bayesian.reasoner import BayesianReasoner
from satcausal.models import basis as encoding

AS_PC = "assume acyclic\nassume sufficient"
QUESTIONS = {
    "discover": lambda study: study.discover(),
    "ask": lambda study: study.ask("z -> w"),
    "effect": lambda study: study.effect("z", "w"),
}


@pytest.fixture
def timed(monkeypatch):
    """The answer to a question, and the seconds that it took."""
    now = [0.0]

    def read():
        now[0] += 0.01
        return now[0]

    def timed(question, timeout, **options):
        started = now[0]
        answer = QUESTIONS[question](Study(collider_frame(), AS_PC, timeout=timeout, **options))
        return answer, now[0] - started

    monkeypatch.setattr("time.time", read)
    return timed


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_stopped_question_has_the_best_answer_so_far_on_time(timed, question):
    whole, needed = timed(question, 1e6)
    assert whole.stopped is None
    for timeout in (0.5 * needed, 0.8 * needed):
        answer, seconds = timed(question, timeout)
        assert answer.stopped == "timeout"
        assert 0.7 * timeout < seconds <= timeout + 2
        if question == "discover":
            assert answer.edge("z", "w") == "present"
        elif question == "ask":
            assert answer.answer == "always"
        else:
            assert answer.estimate == pytest.approx(1, abs=0.1)
            assert any("best answer so far" in note for note in answer.notes)
    assert timed(question, 1.5 * needed)[0] == whole, "a draft on the way changes nothing"


def test_a_stopped_effect_in_time_series_is_the_best_so_far(timed):
    whole, needed = timed("effect", 1e6, lags=1)
    answer, seconds = timed("effect", 0.8 * needed, lags=1)
    assert (whole.stopped, answer.stopped, answer.strategy) == (None, "timeout", whole.strategy)
    assert seconds <= 0.8 * needed + 2


def test_with_no_time_for_a_draft_nothing_is_claimed(timed):
    results = []
    for timeout in range(12):
        result, seconds = timed("discover", timeout)
        assert seconds <= timeout + 2
        results.append(result)
    bare = [result for result in results if result.fit is None]
    assert {status for result in bare for status in statuses(result).values()} == {"undecided"}
    assert bare[0].features[0].probability is None and bare[-1].features[0].probability is not None
    with pytest.raises(OutOfTime):
        timed("ask", 0)


def wide_table(gaps=0):
    random = np.random.default_rng(0)
    return pd.DataFrame(random.normal(size=(400, 40))).add_prefix("x").mask(random.random((400, 40)) < gaps)


@pytest.fixture
def now(monkeypatch):
    """A clock that moves only while the forms of the variables are chosen."""
    now, curved_in = [0], encoding._curved_in

    def in_a_second(*arguments):
        now[0] += 1
        return curved_in(*arguments)

    monkeypatch.setattr("time.time", lambda: now[0])
    monkeypatch.setattr(encoding, "_curved_in", in_a_second)
    return now


@pytest.mark.parametrize("gaps", [0, 0.05])
def test_choosing_the_forms_of_a_wide_table_is_cut_short(now, gaps):
    study = Study(wide_table(gaps), timeout=10)
    result = study.discover()
    assert (now[0], result.stopped, set(statuses(result).values())) == (10, "timeout", {"undecided"})
    assert result.grounds.inputs[0].treatment.kind == "stopped"
    with pytest.raises(OutOfTime):
        study.ask("x0 -> x1")
    assert now[0] == 20


def test_data_modelled_as_the_time_runs_out_are_described(now, monkeypatch):
    prepare = BayesianReasoner.prepare

    def slowly(reasoner):
        prepare(reasoner)
        now[0] += 1000

    monkeypatch.setattr(BayesianReasoner, "prepare", slowly)
    result = Study(collider_frame(), timeout=100).discover()
    assert result.stopped == "timeout" and result.grounds.inputs[0].treatment.kind == "model"


def test_data_modelled_just_before_an_interrupt_are_described(monkeypatch):
    prepare = BayesianReasoner.prepare

    def interrupted(reasoner):
        prepare(reasoner)
        raise KeyboardInterrupt

    monkeypatch.setattr(BayesianReasoner, "prepare", interrupted)
    with pytest.raises(Interrupted) as caught:
        Study(collider_frame()).discover()
    assert caught.value.partial.grounds.inputs[0].treatment.kind == "model"


def test_the_notes_of_a_study_are_whole_whatever_its_timeout():
    tables = collider_frame(), collider_frame().head(3)
    notes = Study(*tables, timeout=0).notes
    assert notes == Study(*tables).notes and "gives no evidence" in " ".join(notes)


@pytest.mark.parametrize("command", [["discover"], ["ask", "x0 -> x1"], ["effect", "x0", "x1"]])
def test_a_command_models_the_data_within_its_timeout(now, cli, write, command):
    write("data.csv", wide_table().assign(constant=1).to_csv(index=False))
    run = cli(*command, "data.csv", "--timeout", 10)
    assert (run.code, now[0]) == (4, 10)
    assert "constant" in run.err


@pytest.mark.parametrize("timeout", [[], ["--timeout", 1000]])
@pytest.mark.parametrize(
    ("command", "is_answered"),
    [
        (["ask", "z -> w"], True),
        (["effect", "x", "w", "-k", f"{AS_PC} \n exogenous(x)"], True),
        (["ask", "z -> w", "-k", "x -> y \n not x -> y"], False),
    ],
)
def test_a_command_prints_the_notes_on_the_model_however_it_ends(cli, write, command, is_answered, timeout):
    write("data.csv", collider_frame().to_csv(index=False))
    write("few.csv", collider_frame().head(3).to_csv(index=False))
    run = cli(*command, "data.csv", "few.csv", *timeout)
    assert (run.code == 0, run.err.count("gives no evidence")) == (is_answered, 1)


def test_an_effect_that_knowledge_settles_needs_no_time_for_a_model(now, cli, write):
    write("data.csv", wide_table().to_csv(index=False))
    knowledge = "assume acyclic \n assume sufficient \n exogenous(x0)"
    assert cli("effect", "x0", "x1", "data.csv", "-k", knowledge, "--timeout", 10).code == 0


def test_an_interrupt_while_notes_are_made_keeps_a_finished_effect(cli, write, monkeypatch):
    def interrupted(reasoner):
        raise KeyboardInterrupt

    monkeypatch.setattr(BayesianReasoner, "prepare", interrupted)
    write("data.csv", collider_frame().to_csv(index=False))
    run = cli("effect", "x", "w", "data.csv", "-k", f"{AS_PC} \n exogenous(x)", "--timeout", 1000)
    assert run.code == 0 and "in w per unit of x" in run.out


def test_the_command_prints_a_stopped_answer_and_says_so(timed, cli, write):
    write("data.csv", collider_frame().to_csv(index=False))
    timeout = 0.7 * timed("ask", 1e6)[1]
    run = cli("ask", "z -> w", "data.csv", "-k", AS_PC, "--json", "--timeout", timeout)
    assert (run.code, run.json["complete"], run.json["answer"]) == (4, False, "always")
