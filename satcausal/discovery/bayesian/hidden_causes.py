"""The hidden variables of the best graph, as a result lists them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from satcausal.discovery.bayesian.posterior import Draw, Posterior, hidden_neighbours
from satcausal.findings.features import HiddenCause
from satcausal.graphs.bits import bitset, members


def hidden_causes(best: Draw, posterior: Posterior) -> Iterator[HiddenCause]:
    """Those that are likelier than not."""
    window, neighbours = best.extension.window, hidden_neighbours(best)
    probabilities = {node: round(posterior.probability_of(each), 5) for node, each in neighbours.items()}
    shown = [node for node in sorted(neighbours) if probabilities[node] >= 0.5]
    summary, last = window.folded(best.whole), posterior.last_draws(posterior.runs) if shown else []
    effects = [best.extension.base.folded(each.graph).neighbours()[0] for each in last]
    children, parents, spouses = summary.neighbours()
    for node in shown:
        measured = summary.node_set(neighbours[node])
        own = children[node] & measured
        # The graph often fits as well with any one child as a parent, so a parent must be one in most runs.
        votes = Counter(
            other
            for each in effects
            for other in members(measured & ~own)
            if 2 * (each[other] & own).bit_count() > own.bit_count()
        )
        causes = bitset(other for other, count in votes.items() if 2 * count > len(last))
        # A confounder of two hidden variables is listed once, at the later.
        causes |= bitset(
            other for other in shown if (parents[node] | spouses[node] * (other < node)) >> other & 1
        )
        yield HiddenCause(
            window.series[node], summary.names(measured & ~causes), probabilities[node], summary.names(causes)
        )
