"""What the manuals of the releases show is still there, and the results that the releases saved still open."""

import inspect
import json
import re
import shutil
from operator import attrgetter

import pytest
from support import ROOT

import satcausal
from satcausal import Result, hooks
from satcausal.options import DECLARED
from satcausal.registry import Registry

FIXTURES = ROOT / "tests/fixtures"
SURFACE = json.loads((FIXTURES / "surface-documented.json").read_text())
COMMANDS = SURFACE["json"]


def lost(released, present):
    return sorted(set(released.split()) - set(present))


def keys(document, prefix=""):
    if isinstance(document, dict):
        return {
            each
            for key, value in document.items()
            for each in (prefix + key, *keys(value, f"{prefix}{key}."))
        }
    return (
        {each for value in document for each in keys(value, prefix)} if isinstance(document, list) else set()
    )


def restricted(document, like):
    """Only the keys that `like` has, at every depth."""
    if isinstance(like, dict):
        return {key: restricted(document[key], value) for key, value in like.items()}
    return (
        [restricted(*pair) for pair in zip(document, like, strict=True)]
        if isinstance(like, list)
        else document
    )


def test_names_options_hooks_and_offers():
    assert lost(SURFACE["names"], satcausal.__all__) == []
    assert lost(SURFACE["options"], DECLARED) == []
    assert lost(SURFACE["hooks"], vars(hooks)) == []
    for category, names in SURFACE["offers"].items():
        assert lost(names, Registry().offers[category]) == []
    for name, attributes in SURFACE["attributes"].items():
        kind = getattr(satcausal, name)
        assert lost(attributes, [*dir(kind), *getattr(kind, "__dataclass_fields__", ())]) == [], name


def test_arguments_keep_their_names_and_places():
    """In the fixture, `name=` can only be a keyword."""
    for name, released in SURFACE["calls"].items():
        parameters = inspect.signature(attrgetter(name)(satcausal)).parameters.values()
        stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
        present = {stars.get(each.kind, each.name): each for each in parameters if each.name != "self"}
        placed = [word for word in released.split() if not word.endswith(("=", "**"))]
        assert list(present)[: len(placed)] == placed, name
        spelt_out = ["**"] if present.keys() >= set(DECLARED) else []
        assert lost(released.replace("=", ""), [*present, *spelt_out]) == [], name
        added = set(present).difference(released.replace("=", "").split(), stars.values())
        assert [word for word in added if present[word].default is inspect.Parameter.empty] == [], name


def test_flags(cli):
    for command, flags in SURFACE["flags"].items():
        assert lost(flags, re.findall(r"--?[a-z-]+", cli(command, "--help").out)) == [], command


@pytest.mark.parametrize("command", COMMANDS)
def test_json_keys_and_exit_codes(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/thyroid", tmp_path / "thyroid"))
    run, released = cli(*command.split(), "--json"), COMMANDS[command]
    assert (run.code, lost(released["keys"], keys(run.json))) == (released["code"], [])


SAVED = ["weighed-0.1.json", "exact-0.1.json", "sampled-86b09c8.json"]
SAVED += [f"{kind}-e6628b9.json" for kind in ("screen", "series", "hidden-cause")]


@pytest.mark.parametrize("name", SAVED)
def test_saved_results_open_whole(name, cli, tmp_path):
    saved = json.loads((FIXTURES / name).read_text())
    assert restricted(json.loads(Result.load(FIXTURES / name).to_json()), saved) == saved
    assert cli("show", FIXTURES / name, "-o", tmp_path / "page.html").code == 0
