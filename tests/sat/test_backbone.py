"""Discovery with error-free tests, against brute force and across backends and strategies."""

from random import Random

import pytest
from brute import universe
from support import formula_of, random_study, statuses

from satcausal import Contradiction, Dependent, Graph, InputError, Study, discover, simulate
from satcausal.knowledge.semantics import Semantics


def assert_matches(result, world, fitting):
    for feature in (*result.features, *result.links):
        assert feature.status == world.status(fitting, formula_of(feature)), feature


@pytest.mark.parametrize(("strategy", "criterion"), [("lazy", "d"), ("lazy", "sigma"), ("paper", "d")])
@pytest.mark.parametrize("size", [2, 3, 4])
def test_equals_brute_force(backend, strategy, criterion, size):
    world = universe(size, criterion == "sigma")
    for seed in range(25 if size == 4 else 8):
        study = random_study(Random(seed), world.names, density=0.35)
        result = discover(
            study.design, oracle=study.graph, backend=backend, strategy=strategy, criterion=criterion
        )
        assert_matches(result, world, world.fitting(world.relations(study.graph, study.experiments)))


@pytest.mark.parametrize("strategy", ["lazy", "paper"])
def test_any_subset_of_relations_equals_brute_force(backend, strategy, write):
    """Some rows are flipped, so the paper's prunings meet inconsistent input too."""
    world, outcomes = universe(), set()
    for seed in range(30):
        random = Random(seed)
        study = random_study(random, world.names)
        rows, formulas = ["x,y,given,do,independent"], []
        for relation in world.relations(study.graph, study.experiments):
            if random.random() < 0.6:
                (atom,), independent = (
                    relation.atoms(),
                    isinstance(relation, Dependent) == (random.random() < 0.06),
                )
                rows.append(f"{atom.y},{atom.x},{';'.join(atom.given)},{';'.join(atom.do)},{independent}")
                formulas.append(~atom if independent else atom)
        inputs, fitting = ("variables {a, b, c, d}", write("r.csv", "\n".join(rows))), world.fitting(formulas)
        outcomes.add(bool(fitting))
        if fitting:
            assert_matches(discover(*inputs, backend=backend, strategy=strategy), world, fitting)
        else:
            with pytest.raises(Contradiction):
                discover(*inputs, backend=backend, strategy=strategy)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("size", "seed"), [(5, 0), (5, 1), (5, 2), (6, 0), (6, 1)])
def test_backends_and_strategies_agree(size, seed):
    study = simulate(size, seed=seed)
    first, *others = (
        statuses(discover(study.design, oracle=study.graph, backend=backend, strategy=strategy))
        for backend in ("pysat", "clingo")
        for strategy in ("lazy", "paper")
    )
    assert all(other == first for other in others)


@pytest.mark.parametrize("criterion", ["d", "sigma"])
@pytest.mark.parametrize("size", [7, 8, 9, 10])
def test_backends_agree_and_never_contradict_the_truth(size, criterion):
    for seed in range(3):
        study = simulate(size, seed=seed, experiments=(10, 3, 0)[seed])
        pysat, clingo = (
            discover(study.design, oracle=study.graph, backend=name, criterion=criterion)
            for name in ("pysat", "clingo")
        )
        assert statuses(pysat) == statuses(clingo)
        truth = Semantics(study.graph.variables)
        for feature in (*pysat.features, *pysat.links):
            assert feature.status in (
                "unknown",
                "present" if truth.holds(formula_of(feature), study.graph) else "absent",
            )


