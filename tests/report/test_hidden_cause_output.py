"""How results hold and show hidden causes, and what acts on them."""

import json
import re
import warnings
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest
from support import certain, through_hidden_causes, with_hidden_causes

from satcausal import ExportWarning, Graph, Result, discover
from satcausal.findings.features import Feature, HiddenCause, PagEdge
from satcausal.report.content.readings import readings
from satcausal.report.pictures.scene import Scene
from satcausal.report.pictures.shapes import HIDDEN

TWELVE = [f"v{number}" for number in range(1, 13)]
HUB = [HiddenCause("H1", ("c", "d", "e"), 0.97, ("a", "b"))]
CHAIN = [HiddenCause("H1", ("c", "d"), 0.97, ("a",)), HiddenCause("H2", ("e", "f"), 0.97, ("H1",))]


@pytest.fixture(scope="module")
def result():
    return with_hidden_causes({"H1": TWELVE}, [("v1", "v2"), ("v3", "y")], [("v4", "v5")], ["y"])


def restated(result, statuses):
    features = (replace(each, status=statuses.get(str(each), each.status)) for each in result.features)
    return replace(result, features=tuple(features))


def drawn(result):
    return {str(each.line) for each in Scene(result).drawn}


def test_they_are_saved_and_opened(result, tmp_path):
    result.save(tmp_path / "r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    assert document["hidden_causes"] == [
        {"name": "H1", "children": TWELVE, "probability": 0.97, "parents": []}
    ]
    assert len(document["further_links"]) == 66
    assert Result.load(tmp_path / "r.json") == result


def test_the_report_names_it_once_and_shows_what_goes_beyond_it(result):
    text = " ".join(str(result).split())
    assert f"H1 causes {', '.join(TWELVE[:-1])} and v12 (probability 0.97)" in text
    assert all(
        each in text for each in ("v1 causes v2", "v3 causes y", "v4 and v5 are related", "act linearly")
    )
    assert "Unknown beyond H1: whether v4 causes v5; whether v5 causes v4." in text
    assert text.count("v7") == 1
    assert "assume sufficient" not in text
    assert "Links beyond the hidden causes (--): 2 present, 64 absent" in result.to_text(full=True)


def test_only_the_full_report_names_every_one_of_many_children():
    result = with_hidden_causes({"H1": [f"g{number}" for number in range(30)]})
    assert "g19 and 10 more" in " ".join(str(result).split())
    assert "g29 (" in result.to_text(full=True)
    assert "Nothing is established as present beyond H1." in str(result)


def test_further_links_that_were_not_examined_are_not_taken_for_absent():
    result = replace(with_hidden_causes({"H1": "abc"}), further_links=())
    assert "Nothing is left open" not in str(result)


def test_the_picture_has_one_node_for_it(result):
    assert drawn(result) == {f"H1 --> {name}" for name in TWELVE} | {"v1 --> v2", "v3 --> y", "v4 o-o v5"}
    assert "may act on the others" in Scene(result).legend.remarks


def test_many_children_carry_its_name_in_place_of_a_line():
    names = [f"g{number}" for number in range(20)]
    result = with_hidden_causes({"H1": names, "H2": names[:3]}, others=["y"])
    tags = {box.name: box.tag for box in Scene(result).boxes}
    assert [name for name, tag in tags.items() if tag == "H1"] == names
    assert tags["H1"] == "hidden, probability 0.97"
    assert drawn(result) == {f"H2 --> {name}" for name in names[:3]}


def test_an_earlier_release_listed_a_parent_among_the_children(write):
    document = json.loads(restated(with_hidden_causes({"H1": "abc"}), {"a -> b": "present"}).to_json())
    del document["hidden_causes"][0]["parents"]
    result = Result.load(write("r.json", json.dumps(document)))
    assert result.hidden_causes == (HiddenCause("H1", ("b", "c"), 0.97, ("a",)),)
    assert drawn(result) == {"a --> H1", "H1 --> b", "H1 --> c"}


@pytest.mark.parametrize(
    ("causes", "settled", "rows", "into"),
    [
        (
            HUB,
            "ab",
            ["H1 is caused by a and b, and causes c, d and e", "a causes c, d and e", "b causes c, d and e"],
            ["a --> H1", "b --> H1"],
        ),
        (
            HUB,
            "a",
            ["H1 is caused by a, and may be caused by b, and causes c, d and e", "a causes c, d and e"],
            ["a --> H1", "b o-> H1"],
        ),
        (
            CHAIN,
            "a",
            [
                "H1 is caused by a, and causes c and d",
                "H2 is caused by H1, and causes e and f",
                "a causes c, d, e and f",
            ],
            ["a --> H1", "H1 --> H2"],
        ),
        (
            CHAIN,
            "",
            ["H1 may be caused by a, and causes c and d", "H2 is related to H1, and causes e and f"],
            ["a o-> H1", "H1 o-o H2"],
        ),
    ],
)
def test_a_parent_is_called_a_cause_only_where_that_is_settled(causes, settled, rows, into):
    result = through_hidden_causes(causes, settled)
    assert re.findall(r"^  (\S.*?) +(?:\(probability|at least)", str(result), re.MULTILINE) == rows
    assert drawn(result) == {*into, *(f"{each.name} --> {name}" for each in causes for name in each.children)}


