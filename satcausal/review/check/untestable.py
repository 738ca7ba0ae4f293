"""What a graph says that the data at hand cannot test."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from satcausal.findings.checks import Untested
from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import Graph
from satcausal.knowledge.formula import And, Confounder, Formula, Path, Statement
from satcausal.knowledge.semantics import Semantics
from satcausal.names import quoted
from satcausal.review.check.implications import Examiner, TestedSeparation
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.identification import identified
from satcausal.sat.engine.setup import Setup
from satcausal.sat.relations.instance import Instance
from satcausal.stats.design import Design


def untested_gaps(
    graph: Graph, tested: Sequence[TestedSeparation], examiner: Examiner, hidden: Collection[str]
) -> Iterator[Untested]:
    """The missing edges between the study's variables that no test speaks to."""
    layout, sites = graph.layout, examiner.sites
    spoken = {(each.connection.x, each.connection.y) for each in tested if each.association.p is not None}
    obstacles = {(each.connection.x, each.connection.y): each.association.obstacle for each in tested}
    contexts = bitset(node for site in sites for node in members(site.design.contexts))
    for x, y in combinations(members(layout.nodes & ~graph.node_set(hidden)), 2):
        pair = bitset((x, y))
        if graph.edges & layout.between(x, y) or (x, y) in spoken or not pair & ~contexts:
            continue
        if (x, y) in obstacles:
            reason = obstacles[x, y]
        elif any(site.design.has_pair(x, y) for site in sites):
            reason = "no set of the variables measured with them separates them"
        else:
            reason = "no data set observes both"
        yield Untested(f"not {quoted(graph.variables[x])} -- {quoted(graph.variables[y])}", reason)


def untested_directions(
    visible: Graph, shown: Sequence[Formula], examiner: Examiner, setup: Setup
) -> Iterator[Untested]:
    """The arrows that point the other way in some graph of the same kind that implies the same, and what is `shown`."""
    names, layout = visible.variables, visible.layout

    def own(nodes: int) -> int:
        return visible.node_set(name for name in examiner.empty.names(nodes) if name in names)

    design = [Design(*map(own, site.design)).experiment for site in examiner.sites]
    kind = [~Path(name, name) for name in names if visible.is_acyclic()]
    kind += [~Confounder(*pair) for pair in combinations(names, 2) if not visible.confounded]
    opposites = Graph(names, [pair[::-1] for pair in visible.directed]).edges & ~visible.edges
    instance = Instance(names, knowledge=(Statement(And(*kind, *shown)),), sigma=examiner.sigma)
    settled, cut = identified(
        visible, design, instance, Features(Semantics(names, examiner.sigma)), opposites, setup
    )
    for head, tail in map(layout.ends, members(0 if cut else opposites & ~settled)):
        yield Untested(
            f"{quoted(names[tail])} -> {quoted(names[head])}", "a graph with it reversed implies the same"
        )
