"""Ctrl-C inside a solver leaves the process able to hear the next one."""

import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, subprocess
from pysat.examples.genhard import PHP
from satcausal import Graph
from satcausal.plugins import pysat_backend

signal.signal(signal.SIGINT, signal.default_int_handler)
pysat_backend._CONFLICTS_PER_TICK = 1 << 30  # The signal must arrive inside the solver.
for _ in range(2):
    backend = pysat_backend.PysatBackend(Graph("ab"), lambda: None)
    for clause in PHP(20).clauses:
        backend.add_clause(clause)
    subprocess.Popen(["sh", "-c", f"sleep 0.3; kill -INT {os.getpid()}"])
    try:
        backend.solve([])
    except KeyboardInterrupt:
        print("solver")
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("python")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_each_interrupt_is_heard():
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=30)
    assert (run.returncode, run.stdout.split()) == (0, ["solver", "solver", "python"]), run.stderr
