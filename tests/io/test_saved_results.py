"""A saved result that is damaged is refused, with the place of the damage."""

import json
import math
from dataclasses import replace
from functools import reduce
from operator import getitem

import pytest
from support import ROOT

from satcausal import InputError, Result, discover
from satcausal.report.content.methods import methods


def fixture(name):
    return json.loads(next((ROOT / "tests/fixtures").glob(f"{name}-*.json")).read_text())


def changed(document, path, value):
    document = json.loads(json.dumps(document))
    reduce(getitem, path[:-1], document)[path[-1]] = value
    return json.dumps(document)


def paths(value):
    """To every key, and into the first item of every list."""
    keys = value if isinstance(value, dict) else [0] if value and isinstance(value, list) else []
    for key in keys:
        yield (key,)
        yield from ((key, *rest) for rest in paths(value[key]))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"format": 2}', "upgrade satcausal"),
        ("{}", "missing required field `format`"),
        ('{"format": 1, "variables": ["a"]}', "missing required field `features`"),
        ("[1", r"not JSON \(line 1\)"),
        ("[1]", "Expected `object`"),
        pytest.param("[" * 100_000, "not a saved result", id="deep"),
    ],
)
def test_what_is_no_result_is_refused(text, expected, write):
    with pytest.raises(InputError, match=expected):
        Result.load(write("r.json", text))


@pytest.mark.parametrize(
    ("name", "path", "value", "place"),
    [
        ("screen", ("features", 2, "status"), "<b>", "features[2].status"),
        ("screen", ("features", 1, "from"), 3, "features[1].from"),
        ("screen", ("features", 0, "to"), "a", "features[0]"),
        ("screen", ("links", 1, "to"), "z", "links[1]"),
        ("screen", ("variables", 1), "a", "variables"),
        ("screen", ("do", 0), "z", "do"),
        ("screen", ("shifts", 1, "size"), math.nan, "shifts[1].size"),
        ("screen", ("shifts", 1, "variable"), "z", "shifts[1]"),
        ("screen", ("cost",), math.inf, "cost"),
        ("screen", ("best_graph", "directed"), [["a", "z"]], "best_graph"),
        ("screen", ("settings", "confidence"), "high", "settings.confidence"),
        ("exact", ("pag", 0, "mark"), "-->\n", "pag[0].mark"),
        ("series", ("features", 0, "lag"), 10**9, "features[0].lag"),
        ("series", ("series",), ["mud"], "series"),
        ("hidden-cause", ("hidden_causes", 0, "name"), "a", "hidden_causes"),
        ("hidden-cause", ("hidden_causes", 0, "children", 0), "z", "hidden_causes[0]"),
        ("hidden-cause", ("hidden_causes", 0, "parents"), ["z"], "hidden_causes[0]"),
        ("hidden-cause", ("hidden_causes", 0, "parents"), ["H1"], "hidden_causes[0]"),
        ("hidden-cause", ("hidden_causes", 0, "parents"), ["a"], "hidden_causes[0]"),
    ],
)
def test_damage_is_refused_with_its_place(name, path, value, place, write):
    with pytest.raises(InputError) as caught:
        Result.load(write("r.json", changed(fixture(name), path, value)))
    assert "r.json is not a saved result" in str(caught.value)
    assert str(caught.value).endswith(f"`$.{place}`")


@pytest.mark.parametrize("value", [None, "z", -1, [[]], {"z": 1}], ids=str)
def test_any_one_wrong_value_is_refused_or_harmless(value, write):
    fresh = discover("a -> b", oracle="a -> b", view="pag")
    for document in (fixture("screen"), json.loads(fresh.to_json())):
        for path in paths(document):
            try:
                result = Result.load(write("r.json", changed(document, path, value)))
            except InputError as error:
                assert "`$." in str(error) or path == ("format",), path
            else:
                assert str(result) and methods(result) and json.loads(result.to_json())["variables"], path


def test_unknown_keys_are_ignored_and_a_file_cannot_name_its_sources(write):
    document = fixture("exact") | {"later": 1, "sources": ["other.csv"], "fit": 1, "by_lag": 1}
    document["features"][0]["later"] = 1
    path = write("r.json", json.dumps(document))
    result = Result.load(path)
    assert [each.name for each in result.sources] == ["r.json"]
    assert (result.fit, result.by_lag, result.method, result.acyclic) == (None, (), "exact", True)


def test_a_file_name_that_is_not_utf8_is_saved_and_opened(tmp_path):
    result = replace(discover(oracle="a -> b"), notes=("caf\udce9.csv has few rows.",))
    (tmp_path / "r.json").write_text(result.to_json())
    assert Result.load(tmp_path / "r.json") == result
