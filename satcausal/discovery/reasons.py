"""Why a statement is settled: the tests and the knowledge that rule out its opposite."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING

from satcausal.discovery.inference import Inference, Judgement
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import Dependent, Formula, Not, Statement
from satcausal.sat.engine.explain import Explainer
from satcausal.sat.engine.setup import Setup

if TYPE_CHECKING:
    from satcausal.discovery.reasoner import Reasoner
    from satcausal.stats.separations import Testable


def reasons_for(
    formula: Formula, judgement: Judgement, inference: Inference, reasoner: Reasoner, setup: Setup
) -> tuple[tuple[Statement, ...], bool]:
    """And whether it is proved that none can be dropped."""
    opposite = ~formula if judgement.verdict.status == "present" else formula
    grounds, opposite = inference.refutation(opposite, judgement)
    with closing(Explainer(grounds, setup)) as explainer:
        reasons = explainer.conflict_with(opposite)
    if inference.method == "sample" and reasoner.model:
        nodes, stated = Graph(inference.instance.variables), inference.instance.knowledge
        reasons = [
            each if each in stated else _tested(each, reasoner.model.samples, nodes) for each in reasons
        ]
    return tuple(reasons), explainer.minimal


def _tested(reason: Statement, samples: Sequence[Testable], nodes: Graph) -> Statement:
    """A relation of a likely graph, with its p-value in the largest data set that can show it."""
    atom = reason.formula.parts[0] if isinstance(reason.formula, Not) else reason.formula
    if not isinstance(atom, Dependent) or not atom.given | {atom.x, atom.y} <= {*nodes.variables}:
        return reason
    (x, y), given = map(nodes.variables.index, (atom.x, atom.y)), nodes.node_set(atom.given)
    for sample in sorted(samples, key=lambda each: -each.data.rows):
        design = sample.design
        is_shown = design.has_pair(x, y) and design.connection(x, y, given, False).given == given
        if (
            is_shown
            and design.do == nodes.node_set(atom.do)
            and (p := sample.test(x, y, given).p) is not None
        ):
            return replace(reason, wording=f"{reason.text}  # p = {p:.2g}")
    return reason
