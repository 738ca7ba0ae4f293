"""The sign, strength and robustness of each direct cause and link that was found."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from satcausal.findings.features import Kind
from satcausal.findings.robustness import Covariate
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.models.interventions.shifts import Shifts
from satcausal.stats.association import LEVEL, RIDGE, Association, combined_p_value
from satcausal.stats.design import Design
from satcausal.stats.sensitivity import cohens_f, robustness_value, strongest_covariate
from satcausal.stats.separations import direct_test
from satcausal.stats.sufficient import SufficientStatistics

Described = tuple[Kind, str, str]


class Strength(NamedTuple):
    """`Feature` describes the fields."""

    strength: float | None = None
    association: float | None = None
    robustness_value: float | None = None
    strongest_covariate: Covariate | None = None


def strengths(
    present: Sequence[Described],
    graph: Graph,
    samples: Sequence[SufficientStatistics],
    shifts: Shifts | None,
    sigma: bool,
    one_way: Mapping[tuple[str, str], bool],
    measured_nodes: int,
) -> dict[Described, Strength]:
    """The partial correlation of each pair, given a set that blocks its other paths in `graph`, a fitting one.

    Each comes with its sign, if it has one, and then without.
    Two edges of one pair can cancel, or lend each other their sign. So an arrow is measured only in data where
    it acts alone, and the link of a loop is not measured.
    Shifts show an arrow alone, so they serve where no data do, or where those would give it the other sign.
    `one_way` has the pairs that can act in one direction only, cause first, and whether a confounder could erase each.
    """
    pairs = ([(a, b) for kind, a, b in present if kind == wanted] for wanted in ("edge", "confounder"))
    sure = Graph(graph.variables, *pairs).edges
    found: dict[Described, Strength] = {}
    for kind, a, b in (each for each in present if each[0] in ("edge", "link", "adjacency")):
        ends = graph.pair(a, b)
        usable = (sample for sample in samples if _shows(sample.design, kind, *ends, graph, sure))
        tests = ((sample, *direct_test(sample, graph, min(ends), max(ends), sigma)) for sample in usable)
        kept = [
            (sample, test)
            for sample, test, is_alone in tests
            if (is_alone or kind != "edge") and test.association.freedom
        ]
        measured = [test.association for _, test in kept]
        if shifts and kind == "edge":
            shown = shifts.direct(ends[1], graph.neighbours()[1][ends[1]] & ~(1 << ends[0])).get(ends[0])
            signs = {each.sign for each in measured if each.is_below(LEVEL)}
            if shown and shown.is_below(LEVEL) and signs <= {-shown.sign}:
                measured = [shown]
        if measured:
            found[kind, a, b] = _pooled(measured)
        for pair in one_way.keys() & {(a, b), (b, a)}:
            cause, outcome = graph.pair(*pair)
            means = [sample.regression(cause, outcome, test.connection.given) for sample, test in kept]
            if not (means := [each for each in means if each.freedom]):
                continue
            own, of_mean = found[kind, a, b], _pooled(means)
            if own.strength is None and of_mean.strength and combined_p_value(means) < LEVEL:
                own = of_mean  # What bends is the spread, and not the mean.
            if one_way[pair]:
                sample, test = max(kept, key=lambda each: each[1].association.freedom)
                covariate = _benchmark(sample, graph, cause, outcome, test.connection.given, measured_nodes)
                value = robustness_value(cohens_f(of_mean.association or 0))
                own = own._replace(robustness_value=value, strongest_covariate=covariate)
            found[kind, a, b] = own
    return found


def _benchmark(
    sample: SufficientStatistics, graph: Graph, cause: int, outcome: int, given: int, among: int
) -> Covariate | None:
    """The strongest of what is given or acts on either end, unless it comes after the cause."""
    parents, later, design = graph.neighbours()[1], graph.descendants(), sample.design
    near = (given | parents[cause] | parents[outcome]) & ~(1 << cause | 1 << outcome)
    near &= among & design.measured & ~design.given & ~later[cause] & ~later[outcome]
    whole, ends = sample.whole, (sample.line(cause), sample.line(outcome))
    covariates = {graph.variables[node]: whole.spans[node] for node in members(near)}
    return strongest_covariate(whole.matrix, *ends, covariates, whole.columns(given | 1 << cause), whole.rows)


def _shows(design: Design, kind: Kind, a: int, b: int, graph: Graph, sure: int) -> bool:
    layout = graph.layout
    whole, active = layout.between(a, b), layout.between(a, b, design.do)
    edges = (sure | graph.edges & layout.arrows) & whole
    if not design.has_pair(a, b):
        return False
    if kind == "edge":
        return edges & active == 1 << layout.arrow(a, b)
    is_loop = bool(sure & whole & layout.arrows) and (edges & layout.arrows).bit_count() == 2
    return not is_loop and (active == whole or bool(sure & active))


def _pooled(associations: Sequence[Association]) -> Strength:
    """The mean on Fisher's scale, weighted by rows."""
    has_sign = all(each.sign for each in associations)
    sizes = ((each.signed if has_sign else each.size, each.freedom) for each in associations)
    total = sum(freedom * math.atanh(size * (1 - RIDGE)) for size, freedom in sizes)
    size = round(math.tanh(total / sum(each.freedom for each in associations)), 4)
    return Strength(size if has_sign else None, abs(size))
