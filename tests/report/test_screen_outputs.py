"""Targets, shifts and drift in saved results, reports and pictures."""

from dataclasses import replace
from xml.etree import ElementTree

import pygraphviz
from support import certain, collider_frame, problem_of

from satcausal import Data, Graph, Result, discover
from satcausal.findings.features import Shift
from satcausal.report.content.methods import methods

CHAIN = Graph(["a", "b", "c"], [("a", "b"), ("b", "c")])


def screened():
    shifts = Shift(("a", "b"), False, "c", -1.5, -2, -1), Shift(("b",), True, "c", 1, 0.5, 1.5, signed=False)
    return replace(certain(CHAIN), do=("a",), soft=("b",), drift=0.123, shifts=shifts)


def test_results_name_the_targets():
    result = discover(
        Data(collider_frame(), do="x"), Data(collider_frame(seed=2), soft="y"), conflicts="fail"
    )
    assert (result.do, result.soft, result.drift) == (("x",), ("y",), None)


def test_shifts_survive_saving(tmp_path):
    screened().save(tmp_path / "r.json")
    loaded = Result.load(tmp_path / "r.json")
    assert (loaded.shifts, loaded.drift, loaded.do, loaded.soft) == (screened().shifts, 0.123, ("a",), ("b",))


def test_drift_is_stated_only_where_means_were_compared():
    for words in (str, methods):
        assert "0.12 standard deviations" in words(screened())
        assert "drift" not in words(certain(CHAIN))


def test_pictures_mark_the_targets(tmp_path):
    for name in ("r.svg", "r.dot"):
        screened().save(tmp_path / name)
    groups = ElementTree.parse(tmp_path / "r.svg").findall(".//{*}g[@class='node']")
    texts = [[text.text for text in group.findall("{*}text")] for group in groups]
    assert texts == [["a", "set"], ["b", "pushed"], ["c"]]
    drawn = pygraphviz.AGraph(str(tmp_path / "r.dot"))
    assert [node.attr["intervention"] or "" for node in drawn.nodes()] == ["set", "pushed", ""]
    assert problem_of(oracle=tmp_path / "r.dot").oracle == CHAIN
