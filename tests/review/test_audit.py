"""A verdict on each statement, and the disputes that come unasked."""

from random import Random

import numpy as np
import pandas as pd
import pytest
from brute import universe
from support import collider_frame, formula_of, random_formula, random_graph

from satcausal import Contradiction, Study

NAMES = list("abcd")


def verdicts(study):
    return [each.verdict for each in study.audit().statements]


@pytest.mark.parametrize("seed", range(12))
def test_exact_verdicts_and_claims_agree_with_brute_force(seed, backend):
    random, world = Random(seed), universe()
    truth = random_graph(random, NAMES, confounding=0.15)
    evidence = world.fitting(world.relations(truth, [(NAMES, frozenset())]))
    drawn = [random_formula(random, NAMES, depth=1) for _ in range(6)]
    formulas = [each if world.contains(world.satisfying(each), truth) else ~each for each in drawn]
    study = Study(*formulas, oracle=truth, backend=backend)
    audited, result = study.audit().statements, study.discover()
    needed = [at for at, each in enumerate(audited) if each.verdict != "redundant"]
    assert world.fitting(formulas[at] for at in needed) == world.fitting(formulas)
    for at in needed:
        rest = world.fitting(formulas[other] for other in needed if other != at)
        assert world.status(rest, formulas[at]) == "unknown"
        expected = {"present": "supported", "unknown": "untestable"}[world.status(evidence, formulas[at])]
        assert audited[at].verdict == expected
        claims = (*result.features, *result.links)
        lost = {
            str(each) for each in claims if world.status(evidence & rest, formula_of(each)) != each.status
        }
        assert {str(each) for each in audited[at].claims if each.kind != "adjacency"} == lost


def test_a_line_that_exact_evidence_refutes_is_disputed_and_the_rest_are_audited():
    lines = "assume sufficient", "assume acyclic", "not a -> c", "not b -- a"
    audit = Study(*lines, oracle="a -> c \n b -> c").audit()
    assert [each.verdict for each in audit.statements] == [
        "untestable",
        "supported",
        "disputed",
        "supported",
    ]
    assert "a -> c" in map(str, audit.statements[0].claims)
    assert "without them" in audit.notes[0]
    with pytest.raises(Contradiction):
        Study("a -> c", "not a ~> c", oracle="a -> c \n b -> c").audit()


@pytest.fixture(scope="module")
def study():
    return Study(collider_frame().assign(v=np.random.default_rng(6).normal(size=1000)), effort=0.25)


def test_each_verdict_on_data(study):
    lines = {
        "assume acyclic": "supported",
        "not x -- y": "supported",
        "not w ~> z": "supported",
        "not w -> z": "redundant",
        "v -> w": "unsupported",
        "not y <-> z": "untestable",
        "cannot_set(x)": "untestable",
    }
    audit = study.with_knowledge("\n".join([*lines, 'label(x, "Dose")'])).audit()
    assert {each.statement: each.verdict for each in audit.statements} == lines
    assert "y -> z" in map(str, audit.statements[5].claims)
    assert list(audit.to_pandas().line) == [1, 2, 3, 4, 5, 6, 7]


def test_of_two_equal_lines_the_first_has_the_claims(study):
    first, second = study.with_knowledge("exogenous(x)\nexogenous(x)").audit().statements
    assert (bool(first.claims), second.verdict, second.claims) == (True, "redundant", ())


@pytest.mark.parametrize(
    ("statement", "verdict", "evidence"),
    [
        ("not (x -> y and x -> w)", "supported", "The evidence alone says so"),
        ("not (not x -> v and not v -> x)", "unsupported", "The data show nothing of not (not x -> v"),
        ("z ~> w", "supported", "p < 1e-15"),
    ],
)
def test_the_evidence_is_worded_for_the_statement_as_written(study, statement, verdict, evidence):
    (audited,) = study.with_knowledge(statement).audit().statements
    assert audited.verdict == verdict and evidence in audited.evidence


def test_a_statement_that_needs_no_relation_is_never_unsupported():
    few = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["x", "y"])
    (audited,) = Study(few, "x -> y implies x <-> y", effort=0.25).audit().statements
    assert audited.verdict == "untestable"


def test_a_cause_that_either_of_two_lines_carries_is_listed_apart():
    audit = Study("exogenous(a)\nb ~> c and not c ~> b", oracle="a -> b \n b -> c").audit()
    assert "b ~> c" in map(str, audit.joint_claims)
    assert not set(audit.joint_claims) & {claim for each in audit.statements for claim in each.claims}
    assert "rest on no one line: b causes c" in str(audit)


def mimicked(rows=1500):
    """Confounders and a collider at m can stand in for the arrow from x to y."""
    c, x, m, y = np.random.default_rng(0).normal(size=(4, rows))
    x += 0.6 * c
    m += 0.6 * x + 0.5 * c
    return pd.DataFrame({"c": c, "x": x, "m": m, "y": y + 0.6 * m + 0.2 * x + 0.4 * c})


@pytest.mark.parametrize(
    "denial",
    [
        "not x -- y",
        "not x adjacent to y",
        "x independent of y given {c, m}",
        "assume sufficient\ntiers {c} < {x} < {m} < {y}\nnot x -> y",
    ],
)
def test_a_denied_relation_is_disputed_though_the_graph_can_route_around_it(denial):
    study = Study(mimicked(), f"assume acyclic\n{denial}", effort=0.25)
    dispute = study.discover().disputed[-1]
    assert denial.endswith(dispute.statement.text) and "x and y are related given {c, m}" in dispute.evidence
    assert verdicts(study)[-1] == "disputed"


@pytest.mark.parametrize("exclusion", ["exogenous(z)\nnot z -> y", "not z -- y\nx <-> y"])
def test_an_instrument_is_not_disputed(exclusion):
    z, hidden, x, y = np.random.default_rng(0).normal(size=(4, 2000))
    x += z + hidden
    frame = pd.DataFrame({"z": z, "x": x, "y": y + 0.5 * x + hidden})
    assert Study(frame, f"tiers {{z}} < {{x}} < {{y}}\n{exclusion}", effort=0.25).discover().disputed == ()


def test_an_effect_that_knowledge_settles_still_has_the_dispute(write, cli):
    table = write("t.csv", mimicked().to_csv(index=False))
    knowledge = "-k", "tiers {c} < {m} < {x} < {y}", "-k", "not x -- y"
    effect = cli("effect", "x", "y", table, *knowledge, "--json").json
    assert effect["basis"] == "knowledge"
    assert [each["statement"]["text"] for each in effect["disputed"]] == ["not x -- y"]
    run = cli("audit", table, *knowledge, "--json", "--effort", "0.25")
    assert {"statement", "file", "line", "verdict", "claims"} <= run.json["statements"][1].keys()


def test_the_denial_of_a_known_effect_is_disputed(shared, cli):
    run = cli(
        "discover",
        shared / "faults/knowledge/nh.kb",
        "-k",
        "not qsmk -- wt82_71",
        "--json",
        "--effort",
        "0.25",
    )
    assert [each["statement"]["text"] for each in run.json["disputed"]] == ["not qsmk -- wt82_71"]
