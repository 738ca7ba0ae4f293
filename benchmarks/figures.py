"""Section 6 of the paper: Figures 4a, 4b and 5."""

import time
from collections import Counter

from matplotlib.figure import Figure

from benchmarks.harness import OUT, heading, quantile, row
from satcausal import Study, discover, simulate
from satcausal.knowledge.formula import Confounder, Edge, Path
from satcausal.knowledge.semantics import Semantics

_FORMULAS = {"edge": Edge, "confounder": Confounder, "ancestor": Path}
_COLOURS = {"edge": "#D55E00", "confounder": "#009E73", "ancestor": "#0072B2"}
_ASSUMPTIONS = {"none": "", "acyclic": "assume acyclic\n", "sufficient": "assume sufficient\n"}
_ASSUMPTIONS["both"] = "".join(_ASSUMPTIONS.values())


def figures(options):
    """Run time by size, and the share identified by set size and by assumptions. Draws a picture too."""
    figure = Figure(figsize=(14, 4.5), layout="constrained")
    for draw, axes in zip((_run_times, _by_set_size, _by_assumptions), figure.subplots(1, 3), strict=True):
        draw(axes, range(options.instances or 100))
        axes.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=3)
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / "paper-figures.png", dpi=90)


def _identified(studies, knowledge="", **options):
    """For each kind and true value, the share of the features that were settled."""
    settled, total = Counter(), Counter()
    for study in studies:
        semantics = Semantics(study.graph.variables)
        for feature in discover(study.design + knowledge, oracle=study.graph, **options).features:
            is_true = semantics.holds(_FORMULAS[feature.kind](feature.source, feature.target), study.graph)
            assert feature.status in ("unknown", "present" if is_true else "absent")
            total[feature.kind, is_true] += 1
            settled[feature.kind, is_true] += feature.status != "unknown"
    return {key: settled[key] / total[key] for key in total}


def _seconds(study, max_given):
    instance = Study(study.design, oracle=study.graph, max_given=max_given, ancestors=False)
    started = time.perf_counter()
    instance.discover()
    return time.perf_counter() - started


def _run_times(axes, seeds):
    heading("Figure 4a", "variables", "all sets, median s", "90th s", "sets up to 2, median s", "90th s")
    sizes, medians = range(5, 13), []
    for size in sizes:
        times = [[_seconds(simulate(size, seed=seed), largest) for seed in seeds] for largest in (None, 2)]
        medians.append([quantile(each) for each in times])
        row(size, *(quantile(each, share) for each in times for share in (0.5, 0.9)))
    axes.semilogy(sizes, medians, label=["all sets", "sets up to 2"])
    axes.set(title="4a: run time", xlabel="variables", ylabel="median seconds")


def _by_set_size(axes, seeds):
    keys = [(kind, value) for kind in _FORMULAS for value in (True, False)]
    labels = [f"{kind} {'present' if value else 'absent'}" for kind, value in keys]
    heading("Figure 4b: share identified, 8 variables", "largest set", *labels)
    studies = [simulate(8, seed=seed) for seed in seeds]
    shares = [_identified(studies, max_given=largest) for largest in range(7)]
    for largest, share in enumerate(shares):
        row(largest, *(f"{share[key]:.1%}" for key in keys))
    for key, label in zip(keys, labels, strict=True):
        axes.plot(
            [share[key] for share in shares], "-" if key[1] else "--", color=_COLOURS[key[0]], label=label
        )
    axes.set(
        title="4b: by conditioning set size", xlabel="largest set", ylabel="share identified", ylim=(0, 1)
    )


def _by_assumptions(axes, seeds):
    heading(
        "Figure 5: share identified, 8 variables", "true model", "assumed", "edges present", "edges absent"
    )
    bars = {}
    for truth, allowed in (
        ("both", _ASSUMPTIONS),
        ("acyclic", ("none", "acyclic")),
        ("sufficient", ("none", "sufficient")),
    ):
        shape = {"acyclic": truth != "sufficient", "sufficient": truth != "acyclic"}
        studies = [simulate(8, seed=seed, **shape) for seed in seeds]
        for assumed in allowed:
            share = _identified(studies, _ASSUMPTIONS[assumed], ancestors=False)
            bars[f"{truth} / {assumed}"] = share["edge", True], share["edge", False]
            row(truth, assumed, *(f"{each:.1%}" for each in bars[f"{truth} / {assumed}"]))
    for side, label in enumerate(("edges present", "edges absent")):
        places = [place + 0.4 * side - 0.2 for place in range(len(bars))]
        axes.barh(places, [pair[side] for pair in bars.values()], 0.4, label=label)
    axes.set(
        title="5: true model / assumed",
        yticks=range(len(bars)),
        yticklabels=list(bars),
        xlim=(0, 1),
        xlabel="share identified",
    )