def test_a_cause_of_a_parent_is_not_listed_for_each_child():
    result = through_hidden_causes([HiddenCause("H1", ("c", "d"), 0.97, ("b",))], "b")
    further = [
        Feature("edge", "a", "b", "present"),
        *(Feature("ancestor", "a", name, "present") for name in "bcd"),
    ]
    result = replace(result, variables=("a", *result.variables), features=(*result.features, *further))
    assert re.findall("a causes .*", str(result)) == ["a causes b directly"]


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
@pytest.mark.parametrize("extension", ["dot", "dagitty", "tetrad"])
def test_graph_files_have_a_chain_whose_projection_is_the_result(extension, tmp_path):
    path = tmp_path / f"r.{extension}"
    through_hidden_causes(CHAIN, "a").save(path)
    truth = Graph("acdef", [("a", name) for name in "cdef"], combinations("cdef", 2))
    assert path.read_text().count("->") == 6
    assert discover(oracle=path).features == discover(oracle=truth).features


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_the_digraph_keeps_what_is_open_about_a_parent():
    result = through_hidden_causes(HUB, "a")
    result = replace(result, further_links=(Feature("link", "a", "c", "unknown"), *result.further_links[1:]))
    graph = result.to_digraph()
    assert {name: edge["status"] for name, edge in graph.pred["H1"].items()} == {
        "a": "present",
        "b": "unknown",
        "U_b_H1": "unknown",
    }
    assert {name: edge["status"] for name, edge in graph["a"].items()} == {"H1": "present", "c": "unknown"}
    rows = result.to_pandas().query("kind == 'hidden_cause' and to == 'H1'")
    assert dict(zip(rows["from"], rows.status, strict=True)) == {"a": "present", "b": "unknown"}


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_a_declared_latent_is_drawn_and_exported_as_one(tmp_path):
    result = replace(certain(Graph("abt", [("t", "a"), ("t", "b")])), latent=("t",))
    assert [box.name for box in Scene(result).boxes if box.style == HIDDEN] == ["t"]
    assert result.to_digraph().nodes["t"] == result.to_networkx().nodes["t"] == {"observed": "no"}
    for extension in ("dot", "dagitty", "tetrad"):
        result.save(tmp_path / f"r.{extension}")
        assert discover(oracle=tmp_path / f"r.{extension}").variables == ("a", "b")


def test_the_slider_and_the_pag_go_beyond_it_too():
    result = with_hidden_causes({"H1": "abc"}, related=["ab"], probabilities={"a -- b": 0.93})
    result = replace(result, pag=tuple(PagEdge(*pair, "o-o") for pair in combinations("abc", 2)))
    assert drawn(result) == {"H1 --> a", "H1 --> b", "H1 --> c", "a o-o b"}
    assert readings(result)[0.99].further_links[0].status == "unknown"


@pytest.mark.parametrize("extension", ["dot", "dagitty", "tetrad"])
def test_graph_files_make_it_a_latent_node(extension, tmp_path):
    path, arrows = tmp_path / f"r.{extension}", [("a", "b"), ("c", "d")]
    with pytest.warns(ExportWarning, match="one of them may act on the others"):
        with_hidden_causes({"H1": "abc"}, arrows, others="d").save(path)
    truth = Graph("abcd", arrows, combinations("abc", 2))
    assert path.read_text().count("H1") == 4
    assert discover(oracle=path).features == discover(oracle=truth).features


def test_the_digraph_keeps_the_edges_that_may_run_through_it(tmp_path):
    ruled_out = dict.fromkeys(("b -> a", "c -> a", "c -> b"), "absent")
    with warnings.catch_warnings(action="error"):
        graph = restated(with_hidden_causes({"H1": "abc"}), ruled_out).to_digraph()
    nx.write_graphml(graph, tmp_path / "r.graphml")
    graph = nx.read_graphml(tmp_path / "r.graphml")
    assert dict(graph.nodes(data="observed")) == dict.fromkeys("abc", "yes") | {"H1": "no"}
    assert {(a, b): status for a, b, status in graph.edges(data="status")} == {
        **{("H1", name): "present" for name in "abc"},
        **dict.fromkeys(combinations("abc", 2), "unknown"),
    }


def test_an_export_says_when_it_is_not_sure():
    result = with_hidden_causes({"H1": "abc"})
    result = replace(result, hidden_causes=(replace(result.hidden_causes[0], probability=0.6),))
    with pytest.warns(ExportWarning, match="H1, whose probability is only 0.60"):
        assert result.to_networkx(include_open=True).nodes["H1"] == {"observed": "no", "probability": 0.6}
    assert set(result.to_pandas().query("kind == 'hidden_cause'").status) == {"unknown"}


def test_tables_have_its_edges_and_the_further_links(result, tmp_path):
    result.save(tmp_path / "r.csv")
    saved, frame = pd.read_csv(tmp_path / "r.csv"), result.to_pandas(links=True)
    for table in (saved, frame):
        assert list(table.query("kind == 'hidden_cause' and `from` == 'H1'").to) == TWELVE
    for rows in (
        saved.query("kind == 'confounder' and further_link == 'present'"),
        frame.query("kind == 'further_link' and status == 'present'"),
    ):
        assert list(rows["from"] + rows.to) == ["v1v2", "v4v5"]
