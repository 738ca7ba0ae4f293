"""How soon the workbench answers an edit, and whether its memory stays level. The times leave out the browser."""

import json
import shutil
import tempfile
import time
from contextlib import contextmanager
from itertools import count, permutations
from pathlib import Path
from threading import Thread
from urllib.parse import parse_qs, urlsplit

import psutil
from websockets.sync.client import connect

from benchmarks.harness import heading, quantile, row
from satcausal import Study
from satcausal.names import braced, quoted
from satcausal.workbench.server import Workbench
from satcausal.workbench.starting import opened

_EDITS = 200
_TABLE_FOR_MEMORY = "galton"


@contextmanager
def serving(*files, words=(), **keywords):
    document, others = opened(files, None, keywords)
    bench = Workbench(document, others, {"jobs": 1, **keywords}, words, port=0)
    thread = Thread(target=bench.run, daemon=True)
    thread.start()
    try:
        yield bench
    finally:
        bench.stop()
        thread.join()


def socket_address(address):
    parts = urlsplit(address)
    return f"ws://{parts.netloc}/{parse_qs(parts.query)['token'][0]}/socket"


class Client:
    """Stands in for the page."""

    def __init__(self, socket, patience=120):
        self.parts, self.statuses = {}, []
        self._socket, self._patience, self._ids, self._replies = socket, patience, count(), {}
        self.until(lambda: "disk" in self.parts)
        self.text = self.parts["disk"]

    def request(self, kind, **fields):
        self._socket.send(json.dumps({"kind": kind, "id": (number := next(self._ids)), **fields}))
        self.until(lambda: number in self._replies)
        return self._replies.pop(number)

    def edit(self, text):
        base, self.text = self.text, text
        return self.request("edit", text=text, base=base)

    def wait_for(self, *statuses):
        self.until(lambda: self.parts.get("text") == self.text and self.parts["status"] in statuses)

    def until(self, is_done):
        while not is_done():
            message = json.loads(self._socket.recv(self._patience))
            if "parts" not in message:
                self._replies[message.pop("id")] = message
                continue
            self.parts |= message["parts"]
            if self.parts.get("text") is not None:
                self.statuses.append((self.parts["text"], self.parts["status"]))


@contextmanager
def editing(*files, **keywords):
    with (
        serving(*files, **keywords) as bench,
        connect(socket_address(bench.address), max_size=None) as socket,
    ):
        yield Client(socket)


def _seconds(client, text, *steps):
    """From the edit to each of some statuses in turn."""
    started, times = time.perf_counter(), []
    client.edit(text)
    for statuses in steps:
        client.wait_for(*statuses)
        times.append(time.perf_counter() - started)
    return times


def _one_table(table, tiers):
    with editing(table) as client:
        client.wait_for("final")
        client.until(lambda: client.parts["questions"] is not None)
        start, (a, b) = client.text, (quoted(tier[0]) for tier in tiers[:2])
        order = f"{start}tiers {' < '.join(map(braced, tiers))}\n"
        (error,) = _seconds(client, f"{order}{a} -> no_such_column\n", ["error"])
        (conflict,) = _seconds(client, f"{order}{b} -> {a}\n", ["conflict"])
        provisional, final = _seconds(client, order, ["provisional", "final"], ["final"])
        shown = client.request("export", format="md")["answer"]
    study, started = Study(table.with_suffix(".kb"), jobs=1), time.perf_counter()
    result = study.discover()
    alone = time.perf_counter() - started
    return error, conflict, provisional, final, alone, final / alone, shown == result.to_markdown()


def _memory(table):
    """Every edit is new, and every other one is left to finish."""
    heading(f"Memory over {_EDITS} edits of {_TABLE_FOR_MEMORY}", "edits", "MB")
    with editing(table) as client:
        client.wait_for("final")
        start, pairs = client.text, list(permutations((spelling for _, spelling in client.parts["names"]), 2))
        for done in range(1, _EDITS + 1):
            a, b = pairs[done % len(pairs)]
            _seconds(
                client, f"{start}not {a} -> {b} weight {done}\n", ["final"] + ["provisional"] * (done % 2)
            )
            if done % (_EDITS // 5) == 0:
                row(done, psutil.Process().memory_info().rss / 2**20)


def workbench(options):
    source = options.shared / "data" / "tiered"
    tiers = json.loads((source / "tiers.json").read_text())
    titles = "error", "conflict", "provisional", "final", "discover", "final / discover", "same answer"
    heading("Seconds from an edit that adds the tiers", "table", *titles)
    with tempfile.TemporaryDirectory() as folder:
        Study(source / f"{_TABLE_FOR_MEMORY}.csv", jobs=1).discover()  # It loads the kernel.
        rows = []
        for name in (name for name in tiers if name in (options.kinds or tiers)):
            rows.append(_one_table(Path(shutil.copy(source / f"{name}.csv", folder)), tiers[name]))
            row(name, *rows[-1][:-1], "yes" if rows[-1][-1] else "NO")
        for title, share in (("median", 0.5), ("worst", 1)) if rows else ():
            row(title, *(quantile(column, share) for column in list(zip(*rows, strict=True))[:-1]), "")
        if "memory" in (options.kinds or ["memory"]):
            _memory(Path(shutil.copy(source / f"{_TABLE_FOR_MEMORY}.csv", Path(folder) / "memory.csv")))
