"""Makes a sampled graph agree with the tests, so that no claim rests on a rejected independence or a false link.

The score counts one independence for each pair, and trusts its model. On data that fit none, tests can differ from it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.mcmc.chain import ANY_LAWFUL, Chain
from satcausal.mcmc.kernel.state import BACKWARD, CONFOUNDED, FORWARD
from satcausal.stats.separations import implied, rejected
from satcausal.stats.sufficient import SufficientStatistics

_MOST_ROUNDS = 4


def mend(chain: Chain, samples: Sequence[SufficientStatistics], misfits: int) -> None:
    """Unconfirmed links go. Each rejected pair gets the cheapest lawful edge."""
    graph = chain.constraints.semantics.empty.with_edges(chain.edges)
    if (doubted := graph.edges & misfits) and chain.constraints.can_spare(graph, doubted):
        chain.jump(graph.edges ^ doubted)
    for _ in range(_MOST_ROUNDS):
        if not _join_rejected(chain, samples):
            return


def _join_rejected(chain: Chain, samples: Sequence[SufficientStatistics]) -> set[int]:
    """One missing link can fail many tests, so a variable gets at most one. Returns those that did."""
    semantics, touched = chain.constraints.semantics, set[int]()
    graph = semantics.empty.with_edges(chain.edges)
    independences = implied(samples, graph, semantics.sigma, minimal=False)
    for _, test, _ in rejected(independences, lambda each: touched.isdisjoint((each.x, each.y))):
        edits = [(test.x, test.y, edge) for edge in (FORWARD, BACKWARD, CONFOUNDED)]
        rises = chain.attempt(edits, -math.inf)
        if rises.min() < math.inf:
            chain.attempt([edits[rises.argmin()]], ANY_LAWFUL)
            touched.update((test.x, test.y))
    return touched
