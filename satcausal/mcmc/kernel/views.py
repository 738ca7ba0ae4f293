"""A graph as one data set sees it: its edges, who is whose ancestor, and what depends on what."""

from __future__ import annotations

from satcausal.mcmc.kernel.compiling import compiled
from satcausal.mcmc.kernel.nodesets import Nodes, just, load, lowest, nothing, store
from satcausal.mcmc.kernel.state import BACKWARD, CONFOUNDED, FORWARD, Record

UP, DOWN = True, False


@compiled
def edges_between(view: Record, a: int, b: int) -> int:
    node = view.nodes[a]
    forward, backward = b in load(node.children), b in load(node.parents)
    return forward * FORWARD | backward * BACKWARD | (b in load(node.spouses)) * CONFOUNDED


@compiled
def neighbours(view: Record, node: int) -> Nodes:
    record = view.nodes[node]
    return load(record.parents) | load(record.children) | load(record.spouses)


@compiled
def prior_of_parents(view: Record, node: int, parents: Nodes) -> float:
    penalty: float = len(parents) * view.nodes[node].arrow_penalty
    for parent in nothing() if node in load(view.discounted) else parents & load(view.discounted):
        penalty -= view.nodes[parent].discount
    return penalty


@compiled
def editable(view: Record, node: int) -> Nodes:
    """The neighbours that moves see. An edge within the past is only a copy of a newer one."""
    near = neighbours(view, node)
    return near if node < view.period else near - load(view.past)


@compiled
def flip(view: Record, cursor: Record) -> Nodes:
    """Make the cursor's edits, or take them back. Returns the heads of the arrows that came or went."""
    do, heads = load(view.do), nothing()
    for number in range(cursor.edit_count):
        edit = cursor.edits[number]
        a, b = edit.a, edit.b
        while max(a, b) < view.size:
            for tail, head, arrow in ((a, b, FORWARD), (b, a, BACKWARD)):
                if head in do:
                    continue
                source, target = view.nodes[tail], view.nodes[head]
                if edit.flips & arrow:
                    store(source.children, load(source.children) ^ just(head))
                    store(target.parents, load(target.parents) ^ just(tail))
                    heads |= just(head)
                if edit.flips & CONFOUNDED and tail not in do:
                    store(target.spouses, load(target.spouses) ^ just(tail))
            a, b = a + view.period, b + view.period
    return heads


@compiled
def trace_ancestors(view: Record, heads: Nodes) -> None:
    """Bring ancestors up to date below `heads`, and note in `view.moved` whose have changed."""
    everything, moved, ready = load(view.up_to_rank[view.size]), nothing(), nothing()
    for head in heads:  # Within a large loop, most arrows change nothing.
        ancestors = load(view.nodes[head].ancestors)
        if head not in ancestors or ancestors != reached(view, just(head), everything, UP):
            ready = heads
            break
    pending = ready | reached(view, ready, everything, DOWN)
    while pending:
        if ready:
            node = lowest(ready)
            done, ancestors = just(node), load(view.nodes[node].parents)
            ready -= done
            if ancestors & pending:  # Parents first, so that each is done once.
                continue
            for parent in ancestors:
                ancestors |= load(view.nodes[parent].ancestors)
        else:
            start = _on_a_loop(view, pending)
            ancestors = reached(view, start, everything, UP)
            done = reached(view, start, ancestors, DOWN)
        pending -= done
        for node in done:
            record = view.nodes[node]
            ready |= load(record.children) & pending
            if ancestors != load(record.ancestors):
                store(record.old_ancestors, load(record.ancestors))
                store(record.ancestors, ancestors)
                moved |= just(node)
    store(view.moved, moved)


@compiled
def reached(view: Record, start: Nodes, among: Nodes, is_up: bool) -> Nodes:
    """By one or more arrows among some nodes."""
    seen = nothing()
    while start:
        found = nothing()
        for node in start:
            found |= load(view.nodes[node].parents) if is_up else load(view.nodes[node].children)
        start = (found & among) - seen
        seen |= start
    return seen


@compiled
def _on_a_loop(view: Record, among: Nodes) -> Nodes:
    """One of some nodes, each of which has a parent among them."""
    node, passed = lowest(among), nothing()
    while node not in passed:
        passed |= just(node)
        node = lowest(load(view.nodes[node].parents) & among)
    return just(node)


@compiled
def restore_ancestors(view: Record) -> None:
    for node in load(view.moved):
        store(view.nodes[node].ancestors, load(view.nodes[node].old_ancestors))


@compiled
def lineage(view: Record, node: int) -> Nodes:
    return load(view.nodes[node].ancestors) | just(node)


@compiled
def blanket(view: Record, source: int, given: Nodes, within: Nodes) -> tuple[Nodes, Nodes]:
    """The members of `given` that `source` depends on given the others, and every node that was looked at.

    `within` holds them, `source` and all their ancestors: an open walk goes nowhere else.
    """
    reached = rising = pending = seen = just(source)
    while pending:
        node = lowest(pending)
        pending -= just(node)
        record = view.nodes[node]
        heads, tails, shut = load(record.children), nothing(), given
        is_on_loop = view.sigma and node in load(record.ancestors)
        if node in given:
            heads = heads & load(record.ancestors) if is_on_loop else nothing()
        if node in rising:
            heads |= load(record.spouses)
            tails = load(record.parents)
            if is_on_loop:
                for parent in tails:
                    if node in load(view.nodes[parent].ancestors):
                        shut -= just(parent)
        seen |= heads | tails
        heads &= within
        tails -= shut
        pending |= ((heads | tails) - reached) | ((heads & given | tails) - rising)
        reached |= heads | tails
        rising |= heads & given | tails
    return seen & given, seen
