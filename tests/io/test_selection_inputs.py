"""The ways to say that rows were selected."""

import pytest
from support import collider_frame, problem_of

from satcausal import Data, InputError, Study

FRAME = collider_frame(3000)
WARD = FRAME[FRAME.z > 0.5]


def design(problem):
    names = problem.semantics.empty.names
    return [
        tuple("".join(names(nodes)) for nodes in (each.measured, each.do, each.given))
        for each in problem.design
    ]


def test_a_selection_variable_need_not_be_measured(write):
    write("ward.csv", WARD[["x", "y"]].to_csv(index=False))
    for given in ('data "ward.csv" selected {admitted}', Data("ward.csv", selected="admitted")):
        problem = problem_of(given, "x -> admitted")
        assert (problem.variables, problem.selection) == (("admitted", "x", "y"), ("admitted",))
        assert (problem.datasets[0].given, problem.notes) == (("admitted",), ())


def test_a_selected_sample_and_a_whole_one_find_the_causes_of_selection():
    inputs = Data(WARD[["x", "y"]], selected="s"), FRAME[["x", "y"]]
    result = Study(*inputs, conflicts="fail").discover()
    assert result.link("x", "y") == "absent"
    assert "selected by {s}" in result.inputs[0]
    assert Study(*inputs, "assume sufficient", conflicts="fail").ask("x -> s and y -> s").answer == "always"


def test_a_measured_selection_variable_is_given_in_every_test():
    study = Study(Data(WARD[["x", "z", "w"]], selected="z"), conflicts="fail")
    assert study.ask("x independent of w given z").answer == "always"
    assert study.discover().tests == 1


def test_columns_keeps_what_selected_the_rows():
    assert problem_of(Data(WARD, selected="z"), columns=["x", "w"]).datasets[0].columns == ("w", "x", "z")
    problem = problem_of("experiment {a, b} selected s", oracle="a -> s <- b <- c", columns=["a", "b"])
    assert design(problem) == [("ab", "", "s")]


def test_a_covariance_matrix_may_be_selected(write):
    path = write("c.txt", "100\na b\n1\n0.5 1")
    assert problem_of(Data(path, selected="s")).datasets[0].given == ("s",)


def test_experiments_take_their_clauses_in_any_order():
    lines = "experiment {*} selected {s}\nexperiment {b} selected s do a\nexperiment {a, b}"
    assert design(problem_of(lines, oracle="a -> s <- b")) == [
        ("ab", "", "s"),
        ("ab", "a", "s"),
        ("ab", "", ""),
    ]


@pytest.mark.parametrize(
    "graph",
    [
        "dag { a -> s <- b  s [selected] }",
        "dag { a -> s <- b  s [selected, latent] }",
        "Graph Nodes:\na;b;[s]\n\nGraph Edges:\n1. a --> s\n2. b --> s",
    ],
)
def test_selection_that_a_graph_marks_holds_in_every_experiment(graph):
    assert design(problem_of(oracle=graph)) == [("ab", "", "s")]
    assert design(problem_of("experiment {a, b} do a", oracle=graph)) == [("ab", "a", "s")]


def test_a_variable_may_be_called_selected():
    assert design(problem_of("experiment {a, b} selected selected", oracle="a -> selected <- b")) == [
        ("ab", "", "selected")
    ]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("experiment {a, b} selected t", 'unknown variable "t"'),
        ("experiment {a} selected s selected b", '"selected" is given twice'),
    ],
)
def test_refusals(line, expected):
    with pytest.raises(InputError, match=expected):
        problem_of(line, oracle="a -> s <- b")
