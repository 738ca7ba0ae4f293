"""An effect in the user's own graph, and whether the data contradict that graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import combinations, permutations, product

from satcausal.discovery.description import about_rows
from satcausal.effects.identification.estimands import sources_of
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.effects.inquiry import Inquiry
from satcausal.effects.knowledge import KnowledgeInference
from satcausal.errors import InputError, did_you_mean
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.graphs.bits import members
from satcausal.graphs.graph import Graph
from satcausal.io.graphs.opening import GraphSource
from satcausal.knowledge.formula import And, CannotSet, Confounder, Edge, Formula, Statement, valid_adjustment
from satcausal.knowledge.semantics import Semantics
from satcausal.names import braced, natural_order
from satcausal.problem.problem import Problem
from satcausal.sat.engine.setup import Setup
from satcausal.stats.rows import with_groups
from satcausal.wording import counted


def marked_ends(cause: object, outcome: object, source: GraphSource) -> tuple[object, object]:
    """Those that were given, or else those that the graph marks."""
    ends = []
    for role, given in (("exposure", cause), ("outcome", outcome)):
        if given is None and len(marked := source.sketch.marked(role)) != 1:
            found = f"{braced(marked)} as its {role}s" if marked else f"no {role}"
            raise InputError(f"{source.name} marks {found}", hint="name the cause and the outcome")
        ends.append(marked[0] if given is None else given)
    return ends[0], ends[1]


def by_graph(
    cause: str, outcome: str, source: GraphSource, check: GraphCheck | None, problem: Problem, setup: Setup
) -> Effect:
    """What the data lack is hidden, and what the graph lacks is not used."""
    sketch = source.sketch
    for name in (cause, outcome):
        if name not in sketch.nodes or name in sketch.latent | sketch.selected:
            hint = "" if name in sketch.nodes else did_you_mean(name, sketch.nodes)
            raise InputError(f'{source.name} has no observed variable "{name}"', hint=hint)
    problem = replace(problem, datasets=tuple(with_groups(data, sketch.nodes) for data in problem.datasets))
    measured = {*problem.variables, *(name for data in problem.datasets for name in data.columns)}
    drawn = sketch.keeping(measured).projected()
    graph = _among_all_variables(drawn, problem)
    semantics = Semantics(graph.variables, problem.semantics.sigma)
    formulas, notes = [_exactly(graph, semantics)], list(check.notes if check else sketch.notes)
    notes += [f"{source.name} breaks this knowledge: {each}." for each in (check.broken if check else ())]
    if adjusted := sketch.marked("adjusted"):
        is_usable = {*adjusted} <= {*drawn.variables} - {cause, outcome}
        if is_usable and semantics.holds(stated := valid_adjustment(cause, outcome, adjusted), graph):
            formulas.append(stated)
        else:
            notes.append(
                f"{source.name} marks {braced(adjusted)} as adjusted, but that set is not valid there."
            )
    knowledge = tuple(map(Statement, (*formulas, CannotSet(problem.unsettable))))
    problem = replace(
        problem, vocabulary=replace(problem.vocabulary, semantics=semantics), knowledge=knowledge
    )
    unused = graph.layout.nodes & ~graph.node_set((*drawn.variables, *problem.contexts))
    sources = [each.limited(unused, graph.node_set(sketch.selected)) for each in sources_of(problem)]
    with closing(KnowledgeInference(problem, cause, outcome, setup)) as inference:
        inquiry = Inquiry(cause, outcome, problem, sources, FittingGraphs(inference, problem, "graph"))
        effect = inquiry.effect()
    verdict = _verdict(check, inquiry.formula, graph, semantics) if check else ""
    return replace(
        effect,
        explanation=f"{effect.explanation} {verdict}".strip(),
        graph_fits=check.fits if check and (check.implied or not check.fits) else None,
        assumptions=(
            f"{source.name} lacks no edge, and has no arrow the wrong way round.",
            *map(str, about_rows(problem)),
        ),
        notes=(*effect.notes, *notes),
    )


def _among_all_variables(drawn: Graph, problem: Problem) -> Graph:
    """A context that it does not draw may act on anything. Other variables that it lacks act on nothing."""
    contexts = [name for name in problem.contexts if name not in drawn.variables]
    variables = dict.fromkeys((*problem.variables, *drawn.variables))
    return Graph(variables, [*drawn.directed, *product(contexts, drawn.variables)], drawn.confounded)


def _exactly(graph: Graph, semantics: Semantics) -> Formula:
    edges = [Edge(*pair) for pair in permutations(graph.variables, 2)]
    confounders = [Confounder(*pair) for pair in combinations(graph.variables, 2)]
    return And(*(atom if semantics.holds(atom, graph) else ~atom for atom in (*edges, *confounders)))


def _verdict(check: GraphCheck, formula: Formula | None, graph: Graph, semantics: Semantics) -> str:
    tests = f"the {counted(len(check.implied), 'independence')} that it implies"
    if not check.implied:
        return "The data cannot contradict the graph: it implies no independence that they could test."
    if not check.failures:
        return f"The data do not contradict the graph: they reject none of {tests}."
    text = f"The data contradict the graph: they reject {len(check.failures):,} of {tests}"
    pairs = [each.pair for each in check.failures]
    harmful = natural_order(_harmful_edges(pairs, formula, graph, semantics)) if formula is not None else ()
    if harmful:
        text += f". The estimate would be wrong if that came from {' or '.join(harmful[:3])}"
    elif formula is not None:
        text += ". The estimate would stand with an edge between any such pair"
    return f"{text}. `check --graph` tells more."


def _harmful_edges(
    pairs: Sequence[tuple[str, str]], formula: Formula, graph: Graph, semantics: Semantics
) -> Iterator[str]:
    for pair in pairs:
        for edge in members(graph.layout.between(*graph.pair(*pair)) & ~graph.edges):
            grown = graph.with_edges(graph.edges | 1 << edge)
            if grown.is_acyclic() == graph.is_acyclic() and not semantics.holds(formula, grown):
                yield str(graph.with_edges(1 << edge))
