"""The time and the memory of default runs on data."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import SPREAD, heading, row, spread, timed
from benchmarks.models import Family
from satcausal import Study, discover

_FAMILIES = (
    Family(10, 15, 2),
    Family(20, 36, 4),
    Family(50, 75, 8, rows=2000),
    Family(100, 150, 15, rows=2000),
)


def _warm_up():
    discover(Family(3, 2, 0).model(0).data, effort=0)


def _default_run(family, seed, acyclic):
    _warm_up()
    model = family.model(seed)
    return lambda: bool(discover(model.data, knowledge="assume acyclic" * acyclic))


def _from_file(path, read_only):
    _warm_up()
    return lambda: bool(Study(path) if read_only else discover(path))


def _command(path, cache):
    started = time.perf_counter()
    command = [sys.executable, "-m", "satcausal", "discover", path, "--effort", "0"]
    subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True)
    return time.perf_counter() - started


def sampling(options):
    """By variables, by rows, and for the first and a later start."""
    heading("Default runs", "variables", "loops", *SPREAD)
    for family in (each for each in _FAMILIES if not options.sizes or each.variables in options.sizes):
        seeds = range(
            options.first_seed, options.first_seed + (options.instances or 3 + 4 * (family.variables < 50))
        )
        for acyclic in (True, False):
            timings = [timed(600, _default_run, family, seed, acyclic) for seed in seeds]
            row(family.variables, "ruled out" if acyclic else "allowed", *spread(timings))
    heading("A CSV file of 10 variables", "rows", "reading s", "whole run s", "MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for rows in (1000, 10_000, 100_000, 1_000_000):
            Family(10, 15, 2, rows).model(options.first_seed).data[0].table.to_csv(
                path, index=False, float_format="%.6g"
            )
            reading, whole = (
                timed(options.limit, _from_file, path, read_only) for read_only in (True, False)
            )
            row(rows, reading.seconds, whole.seconds, whole.megabytes)
        heading("A whole command that does next to no work", "first s", "later s")
        Family(3, 2, 0).model(0).data[0].table.to_csv(path, index=False)
        row(_command(path, folder), _command(path, folder))
