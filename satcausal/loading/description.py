"""Says in plain words what a run was given and what it assumes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from satcausal.engine.rules import Rules
from satcausal.loading.dossier import Dossier
from satcausal.model.findings import Setting
from satcausal.model.formula import Statement
from satcausal.model.graph import Graph
from satcausal.model.names import braced


def describe_inputs(dossier: Dossier) -> list[str]:
    plan, names = dossier.plan, dossier.semantics.empty.names
    lines = []
    for sample in plan.samples:
        data = sample.data
        do = f", with {braced(names(sample.do))} set" if sample.do else ""
        do += f" ({braced(names(sample.do & sample.fixed))} knocked out)" if sample.do & sample.fixed else ""
        measured = [name for name in data.columns if name not in dossier.contexts]
        kinds = [name for name in measured if data.discrete[data.columns.index(name)]]
        categories = f"; categories: {'all' if kinds == measured else braced(kinds)}" if kinds else ""
        lines.append(
            f"{data.name}: {data.rows:,} rows of {braced(measured)}{do}{categories}; test: {sample.test_name}"
        )
    for origin, count in Counter(relation.origin for relation in plan.listed).items():
        lines.append(f"{origin}: {count:,} listed relations")
    if plan.oracle is not None:
        kind = "a known graph" if isinstance(plan.oracle, Graph) else "a function"
        is_passive = len(plan.design) == 1 and not plan.design[0].do
        design = (
            "observed passively"
            if is_passive
            else f"in {len(plan.design)} experiment{'s' * (len(plan.design) > 1)}"
        )
        lines.append(f"{plan.oracle_name}: {kind} that answers the tests, {design}")
    return lines


def describe_assumptions(dossier: Dossier, knowledge: Sequence[Statement]) -> list[str]:
    plan, layout = dossier.plan, dossier.semantics.empty.layout
    rules = Rules(
        dossier.semantics, [statement.formula for statement in knowledge if statement.weight is None]
    )
    lines = ["Faithfulness: variables are independent exactly where the graph separates them."]
    if rules.forbid_cycles:
        lines.append("There are no feedback loops.")
    elif plan.sigma:
        lines.append("Feedback loops are allowed, and may be non-linear (sigma-separation).")
    else:
        lines.append("Feedback loops are allowed, and are linear (d-separation).")
    is_sufficient = not layout.confounders & ~rules.edges[False]
    lines.append(
        "There are no hidden common causes." if is_sufficient else "Hidden common causes are allowed."
    )
    if plan.samples:
        lines.append("Rows are independent draws, and were not selected by their values.")
    if dossier.contexts:
        lines.append("Contexts are exogenous: nothing in the system affects which condition a row is in.")
    if plan.samples and (thresholds := plan.samples[0].thresholds):
        lines.append(
            f"No test errs: p <= {thresholds.dependent:g} is dependence, p > {thresholds.independent:g} independence."
        )
    if plan.schedule != "all":
        verb = "follow" if plan.schedule == "fci" else "may follow"
        lines.append(
            f"Tests {verb} FCI's schedule, which loses nothing where there are no loops and no test errs."
        )
    if plan.max_given is not None and plan.max_given < layout.size - 2 - len(dossier.contexts):
        lines.append(f"Tests condition on at most {plan.max_given} variables (--max-given).")
    return lines


def describe_settings(dossier: Dossier) -> dict[str, Setting]:
    settings, plan = dossier.settings, dossier.plan
    shown = ["backend", "solver", "strategy", "criterion"]
    shown += (
        ["conflicts", "log", "exact", "effort", "seed", "bootstrap"] if plan.samples or plan.listed else []
    )
    return {
        **{name: getattr(settings, name) for name in shown},
        "max_given": plan.max_given,
        "schedule": plan.schedule,
    }
