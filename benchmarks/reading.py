"""How long a large table takes to read, beside pandas."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import heading, row
from satcausal import Study


def _seconds(work, *arguments, **options):
    started = time.process_time()
    work(*arguments, **options)
    return time.process_time() - started


def reading(options):
    heading("Reading a CSV file of 20 columns", "file", "rows", "CPU s", "times pandas.read_csv")
    for rows in options.sizes or (10_000, 100_000):
        frame = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 20)).round(5)).add_prefix("x")
        untidy = frame.assign(x0=np.where(frame.x0 > 0, "yes", "no"), x1=frame.x1.where(frame.x1 < 1))
        styles = {
            "numbers": (frame, {}),
            "words and gaps": (untidy, {}),
            "decimal commas": (frame, {"sep": ";", "decimal": ","}),
        }
        for title, (table, style) in styles.items():
            with tempfile.TemporaryDirectory() as folder:
                table.to_csv(path := Path(folder, "data.csv"), index=False, **style)
                # A study that is to weigh tests does nothing with the rows until it is asked.
                ours = min(_seconds(Study, path, conflicts="weigh") for _ in range(2))
                row(title, rows, ours, ours / _seconds(pd.read_csv, path, **style))
