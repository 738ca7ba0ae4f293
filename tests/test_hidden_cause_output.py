"""How results hold and show a hidden cause of many variables."""

import json

import pytest
from support import with_hidden_causes

from satcausal import InputError, Result

TWELVE = [f"v{number}" for number in range(1, 13)]


@pytest.fixture(scope="module")
def result():
    return with_hidden_causes({"H1": TWELVE}, [("v1", "v2"), ("v3", "y")], [("v4", "v5")], ["y"])


def test_they_are_saved_and_opened(result, tmp_path):
    result.save(tmp_path / "r.json")
    document = json.loads((tmp_path / "r.json").read_text())
    assert document["hidden_causes"] == [{"name": "H1", "children": TWELVE, "probability": 0.97}]
    assert len(document["further_links"]) == 66
    assert Result.load(tmp_path / "r.json") == result


@pytest.mark.parametrize(
    ("change", "message"), [({"name": "y"}, "'y' is used twice"), ({"children": ["z"]}, "'z' is not one of")]
)
def test_a_damaged_one_is_refused(result, change, message, write):
    document = json.loads(result.to_json())
    document["hidden_causes"][0] |= change
    with pytest.raises(InputError, match=message):
        Result.load(write("r.json", json.dumps(document)))
