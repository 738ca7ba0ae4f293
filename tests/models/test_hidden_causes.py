"""Hidden causes of many variables, and the prior that is learned from the data."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from satcausal import Data, Result, Study, discover
from satcausal.graphs.bits import bitset
from satcausal.models.completion import with_latent
from satcausal.models.latents import LatentFit
from satcausal.stats.correlations import Correlations
from satcausal.stats.design import Design

NAMES = list("abcdefgh")


def measures(seed=0, rows=2000, arrows=(), children=NAMES, names=NAMES):
    """One hidden cause acts on the children. `arrows` are in causal order."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(rows, len(names))), columns=names)
    frame[list(children)] += np.outer(random.normal(size=rows), random.uniform(0.5, 0.9, len(children)))
    for cause, effect in arrows:
        frame[effect] += 0.5 * frame[cause]
    return frame


def present(features):
    return {each.source + each.target for each in features if each.status == "present"}


def completed_exactly(arrows, guess):
    """The last node is hidden. Returns its fit to the others' exact correlations, and all the true ones."""
    mixing = np.linalg.inv(np.eye(len(arrows)) - arrows)
    true, size = mixing @ mixing.T, len(arrows) - 1
    true /= np.sqrt(np.outer(np.diag(true), np.diag(true)))
    spans = {node: range(node, node + 1) for node in range(size)}
    sample = Correlations(Design((1 << size) - 1, 0, 0), spans, 100_000, true[:size, :size])
    parents = [bitset(np.flatnonzero(row).tolist()) for row in arrows]
    return LatentFit(sample.matrix, with_latent(sample, size, {(guess, 0): 1}), parents, size + 1), true


def test_exact_covariances_give_back_those_of_a_hidden_mediator():
    arrows = np.zeros((7, 7))
    arrows[6, :2], arrows[2:5, 6], arrows[3, 2], arrows[5, 4] = (0.6, -0.4), (0.8, 0.7, 0.6), 0.5, -0.6
    fit, true = completed_exactly(arrows, 2)
    assert fit.completed.matrix == pytest.approx(true, abs=1e-3)
    assert fit.gains([(0, 6), (1, 6)]).min() > 1000 and fit.gains([(6, 5)]) < 0.01


def test_an_edge_that_a_loading_could_stand_in_for_has_no_information():
    arrows = np.zeros((5, 5))
    arrows[:3, 4] = 0.8
    fit, _ = completed_exactly(arrows, 0)
    assert fit.observed_shares(1, [0, 3]) == pytest.approx([0, 0.8], abs=0.1)


def test_measures_of_one_thing_have_one_hidden_cause_and_no_other():
    result = discover(measures(), effort=0.25)
    ((name, children, probability, _),) = (vars(each).values() for each in result.hidden_causes)
    assert (name, list(children), probability > 0.95) == ("H1", NAMES, True)
    assert present(result.features) | present(result.further_links) == set()
    assert {each.status for each in result.links} <= {"present", "unknown"}
    assert len(present(result.links)) >= 14
    # Any one of them may act on the others through it.
    assert {each.status for each in result.features} == {"unknown"}


def test_causes_beyond_it_are_found_and_every_question_agrees(tmp_path):
    frame = measures(rows=5000, arrows=["ac", "bc", "cd"])
    fresh, solved = (Study(frame, "assume acyclic", effort=0.25) for _ in "ab")
    result = solved.discover()
    assert present(result.further_links) == {"ac", "bc", "cd"}
    assert (result.edge("c", "d"), result.ancestor("d", "a")) == ("present", "absent")
    assert result.feature("edge", "c", "d").strength == pytest.approx(0.5, abs=0.1)
    assert "absent" not in {each.status for each in result.features if each.kind == "confounder"}
    for study in (fresh, solved):
        assert [study.ask(each).answer for each in ("c -> d", "e -- f and not d ~> a", "e ~> f")] == [
            "always",
            "always",
            "sometimes",
        ]
    assert any("independent of" in str(each) and "H1" in str(each) for each in solved.why("c -> d").reasons)
    assert solved.graphs(3).graphs[0] == result.fit.graph
    effect = solved.effect("e", "f")
    assert (effect.strategy, "a hidden cause, H1" in effect.notes[0]) == (None, True)
    result.save(tmp_path / "r.json")
    assert Result.load(tmp_path / "r.json") == result


