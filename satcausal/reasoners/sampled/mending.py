"""Adds to a sampled graph the links that the data demand, so that no claim rests on a rejected independence.

The score counts one independence for each pair. On data that fit no model, a graph can pass those and fail others.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.bitsets import Bitsets
from satcausal.reasoners.sampled.chain import ANY_LAWFUL, Chain
from satcausal.reasoners.sampled.kernel.state import BACKWARD, CONFOUNDED, FORWARD
from satcausal.statistics.sample import Sample
from satcausal.statistics.separations import implied, rejected

_MOST_ROUNDS = 4


def mended(graph: Graph, chain: Chain, samples: Sequence[Sample], sigma: bool) -> Bitsets:
    """Each rejected pair gets the cheapest edge that knowledge allows."""
    chain.jump(graph.edges)
    for _ in range(_MOST_ROUNDS):
        touched: set[int] = set()
        for _, connection, _ in rejected(
            implied(samples, graph.with_edges(chain.edges), sigma, minimal=False)
        ):
            # One missing link can fail many tests, so a variable gets one new link in each round.
            if touched.isdisjoint(pair := (connection.x, connection.y)):
                edits = [(*pair, edge) for edge in (FORWARD, BACKWARD, CONFOUNDED)]
                rises = chain.attempt(edits, -math.inf)
                if rises.min() < math.inf:
                    chain.attempt([edits[rises.argmin()]], ANY_LAWFUL)
                    touched.update(pair)
        if not touched:
            break
    return chain.snapshot()
