"""Says in plain words what a run was given and what it assumes."""

from __future__ import annotations

from collections import Counter

from satcausal.engine.rules import Rules
from satcausal.model.dataset import Dataset
from satcausal.model.graph import Graph
from satcausal.model.names import braced, quoted
from satcausal.model.wording import counted
from satcausal.problem.problem import Problem
from satcausal.reasoners.approach import Approach
from satcausal.results.findings import Setting
from satcausal.runtime.options import Options


def describe_inputs(problem: Problem, approach: Approach) -> list[str]:
    lines = [
        f"{data.name}: {_describe(data, problem.contexts)}; {approach.treatment(data)}"
        for data in problem.datasets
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


def _describe(data: Dataset, contexts: tuple[str, ...]) -> str:
    measured = [name for name in data.columns if name not in data.contexts]
    text = f"{counted(data.rows, 'row')} of {braced(measured)}"
    if data.weights is not None:
        text += ", weighted"
    if data.groups is not None:
        text += f", in {counted(int(data.groups.max()) + 1, 'group')}"
    if data.do:
        text += f", with {braced(data.do)} set"
    if knocked_out := set(data.do) & set(data.given):
        text += f" ({braced(knocked_out)} knocked out)"
    if data.soft:
        text += f", with {braced(data.soft)} pushed"
    if data.batch:
        text += f", in batch {quoted(data.batch)}"
    if selected := set(data.given).difference(data.do, contexts):
        text += f", selected by {braced(selected)}"
    if categories := [name for name in measured if data.discrete[data.columns.index(name)]]:
        text += f"; categories: {'all' if categories == measured else braced(categories)}"
    if data.ordinal:
        text += f"; ordinal: {'all' if data.ordinal >= set(measured) else braced(data.ordinal)}"
    return text


def describe_assumptions(problem: Problem, approach: Approach) -> list[str]:
    faithfulness = "Faithfulness: variables are independent exactly where the graph separates them."
    return [faithfulness, *describe_graphs(problem), *describe_rows(problem), *approach.assumptions()]


def describe_graphs(problem: Problem) -> list[str]:
    rules, lines = Rules(problem.semantics, (each.formula for each in problem.facts)), []
    if rules.forbid_cycles:
        lines.append("There are no feedback loops.")
    elif problem.semantics.sigma:
        lines.append("Feedback loops are allowed, and may be non-linear (sigma-separation).")
    else:
        lines.append("Feedback loops are allowed, and are linear (d-separation).")
    is_sufficient = not problem.semantics.empty.layout.confounders & ~rules.edges[False]
    lines.append(
        "There are no hidden common causes." if is_sufficient else "Hidden common causes are allowed."
    )
    return lines


def describe_rows(problem: Problem) -> list[str]:
    lines = []
    if problem.datasets:
        exception = f", but for {braced(problem.selection)}" if problem.selection else ""
        if any(data.weights is not None for data in problem.datasets):
            exception += ", beyond what their weights undo"
        units = "Groups of rows" if any(data.groups is not None for data in problem.datasets) else "Rows"
        lines.append(f"{units} are independent draws, and were not selected by their values{exception}.")
    if problem.contexts:
        lines.append("Contexts are exogenous: nothing in the system affects which condition a row is in.")
    return lines


def describe_settings(problem: Problem, approach: Approach, options: Options) -> dict[str, Setting]:
    shown = ["backend", "solver", "strategy", "criterion", "seed"]
    shown += ["log", "effort", "bootstrap"] if problem.datasets or problem.relations else []
    return {name: getattr(options, name) for name in shown} | approach.settings()
