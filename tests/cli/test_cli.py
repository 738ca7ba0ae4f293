"""The command line, as a user meets it."""

import inspect
import os
import pty
import pydoc
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import collider_frame

from satcausal import Study, __version__, discover, simulate
from satcausal.graphs.connection import Connection

COMMAND = [sys.executable, "-m", "satcausal"]


def test_json_follows_the_interface(cli, write):
    document = cli("discover", "--oracle", write("g.kb", "a -> c\nb -> c"), "--json", "--view", "pag").json
    assert (document["format"], document["variables"], document["complete"]) == (1, ["a", "c", "b"], True)
    assert [feature["kind"] for feature in document["features"]] == ["edge"] * 6 + ["confounder"] * 3 + [
        "ancestor"
    ] * 6
    absent = {"kind": "edge", "from": "a", "to": "b", "status": "absent", "probability": None}
    assert absent in document["features"]
    assert document["pag"] == [{"from": name, "to": "c", "mark": "o->"} for name in "ab"]
    assert len(cli("discover", "--oracle", "g.kb", "--json", "--no-ancestors").json["features"]) == 9


def test_every_command_runs_on_data(cli, write):
    files = (
        write("d.csv", collider_frame().to_csv(index=False)),
        "--conflicts",
        "weigh",
        write("k.kb", "assume acyclic"),
    )
    title, _, row, *_ = cli("discover", *files, "-o", "r.json").out.splitlines()
    assert title == "Direct causes" and row.startswith("  z causes w directly")
    assert cli("show", "r.json").out == cli("discover", *files).out
    assert cli("ask", "z -> w", *files).out.startswith("always: z -> w")
    assert "d.csv: x independent of y" in cli("why", "x -> y", *files).out
    assert len(cli("graphs", *files, "--limit", "3", "--json").json["graphs"]) == 3
    assert "k.kb:1: assume acyclic" in cli("check", *files).out
    assert cli("suggest", *files, "--samples", "4", "--json").json["suggestions"][0]["expected"] > 0


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("discover", "at least two variables"),
        ("discover gone.csv", "no such file"),
        ("discover .", "cannot be read"),
        ("discover k.kb --max-given -1", "--max-given must be"),
        ("discover k.kb --timeout nan", "--timeout must be"),
        ("discover k.kb --jobs 0", "--jobs must be"),
        ("discover k.kb --p-dependent 0.5", "thresholds"),
        ("discover k.kb --plugin gone.py", "no such plugin"),
        ("discover k.kb --wrong", "unrecognized"),
        ("ask a->z k.kb", 'unknown variable "z"'),
        ("graphs k.kb --limit 0", "--limit must be"),
        ("simulate --variables 1", "2 to 1000"),
        ("show k.kb", "not a saved result"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, write, arguments, expected):
    write("k.kb", "variables {a, b}")
    run = cli(*arguments.split())
    assert (run.code, run.out) == (2, "")
    assert expected in run.err


@pytest.mark.parametrize(
    "command", ["discover", "ask", "why", "graphs", "check", "suggest", "show", "simulate", "plugins"]
)
def test_help_has_examples(cli, command):
    assert f"examples:\n  satcausal {command}" in cli(command, "--help").out


@pytest.mark.parametrize("function", [Study, discover])
def test_help_in_python_shows_the_options_as_keywords(function):
    assert "criterion='d'" in pydoc.render_doc(function)
    assert inspect.signature(function).parameters["lags"].kind == inspect.Parameter.KEYWORD_ONLY


def test_version(cli):
    assert cli("--version").out == f"satcausal {__version__}\n"


def test_simulate_writes_a_study_that_runs(cli, write):
    assert cli("simulate", "--seed", "3").out == cli("simulate", "--seed", "3").out != cli("simulate").out
    arguments = "simulate", "-n", "4", "--experiments", "3", "--rows", "200", "-o", "sim"
    assert cli(*arguments).code == 0
    assert cli("discover", "sim/study.kb", "--json").json["complete"]
    assert cli("discover", "--oracle", "sim/truth.kb", "--json").json["variables"] == ["x1", "x2", "x3", "x4"]
    assert "will not be written over" in cli(*arguments).err


def test_simulated_data_are_independent_where_the_graph_separates():
    study = simulate(6, seed=2, experiments=4, edge_probability=0.3)
    graph, gaps = study.graph, {True: [], False: []}
    assert not graph.is_acyclic()
    for data in study.data(40_000):
        names, precision = list(data.table), np.linalg.inv(data.table.corr())
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True):
            given = graph.node_set(set(names) - {names[i], names[j]})
            is_connected = Connection(*graph.pair(names[i], names[j]), given, graph.node_set(data.do)).holds(
                graph
            )
            gaps[is_connected].append(abs(precision[i, j]) / np.sqrt(precision[i, i] * precision[j, j]))
    assert max(gaps[False]) < 0.02 < np.median(gaps[True])


