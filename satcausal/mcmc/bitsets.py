"""Converts between Python's node sets and graphs, and the kernel's bitsets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from satcausal.graphs.graph import Layout
from satcausal.mcmc.kernel import words_for
from satcausal.mcmc.kernel.state import BACKWARD, CHILDREN, CONFOUNDED, FORWARD, SPOUSES
from satcausal.stats.arrays import Flags

Bitsets = NDArray[np.uint64]
"""Node sets for the kernel, a few words each."""


def packed(nodes: int, size: int) -> Bitsets:
    """A set among `size` nodes."""
    return np.frombuffer(nodes.to_bytes(8 * words_for(size), "little"), dtype="<u8")


def packed_all(by_node: Sequence[int]) -> Bitsets:
    return np.array([packed(nodes, len(by_node)) for nodes in by_node], dtype=np.uint64)


def blank(size: int, *tables: int) -> Bitsets:
    """An empty set for each node, with any further axes before that."""
    return np.zeros((*tables, size, words_for(size)), dtype=np.uint64)


def flags(table: Bitsets) -> Flags:
    """Bitsets by node, as a square of flags. Any axes before those are kept."""
    octets = np.ascontiguousarray(table, dtype="<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=table.shape[-2], bitorder="little").view(bool)


def bits(array: Flags) -> int:
    return int.from_bytes(np.packbits(array, axis=None, bitorder="little").tobytes(), "little")


def unpacked(number: int, count: int) -> Flags:
    """The opposite of `bits`."""
    octets = np.frombuffer(number.to_bytes(count // 8 + 1, "little"), dtype=np.uint8)
    return np.unpackbits(octets, count=count, bitorder="little").view(bool)


def edges_of(tables: Bitsets) -> int:
    return bits(np.array([flags(tables[CHILDREN]), np.triu(flags(tables[SPOUSES]))]))


def edit_of(edge: int, layout: Layout) -> tuple[int, int, int]:
    a, b = layout.ends(edge)
    return (a, b, CONFOUNDED) if edge >= layout.square else (a, b, FORWARD) if a < b else (b, a, BACKWARD)
