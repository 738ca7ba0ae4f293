"""Saved results, exports and pictures."""

import csv
import json
import shutil
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from support import ROOT, collider_frame, statuses

from satcausal import Confounder, Edge, Graph, InputError, Result, Study, discover, simulate
from satcausal.writers.scene import Scene

HOSTILE = [
    "=cmd|'/c x'!A1",
    "</script><img src=x onerror=alert(1)>",
    'a" -> "b\\',
    "[red]$\\x$\x1b[31m",
    "edge(0,1). :- a",
    "+1;(2)",
]


def fully_known(graph, **options):
    """A result that settles everything, so that exports can be read back."""
    edges = [f"exactly {len(graph.directed)} * -> *", f"exactly {len(graph.confounded)} * <-> *"]
    return discover(*edges, formulas(graph), oracle=graph, **options)


def formulas(graph):
    return [Edge(*pair) for pair in graph.directed] + [Confounder(*pair) for pair in graph.confounded]


@pytest.fixture(scope="module")
def hostile():
    return fully_known(
        Graph(HOSTILE, [HOSTILE[:2], HOSTILE[1:3], HOSTILE[4:]], [HOSTILE[2:4]]), backend="clingo"
    )


@pytest.mark.parametrize(
    "make",
    [
        lambda: Study(oracle="a -> b\nb -> c").discover(reasons=True),
        lambda: discover(collider_frame(), "not w -> x", bootstrap=2, effort=0.2),
        lambda: discover("experiment {a, b}\nexperiment {b, c}", oracle="a -> b\nb -> c", view="pag"),
        lambda: discover(oracle="a -> b", timeout=0),
    ],
)
def test_a_saved_result_loads_whole_and_draws(make, tmp_path):
    result = make()
    result.save(tmp_path / "r.json")
    loaded = Result.load(tmp_path / "r.json")
    assert (loaded, str(loaded)) == (result, str(result))
    loaded.save(tmp_path / "r.html")
    assert "<svg" in (tmp_path / "r.html").read_text()


def holds_all_of(document, stored):
    """Later releases may add keys, at any depth."""
    if isinstance(stored, dict):
        return all(key in document and holds_all_of(document[key], stored[key]) for key in stored)
    if isinstance(stored, list):
        return len(document) == len(stored) and all(map(holds_all_of, document, stored))
    return document == stored


def test_format_1_keeps_opening():
    """The fixture stands for what users have stored. Never regenerate it."""
    path = ROOT / "tests/fixtures/result-format-1.json"
    result, stored = Result.load(path), json.loads(path.read_text())
    assert (result.edge("TSH", "T4"), result.feature("edge", "iodine", "TSH").margin) == (
        "present",
        float("-inf"),
    )
    assert holds_all_of(json.loads(result.to_json()), stored)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"format": 2}', "upgrade satcausal"),
        ('{"format": 1, "variables": ["a"]}', "lacks 'features'"),
        ("[1", "not a saved result"),
        (
            '{"format": 1, "complete": true, "variables": ["a", "b"],'
            ' "features": [{"kind": "edge", "from": "a", "to": "b", "status": "<b>"}]}',
            "is not one of",
        ),
    ],
)
def test_a_damaged_result_is_refused(text, expected, write):
    with pytest.raises(InputError, match=expected):
        Result.load(write("r.json", text))


@pytest.mark.parametrize("extension", ["dot", "txt", "dagitty"])
def test_graph_exports_read_back(extension, tmp_path):
    graph = Graph("abcd", [("a", "b"), ("b", "a"), ("b", "c")], [("b", "c")])
    fully_known(graph).save(tmp_path / f"g.{extension}")
    assert statuses(discover(*formulas(graph), oracle=tmp_path / f"g.{extension}")) == statuses(
        discover(*formulas(graph), oracle=graph)
    )


def test_pandas_and_networkx():
    result = discover(collider_frame())
    row = result.to_pandas().set_index(["kind", "from", "to"]).loc["edge", "z", "w"]
    assert (row.status, row.margin) == ("present", result.feature("edge", "z", "w").margin)
    assert list(result.to_networkx().edges(data="kind")) == [("z", "w", "edge")]
    assert result.to_networkx(include_open=True).has_edge("x", "z", "confounder")
    assert result._repr_html_().startswith("<iframe sandbox")


