"""The first knowledge file for a table."""

import numpy as np
import pandas as pd
import pytest
from support import HOSTILE, collider_frame, problem_of

from satcausal import InputError, Study, init


@pytest.fixture
def frame():
    random = np.random.default_rng(0)
    table = collider_frame(300).assign(arm=random.choice(["new", "old"], 300), w=random.uniform(1, 2, 300))
    return table.assign(x=table.x.mask(table.index < 7), id=[f"p{number}" for number in table.index])


def test_it_lists_the_columns_assumes_nothing_and_finds_its_table(frame, write, cli):
    table = write("data/my table.csv", frame.to_csv(index=False))
    write("work/other", "")
    run = cli("init", table, "--weights", "w", "--missing", "-99", "-o", "work/study.kb", "--json")
    columns = {each["name"]: (each["type"], each["remarks"]) for each in run.json["columns"]}
    assert columns["arm"] == ("categories", "new, old") and columns["id"][0] == "left out"
    assert columns["x"][1].endswith("; 7 of 300 missing")
    assert run.json["text"].startswith(
        'data "../data/my table.csv" weights w\n# This file cannot hold --missing'
    )
    problem = problem_of("work/study.kb")
    assert (problem.variables, problem.knowledge) == (("arm", "x", "y", "z"), ())
    assert problem.datasets[0].weights is not None


def test_it_prints_as_its_text(frame):
    assert "\n# The columns\n" in str(init(frame))


def test_it_writes_over_nothing(frame, write, cli):
    table, earlier = write("t.csv", frame.to_csv(index=False)), write("study.kb", "x -> y")
    for path in (table, earlier):
        before = path.read_bytes()
        run = cli("init", table, "-o", path)
        assert (run.code, path.read_bytes()) == (2, before) and "will not be written over" in run.err
    assert cli("init", table).out.startswith('data "t.csv"\n')
    with pytest.raises(InputError, match="tables of data alone"):
        init(table, earlier)


def test_each_prompt_is_a_statement_once_filled_in(frame):
    wide = frame.join(collider_frame(300, seed=3).add_suffix("_with_a_name_that_is_rather_long"))
    text = init(wide).text.replace("\n## ", "\n")
    for blank, name in {"ITS, INPUTS": "y, z", "NAME": "x", "OTHER": "y"}.items():
        text = text.replace(blank, name)
    assert len(problem_of(wide, text).knowledge) == 7


def test_odd_names_stay_text(write):
    frame = collider_frame().set_axis([*HOSTILE[:3], "two\nx -> y"], axis=1)
    init(write('it"s.csv', frame.to_csv(index=False)), output="study.kb")
    assert Study("study.kb").check().knowledge == ()


def test_the_columns_come_as_a_frame():
    started = init(pd.DataFrame({"dose": np.arange(40) % 7 * 1.5, "arm": ["a", "b"] * 20}))
    assert started.to_pandas().set_index("name").type.to_dict() == {"dose": "quantity", "arm": "categories"}
