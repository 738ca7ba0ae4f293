"""Saving and opening results."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import HOSTILE, ROOT, collider_frame, hostile_result

from satcausal import InputError, Result, Study, discover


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
    assert loaded._repr_html_().startswith("<iframe sandbox")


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


@pytest.mark.filterwarnings("ignore::satcausal.ExportWarning")
def test_names_stay_text(tmp_path):
    hostile = hostile_result()
    for extension in ("csv", "svg", "dot", "dagitty", "txt", "png", "pdf"):
        hostile.save(tmp_path / f"r.{extension}")
    with (tmp_path / "r.csv").open() as stream:
        assert not any(cell.startswith(("=", "+", "-", "@")) for row in csv.reader(stream) for cell in row)
    titles = {
        node.text for node in ElementTree.parse(tmp_path / "r.svg").iter("{http://www.w3.org/2000/svg}title")
    }
    assert set(HOSTILE[:3]) <= titles
    for extension, backslash in (("dot", "\\"), ("dagitty", "_")):
        names = tuple(name.replace("\\", backslash) for name in HOSTILE[:3])
        assert Study(oracle=tmp_path / f"r.{extension}").variables[:3] == names
    assert len(Study(oracle=tmp_path / "r.txt").variables) == len(HOSTILE)
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert "\x1b" not in str(hostile)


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


def test_a_sampled_claim_has_reasons_with_p_values():
    study = Study(collider_frame(), knowledge="not w -> x")
    result = study.discover(reasons=True)
    reasons = result.feature("ancestor", "z", "w").reasons
    assert reasons == tuple(map(str, study.why("z ~> w").reasons))
    tests = [(" independent " in each, float(each.split("p = ")[1])) for each in reasons if "likely" in each]
    assert tests and all(is_independent == (p > 0.001) for is_independent, p in tests)
    assert result.feature("edge", "w", "x").reasons == ("<knowledge>:1: not w -> x",)


def test_effect_and_check_write_pages_and_no_other_format_takes_reports(write, cli):
    data = write("d.csv", collider_frame().to_csv(index=False))
    assert cli("effect", "z", "w", data, "--conflicts", "weigh", "-o", "e.html", "-o", "e.json").code == 0
    assert "The effect of z on w" in Path("e.html").read_text()
    assert json.loads(Path("e.json").read_text())["identified"]
    cli("check", data, "--graph", write("g.kb", "x -> z\ny -> w\nz -> w"), "-o", "c.html")
    assert 'class="line rejected"' in Path("c.html").read_text()
    for command, words in [(("check",), "line rejected"), (("effect", "z", "w"), ">outcome<")]:
        assert cli(*command, data, "--graph", "g.kb", "-o", "p.svg", "-o", "p.png").code == 0
        assert words in Path("p.svg").read_text() and Path("p.png").read_bytes().startswith(b"\x89PNG")
    for path, reports, expected in [
        ("r.svg", ["text"], "only an .html page"),
        ("r.html", ["text"], "is no str"),
    ]:
        with pytest.raises(InputError, match=expected):
            discover(oracle="a -> b").save(path, reports=reports)
