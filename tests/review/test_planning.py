"""Questions for an expert, the closing advice, and experiments for a goal."""

from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest

from satcausal import InputError, Result, Study, discover
from tests.support import random_graph

CHAIN = "a -> b \n b -> c \n c -> d"


def statements(questions):
    return {answer.statement for question in questions for answer in question.answers}


def is_true(statement, graph):
    study = Study(oracle=graph)._problem
    return study.semantics.holds(study.vocabulary.question(statement).formula, graph)


def open_features(result):
    return {str(each) for each in result.features if each.status == "unknown"}


def confounded(rows=400):
    """x acts on y, and age on both. The instrument z is too weak to be of use."""
    age, z, x, y = np.random.default_rng(0).normal(size=(4, rows))
    x = x + age + 0.14 * z
    return pd.DataFrame({"age": age, "z": z, "x": x, "y": x + age + y})


@pytest.mark.parametrize("seed", range(8))
def test_one_answer_is_true_and_settles_what_it_promises(seed):
    random, is_acyclic = Random(seed), seed % 4 > 0
    graph = random_graph(random, list("abcdef"), 0.3, acyclic=is_acyclic, confounding=0.1 * (seed % 2))
    known = ["assume acyclic"] * is_acyclic
    study = Study(known, oracle=graph)
    before = open_features(study.discover())
    questions = study.questions()
    assert questions
    for question in questions:
        (answer,) = (each for each in question.answers if is_true(each.statement, graph))
        later = Study(known, answer.statement, oracle=graph)
        # The rules take an adjacency at an unconfounded variable for an edge, though it may be an inducing path.
        assert len(before - open_features(later.discover())) >= answer.settles - 1
        assert question.text not in {each.text for each in later.questions(50)}


def test_the_question_that_orients_a_whole_chain_comes_first(backend):
    study = Study("assume acyclic \n assume sufficient", oracle=CHAIN, backend=backend)
    best = max(
        (each for question in study.questions() for each in question.answers), key=lambda each: each.settles
    )
    assert best.settles == len(open_features(study.discover()))
    study.add(best.statement)
    assert study.questions() == []
    assert study.discover().questions == ()


def test_a_list_is_varied_and_ranked():
    questions = Study(oracle=CHAIN).questions()
    assert len(questions) == 5
    assert len({each.topic for each in questions}) > 1
    assert [each.value for each in questions] == sorted((each.value for each in questions), reverse=True)


@pytest.mark.parametrize(
    ("known", "needless"),
    [
        ("tiers {a} < {b} < {c} < {d}", "b ~> c and not c ~> b"),
        ("assume acyclic", "assume acyclic"),
        ("a <-> b or b <-> c", "assume sufficient"),
        ("not c <-> d weight 2", "not c <-> d"),
        ("a <-> b or a <-> c", "no {*} <-> a"),
    ],
)
def test_what_the_knowledge_says_is_not_asked(known, needless):
    names = "variables {a, b, c, d} \n c -> d"
    assert needless in statements(Study(names, "a -- b").questions(50))
    assert needless not in statements(Study(names, "a -- b", known).questions(50))


def test_a_goal_picks_the_questions():
    study = Study("assume acyclic", oracle="a -> b \n c -> d")
    assert {name for each in study.questions(goal="c -> d") for name in each.about} == {"c", "d"}
    assert study.questions(goal="a -> d") == []


def test_answers_lead_to_an_effect():
    graph = "z -> x \n z -> y \n x -> y \n u -> v"
    study = Study("assume acyclic \n tiers {z} < {x} < {y}", oracle=graph)
    for _ in range(3):
        for question in study.questions(1, goal="effect(x, y)"):
            assert {"u", "v"}.isdisjoint(question.about)
            study.add(question.answers[0].statement)
    assert study.effect("x", "y").adjustments[0].variables == ("z",)
    assert study.questions(goal="effect(x, y)") == []