def test_names_stay_text(hostile, tmp_path):
    for extension in ("csv", "svg", "dot", "dagitty", "txt", "png", "pdf"):
        hostile.save(tmp_path / f"r.{extension}")
    with (tmp_path / "r.csv").open() as stream:
        assert not any(cell.startswith(("=", "+", "-", "@")) for row in csv.reader(stream) for cell in row)
    titles = {
        node.text for node in ElementTree.parse(tmp_path / "r.svg").iter("{http://www.w3.org/2000/svg}title")
    }
    assert set(HOSTILE[:3]) <= titles
    for extension in ("dot", "dagitty"):
        assert Study(oracle=tmp_path / f"r.{extension}").variables[:3] == tuple(HOSTILE[:3])
    assert len(Study(oracle=tmp_path / "r.txt").variables) == len(HOSTILE)
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert "\x1b" not in str(hostile)


def test_boxes_do_not_overlap_at_20_variables():
    study = simulate(20, edge_probability=0.06, experiments=4)
    boxes = Scene(discover(study.design, oracle=study.graph, max_given=1)).boxes
    assert not any(a.covers(b.centre, 15) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("d.csv", "will not be written over"),
        ("link.csv", "will not be written over"),
        ("other.txt", "is no earlier result"),
        ("graph.txt", "is an input"),
        ("no/r.json", "does not exist"),
        ("r.doc", "names no format"),
        ("dir.json", "not a regular file"),
    ],
)
def test_a_bad_output_path_is_refused_before_solving(output, expected, write, cli, monkeypatch):
    monkeypatch.delattr(Study, "discover")
    content = write("d.csv", collider_frame().to_csv(index=False)).read_text()
    Path("link.csv").symlink_to("d.csv")
    Path("dir.json").mkdir()
    write("other.txt", content)
    write("graph.txt", "Graph Nodes:\na;b\nGraph Edges:\n")
    inputs = ["--oracle", output] if output == "graph.txt" else [write("k.kb", 'data "d.csv"')]
    run = cli("discover", *inputs, "-o", output)
    assert (run.code, Path("d.csv").read_text()) == (2, content)
    assert expected in run.err


def test_a_failed_write_keeps_the_old_file_and_still_prints(write, cli, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    run = cli("discover", write("k.kb", "variables {a, b}\na -> b"), "-o", write("r.json", "old"))
    assert (run.code, Path("r.json").read_text(), sorted(path.name for path in Path().iterdir())) == (
        2,
        "old",
        ["k.kb", "r.json"],
    )
    assert "a -> b" in run.out


class TestThePageInABrowser:
    @pytest.fixture
    def show(self, tmp_path):
        playwright = pytest.importorskip("playwright.sync_api")
        if not (chromium := shutil.which("chromium")):
            pytest.skip("needs chromium on the PATH")
        with playwright.sync_playwright() as driver:
            page, troubles = driver.chromium.launch(executable_path=chromium).new_page(offline=True), []
            page.on("pageerror", lambda error: troubles.append(error))
            page.on("dialog", lambda dialog: troubles.append(dialog))
            page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request))

            def show(result):
                result.save(tmp_path / "r.html")
                page.goto((tmp_path / "r.html").as_uri())
                return page

            yield show
        assert troubles == []

    def test_clicking_and_switching(self, show):
        result = discover(collider_frame())
        page = show(result)
        assert page.locator(".link.open:visible").count() > 0
        page.uncheck("#show-open")
        assert page.locator(".link.open:visible").count() == 0
        page.locator(".link.cause:not(.open)").dispatch_event("click")
        assert f"margin {result.feature('edge', 'z', 'w').margin:g}" in page.inner_text("#details")
        page.check("#show-margins")
        assert page.locator("button i:visible").count() > 20

    def test_reasons(self, show):
        page = show(Study(oracle="a -> b\nb -> c").discover(reasons=True))
        page.click('button[title="a -> c: absent"]')
        assert "a independent of c given {b}" in page.inner_text("#details")

    def test_names_stay_text(self, show, hostile):
        page = show(hostile)
        page.locator("button.present").first.click()
        assert HOSTILE[1] in page.inner_text("#details")
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_margins_in_a_csv_file_stay_numbers_and_it_can_be_saved_again(tmp_path):
    result = discover(collider_frame(), "not w -> x")
    for _ in range(2):
        result.save(tmp_path / "r.csv")
    table = pd.read_csv(tmp_path / "r.csv").set_index(["kind", "from", "to"])
    assert table.margin["edge", "z", "w"] == result.feature("edge", "z", "w").margin
    assert list(table.index[table.forced]) == list(table.index[table.margin.isna()]) == [("edge", "w", "x")]


def test_a_picture_draws_just_the_ancestors_that_it_needs():
    scene = Scene(discover("variables {a, b, c, d, e}\na -> b\nb ~> c\nc ~> d"))
    drawn = {str(stroke.edge) for stroke in scene.strokes if stroke.edge.adjacent == "present"}
    assert drawn == {"a --> b", "b ~> c", "c ~> d"}
