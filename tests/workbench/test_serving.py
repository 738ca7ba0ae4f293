"""The server, through its socket: its guards, and that its answers are those of `discover`."""

import http.client
import json
import socket
import time
from pathlib import Path
from threading import Event
from urllib.parse import urlsplit

import psutil
import pytest
from support import collider_frame
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import satcausal
from benchmarks.workbench import Client, editing, serving, socket_address
from satcausal import Study
from satcausal.runtime.clock import Cancelled, tick

CHAIN = "a -> b\nb -> c\nc -> d"


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    (path := tmp_path_factory.mktemp("bench") / "s.kb").write_text("variables {a, b}\n")
    with serving(path) as bench:
        yield bench


def get(bench, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(bench.address).netloc)
    connection.request("GET", path.format(token=bench.address.partition("=")[2]), headers=headers)
    return connection.getresponse()


def assert_equals_discover(client, *files, **options):
    client.wait_for("final")
    assert (
        client.request("export", format="md")["answer"] == satcausal.discover(*files, **options).to_markdown()
    )


def test_it_listens_on_the_loopback_address_alone(bench):
    port = urlsplit(bench.address).port
    own = psutil.Process().net_connections()
    assert {each.laddr.ip for each in own if each.laddr.port == port} == {"127.0.0.1"}


@pytest.mark.parametrize("path", ["/?token={token}", "/{token}/view.js", "/{token}/codemirror/index.js"])
def test_every_request_needs_the_token_the_host_and_the_origin(bench, path):
    port = urlsplit(bench.address).port
    response = get(bench, path, Origin=f"http://127.0.0.1:{port}")
    assert response.status == 200 and "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert get(bench, path, Host=f"localhost:{port}").status == 200
    for wrong in ("", "x", "{token}x", "%C3%A9"):
        assert get(bench, path.replace("{token}", wrong)).status == 403
    for host in (f"other.example:{port}", f"127.0.0.1.other.example:{port}", "127.0.0.1"):
        assert get(bench, path, Host=host).status == 403
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{port + 1}"):
        assert get(bench, path, Origin=origin).status == 403


def test_only_the_scripts_are_served(bench):
    for path in (
        "/{token}/../server.py",
        "/{token}/%2e%2e/server.py",
        "/{token}/codemirror/../codemirror.py",
    ):
        assert get(bench, path).status == 404


def test_the_socket_has_the_same_guards(bench):
    address, own = socket_address(bench.address), urlsplit(bench.address)
    for uri, origin in [
        (f"ws://{own.netloc}/x/socket", None),
        (address, "http://other.example"),
        (address.replace("127.0.0.1", "other.example"), None),
    ]:
        with (
            socket.create_connection((own.hostname, own.port)) as line,
            pytest.raises(InvalidStatus, match="403"),
        ):
            connect(uri, sock=line, origin=origin)


def test_a_request_cannot_name_a_file_or_a_plugin(write):
    plugin = write("p.py", "open('ran', 'w')")
    with (
        serving(write("s.kb", "variables {a, b}\n")) as bench,
        connect(socket_address(bench.address)) as line,
    ):
        client = Client(line)
        client.edit('variables {a, b}\ninclude "p.py"\n')
        client.wait_for("error")
        line.send(
            json.dumps(
                {"kind": "edit", "id": 9, "text": "", "base": None, "path": "t.kb", "plugins": ["p.py"]}
            )
        )
        with pytest.raises(ConnectionClosed, match="1003"):
            client.until(lambda: False)
    assert sorted(Path().iterdir()) == [plugin, Path("s.kb")]


def test_answers_equal_discover_whatever_came_before(write):
    frame = collider_frame(300)
    table, path = write("d.csv", frame.to_csv(index=False)), write("s.kb", start := 'data "d.csv"\n')
    with editing(path, effort=0.1) as client:
        client.wait_for("final")
        for text in (
            f"{start}tiers {{x, y}} < {{z, w}}\n",
            "variables {p, q}\np -> q\n",
            f"{start}not z -> w\n",
        ):
            client.edit(text)
            assert_equals_discover(client, path, effort=0.1)
            assert path.read_text() == text
        assert (text, "final") in client.statuses and (
            f"{start}tiers {{x, y}} < {{z, w}}\n",
            "provisional",
        ) in client.statuses
        frame.drop(columns="y").to_csv(table, index=False)
        client.until(lambda: len(client.parts["names"]) == 3)
        assert_equals_discover(client, path, effort=0.1)


