"""Results in a notebook."""

import pickle
from dataclasses import replace
from html import unescape
from types import SimpleNamespace

import pandas as pd
import pytest
from support import HOSTILE, ROOT, collider_frame, fully_known, sampled_like

from satcausal import Graph, InputError, Result, Study, Suggestion, discover
from satcausal.report.notebook import Listing
from satcausal.result import Answer, Graphs

COLLIDER = "x -> z <- y\nz -> w"


@pytest.fixture(scope="module")
def study():
    return Study(collider_frame(), conflicts="weigh")


def test_a_report_is_shown_as_text_however_its_names_look():
    answer = Answer(HOSTILE[1], "always", Graph(HOSTILE, [HOSTILE[:2]]), None)
    shown = []
    answer._repr_pretty_(SimpleNamespace(text=shown.append), False)
    assert shown == [str(answer)] and shown[0].startswith("always: ")
    assert answer._repr_html_().count("<") == 2
    assert str(answer) in unescape(answer._repr_html_())
    assert answer.to_pandas().answer.tolist() == ["always"]


def test_an_effect_has_a_row_with_or_without_a_size(study):
    effect = study.effect("z", "w", graph=COLLIDER)
    [row] = effect.to_pandas().itertuples()
    assert (row.cause, row.identified, row.estimate) == ("z", True, effect.estimate)
    assert (row.low, row.high) == effect.interval
    confounded = study.effect("z", "w", graph="z -> w\nz <-> w\nx -> y")
    table = confounded.to_pandas()
    assert list(table) == [*effect.to_pandas(), "if_unconfounded"]
    assert table.if_unconfounded.tolist() == [confounded.if_unconfounded.estimate]
    assert "not identified. We give the estimate that holds if" in confounded.methods()
    assert "Cinelli C" in confounded.methods()
    assert table.identified.tolist() == [False] and table.estimate.isna().all()


def test_a_check_has_a_row_for_each_test(study):
    check = study.check_graph("x -> z -> y\nz -> w")
    assert check.to_pandas().query("rejected").statement.tolist() == [
        each.statement for each in check.failures
    ]
    assert "does not fit" in check._repr_html_()
    assert "corrected_p" in replace(check, implied=()).to_pandas()


def test_graphs_have_a_column_for_each_edge():
    graphs = Graphs((Graph("ab"), Graph("ab", [("a", "b")], [("a", "b")])), (0.0, 2.0), exhausted=True)
    expected = {"cost": [0.0, 2.0], "a -> b": [False, True], "a <-> b": [False, True]}
    assert graphs.to_pandas().to_dict("list") == expected
    assert len(Graphs((Graph("ab"),), None, exhausted=True).to_pandas()) == 1


def test_a_listing_is_still_a_list():
    items = Study(oracle="a -> b").suggest()
    listing = Listing(Suggestion, items, repr)
    assert listing == list(items) == pickle.loads(pickle.dumps(listing))
    assert listing.to_pandas().experiment.tolist() == [each.experiment for each in items]


def test_a_table_has_the_probabilities_of_a_sampled_run():
    exact = fully_known(Graph("ab", [("a", "b")]))
    assert "probability" not in exact.to_pandas()
    assert {"probability", "lower", "upper"} <= set(sampled_like(exact).to_pandas())
    assert "lower" not in sampled_like(exact).to_pandas(probabilities=False)


def test_an_unknown_cell_of_a_matrix_cannot_pass_for_an_absent_one():
    result = discover("assume acyclic", oracle=COLLIDER)
    edges = result.to_adjacency()
    assert (edges.loc["z", "w"], edges.loc["w", "z"], edges.loc["z", "z"]) == (1, 0, 0)
    assert edges.loc["x", "z"] is pd.NA
    for cast in (int, bool):
        with pytest.raises(ValueError, match="cannot convert"):
            edges.astype(cast)
    for each in (*result.features, *result.links):
        assert {result.to_adjacency(each.kind, values="status").at[ends] for ends in each.readings} == {
            each.status
        }
    assert sampled_like(result).to_adjacency(values="upper").loc["x", "z"] == 1
    for wrong in ({"kind": "arrow"}, {"values": "p"}, {"lag": 1}):
        with pytest.raises(InputError):
            result.to_adjacency(**wrong)


def test_a_matrix_of_series_has_their_own_past():
    result = Result.load(ROOT / "tests/fixtures/series-e6628b9.json")
    assert [result.to_adjacency(lag=lag).loc["rain", "flow"] for lag in (None, 1, 2)] == [1, 0, 1]
    assert result.to_adjacency(lag=1).loc["mud", "mud"] == 1
    assert result.to_adjacency().loc["mud", "mud"] is pd.NA


def test_whatever_a_study_returns_is_shown_and_tabled():
    study = Study(oracle="a -> b")
    for found in (study.why("a -- b"), study.graphs(), study.suggest(goal="a -> b"), study.questions()):
        assert str(found) in unescape(found._repr_html_()) and str(found) != repr(found)
        assert len(found.to_pandas()) > 0
        assert pickle.loads(pickle.dumps(found)) == found
