"""Runs each measurement in a fresh process, with a time limit, and prints tables."""

import math
import multiprocessing
import resource
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

OUT = Path(__file__).parent / "out"


class Timing(NamedTuple):
    seconds: float
    """Infinite if the limit passed."""
    megabytes: float
    value: object = None


def _child(pipe, prepare, arguments):
    work = prepare(*arguments)
    pipe.send("ready")
    started = time.perf_counter()
    value = work()
    seconds = time.perf_counter() - started
    pipe.send(Timing(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, value))


def timed(limit, prepare, *arguments):
    """Times the function that `prepare(*arguments)` returns. Imports and inputs belong in `prepare`."""
    context = multiprocessing.get_context("forkserver")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, prepare, arguments))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(limit) else Timing(math.inf, math.nan)
    finally:
        process.kill()
        process.join()


def quantile(values, share=0.5):
    return float(np.quantile(list(values), share, method="higher" if share > 0.5 else "lower"))


def spread(timings):
    """The median, the 90th percentile, the time-outs and the largest memory, as table cells."""
    seconds = [timing.seconds for timing in timings]
    memory = max((timing.megabytes for timing in timings if timing.seconds < math.inf), default=math.nan)
    return quantile(seconds), quantile(seconds, 0.9), f"{seconds.count(math.inf)}/{len(seconds)}", memory


SPREAD = "median s", "90th s", "time-outs", "MB"


def heading(title, *columns):
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)


def row(*cells):
    print(f"| {' | '.join(map(_cell, cells))} |", flush=True)


def _cell(value):
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    if not math.isfinite(value):
        return "limit" if value > 0 else "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