def test_exact_evidence_with_further_knowledge_and_a_conflict_with_it(write):
    options = {"oracle": CHAIN, "knowledge": ["assume acyclic"]}
    with editing(path := write("s.kb", "\n"), **options) as client:
        client.edit("assume sufficient\na -> b\n")
        assert_equals_discover(client, path, **options)
        client.until(lambda: client.parts["marks"])
        assert [(each["line"], each["claims"] > 0) for each in client.parts["marks"]] == [
            (1, True),
            (2, True),
        ]
        assert "a independent of c" in client.request("explain", names=["b", "c"])["answer"]
        client.edit("assume sufficient\n\na -> d\n")
        client.wait_for("conflict")
        assert [each["line"] for each in client.parts["marks"] if each["line"]] == [3]
        assert "a independent of d" in client.parts["trouble"]


def test_a_kept_answer_goes_when_a_file_that_it_read_changes(write):
    included = write("more.kb", "a -> b\n")
    with editing(path := write("s.kb", first := 'variables {a, b}\ninclude "more.kb"\n')) as client:
        client.wait_for("final")
        client.edit("variables {a, b, c}\n")
        client.wait_for("final")
        included.write_text("not a -> b\n")
        client.edit(first)
        assert_equals_discover(client, path)


def test_a_run_that_time_stops_is_not_final(write):
    with editing(write("d.csv", collider_frame(100).to_csv(index=False)), timeout=0) as client:
        client.wait_for("incomplete", "final", "failed")
        assert client.parts["status"] == "incomplete" and "Time ran out" in client.parts["trouble"]


def test_a_comment_starts_no_run(write):
    with editing(write("s.kb", "a -> b\n"), oracle=CHAIN) as client:
        client.wait_for("final")
        client.edit("a -> b  # mine\n# more\n")
        client.wait_for("final")
        assert {status for text, status in client.statuses if text == client.text} == {"final"}


def test_an_edit_cancels_the_run_and_a_failing_plugin_leaves_a_message(write):
    started, cancelled, fate = Event(), Event(), ["endless"]

    class Plugin:
        @satcausal.hookimpl
        def satcausal_constraints(self):
            return {"broken": lambda variables: 1 / 0}

    def oracle(*_, **__):
        started.set()
        try:
            while fate == ["endless"]:
                tick(), time.sleep(0.01)
        except Cancelled:
            cancelled.set()
            raise
        if fate == ["exit"]:
            raise SystemExit("gone")
        return True

    with editing(write("s.kb", start := "variables {a, b}\n"), oracle=oracle, plugins=[Plugin]) as client:
        assert started.wait(60)
        client.edit(f"{start}broken()\n")
        client.wait_for("error")
        assert cancelled.wait(60) and "ZeroDivisionError" in client.parts["marks"][0]["message"]
        fate[:] = ["exit"]
        client.edit(f"{start}not a -> b\n")
        client.wait_for("failed", "error")
        assert "gone" in client.parts["trouble"]
        fate[:] = []
        client.edit(f"{start}not b -> a\n")
        client.wait_for("final")
        assert {text for text, status in client.statuses if status == "final"} == {client.text}


def test_a_preview_has_what_the_knowledge_forces_and_is_no_final_answer():
    base = Study(collider_frame(300), "not x -> y", effort=0.1, jobs=1)
    study = base.with_knowledge("tiers {x} < {z} < {w}\nx -> y\nnot z <-> w")
    preview, final = study.preview(base.discover()), study.discover()
    assert not preview.complete and preview.tiers == final.tiers
    for guess, feature in zip(preview.features, final.features, strict=True):
        if abs(guess.margin or 0) == float("inf"):
            assert (guess.status, guess.margin) == (feature.status, feature.margin)
    assert (preview.ancestor("x", "y"), preview.ancestor("w", "x")) == ("present", "absent")
    assert base.preview(final).edge("w", "x") == "unknown"
    assert base.with_knowledge("latent {h}").preview(final) is None