def test_a_hidden_mediator_is_not_denied():
    frame = measures(children="")
    frame[NAMES[1:]] += (frame.a + np.random.default_rng(1).normal(size=len(frame))).to_numpy()[:, None]
    result = discover(frame, "assume acyclic", effort=0.25)
    assert {result.ancestor("a", name) for name in NAMES[1:]} == {"unknown"}
    assert result.confounder("a", "b") == "unknown"


def through_a_hidden_variable(causes, slope, seed):
    frame, random = measures(seed, children=""), np.random.default_rng([seed, 1])
    items = [name for name in NAMES if name not in causes]
    hidden = slope * frame[list(causes)].sum(axis=1) + random.normal(size=len(frame))
    frame[items] += np.outer(hidden, random.uniform(0.6, 0.9, len(items)))
    return frame, items


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("causes", "slope", "is_set"), [("abc", 0.3, False), ("abc", 0.6, False), ("a", 0.5, True)]
)
def test_the_causes_of_a_hidden_variable_are_neither_denied_nor_linked(causes, slope, is_set, seed):
    frame, items = through_a_hidden_variable(causes, slope, seed)
    result = discover(Data(frame, do=list(causes) * is_set), effort=0.1)
    assert "absent" not in {result.ancestor(cause, item) for cause in causes for item in items}
    assert not present((*result.links, *result.further_links)) & set(map("".join, combinations(causes, 2)))


def with_two_causes(random, loadings, do):
    """w -> x -> the hidden variable <- y, and the hidden variable acts on a to e."""
    frame = pd.DataFrame(random.normal(size=(1500, 8)), columns=list("abcdewxy"))
    frame["x"] += 0.6 * frame.w * (do != "x")
    frame[list("abcde")] += np.outer(0.5 * (frame.x + frame.y) + random.normal(size=1500), loadings)
    return Data(frame, do=list(do))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("do", "xw")
def test_experiments_on_the_causes_of_a_hidden_variable_do_not_misplace_them(do, seed):
    random = np.random.default_rng(seed)
    loadings = random.uniform(0.5, 0.9, 5)
    result = discover(*(with_two_causes(random, loadings, each) for each in ("", do)), effort=0.25)
    for item in "abcde":
        assert "absent" not in (result.edge("x", item), result.edge("y", item))
        assert "present" not in (result.confounder("x", item), result.link("w", item))


def test_a_child_of_one_hidden_cause_may_act_through_another():
    names = list("abcdefghij")
    frame = measures(0, children="abcde", names=names)
    frame[names[5:]] += (
        0.7 * (0.8 * frame.a + np.random.default_rng(1).normal(size=len(frame))).to_numpy()[:, None]
    )
    result = discover(frame, effort=0.1)
    assert "absent" not in {result.ancestor("a", name) for name in names[5:]}


def test_two_hidden_causes_each_get_their_own_children():
    names = list("abcdefghij")
    frame = measures(0, children="abcde", names=names) + measures(1, children="fghij", names=names)
    result = discover(frame.rename(columns={"a": "H1"}), effort=0.25)
    assert sorted(each.children for each in result.hidden_causes) == [(*"bcde", "H1"), tuple("fghij")]
    assert ({each.name for each in result.hidden_causes}, result.link("b", "f")) == ({"H2", "H3"}, "absent")


@pytest.mark.parametrize("seed", range(2))
def test_graded_items_of_unequal_difficulty_keep_their_hidden_cause(seed):
    random = np.random.default_rng(seed)
    scores = random.normal(size=(3000, 1)) + random.normal(size=(3000, 8)) + np.linspace(-1.7, 1.7, 8)
    result = discover(pd.DataFrame(np.digitize(scores, [-1.7, -0.6, 0.6, 1.7]), columns=NAMES), effort=0.25)
    assert [list(each.children) for each in result.hidden_causes] == [NAMES]
    assert ("curves" in result.inputs[0], present(result.further_links)) == (False, set())


