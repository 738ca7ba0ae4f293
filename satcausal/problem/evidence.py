"""Beliefs that plugins draw from the data sets."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from satcausal.errors import InputError, Source
from satcausal.findings.grounds import EVIDENCE_FLAG, Assumption
from satcausal.knowledge.formula import Statement
from satcausal.problem.problem import Problem


def with_evidence(problem: Problem, names: Iterable[str]) -> Problem:
    for name in dict.fromkeys(names):
        plugin = problem.vocabulary.registry.get("evidence", name)
        if not problem.datasets:
            raise InputError(f"{EVIDENCE_FLAG} {name} needs data")
        beliefs = problem.vocabulary.knowledge(list(_beliefs(name, plugin, problem))).statements
        summary = (inspect.getdoc(plugin) or "").partition("\n")[0].rstrip(".")
        assumption = Assumption("evidence", (name, f" ({summary[:1].lower()}{summary[1:]})" * bool(summary)))
        problem = replace(
            problem,
            knowledge=problem.knowledge + beliefs,
            evidence=problem.evidence + (assumption,) * bool(beliefs),
            notes=problem.notes
            + (f"{EVIDENCE_FLAG} {name} has nothing to say of these data.",) * (not beliefs),
        )
    return problem


def _beliefs(name: str, plugin: Callable[..., Iterable[object]], problem: Problem) -> Iterator[Statement]:
    source = Source(f"{EVIDENCE_FLAG} {name}")
    try:
        for each in plugin(problem.datasets):
            if not isinstance(each, Statement) or each.weight is None:
                raise InputError(f"evidence must be statements with weights, not {each}")
            yield replace(each, source=source, wording=f"{each.text} weight {each.weight:.3g}")
    except InputError as error:
        raise error.at(source) from None
    except (Exception, SystemExit) as error:
        raise InputError(f"the plugin failed: {type(error).__name__}: {error}", source) from error
