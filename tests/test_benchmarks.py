"""The benchmarks still run and print their tables. What they measure is not checked."""

import re
import sys
from contextlib import suppress
from importlib import import_module

import pytest

WHOLE = {
    "checks": "--sizes 6",
    "compare": "--sizes 4",
    "coverage": "",
    "effect_time": "--sizes 6",
    "exact": "--sizes 4",
    "figures": "",
    "knowledge": "--sizes 4",
    "networks": "",
    "nulls": "",
    "reading": "--sizes 100",
    "sampling": "--sizes 4 --kinds allowed",
    "scale": "--sizes 12",
    "screens": "--kinds full10",
    "workbench": "--kinds galton",
}
FIRST_ROW = {
    "accuracy": "--sizes 8",
    "diff_noise": "",
    "effects": "--sizes 6",
    "graphs": "--kinds fmri-1_amp --methods PC",
    "jobs": "--sizes 4",
    "measurement": "",
    "messy": "--kinds clean",
    "real": "",
    "rows": "--sizes 4",
    "series": "--methods satcausal",
    "series_calendar": "--kinds paydays",
    "series_nulls": "--methods satcausal",
    "series_public": "--kinds dream4 --methods satcausal --limit 0.2",
    "series_time": "--sizes 3",
    "suggest": "",
}
"""Their other rows take too long."""
LEFT_OUT = {
    "search": "needs local copies of the ASP encodings",
    "robustness": "needs PySensemakr",
    **dict.fromkeys(("audit", "review_time"), "runs ten studies for a row"),
    **dict.fromkeys(
        ("public", "tables", "tiers", "time_order"), "needs the public data, and is slow on any of them"
    ),
}
ON_PUBLIC_DATA = "graphs", "networks", "real", "series_public", "workbench"


class Enough(Exception):
    pass


def untimed(limit, prepare, *arguments):
    return import_module("benchmarks.harness").Timing(1.0, 1.0, prepare(*arguments)())


@pytest.fixture
def command(monkeypatch):
    monkeypatch.setattr("benchmarks.tetrad.is_installed", lambda: False)  # Java is slow to start.
    return import_module("benchmarks.__main__")


def test_no_benchmark_is_forgotten(command):
    assert sorted(command.BENCHMARKS) == sorted([*WHOLE, *FIRST_ROW, *LEFT_OUT])


@pytest.mark.parametrize("name", [*WHOLE, *FIRST_ROW, *LEFT_OUT])
def test_a_benchmark_prints_a_table(name, command, request, monkeypatch, tmp_path, capsys):
    if name in LEFT_OUT:
        pytest.skip(LEFT_OUT[name])
    arguments = [name, "--instances", "1", *(WHOLE | FIRST_ROW)[name].split()]
    if name in ON_PUBLIC_DATA:
        arguments += "--shared", str(request.getfixturevalue("shared"))
    module = import_module(f"benchmarks.{command.BENCHMARKS[name]}")
    row = module.row

    def last_row(*cells):
        row(*cells)
        raise Enough

    monkeypatch.setattr(module, "row", last_row if name in FIRST_ROW else row)
    monkeypatch.setattr(module, "OUT", tmp_path, raising=False)
    if name != "knowledge":  # Fresh processes are slow to start, so only this one has them.
        monkeypatch.setattr(module, "timed", untimed, raising=False)
    monkeypatch.setattr(sys, "argv", ["benchmarks", *arguments])
    with suppress(Enough):
        command.main()
    printed = capsys.readouterr()
    assert re.search(r"---\|\n\| .+ \|\n", printed.out)
    assert "Error" not in printed.err  # `sampling` prints a row even for a run that failed.