def test_what_is_set_is_no_child():
    frame = measures(children=NAMES[1:], arrows=["ab"])
    result = discover(measures(1, arrows=["ab"]), Data(frame, do="a"), effort=0.25)
    assert (len(result.hidden_causes[0].children), result.ancestor("a", "b")) == (8, "present")


def test_knowledge_binds_it():
    frame = measures()
    ruled_out = discover(frame, "assume sufficient", effort=0.1)
    assert (ruled_out.hidden_causes, ruled_out.fit.graph.confounded) == ((), [])
    assert any(
        "with a hidden cause of {a, b" in note and "assume sufficient" in note for note in ruled_out.notes
    )
    study = Study(frame, "not a <-> b\nc <-> d or c -> e", effort=0.1)
    assert not any({"a", "b"} <= set(each.children) for each in study.discover().hidden_causes)
    assert not any(("a", "b") in graph.confounded for graph in study.graphs(200))


def test_a_drawn_graph_is_checked_given_its_latent_node_or_told_that_it_lacks_one():
    study, latent = (
        Study(measures(arrows=["ab", "cd"])),
        "u [latent] " + " ".join(f"u -> {name}" for name in NAMES),
    )
    assert study.check_graph(f"dag {{ {latent} a -> b c -> d }}").fits
    lacking = study.check_graph(f"dag {{ {latent} a -> b }}")
    assert lacking.failures[0].statement == "c independent of d given {u}"
    (note,) = study.check_graph("dag { a -> b c -> d e f g h }").notes
    assert "One hidden cause of {a, b, c, d, e, f, g, h} would explain" in note


def test_a_true_latent_node_is_seldom_rejected():
    graph = "dag { u [latent] a -> b " + " ".join(f"u -> {name}" for name in NAMES[:6]) + " f -> g h }"
    frames = (measures(seed, 500, ["ab", "fg"], NAMES[:6]) for seed in range(30))
    assert sum(not Study(frame).check_graph(graph).fits for frame in frames) <= 3


def test_a_sparse_graph_gets_none():
    for seed in range(3):
        frame = measures(seed, children="", arrows=["ab", "ac", "ad", "ae", "ef", "gf", "fh"])
        assert discover(frame, effort=0.1).hidden_causes == ()


def test_where_many_effects_are_small_less_is_denied():
    def with_effects(sizes):
        effects = np.zeros((8, 8))
        effects[np.tril_indices(8, -1)] = np.random.default_rng(0).permutation(
            np.r_[sizes, np.zeros(28 - len(sizes))]
        )
        effects[7] = 0  # The last variable is linked to none.
        noise = np.random.default_rng(1).normal(size=(8, 1000))
        result = discover(
            pd.DataFrame(np.linalg.solve(np.eye(8) - effects, noise).T, columns=NAMES), "assume acyclic"
        )
        return np.median([result.feature("link", name, "h").probability for name in NAMES[:7]])

    assert with_effects(np.geomspace(0.04, 0.3, 24)) > 2 * with_effects(np.full(6, 0.6))


def test_the_shared_tables(shared):
    assert not any("dispute" in note for note in discover(shared / "data/textbook/nhefs.kb").notes)
    result = discover(shared / "faults/one-factor.csv")
    (cause,) = result.hidden_causes
    assert (len(cause.children + cause.parents), present(result.features)) == (12, set())
    result = discover(shared / "data/textbook/penguins.kb")
    causes = {each.source for each in result.features if each.kind == "ancestor" and each.status == "present"}
    assert ("sex" in causes, causes <= {"sex", "species"}) == (True, True)


def test_an_inducing_path_from_a_hidden_cause_gives_no_link():
    random = np.random.default_rng(0)
    common, other = random.normal(size=(2, 3000))
    columns = {name: common + random.normal(size=3000) for name in "cdefg"}
    columns["a"] = common + other + random.normal(size=3000)
    columns["b"] = columns["a"] - 1.5 * other + random.normal(size=3000)
    study = Study(pd.DataFrame(columns), "assume acyclic", effort=0.25)
    assert study.discover().hidden_causes
    assert (study.why("b -- c").answer, study.why("c -- d").answer) == ("sometimes", "always")
