"""Says in plain words what a run was given and what it assumes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress

from satcausal.dataset import Dataset
from satcausal.discovery.reasoner import Reasoner
from satcausal.findings.features import Setting
from satcausal.graphs.graph import Graph
from satcausal.knowledge.rules import Rules
from satcausal.names import braced, lag_of, natural_order, quoted
from satcausal.options import Options
from satcausal.problem.problem import Problem
from satcausal.problem.repeats import series, table_name
from satcausal.wording import counted, some


def describe_inputs(problem: Problem, reasoner: Reasoner) -> list[str]:
    lines = [
        f"{sized(each)} {_describe(each, problem.contexts)}; {commonest(map(reasoner.treatment, each))}"
        for each in series(problem.datasets)
    ]
    for origin, count in Counter(relation.source.file for relation in problem.relations).items():
        lines.append(f"{origin}: {count:,} listed relation{'s' * (count > 1)}")
    if problem.oracle is not None:
        kind = "a known graph" if isinstance(problem.oracle, Graph) else "a function"
        count = len(problem.design)
        is_passive = count == 1 and not problem.design[0].do
        design = "observed passively" if is_passive else f"in {count} experiment{'s' * (count > 1)}"
        design += f", with selection by {braced(problem.selection)}" if problem.selection else ""
        lines.append(f"{problem.oracle_name}: {kind} that answers the tests, {design}")
    return lines


def sized(datasets: Sequence[Dataset]) -> str:
    """The start of a line on one data set, or on a series of them."""
    first, fewest = datasets[0], min(data.rows for data in datasets)
    unit = "window" if first.past else "row"
    if len(datasets) == 1:
        return f"{first.name}: {counted(first.rows, unit)}"
    most, kind = max(data.rows for data in datasets), "experiment" if first.do or first.soft else "data set"
    rows = f"{fewest:,} to " * (fewest < most) + counted(most, unit)
    return f"{some(natural_order(map(table_name, datasets)))}: {counted(len(datasets), kind)} of {rows}"


def commonest(treatments: Iterable[str]) -> str:
    """Besides the commonest, only that some were not used is worth saying."""
    counts = Counter(treatments)
    shown = dict.fromkeys([counts.most_common()[0][0], *counts.keys() & {"not used"}])
    return "; ".join(each + f" ({counts[each]:,} of them)" * (len(counts) > 1) for each in shown)


def _describe(datasets: Sequence[Dataset], contexts: tuple[str, ...]) -> str:
    data, is_one = datasets[0], len(datasets) == 1
    measured = {name for each in datasets for name in each.columns}.difference(data.contexts)
    if data.past:
        slices = len(data.columns) // (len(data.columns) - len(data.past))
        return f"of {slices} steps of {braced({lag_of(name)[0] for name in measured})}"
    is_partial = any(measured.difference(each.columns, each.do) for each in datasets)
    text = f"of {'some of ' * is_partial}{braced(measured)}"
    if data.weights is not None:
        text += ", weighted"
    if data.positions is not None:
        text += ", which resemble their neighbours"
    elif data.groups is not None:
        text += f", in {counted(int(data.groups.max()) + 1, 'group') if is_one else 'groups'}"
    knocked_out = [set(each.do) & set(each.given) for each in datasets]
    if data.do:
        text += f", {_with([each.do for each in datasets])} set"
    if any(knocked_out):
        which = braced(knocked_out[0]) if is_one else "all" if all(knocked_out) else "some"
        text += f" ({which} knocked out)"
    if data.soft:
        text += f", {_with([each.soft for each in datasets])} pushed"
    if data.batch:
        text += f", in batch {quoted(data.batch)}"
    if selected := set(data.given).difference(data.do, contexts):
        text += f", selected by {braced(selected)}"
    if categories := measured & {name for each in datasets for name in compress(each.columns, each.discrete)}:
        text += f"; categories: {'all' if categories == measured else braced(categories)}"
    if ordinal := {name for each in datasets for name in each.ordinal}:
        text += f"; ordinal: {'all' if ordinal >= measured else braced(ordinal)}"
    return text


def _with(targets: Sequence[tuple[str, ...]]) -> str:
    names, most = braced(name for each in targets for name in each), max(map(len, targets))
    if len(set(targets)) == 1:
        return f"with {names}"
    return f"each with {'one' if most == 1 else f'up to {most}'} of {names}"


def describe_assumptions(problem: Problem, reasoner: Reasoner) -> list[str]:
    faithfulness = "Faithfulness: variables are independent exactly where the graph separates them."
    return [faithfulness, *describe_graphs(problem), *describe_rows(problem), *reasoner.assumptions()]


def describe_graphs(problem: Problem) -> list[str]:
    rules, lines = Rules(problem.semantics, (each.formula for each in problem.facts)), []
    if problem.window.past:
        lags = counted(problem.window.lags, "step")
        lines.append(f"The same effects hold at every step, and take at most {lags}.")
    if rules.forbid_cycles:
        lines.append(f"There are no feedback loops{' within a step' * bool(problem.window.past)}.")
    elif problem.semantics.sigma:
        lines.append("Feedback loops are allowed, and may be non-linear (sigma-separation).")
    else:
        lines.append("Feedback loops are allowed, and are linear (d-separation).")
    is_sufficient = (
        not problem.semantics.empty.layout.confounders & problem.window.classes & ~rules.edges[False]
    )
    lines.append(
        "There are no hidden common causes." if is_sufficient else "Hidden common causes are allowed."
    )
    return lines


def describe_rows(problem: Problem) -> list[str]:
    lines = []
    if problem.datasets and not problem.window.past:
        exception = f", but for {braced(problem.selection)}" if problem.selection else ""
        if any(data.weights is not None for data in problem.datasets):
            exception += ", beyond what their weights undo"
        units = "Groups of rows" if any(data.groups is not None for data in problem.datasets) else "Rows"
        units = (
            "Long blocks of rows" if any(data.positions is not None for data in problem.datasets) else units
        )
        lines.append(f"{units} are independent draws, and were not selected by their values{exception}.")
    if problem.contexts:
        lines.append("Contexts are exogenous: nothing in the system affects which condition a row is in.")
    return lines


def describe_settings(problem: Problem, reasoner: Reasoner, options: Options) -> dict[str, Setting]:
    shown = ["backend", "solver", "strategy", "criterion", "seed"]
    shown += ["log", "effort", "bootstrap"] if problem.datasets or problem.relations else []
    shown += ["lags"] if options.lags else []
    return {name: getattr(options, name) for name in shown} | reasoner.settings()
