"""Exports mean what the result means, or say that they do not."""

import warnings
from dataclasses import replace
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pandas as pd
import pygraphviz
import pytest
from support import ROOT, collider_frame, formulas, fully_known, random_graph, sampled_like, statuses

from satcausal import ExportWarning, Graph, InputError, Result, discover

LOOP = Graph("abcd", [("a", "b"), ("b", "a"), ("b", "c")], [("b", "c")])


@pytest.fixture(scope="module")
def gym():
    """Only gym -> fitness is a settled edge, though age must be adjusted for."""
    graph = "age -> gym\ncoupon -> gym\ngym -> fitness\nage -> fitness"
    return discover("tiers {age, coupon} < {gym} < {fitness}", oracle=graph)


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    assert all((each.category, each.filename) == (ExportWarning, __file__) for each in caught)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
@pytest.mark.parametrize("extension", ["dot", "txt", "dagitty"])
def test_graph_exports_read_back(extension, tmp_path):
    fully_known(LOOP).save(tmp_path / f"g.{extension}")
    assert statuses(discover(*formulas(LOOP), oracle=tmp_path / f"g.{extension}")) == statuses(
        discover(*formulas(LOOP), oracle=LOOP)
    )


@pytest.mark.parametrize("extension", ["dot", "gml", "txt", "dagitty", "csv", "json", "svg"])
def test_nothing_is_said_when_nothing_is_lost(extension, tmp_path):
    result = fully_known(Graph("abc", [("a", "b"), ("b", "c")]))
    assert warned(lambda: result.save(tmp_path / f"r.{extension}")) == ""


def test_dropping_a_link_is_said(gym, tmp_path, cli):
    calls = [
        lambda: gym.to_networkx(),
        lambda: gym.to_pandas(),
        lambda: gym.to_digraph(include_open=False),
        lambda: gym.save(tmp_path / "r.txt"),
        lambda: gym.save(tmp_path / "r.dagitty"),
    ]
    for call in calls:
        assert "leaves out 3 settled" in warned(call)
    gym.save(tmp_path / "r.json")
    assert "age -- gym" in cli("show", tmp_path / "r.json", "-o", tmp_path / "r.txt").err
    assert warned(lambda: (gym.to_networkx(links=True), gym.to_pandas(links=True), gym.to_digraph())) == ""


def test_renaming_and_loops_are_said(tmp_path):
    spaced = fully_known(Graph(["heart rate", "=b"], [("heart rate", "=b")]))
    assert '"heart rate" as heart_rate' in warned(lambda: spaced.save(tmp_path / "r.txt"))
    assert "as '=b" in warned(lambda: spaced.save(tmp_path / "r.csv"))
    for extension in ("txt", "dagitty", "gml"):
        assert "a -> b -> a" in warned(lambda: fully_known(LOOP).save(tmp_path / f"r.{extension}"))  # noqa: B023
    assert "give an order" in warned(lambda: discover(oracle="a -> b").to_digraph())


def test_names_that_dagitty_would_refuse_or_change_are_renamed(tmp_path):
    names = ["node", "_node", "graph", "x\\y", "constructor"]
    result = fully_known(Graph(names, [("node", "x\\y")]))
    assert "renames 4 variables: node as _node_" in warned(lambda: result.save(tmp_path / "r.dagitty"))
    back = discover(oracle=tmp_path / "r.dagitty")
    assert set(back.variables) == {"_node_", "_node", "_graph", "x_y", "_constructor"}
    assert back.link("_node_", "x_y") == "present"


def test_causal_learn_reads_tetrad_text_as_the_warnings_say(tmp_path):
    reader = pytest.importorskip("causallearn.utils.TXT2GeneralGraph").txt2generalgraph
    path = tmp_path / "r.txt"
    discover("assume acyclic", oracle="a -> c\nb -> c\nc -> d", view="pag").save(path)
    assert sorted(map(str, reader(path).get_graph_edges())) == ["a o-> c", "b o-> c", "c --> d"]
    assert "causal-learn drops" in warned(lambda: fully_known(LOOP).save(path))
    assert sorted(map(str, reader(path).get_graph_edges())) == ["a --> b", "b --> c", "b <-> c"]


