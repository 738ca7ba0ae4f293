"""Right and wrong claims from finite samples, beside causal-learn's FCI. Truth is the simulated graph."""

from collections import Counter
from typing import NamedTuple

from benchmarks.harness import heading, quantile, row
from benchmarks.peers import ancestral_claims, causal_learn
from satcausal import Path, discover, simulate
from satcausal.model.semantics import Semantics
from satcausal.runtime.clock import Clock
from satcausal.runtime.workers import Workers

_MULTIPLES = 0, 0.5, 1, 2, 4, 8


class Scenario(NamedTuple):
    size: int
    rows: int
    instances: int
    acyclic: bool = True
    experiments: int = 0

    def __str__(self):
        design = f", {self.experiments} experiments" * bool(self.experiments)
        return f"{self.size} variables, {self.rows:,} rows, {'acyclic' if self.acyclic else 'cyclic'}{design}"

    def study(self, seed):
        density = (1.5 if self.acyclic else 0.9) / (self.size - 1)
        shape = {"edge_probability": density, "confounder_probability": 0.75 / (self.size - 1)}
        return simulate(self.size, seed=seed, acyclic=self.acyclic, experiments=self.experiments, **shape)


_SCENARIOS = (
    Scenario(6, 1000, 100),
    Scenario(6, 200, 30),
    Scenario(6, 10_000, 30),
    Scenario(4, 1000, 100),
    Scenario(10, 1000, 20),
    Scenario(6, 1000, 30, acyclic=False),
    Scenario(6, 1000, 30, acyclic=False, experiments=5),
)


def _one_model(scenario, seed):
    """Counts by (method, claimed value, whether it is right), and the share of the weight overruled."""
    study = scenario.study(seed)
    data, truth, counts = study.data(scenario.rows), Semantics(study.graph.variables), Counter()
    result = discover(
        data,
        knowledge=f"variables {{{', '.join(study.graph.variables)}}}\n" + "assume acyclic" * scenario.acyclic,
    )
    ancestors = [feature for feature in result.features if feature.kind == "ancestor"]
    claims = {
        multiple: {
            (f.source, f.target): f.margin > 0
            for f in ancestors
            if abs(f.margin) > multiple * result.fit.threshold
        }
        for multiple in _MULTIPLES
    }
    for alpha in () if scenario.experiments else (0.01, 0.05):
        claims[f"FCI, alpha {alpha}"] = ancestral_claims(
            causal_learn("FCI", data[0].table, alpha), study.graph.variables
        )
    for method, claimed in claims.items():
        counts.update(
            (method, value, value == truth.holds(Path(*pair), study.graph)) for pair, value in claimed.items()
        )
    return counts, result.fit.cost / result.fit.total_weight


def accuracy(options):
    """Ancestral claims on simulated linear Gaussian data with confounders."""
    workers, by_margin = Workers(Clock(), options.jobs, options.scheduler), []
    heading(
        "Ancestral claims",
        "scenario",
        "models",
        "method",
        "right",
        "wrong",
        '"is an ancestor" right',
        "wrong",
        "weight overruled, 90th",
    )
    for scenario in (each for each in _SCENARIOS if not options.sizes or each.size in options.sizes):
        seeds = range(options.first_seed, options.first_seed + (options.instances or scenario.instances))
        runs = list(workers.map("", _one_model, scenario, seeds))
        counts = sum((counts for counts, _ in runs), Counter())
        for method in (1, *sorted({method for method, *_ in counts if isinstance(method, str)})):
            overruled = f"{quantile((share for _, share in runs), 0.9):.1%}" if method == 1 else ""
            positive = counts[method, True, True], counts[method, True, False]
            row(
                scenario,
                len(runs),
                "satcausal" if method == 1 else method,
                *_totals(counts, method),
                *positive,
                overruled,
            )
        by_margin.append((scenario, [_totals(counts, multiple) for multiple in _MULTIPLES]))
    workers.close()
    heading(
        "Wrong claims by margin, in multiples of the default threshold",
        "scenario",
        *(f"over {k}" for k in _MULTIPLES),
    )
    for scenario, totals in by_margin:
        row(scenario, *(f"{wrong / max(1, right + wrong):.1%} of {right + wrong}" for right, wrong in totals))


def _totals(counts, method):
    return tuple(
        counts[method, True, is_right] + counts[method, False, is_right] for is_right in (True, False)
    )
