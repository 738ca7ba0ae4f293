"""The atoms that speak of walks, judged on a view. `graphs/` has their definitions."""

from __future__ import annotations

from satcausal.mcmc.kernel.compiling import compiled
from satcausal.mcmc.kernel.nodesets import Nodes, just, load, lowest, nothing, store
from satcausal.mcmc.kernel.state import Array, Record
from satcausal.mcmc.kernel.views import DOWN, UP, blanket, lineage, reached


@compiled
def project(view: Record, hidden: Nodes, do: Nodes, into: Record) -> None:
    """Copy a graph, with the `hidden` nodes projected out and the edges into `do` cut."""
    seen = load(view.up_to_rank[view.size]) - hidden
    for node in range(view.size):
        origins = just(node) | reached(view, just(node), hidden, UP)
        parents, shared = nothing(), origins & hidden
        for origin in origins:
            parents |= load(view.nodes[origin].parents)
            shared |= load(view.nodes[origin].spouses)
        children, spouses = _below(view, just(node), hidden), shared | _below(view, shared & hidden, hidden)
        others = seen - just(node) if node in seen else nothing()
        record = into.nodes[node]
        store(record.children, children & others - do)
        store(record.parents, nothing() if node in do else parents & others)
        store(record.spouses, nothing() if node in do else spouses & others - do)
    for node in range(view.size):
        store(into.nodes[node].ancestors, reached(into, just(node), seen, UP))


@compiled
def _below(view: Record, nodes: Nodes, through: Nodes) -> Nodes:
    """The children of some nodes, and of all that they reach through some others."""
    children = nothing()
    for node in nodes | reached(view, nodes, through, DOWN):
        children |= load(view.nodes[node].children)
    return children


@compiled
def is_connected(view: Record, x: int, y: int, given: Nodes) -> bool:
    return y in blanket(view, x, given | just(y), _lineages(view, given | just(x) | just(y)))[0]


@compiled
def is_inseparable(view: Record, x: int, y: int, given: Nodes) -> bool:
    return is_connected(view, x, y, _lineages(view, given | just(x) | just(y)) - just(x))


@compiled
def _lineages(view: Record, nodes: Nodes) -> Nodes:
    found = nothing()
    for node in nodes:
        found |= lineage(view, node)
    return found


@compiled
def is_biased(view: Record, cut: Record, cause: int, outcome: int, given: Nodes, do: Nodes) -> bool:
    """`cut` is a copy of the view without the edges into `do`, and is written in."""
    others, held = load(view.up_to_rank[view.size]) - just(cause), given | do
    blockers = _below(view, just(cause), others - held) & held & others
    if outcome in blockers | reached(view, blockers, others, DOWN):
        return True
    # A causal walk can turn astray only at a given node, where it arrives as if by a confounder.
    start = cut.nodes[cause]
    store(start.children, nothing())
    store(start.spouses, load(start.spouses) | blockers - do)
    return outcome in blanket(cut, cause, given | just(outcome), others)[0]


@compiled
def has_summary_path(view: Record, source: int, target: int) -> bool:
    """Whether one series is an ancestor of another."""
    pending = seen = just(target)
    while pending:
        node, found = lowest(pending), nothing()
        for parent in load(view.nodes[node].parents):
            found |= just(parent % view.period)
        pending = (pending - just(node)) | (found - seen)
        seen |= found
    return source in seen


@compiled
def has_route(view: Record, gate: Record, stops: Array, trail: Array) -> bool:
    """A search in breadth, by length. `trail` has a step for each leg."""
    legs, avoiding, is_alive = gate.b - gate.a - 1, load(gate.given), True
    for leg in range(legs):
        store(trail[leg].pending, nothing() if leg else just(stops[gate.a]))
        store(trail[leg].passed, nothing())
    length = 0
    while is_alive and length < gate.most:
        length, is_alive = length + 1, False
        for leg in range(legs - 1, -1, -1):
            step, stop = trail[leg], just(stops[gate.a + leg + 1])
            tails = load(step.pending) - load(step.passed)
            heads = _below(view, tails, nothing())
            is_alive |= bool(heads)
            if length >= gate.fewest:  # From here on, coming to a node again gains nothing.
                store(step.passed, load(step.passed) | tails)
                if leg == legs - 1 and heads & stop:
                    return True
            if leg < legs - 1:
                store(trail[leg + 1].pending, load(trail[leg + 1].pending) | heads & stop)
                heads -= stop
            store(step.pending, heads - avoiding)
    return False


@compiled
def has_long_loop(view: Record, length: int, trail: Array) -> bool:
    """A search in depth for each loop's lowest node. `trail` has a step for each node of the path so far."""
    later = load(view.up_to_rank[view.size])
    for start in range(view.size):
        later -= just(start)
        node, passed, depth = start, just(start), 0
        while depth >= 0 and start in load(view.nodes[start].ancestors):
            step = trail[depth]
            if node >= 0:
                if depth >= length and start in load(view.nodes[node].children):
                    return True
                ahead = reached(view, just(node), reached(view, just(start), later - passed, UP), DOWN)
                has_room = depth + len(ahead) >= length
                store(step.pending, load(view.nodes[node].children) & ahead if has_room else nothing())
                store(step.passed, passed)
            if load(step.pending):
                node = lowest(load(step.pending))
                store(step.pending, load(step.pending) - just(node))
                passed, depth = load(step.passed) | just(node), depth + 1
            else:
                node, depth = -1, depth - 1
    return False
