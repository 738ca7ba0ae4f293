"""Knowledge, questions, reasons and contradictions, against brute force."""

from random import Random

import pytest
from brute import universe
from support import formula_of, random_formula, random_study, statuses

from satcausal import Contradiction, Edge, Graph, Study, discover, simulate

ANSWERS = {"present": "always", "absent": "never", "unknown": "sometimes"}


def assert_minimal(world, reasons, *supposed):
    formulas = [reason.formula for reason in reasons]
    assert not world.fitting([*formulas, *supposed])
    for dropped in range(len(formulas)):
        assert world.fitting([*formulas[:dropped], *formulas[dropped + 1 :], *supposed])


@pytest.mark.parametrize(("strategy", "criterion"), [("lazy", "d"), ("lazy", "sigma"), ("paper", "d")])
def test_random_knowledge_equals_brute_force(backend, strategy, criterion):
    world, outcomes = universe(4, criterion == "sigma"), []
    for seed in range(40):
        random = Random(seed)
        study, knowledge = (
            random_study(random, world.names),
            [random_formula(random, world.names) for _ in range(2)],
        )
        fitting = world.fitting([*world.relations(study.graph, study.experiments), *knowledge])
        given = "\n".join(map(str, knowledge)) + "\n" if seed % 2 else knowledge
        instance = Study(
            study.design, given, oracle=study.graph, backend=backend, strategy=strategy, criterion=criterion
        )
        outcomes.append(bool(fitting))
        if not fitting:
            with pytest.raises(Contradiction) as caught:
                instance.discover()
            assert_minimal(world, caught.value.reasons)
            continue
        for feature in instance.discover().features:
            assert feature.status == world.status(fitting, formula_of(feature)), (seed, feature)
    assert 5 < sum(outcomes) < 35


@pytest.mark.parametrize("criterion", ["d", "sigma"])
def test_answers_examples_and_reasons(backend, criterion):
    world, answers = universe(4, criterion == "sigma"), set()
    for seed in range(12):
        random = Random(seed)
        study = random_study(random, world.names)
        relations = list(world.relations(study.graph, study.experiments))
        fitting = world.fitting(relations)
        instance = Study(study.design, oracle=study.graph, backend=backend, criterion=criterion)
        for question in (random_formula(random, world.names, 1) for _ in range(10)):
            answer, having = instance.why(question), world.satisfying(question)
            assert answer.answer == ANSWERS[world.status(fitting, question)]
            assert answer.witness is None or world.contains(fitting & having, answer.witness)
            assert answer.counterexample is None or world.contains(fitting & ~having, answer.counterexample)
            answers.add(answer.answer)
            if answer.answer == "sometimes":
                assert answer.witness
                assert answer.counterexample
            else:
                assert {reason.formula for reason in answer.reasons} <= set(relations)
                assert_minimal(world, answer.reasons, ~question if answer.answer == "always" else question)
    assert len(answers) == 3


def test_graphs_lists_each_fitting_graph_once(backend):
    world = universe(3)
    for seed in range(8):
        study = random_study(Random(seed), world.names)
        fitting = world.fitting(world.relations(study.graph, study.experiments))
        instance = Study(study.design, oracle=study.graph, backend=backend)
        assert instance.graphs(1).exhausted == (fitting.bit_count() == 1)
        listed = instance.graphs(1000)
        assert listed.exhausted
        assert sum(1 << world.number(graph) for graph in listed) == fitting


def test_added_knowledge_gives_what_a_fresh_study_gives(backend):
    truth = simulate(6, seed=4, experiments=2, acyclic=True)
    study, knowledge = Study(truth.design, oracle=truth.graph, backend=backend), []
    before = statuses(study.discover())
    for addition in ("assume acyclic", Edge(*truth.graph.directed[0]), "max_parents({*}, 3)"):
        study.add(addition)
        knowledge.append(addition)
        assert statuses(study.discover()) == statuses(discover(truth.design, knowledge, oracle=truth.graph))
    assert statuses(study.discover()) != before


def test_contradicting_knowledge_leaves_the_study_as_it_was(backend):
    study = Study(oracle="a -> b\nb -> c", backend=backend)
    before = study.discover()
    with pytest.raises(Contradiction, match=r"a -> c\n.*a independent of c given \{b\}"):
        study.add("a -> c")
    assert study.discover() == before


def test_a_contradiction_names_the_users_own_lines(write, cli):
    write("prior.kb", "variables {a, b, c}\nassume acyclic\na <-> c\na -> b   # known\nb ~> a\n")
    run = cli("discover", "prior.kb", "--json")
    assert run.code == 3
    assert run.err.splitlines()[1:] == [
        "  prior.kb:2: assume acyclic",
        "  prior.kb:4: a -> b",
        "  prior.kb:5: b ~> a",
    ]
    assert [reason["line"] for reason in run.json["contradiction"]] == [2, 4, 5]


def test_reasons_for_every_feature():
    result = Study(oracle="a -> b\nb -> c").discover(reasons=True)
    assert result.feature("edge", "a", "c").reasons == ("<oracle>: a independent of c given {b}",)
    assert all(bool(each.reasons) == (each.status != "unknown") for each in result.features)


def test_suggest_finds_the_one_informative_experiment(backend):
    study = Study(
        "assume acyclic\nassume sufficient", oracle="variables {a, b, c, d}\na -> b\nb -> c", backend=backend
    )
    ranked = study.suggest()
    assert (ranked[0].do, ranked[0].worst) == (("b",), ranked[0].open)
    assert (ranked[-1].do, ranked[-1].best) == (("d",), 0)
    for_goal = study.suggest(["d", "a,d", "experiment {a, b}"], goal="a -> b")
    assert [(each.do, each.expected) for each in for_goal] == [(("a", "d"), 1), (("d",), 0), ((), 0)]


def chain_oracle(x, y, given, do):
    return {x, y} == {"a", "c"} and "b" in given


def test_an_oracle_function_outlasts_a_belief():
    study = Study("variables {a, b, c}", oracle=chain_oracle, strategy="paper")
    study.add("a -> c weight 1")
    assert study.ask("a -> c").answer == "never"


def test_examples_fit_an_oracle_function():
    answer = Study("variables {a, b, c}", oracle=chain_oracle, strategy="paper").ask("a -> b")
    for example in (answer.witness, answer.counterexample):
        assert statuses(discover(oracle=example)) == statuses(discover(oracle="a -> b -> c"))


def test_a_ban_on_a_path_can_come_late(backend):
    study = Study("variables {a, b, c}", backend=backend)
    study.add("not a ~> b")
    assert statuses(study.discover()) == statuses(discover("variables {a, b, c}\nnot a ~> b"))


def test_an_answer_is_not_a_truth_value():
    with pytest.raises(TypeError, match="three values"):
        bool(Study("variables {a, b}").ask("a -> b"))


def test_a_printed_graph_can_be_read_back():
    graph = Graph(["soil N", "pH"], [("soil N", "pH")], [("soil N", "pH")])
    assert Study('variables {"soil N", pH}', f"all of ({graph})").graphs()[0] == graph
