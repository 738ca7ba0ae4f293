"""Puts one graph check together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import comb

from satcausal.discovery.description import alike, commonest, sized
from satcausal.discovery.named_tests import named_tests
from satcausal.errors import InputError, did_you_mean
from satcausal.findings.checks import GraphCheck
from satcausal.findings.grounds import Treatment
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.io.graphs.opening import GraphSource
from satcausal.mcmc.extension import FEWEST_NEIGHBOURS
from satcausal.models.data_model import DataModel
from satcausal.names import braced, natural_order
from satcausal.problem.problem import Problem
from satcausal.review.check.groups import group_sites
from satcausal.review.check.hidden_causes import HiddenCauses
from satcausal.review.check.implications import Examiner, Site, TestedSeparation, implications
from satcausal.review.check.knowledge import ApplicableKnowledge
from satcausal.review.check.levels import by_levels
from satcausal.review.check.repairs import fewest_changes
from satcausal.review.check.series import check_series
from satcausal.review.check.shifts import paths_shown
from satcausal.review.check.untestable import untested_directions, untested_gaps
from satcausal.sat.engine.setup import Setup


def check_graph(
    source: GraphSource,
    problem: Problem,
    model: DataModel | None,
    test: object,
    level: float,
    setup: Setup,
    in_full: bool = True,
) -> GraphCheck:
    """Unless `in_full`, it has only the verdict and the tests behind it."""
    if isinstance(level, bool) or not isinstance(level, int | float) or not 0 < level < 1:
        raise InputError(f"--level must be above 0 and below 1, not {level!r}")
    if model is None:
        raise InputError(
            "a graph is checked against data, and there are none", hint="give a table or a covariance file"
        )
    if problem.window.past:
        return check_series(source, problem, model, level)
    sketch, sigma = source.sketch, problem.semantics.sigma
    graph = Graph(natural_order(sketch.nodes), sketch.directed, sketch.confounded)
    grouping = {name for data in model.datasets for name in data.grouped_by if name in sketch.nodes}
    study = Graph((*problem.variables, *natural_order(grouping.difference(problem.variables))))
    hidden = {name for name in graph.variables if name in sketch.latent or name not in study.variables}
    named = named_tests(problem, model, test) if test else []
    if not named:
        model = by_levels(model, graph)
    sites = [Site.of(each, graph, hidden, sketch.selected) for each in named or model.samples]
    causes = HiddenCauses(graph, hidden, model)
    if not named:
        sites += [
            Site.of(each, graph, hidden, {*sketch.selected, *causes.drawn}) for each in causes.given_drawn()
        ]
    of_groups = list(group_sites(model, study, graph, hidden, sketch.selected))
    examiner = Examiner(graph.with_edges(0), study, [*sites, *of_groups], sigma, level)
    methods = [Treatment("test", each.tester.test_name) for each in named] or map(
        model.treatment, model.datasets
    )
    if in_full and not examiner.pairs:
        raise InputError(
            f"no data set has two of the variables of {source.name}, in enough rows for a test",
            hint=f"it has {braced(graph.variables[:8])}, and the data have {braced(problem.variables[:8])}",
        )
    paths = [] if named or sketch.selected else list(paths_shown(model, level))
    stated, shown, knowledge = (
        ApplicableKnowledge(each, graph, hidden.difference(sketch.selected, problem.latent), sigma)
        for each in (problem.knowledge, paths, (*problem.knowledge, *paths))
    )
    tested = examiner.examine(graph)
    broken, unexplained = (
        tuple(dict.fromkeys(str(statement) for statement, _ in each.broken(graph)))
        for each in (stated, shown)
    )
    notes = (*source.sketch.notes, *_mismatches(source, problem, study))
    if not named:
        of_variables = [each for each in tested if each.site not in of_groups]
        notes += (*causes.notes(), *_missing_cause(graph, causes, examiner, of_variables))
    implied = tuple(implications(tested, examiner))
    verdict = GraphCheck(graph, level, implied, broken=broken, notes=notes, unexplained=unexplained)
    if not in_full:
        return verdict
    method_of = dict(zip(model.datasets, methods, strict=True))
    fits = verdict.fits
    unsettable = (*problem.unsettable, *grouping)
    repairs, fewest = ([], True) if fits else fewest_changes(graph, examiner, knowledge, unsettable)
    # The repair that lets most edges go leads to the simplest graph.
    repairs.sort(key=lambda repair: -len(list(_spare_edges(repair.graph, examiner, shown))))
    fitting = graph if fits else repairs[0].graph if repairs else None
    return replace(
        verdict,
        untested=(
            *untested_gaps(graph, tested, examiner, hidden | sketch.selected),
            *untested_directions(knowledge.visible(graph), shown.kept(graph), examiner, setup),
        ),
        repairs=tuple(repairs),
        fewest=fewest,
        spare=tuple(_spare_edges(fitting, examiner, shown)) if fitting else (),
        evidence=tuple(
            f"{sized(each)}; {commonest(map(method_of.__getitem__, each))}" for each in alike(model.datasets)
        ),
    )


def _missing_cause(
    graph: Graph, causes: HiddenCauses, examiner: Examiner, tested: Sequence[TestedSeparation]
) -> Iterator[str]:
    """One hidden cause can fail more tests than any repair by single edges would mend."""
    failed = [each for each in tested if examiner.is_rejected(each)]
    ends = graph.names(bitset(end for each in failed for end in (each.connection.x, each.connection.y)))
    if len(failed) < comb(FEWEST_NEIGHBOURS, 2):
        return
    children, samples = causes.given_another(examiner.study.node_set(ends))
    sites = [Site(sample, site.design) for sample, site in zip(samples, examiner.sites, strict=False)]
    again = Examiner(examiner.empty, examiner.study, sites, examiner.sigma, examiner.level)
    if children and 2 * (left := sum(map(again.is_rejected, again.examine(graph)))) < len(failed):
        yield (
            f"One hidden cause of {braced(examiner.study.names(children))} would explain {len(failed) - left} of the"
            f" {len(failed)} failures. Draw it as a latent node with an arrow to each."
        )


def _spare_edges(graph: Graph, examiner: Examiner, shown: ApplicableKnowledge) -> Iterator[str]:
    """Those without which the graph would imply more, none of which a test rejects even uncorrected."""
    for edge in members(graph.edges):
        (x, y), thinner = sorted(graph.layout.ends(edge)), graph.with_edges(graph.edges ^ 1 << edge)
        found = [
            examiner.test(site, connection).p
            for site in examiner.sites
            if site.design.has_pair(x, y)
            and not examiner.separation(site, graph, x, y)
            and (connection := examiner.separation(site, thinner, x, y))
        ]
        if found and all(p is not None and p >= examiner.level for p in found) and shown.allow(thinner):
            yield str(graph.with_edges(1 << edge))


def _mismatches(source: GraphSource, problem: Problem, study: Graph) -> Iterator[str]:
    sketch, left_out = source.sketch, problem.vocabulary.left_out
    absent = [name for name in problem.variables if name not in sketch.nodes]
    if lacking := natural_order(sketch.nodes.keys() - sketch.latent - sketch.selected - set(study.variables)):
        yield f"The data have no variable for {braced(lacking)} of {source.name}, so that counts as hidden."
    for name in lacking:
        if name not in left_out and (hint := did_you_mean(name, absent)):
            yield f'For "{name}", {hint}'
    if unnamed := [name for name in absent if name in problem.selection]:
        yield (
            f"{source.name} lacks {braced(unnamed)}, by which rows were selected. If its variables affect that,"
            " a true graph can fail: draw it in."
        )
    if ignored := [name for name in absent if name not in (*problem.contexts, *problem.selection)]:
        yield f"{source.name} does not name {braced(ignored)}, so nothing about that is tested."
    if source.experiments:
        yield f'{source.name}: its "experiment" lines are not used. The data say what was measured and set.'