@pytest.fixture
def long_run(cli, write):
    write("g.kb", cli("simulate", "-n", "11").out)
    return ["discover", "--oracle", "g.kb", "--strategy", "paper", "--json"]


def test_timeout_prints_the_partial_result(cli, long_run, backend):
    run = cli(*long_run, "--timeout", "0.5", "--backend", backend)
    assert (run.code, run.json["complete"]) == (4, False)
    assert "undecided" in {feature["status"] for feature in run.json["features"]}


def test_ctrl_c_prints_the_partial_result_after_progress_on_a_terminal(long_run, backend):
    reader, terminal = pty.openpty()
    environment = os.environ | {"NO_COLOR": "1", "TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, *long_run, "--backend", backend],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"%" not in shown:
            shown += os.read(reader, 1000)
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=60)[0]
    os.close(reader)
    assert process.returncode == 130
    assert b'"stopped": "interrupt"' in output
    assert b"\x1b[38;" not in shown


def test_a_closed_pipe_is_quiet(write):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run(
        [*COMMAND, "discover", write("k.kb", "variables {a, b}"), "-o", "r.csv"],
        stdout=writer,
        stderr=subprocess.PIPE,
    )
    os.close(writer)
    assert (run.stderr, Path("r.csv").exists()) == (b"", True)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize(
    "words",
    [["show", "r.json"], ["ask", "a -> b", "k.kb", "--json"], ["simulate"], ["plugins"], ["--help"]],
)
def test_a_full_disk_under_standard_output_is_said_in_a_line(words, write, cli):
    cli("discover", write("k.kb", "variables {a, b}"), "-o", "r.json")
    with Path("/dev/full").open("w") as full:
        run = subprocess.run([*COMMAND, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr) == (
        2,
        "standard output cannot be written (No space left on device)\n",
    )


def test_a_file_that_cannot_be_written_whole_leaves_the_old_one(write):
    resource = pytest.importorskip("resource")
    write("r.json", "old")
    run = subprocess.run(
        [*COMMAND, "discover", write("k.kb", "variables {a, b}"), "-o", "r.json"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert (run.returncode, run.stderr) == (2, "r.json: cannot be written (File too large)\n")
    assert {path.name for path in Path().iterdir()} == {"k.kb", "r.json"}
    assert Path("r.json").read_text() == "old"


def with_cell(cell):
    return "a,b\n" + "".join(f"{row % 7 / 3},{cell if row == 5 else row % 11 / 7}\n" for row in range(40))


@pytest.mark.parametrize("cell", ["9" * 100_000, "so on " * 10_000, 'x"y ' * 10_000], ids=len)
def test_no_message_echoes_a_huge_cell_or_name(cell, write, cli):
    run = cli("check", write("t.csv", with_cell(cell)))
    assert run.err.startswith('t.csv:7: column "b" holds numbers, but here it has "' + cell[:20])
    assert "--missing" in run.err and len(run.err) < 1000
    named = write("named.csv", f"a,b,n{cell}\n" + "".join(f"{row % 3},{row % 5},1\n" for row in range(40)))
    assert 0 < len(cli("check", named).err) < 1000


@pytest.mark.filterwarnings("error")
def test_a_cell_that_would_overflow_is_named_and_the_advice_works(write, cli):
    write("t.csv", with_cell("-1e200"))
    assert cli("check", "t.csv").err.startswith('t.csv:7: column "b" has -1e+200, which is too large')
    assert cli("check", "t.csv", "--missing=-1e200").code == 0


def test_an_oracle_run_imports_no_tables_and_one_solver(write):
    script = "import sys, satcausal.cli.main; satcausal.discover(oracle='g.csv'); print(*sys.modules)"
    write("g.csv", "from,to\na,b")
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"numpy", "pandas", "scipy", "numba", "clingo", "lark", "rich", "networkx", "pygraphviz"}
    assert not heavy & set(run.stdout.split())
    assert run.stderr == ""


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["ask", "k.kb", "a -> b"], "the statement comes first"),
        (["discover", "k.kb", "--do", "a"], 'data "FILE" do {NAME}'),
        (["discover", "-k", "data trial.csv"], "a file name in quotes"),
        (["discover", "k.kb", "-k", "a -> b", "-k", "a -> z"], "<knowledge 2>:1"),
        (["show", "k.kb"], "it is not JSON"),
    ],
)
def test_common_slips(arguments, expected, cli, write):
    write("k.kb", "variables {a, b}")
    run = cli(*arguments)
    assert (run.code, expected in run.err) == (2, True), run.err
