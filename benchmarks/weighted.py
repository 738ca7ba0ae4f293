"""Weighted problems against the ASP encodings: search, and proofs of the optimum."""

import math
import tempfile
import time
from pathlib import Path

from benchmarks.harness import SPREAD, heading, quantile, row, spread, timed
from benchmarks.models import Family
from benchmarks.peers import AspEncoding
from satcausal import Study, simulate
from satcausal.discovery.tested import by_tests
from satcausal.discovery.weighted.costs import Costs
from satcausal.discovery.weighted.proof import Proof
from satcausal.discovery.weighted.records import Records
from satcausal.discovery.weighted.search import Search
from satcausal.io.sources import open_sources
from satcausal.options import Options
from satcausal.problem.resolution import resolve
from satcausal.registry import Registry
from satcausal.runtime.workers import Workers
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver


def _instance(size, seed):
    """Passive data from the paper's generator: 500 rows, all conditioning sets."""
    data = simulate(size, seed=seed, experiments=0).data(500)
    options = Options(max_given=size)
    return by_tests(
        resolve(open_sources(data, options), options),
        options,
        None,
        Setup(Registry().get("backend", "pysat")),
        Workers(),
    ).plan.run(Workers())


def _peer(instance, encoding, log):
    relations = [relation for sheet in instance.soft for relation in sheet.relations()]
    facts = encoding.facts(len(instance.variables), relations)
    return lambda: encoding.optimise(facts, lambda cost: log.write_text(str(cost)))


def _peer_run(instance, encoding, limit):
    """Its time, and its best cost when it finished or was stopped."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "cost")
        timing = timed(limit, _peer, instance, encoding, log)
        return timing._replace(value=int(log.read_text()) if log.exists() and log.read_text() else math.inf)


def _ours(instance, backend, target):
    """With a target: the seconds until search first meets a graph that cheap. Without: the proved optimum."""
    setup = Setup(Registry().get("backend", backend))

    def run():
        started, costs, reached = time.perf_counter(), Costs(instance), []
        price = costs.of

        def watched(graph):
            cost = price(graph)
            if target is not None and cost <= target:
                reached.append(time.perf_counter() - started)
            return cost

        costs.of = watched
        records = Records(Features(costs.semantics, ancestors=True), costs.semantics.empty)
        search = Search(costs, Solver(instance, setup), Workers(), seed="0", effort=1)
        search.find_best(records)
        if target is not None:
            search.run(records, 0)
            return min(reached, default=math.inf), records.best.cost
        Proof(costs, Solver(instance, setup), records).prove_optimum()
        return records.best.cost

    return run


def search(options):
    """How soon search reaches the best cost that either ASP encoding has at the time limit."""
    heading(
        "Search", "variables", "seed", "peer's cost", "peer s", "reached after s", "ratio", "our final cost"
    )
    encodings = AspEncoding.find(options.peers, weighted=True).values()
    for size in options.sizes or (7, 8):
        for seed in range(options.instances or 5):
            instance = _instance(size, seed)
            best = min(
                (_peer_run(instance, each, options.limit) for each in encodings),
                key=lambda run: (run.value, run.seconds),
            )
            seconds, cost = timed(600, _ours, instance, "pysat", best.value).value
            theirs = min(best.seconds, options.limit)
            row(size, seed, best.value / 10, float(theirs), seconds, theirs / seconds, cost / 10)


def exact(options):
    """The time to prove the optimum, search included."""
    heading("Proving the optimum", "variables", "solver", *SPREAD, "median ratio to pysat", "same optimum")
    for size in options.sizes or (6, 7):
        problems = [_instance(size, seed) for seed in range(options.instances or 9)]
        runs = {
            name: [timed(options.limit, _ours, each, name, None) for each in problems]
            for name in ("pysat", "clingo")
        }
        for name, encoding in AspEncoding.find(options.peers, weighted=True).items():
            runs[name] = [_peer_run(each, encoding, options.limit) for each in problems]
        for name, timings in runs.items():
            pairs = list(zip(timings, runs["pysat"], strict=True))
            ratio = quantile(
                min(theirs.seconds, options.limit) / min(base.seconds, options.limit)
                for theirs, base in pairs
            )
            same = [
                theirs.value == base.value
                for theirs, base in pairs
                if max(theirs.seconds, base.seconds) < math.inf
            ]
            row(size, name, *spread(timings), ratio, f"{sum(same)}/{len(same)}")


def jobs(options):
    """What a second process saves, its start-up included. `--sizes` caps the variables."""
    heading("Jobs", "work", "1 job s", "2 jobs s", "same result")
    settled, sampled, resampled = (min([size, *(options.sizes or ())]) for size in (22, 50, 6))
    large, family = simulate(settled, seed=0), Family(sampled, sampled * 3 // 2, sampled // 6)
    for name, inputs, settings in (
        (f"backbone, {settled} variables", large.design, {"oracle": large.graph}),
        (f"sampling, {sampled} variables", family.model(0).data, {}),
        (
            f"20 resamples, {resampled} variables",
            simulate(resampled, experiments=0).data(1000),
            {"bootstrap": 20},
        ),
    ):
        seconds, features = [], []
        for count in (1, 2):
            started = time.perf_counter()
            features.append(Study(inputs, jobs=count, **settings).discover().features)
            seconds.append(time.perf_counter() - started)
        row(name, *seconds, str(features[0] == features[1]))
