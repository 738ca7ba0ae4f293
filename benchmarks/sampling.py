"""The CPU time and the memory of default runs on data, beside a release and 50 bootstrap runs of BOSS-FCI."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks import tetrad
from benchmarks.accuracy import FORMULAS
from benchmarks.harness import OUT, heading, quantile, row, timed
from benchmarks.models import Family
from satcausal.knowledge.semantics import Semantics

_HERE = Path(__file__).resolve().parents[1]
_RELEASE_LIMIT = 128
_TABLES = (
    "wine-quality/winequality-red.continuous.txt",
    "sachs/tetrad/sachs.2005.continuous.discrete.experimental.mixed.maximum.2.txt",
    "sachs/tetrad/sachs.2005.discrete.txt",
    "sachs/sachs_14_conditions.tsv",
    "sachs/conditions/01_cd3cd28.csv",
    "finance/data.csv",
    "perturb-seq/data.csv",
    "spartina/spartina.cov.txt",
    "abalone/abalone.mixed.maximum.3.txt",
    "auto-mpg/auto-mpg.data.mixed.max.3.categories.txt",
    "it-monitoring/web1/data.csv",
    "textbook/nhefs.csv",
    "textbook/nsw.csv",
)
"""The public tables of up to 30 variables that are not among the quickest."""


class _Run(NamedTuple):
    seconds: float = math.inf
    megabytes: float = math.nan
    variables: int = 0
    present: tuple = ()


def _run(checkout, path, limit=None, variables=0, knowledge="", save=()):
    width = max(each for each in (3, 65, 129, 257) if each <= max(variables, 3))
    task = json.dumps([[str(path.resolve())], {"knowledge": knowledge}, width])
    command = [sys.executable, "-P", Path(__file__).with_name("one_run.py"), task, *save]
    try:
        done = subprocess.run(
            command, env=os.environ | {"PYTHONPATH": str(checkout)}, capture_output=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return _Run()
    if done.returncode:
        print(done.stderr.decode().splitlines()[-1], file=sys.stderr)
        return _Run(math.nan)
    return _Run(*json.loads(done.stdout))


def _bootstrap(table):
    def work():
        started = time.process_time()
        claims = tetrad.claims(tetrad.BOOTSTRAP, table, is_curved=False)
        return time.process_time() - started, [("ancestor", *pair) for pair in claims if claims[pair]]

    tetrad.pag("BOSS-FCI", Family(3, 2, 0).model(0).data[0].table)  # Starts Java.
    return work


def _beside_peers(options, path, table, variables=0, **keywords):
    """By method. Only the peers have a time limit. Tetrad gets only complete tables of numbers."""
    runs = {"satcausal": _run(_HERE, path, None, variables, **keywords)}
    if options.release and variables <= _RELEASE_LIMIT:
        runs["release"] = _run(options.release, path, options.limit, knowledge=keywords.get("knowledge", ""))
    if tetrad.is_installed() and table is not None and table.select_dtypes("number").dropna().equals(table):
        timing = timed(options.limit, _bootstrap, table)
        seconds, present = timing.value or (math.inf, ())
        runs[tetrad.BOOTSTRAP] = _Run(seconds, timing.megabytes, variables, present)
    return runs


def _sparse(variables, seed, path, rows=2000):
    model = Family(variables, variables * 3 // 2, max(variables * 3 // 20, 2), rows).model(seed)
    model.data[0].table.to_csv(path, index=False, float_format="%.6g")
    return model


def sampling(options):
    """By variables. The page and the JSON of each size's last run are left in `out`."""
    heading("Sparse models", "variables", "loops", "method", "median s", "MB", "`present`: right / wrong")
    OUT.mkdir(exist_ok=True)
    for size in options.sizes or (10, 20, 50, 100, 300, 500):
        path, save = OUT / "sparse.csv", [OUT / f"sparse{size}.{suffix}" for suffix in ("html", "json")]
        for loops in options.kinds or ("ruled out", "allowed"):
            is_acyclic, outcomes = loops == "ruled out", {}
            for seed in range(options.first_seed, options.first_seed + (options.instances or 1)):
                model = _sparse(size, seed, path)
                truth, table = Semantics(model.graph.variables), model.data[0].table if is_acyclic else None
                knowledge = "assume acyclic" * is_acyclic
                runs = _beside_peers(options, path, table, size, knowledge=knowledge, save=save)
                for method, run in runs.items():
                    right = sum(truth.holds(FORMULAS[kind](a, b), model.graph) for kind, a, b in run.present)
                    found = run.seconds, run.megabytes, right, len(run.present) - right
                    outcomes.setdefault(method, []).append(found)
            for method, found in outcomes.items():
                seconds, memory, right, wrong = zip(*found, strict=True)
                row(size, loops, method, quantile(seconds), max(memory), f"{sum(right)} / {sum(wrong)}")


def tables(options):
    """Public tables with no knowledge, and dense ones that come with scikit-learn and statsmodels."""
    from sklearn import datasets
    from statsmodels.datasets import anes96, star98

    heading("Real tables: seconds", "table", "variables", "satcausal", "release", tetrad.BOOTSTRAP)
    shipped = {
        name: getattr(datasets, f"load_{name}")(as_frame=True).frame
        for name in ("wine", "diabetes", "breast_cancer")
    }
    shipped |= {
        "anes96": anes96.load_pandas().data,
        "star98": star98.load_pandas().data.filter(regex="^[^_]*$"),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: options.shared / "data" / name for name in _TABLES}
        for name, table in shipped.items():
            paths[name] = Path(folder, f"{name}.csv")
            table.to_csv(paths[name], index=False)
        for name, path in paths.items():
            if not options.kinds or any(each in name for each in options.kinds):
                table = None if ".cov." in name else pd.read_csv(path, sep=None, engine="python")
                runs = _beside_peers(options, path, table)
                peers = (runs.get(each, _Run(math.nan)).seconds for each in ("release", tetrad.BOOTSTRAP))
                row(name, runs["satcausal"].variables, runs["satcausal"].seconds, *peers)


def rows(options):
    """From a CSV file to the result, with ten times the rows each time."""
    heading("By rows: seconds", "variables", "rows", "satcausal", "MB", "release")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for size in options.sizes or (10, 100):
            for count in (each for each in (1000, 10_000, 100_000, 1_000_000) if each * size <= 10_000_000):
                _sparse(size, options.first_seed, path, count)
                runs = _beside_peers(options, path, None, size, knowledge="assume acyclic")
                row(size, count, *runs["satcausal"][:2], runs.get("release", _Run(math.nan)).seconds)