def test_dot_keeps_the_links_and_their_order_and_is_no_oracle(gym, tmp_path):
    assert "take every line for a cause" in warned(lambda: gym.save(tmp_path / "r.dot"))
    graph = pygraphviz.AGraph(tmp_path / "r.dot")
    assert {tuple(edge): (edge.attr["status"], edge.attr["arrowtail"]) for edge in graph.edges()} == {
        ("age", "gym"): ("related", "odot"),
        ("coupon", "gym"): ("related", "odot"),
        ("age", "fitness"): ("related", ""),
        ("gym", "fitness"): ("present", ""),
    }
    graph.layout("dot")
    height = {node: float(node.attr["pos"].split(",")[1]) for node in graph}
    assert height["age"] == height["coupon"] > height["gym"] > height["fitness"]
    with pytest.raises(InputError, match="one definite graph"):
        discover(oracle=tmp_path / "r.dot")


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
@pytest.mark.parametrize("seed", range(5))
def test_the_digraph_contains_the_truth_with_a_node_for_each_confounder(seed, tmp_path):
    truth = random_graph(Random(seed), ["a", "b", "c", "U_a_b", "é"], 0.3)
    discover(oracle=truth).save(tmp_path / "r.gml")
    graph = nx.read_gml(tmp_path / "r.gml")
    hidden = [set(graph[node]) for node, observed in graph.nodes(data="observed") if observed == "no"]
    assert len(graph) == len(hidden) + 5
    assert set(truth.directed) <= set(graph.edges)
    assert all(set(pair) in hidden for pair in truth.confounded)


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_released_calls_return_what_they_did():
    result = discover(collider_frame(), conflicts="weigh")
    table = result.to_pandas()
    assert (list(table), len(table)) == (["kind", "from", "to", "status", "margin"], len(result.features))
    margin = result.feature("edge", "z", "w").margin
    assert table.set_index(["kind", "from", "to"]).margin["edge", "z", "w"] == margin
    assert list(result.to_networkx().edges(data=True)) == [
        ("z", "w", {"kind": "edge", "status": "present", "margin": margin})
    ]
    assert result.to_networkx(include_open=True).has_edge("x", "z", "confounder")


def test_links_and_probabilities_in_pandas_networkx_and_csv(gym, tmp_path):
    result = sampled_like(gym, {"age -- gym": 0.95})
    row = (
        result.to_pandas(links=True, probabilities=True)
        .set_index(["kind", "from", "to"])
        .loc["link", "age", "gym"]
    )
    assert (row.status, row.probability) == ("present", 0.95)
    assert result.to_networkx(links=True).edges["age", "gym", "link"]["lower"] == 0.95
    result.save(tmp_path / "r.csv")
    row = pd.read_csv(tmp_path / "r.csv").set_index(["kind", "from", "to"]).loc["edge", "age", "gym"]
    assert (row.status, row.probability, row.link, row.link_probability) == ("unknown", 0.5, "present", 0.95)
    assert (row.lower, row.upper, row.link_lower) == (0, 1, 0.95)


def test_margins_in_a_csv_file_stay_numbers_and_it_can_be_saved_again(tmp_path):
    result = discover(collider_frame(), "not w -> x", conflicts="weigh")
    for _ in range(2):
        result.save(tmp_path / "r.csv")
    table = pd.read_csv(tmp_path / "r.csv").set_index(["kind", "from", "to"])
    assert table.margin["edge", "z", "w"] == result.feature("edge", "z", "w").margin
    assert list(table.index[table.forced]) == list(table.index[table.margin.isna()]) == [("edge", "w", "x")]


