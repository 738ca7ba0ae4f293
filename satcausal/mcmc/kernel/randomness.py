"""SplitMix64, whose whole state is one word: a step can be replayed, and chains share nothing."""

from __future__ import annotations

from typing import Any

import numpy as np

from satcausal.mcmc.kernel.compiling import compiled, inlined
from satcausal.mcmc.kernel.nodesets import Nodes, just, lowest, word
from satcausal.mcmc.kernel.state import Array, Record

_GOLDEN, _FIRST, _SECOND = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@compiled
def _scrambled(bits: Any) -> Any:
    bits = (bits ^ bits >> np.uint64(30)) * _FIRST
    bits = (bits ^ bits >> np.uint64(27)) * _SECOND
    return bits ^ bits >> np.uint64(31)


@compiled
def hashed(key: Any, nodes: Nodes) -> Any:
    """A cache key from an unsigned word and a node set."""
    return _scrambled(_scrambled(_scrambled(key) ^ word(nodes, 1)) ^ word(nodes, 0))


@inlined
def slot_for(key: Any, cache: Array) -> Record:
    """It holds the key's value unless another key has taken it. The cache's length is a power of 2."""
    return cache[key & np.uint64(len(cache) - 1)]


@compiled
def uniform(cursor: Record) -> float:
    cursor.seed += _GOLDEN
    return float(np.int64(_scrambled(cursor.seed) >> np.uint64(11))) / 2.0**53


@compiled
def one_of(cursor: Record, nodes: Nodes) -> int:
    for _ in range(int(uniform(cursor) * len(nodes))):
        nodes -= just(lowest(nodes))
    return lowest(nodes)
