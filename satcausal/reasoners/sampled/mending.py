"""Makes a sampled graph agree with the tests, so that no claim rests on a rejected independence or a false link.

The score counts one independence for each pair, and trusts its model. On data that fit none, tests can differ from it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.model.graph import Graph
from satcausal.reasoners.sampled.bitsets import Bitsets
from satcausal.reasoners.sampled.chain import ANY_LAWFUL, Chain
from satcausal.reasoners.sampled.constraints import Constraints
from satcausal.reasoners.sampled.graph_tests import GraphTests
from satcausal.reasoners.sampled.kernel.state import BACKWARD, CONFOUNDED, FORWARD
from satcausal.statistics.sample import Sample

_MOST_ROUNDS = 4


def mended(graph: Graph, chain: Chain, samples: Sequence[Sample], constraints: Constraints) -> Bitsets:
    """Unconfirmed edges go. Each rejected pair gets the cheapest edge that knowledge allows."""
    tests = GraphTests(graph, samples, constraints, minimal=False)
    chain.jump(graph.edges & ~tests.unconfirmed)
    for _ in range(_MOST_ROUNDS):
        if chain.edges != tests.graph.edges:
            tests = GraphTests(graph.with_edges(chain.edges), samples, constraints, minimal=False)
        touched: set[int] = set()
        for _, connection, _ in tests.rejected:
            # One missing link can fail many tests, so a variable gets one new link in each round.
            if touched.isdisjoint(pair := (connection.x, connection.y)):
                edits = [(*pair, edge) for edge in (FORWARD, BACKWARD, CONFOUNDED)]
                rises = chain.attempt(edits, -math.inf)
                if rises.min() < math.inf:
                    chain.attempt([edits[rises.argmin()]], ANY_LAWFUL)
                    touched.update(pair)
    return chain.snapshot()