def test_the_pag_in_networkx(gym):
    pag = discover("assume acyclic", oracle="a -> c\nb -> c\nc -> d", view="pag").to_pag()
    assert pag.number_of_edges() == 3
    assert pag.edges["c", "a"]["marks"] == {"a": "circle", "c": "arrow"}
    assert pag.edges["c", "d"]["marks"] == {"c": "tail", "d": "arrow"}
    with pytest.raises(InputError, match='view="pag"'):
        gym.to_pag()


def test_selection_and_feedback_are_marked_or_said(tmp_path):
    selected = discover("experiment {a, b} selected {s}", oracle="a -> s\nb -> s")
    for extension in ("gml", "txt"):
        assert "selected by {s}" in warned(lambda: selected.save(tmp_path / f"r.{extension}"))  # noqa: B023
    warned(lambda: selected.save(tmp_path / "r.dagitty"))
    assert '"s" [selected]' in (tmp_path / "r.dagitty").read_text()
    assert "read as selection" in warned(lambda: fully_known(LOOP, view="pag").save(tmp_path / "r.txt"))


def test_dowhy_takes_a_confounder_for_one_and_adjusts_for_a_mere_link(gym, tmp_path):
    dowhy = pytest.importorskip("dowhy", reason="needs dowhy, which pins an older scipy")
    data = pd.DataFrame({name: range(9) for name in gym.variables})

    def estimands(result):
        result.save(tmp_path / "r.gml")
        graphs = (result.to_digraph(), str(tmp_path / "r.gml"), (tmp_path / "r.gml").read_text())
        return [dowhy.CausalModel(data, "gym", "fitness", graph=graph).identify_effect() for graph in graphs]

    arrows = [("coupon", "gym"), ("gym", "fitness")]
    for found in estimands(fully_known(Graph(gym.variables, arrows, [("gym", "fitness")]))):
        assert (found.estimands["backdoor"], found.get_instrumental_variables()) == (None, ["coupon"])
    truth = Graph(gym.variables, [*arrows, ("age", "gym"), ("age", "fitness")])
    partly_known = discover("tiers {age, coupon} < {gym} < {fitness}\nnot age <-> fitness", oracle=truth)
    assert partly_known.edge("age", "gym") == "unknown"
    assert all("age" in found.get_backdoor_variables() for found in estimands(partly_known))


def test_pgmpy_reads_confounders_as_latent_nodes(tmp_path):
    dag = pytest.importorskip("pgmpy.base", reason="needs pgmpy").DAG
    result = fully_known(Graph(["a", "b", "heart rate"], [("a", "b")], [("b", "heart rate")]))
    result.save(tmp_path / "r.dagitty")
    graph = result.to_digraph()
    latents = {name for name, observed in graph.nodes(data="observed") if observed == "no"}
    for read in (dag.from_dagitty(filename=tmp_path / "r.dagitty"), dag(graph.edges, latents=latents)):
        assert [set(read[name]) for name in read.latents] == [{"b", "heart rate"}]
        assert not read.is_dconnected("a", "heart rate")
        assert read.is_dconnected("a", "heart rate", ["b"])


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_graphviz_draws_a_name_that_starts_with_percent(tmp_path):
    fully_known(Graph(["% fat", "b"], [("% fat", "b")])).save(tmp_path / "g.dot")
    assert b">% fat</text>" in pygraphviz.AGraph(tmp_path / "g.dot").draw(format="svg", prog="dot")
    assert discover(oracle=tmp_path / "g.dot").variables == ("% fat", "b")


def test_a_concentration_is_not_exported_as_selection(tmp_path):
    result = fully_known(Graph(["[Ca]", "b"], [("[Ca]", "b")]))
    assert "renames 1 variable" in warned(lambda: result.save(tmp_path / "g.txt"))
    back = discover(oracle=tmp_path / "g.txt")
    assert (back.variables, back.selected_by) == (("_Ca]", "b"), ())