@pytest.mark.parametrize(
    "arguments",
    [
        {"limit": 0},
        {"goal": "effect(a, q)"},
        {"goal": "effect(a, a)"},
        {"goal": "effect(a, b) or a -> c"},
        {"goal": 3},
    ],
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError):
        Study(oracle=CHAIN).questions(**arguments)


def test_odd_names_are_quoted():
    study = Study(oracle='"p44/42" -> "a b"')
    for statement in statements(study.questions(50)):
        assert study.ask(statement).answer == "sometimes"


def test_series_are_asked_about_too():
    x, y = np.random.default_rng(0).normal(size=(2, 300))
    study = Study(pd.DataFrame({"x": x, "y": x + y}), lags=1, effort=0.1)
    assert {each.topic for each in study.discover().questions} <= {"confounding", "cause", "origin"}
    assert "not x <-> y" in statements(study.questions()) & statements(study.questions(goal="effect(x, y)"))
    study.add("x <-> y")
    assert "not x <-> y" not in statements(study.questions())


def test_weighed_tests_are_asked_about_too():
    questions = Study(confounded(), "assume acyclic", conflicts="weigh").questions()
    assert "order" in {each.topic for each in questions}


def test_closing_advice_is_new_could_be_done_and_is_saved(tmp_path):
    known = "assume acyclic \n tiers {age, z} < {x} < {y} \n no {*} -> z"
    result = discover(confounded(), known, effort=0.1)
    assert "order" not in {each.topic for each in result.questions}
    assert [each.about for each in result.questions if each.topic == "experiment"] == [("x",)]
    result.save(tmp_path / "saved.json")
    assert Result.load(tmp_path / "saved.json").questions == result.questions
    assert result.questions[0].text in " ".join(str(result).split())
    assert "suggest --questions" in str(replace(result, questions=()))


def test_an_experiment_that_was_done_is_not_advised():
    def advised(*design):
        result = discover(*design, oracle=CHAIN)
        return [each.about[0] for each in result.questions if each.topic == "experiment"]

    (first,) = advised()
    assert first not in advised("experiment {*}", f"experiment {{{first}, d}} do {first}")


def test_advice_is_the_same_for_each_backend_and_drafts_have_none():
    assert discover(oracle=CHAIN).questions == discover(oracle=CHAIN, backend="clingo").questions
    *drafts, final = Study(confounded(), effort=0.1).results()
    assert {each.questions for each in drafts} == {()}
    assert final.questions


def test_an_experiment_on_the_cause_counts_where_only_endless_rows_would_do():
    study = Study(confounded(), "assume acyclic \n tiers {age, z} < {x} < {y}")
    assert study.ask("x -> y").answer == "sometimes"
    best, *others = study.suggest(goal="x -> y")
    assert (best.do, best.expected) == (("x",), 1)
    assert max(each.expected for each in others) < 1


def test_the_command_line(cli, write):
    model = write("model.kb", CHAIN)
    listed = cli("suggest", "--oracle", model, "--questions", "--limit", "2", "--json").json["questions"]
    assert len(listed) == 2
    assert listed[0]["answers"][0]["statement"] in cli("suggest", "--oracle", model, "--questions").out
    assert cli("suggest", "--oracle", model, "--limit", "2").code == 2
    assert cli("suggest", "--oracle", model, "--goal", "effect(a, b)").code == 2


def test_a_belief_that_was_overruled_does_not_end_the_questions():
    assert Study("a -> d weight 1", oracle=CHAIN).questions()


def test_order_is_not_asked_again_where_ancestors_are_not_examined_or_within_a_tier():
    known = "tiers {a, b} < {c} < {d}"
    assert "order" not in {each.topic for each in Study(known, oracle=CHAIN, ancestors=False).questions(50)}
    (question,) = (each for each in Study(known, oracle=CHAIN).questions(50) if each.topic == "order")
    assert question.text == "Does one of a and b affect the other?"


def test_questions_use_labels_and_statements_use_names():
    questions = Study('label(a, "Dose")', oracle="a -> b").questions(goal="a -> b")
    assert any("Dose" in each.text for each in questions)
    assert not any("Dose" in each for each in statements(questions))