@pytest.mark.parametrize("strategy", ["lazy", "paper"])
class TestThePapersExamples:
    def test_figure_1a_follows_from_three_independences(self, strategy, backend):
        result = discover(
            "assume acyclic\nassume sufficient",
            oracle="x -> z\ny -> z\nz -> w",
            strategy=strategy,
            backend=backend,
        )
        edges = {(each.source, each.target): each.status for each in result.features if each.kind == "edge"}
        assert {pair for pair, status in edges.items() if status != "absent"} == {
            ("x", "z"),
            ("y", "z"),
            ("z", "w"),
        }
        assert "unknown" not in edges.values()

    def test_a_walk_may_use_an_edge_twice(self, strategy, backend):
        study = Study(oracle="x -> z\ny -> z\nz -> w", strategy=strategy, backend=backend)
        assert study.ask("x dependent on y given w").answer == "always"

    def test_section_5_2_a_query_says_more_than_the_edges(self, strategy, backend):
        study = Study(oracle="x -> y\ny -> z", strategy=strategy, backend=backend)
        assert (study.discover().edge("x", "y"), study.discover().edge("z", "y")) == ("unknown", "unknown")
        assert study.ask("x -> y and z -> y").answer == "never"

    def test_equation_9_is_acyclicity(self, strategy, backend):
        pairs = [("a", "b"), ("a", "c"), ("b", "c")]
        equation = " and ".join(
            f"({x} independent of {y} do {x} or {x} independent of {y} do {y})" for x, y in pairs
        )
        assert (
            Study("variables {a, b, c}", strategy=strategy, backend=backend)
            .ask(f"({equation}) iff acyclic()")
            .answer
            == "always"
        )


def test_variables_never_measured_together_can_be_settled():
    design = "experiment {a, b} do {a}\nexperiment {b, c} do {b}"
    result = discover(design, oracle="a -> b\nb -> c")
    assert (result.ancestor("a", "b"), result.ancestor("b", "c"), result.ancestor("a", "c")) == (
        "present",
    ) * 3


@pytest.mark.parametrize("strategy", ["lazy", "paper"])
def test_an_oracle_function_is_asked_each_test_at_most_once(strategy):
    study, asked = simulate(5, seed=3), []
    truth = Semantics(study.graph.variables)

    def oracle(x, y, given, do):
        asked.append((x, y, given, do))
        return not truth.holds(Dependent(x, y, given, do), study.graph)

    result = discover("variables {x1, x2, x3, x4, x5}", study.design, oracle=oracle, strategy=strategy)
    reference = discover(study.design, oracle=study.graph)
    assert statuses(result) == statuses(reference)
    assert result.tests == len(asked) == len(set(asked))
    assert strategy == "lazy" or len(asked) < reference.tests / 1.5


def test_max_given_bounds_the_conditioning_sets():
    chain = Graph("abc", [("a", "b"), ("b", "c")])
    assert [discover(oracle=chain, max_given=size).link("a", "c") for size in (0, 1)] == ["unknown", "absent"]


def test_a_problem_too_large_to_enumerate_is_refused_with_the_flag_that_helps():
    with pytest.raises(InputError, match="--max-given 1"):
        discover(oracle=simulate(60).graph, strategy="paper")
    names = [f"x{number}" for number in range(150)]
    with pytest.raises(InputError, match="--max-given 1"):
        discover("\n".join(f"experiment {{*}} do {name}" for name in names), oracle=Graph(names))


def test_a_partial_result_never_differs_from_the_whole_one(monkeypatch):
    """A clock that advances a second at each look stops the run at many different points."""
    study = simulate(7, seed=1)
    whole, undecided = statuses(discover(study.design, oracle=study.graph)), []
    ticks = iter(range(10**9))
    monkeypatch.setattr("time.time", lambda: next(ticks))
    for timeout in (0, 10, 25, 40, 55):
        partial = discover(study.design, oracle=study.graph, timeout=timeout)
        assert partial.stopped == "timeout"
        assert all(status in ("undecided", whole[key]) for key, status in statuses(partial).items())
        undecided.append(list(statuses(partial).values()).count("undecided"))
    assert undecided == sorted(undecided, reverse=True)
    assert undecided[0] > undecided[-1] > 0


@pytest.mark.parametrize(
    "inputs",
    [
        lambda names: {"knowledge": f"variables {{{', '.join(names)}}}\nx0 -> x499"},
        lambda names: {"oracle": Graph(names, [("x0", "x499")])},
    ],
    ids=["knowledge", "oracle"],
)
def test_500_variables_are_the_limit(inputs):
    names = [f"x{number}" for number in range(501)]
    assert Study(**inputs(names[:500])).ask("x0 independent of x499").answer == "never"
    with pytest.raises(InputError, match="501 variables, and at most 500"):
        Study(**inputs(names))