@pytest.mark.parametrize("extension", ["png", "pdf"])
def test_a_picture_says_when_no_font_has_a_letter(tmp_path, extension):
    def caveats(name):
        result = fully_known(Graph([name, "b"], [(name, "b")]))
        return warned(lambda: result.save(tmp_path / f"g.{extension}"))

    assert "boxes for letters" not in caveats("βλάβη возраст")
    assert caveats("\U00030001").count("boxes for letters") == 1  # A very rare ideograph.


@pytest.fixture(scope="module")
def river():
    rain, flow, mud = np.random.default_rng(0).normal(size=(3, 800))
    flow[1:] += 0.8 * rain[:-1]
    mud[1:] += 0.8 * flow[:-1]
    days = pd.date_range("2020-01-01", periods=800)
    table = pd.DataFrame({"day": days, "rain": rain, "site": 1, "flow": flow, "mud": mud})
    return discover(table, lags=1, time="day", jobs=1)


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_tigramites_array_follows_the_columns_also_when_saved_and_shown(river, tmp_path, cli):
    assert (river.variables, river.series) == (("flow", "mud", "rain"), ("rain", "flow", "mud"))
    river.save(tmp_path / "r.json")
    assert "in this order: rain, flow, mud." in cli("show", tmp_path / "r.json", "-o", tmp_path / "r.npy").err
    loaded = Result.load(tmp_path / "r.json")
    for graph in (river.to_tigramite(), loaded.to_tigramite(), np.load(tmp_path / "r.npy")):
        assert np.argwhere(graph).tolist() == [[0, 1, 1], [1, 2, 1]]


def test_a_result_that_was_saved_without_the_order_says_which_it_has():
    old = Result.load(ROOT / "tests/fixtures/series-e6628b9.json")
    assert f"has the order {', '.join(old.variables)}" in warned(lambda: old.to_tigramite())


def with_statuses(lag, edge, confounder):
    """Two series, with those statuses from x to y, and all else absent."""
    result = discover(oracle="x[-1] -> y", lags=1)
    stated = {"edge": edge, "confounder": confounder, "link": "present"}
    by_lag = (
        replace(
            each,
            status=stated[each.kind] if (each.source, each.target, each.lag) == ("x", "y", lag) else "absent",
        )
        for each in result.by_lag
    )
    return replace(result, by_lag=tuple(by_lag))


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize(
    ("edge", "confounder"), list(product(["present", "unknown", "absent"], repeat=2))[:-1]
)
def test_tigramite_identifies_nothing_that_rests_on_an_open_edge_unless_warned(lag, edge, confounder):
    effects = pytest.importorskip("tigramite.causal_effects").CausalEffects
    result = with_statuses(lag, edge, confounder)
    assert warned(lambda: result.to_tigramite(include_open=True)) == ""
    found = effects(result.to_tigramite(include_open=True), "stationary_admg", X=[(0, -lag)], Y=[(1, 0)])
    assert found.no_causal_path == (edge == "absent")
    assert (found.get_optimal_set() is False) == (confounder != "absent")
    is_half_settled = {edge, confounder} == {"present", "unknown"}
    assert ("denies 1 open edge" in warned(lambda: result.to_tigramite())) == is_half_settled


def test_an_open_confounder_beside_a_settled_edge_is_said(tmp_path):
    result = discover("variables {a, b}\na -> b\nnot b -> a")
    assert "a <-> b" in warned(lambda: result.to_networkx())
    assert "a <-> b" in warned(lambda: result.save(tmp_path / "r.dot"))
    for extension in ("txt", "dagitty"):
        assert "leaves out 1 open edge" in warned(lambda: result.save(tmp_path / f"r.{extension}"))  # noqa: B023


@pytest.mark.parametrize("extension", ["gml", "txt", "dagitty"])
def test_a_graph_of_series_says_that_it_has_no_lags(river, extension, tmp_path):
    assert "has no lags" in warned(lambda: river.save(tmp_path / f"r.{extension}"))
