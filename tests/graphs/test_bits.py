"""Sets held as the bits of an int, against Python's own sets."""

from random import Random

import pytest

from satcausal.graphs.bits import bitset, members
from satcausal.graphs.graph import layout_for


@pytest.mark.parametrize(
    ("length", "count"), [(1, 0), (12, 3), (40, 30), (9000, 100), (90_000, 600), (9000, 5000)]
)
def test_sets_of_any_length_and_density_keep_their_members(length, count):
    chosen = Random(0).sample(range(length), count)
    assert bitset(chosen) == sum(1 << each for each in chosen)
    assert members(bitset(chosen)) == sorted(chosen)


@pytest.mark.parametrize("size", [1, 33, 34, 131])
def test_a_matrix_has_each_row_in_its_place(size):
    random = Random(size)
    rows = [random.getrandbits(size) for _ in range(size)]
    assert layout_for(size).matrix(rows) == sum(row << at * size for at, row in enumerate(rows))


@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, 70])
def test_the_edges_between_node_sets_are_those_of_their_pairs(size):
    layout, random = layout_for(size), Random(size)
    for _ in range(10):
        some, others = random.getrandbits(size), ~random.getrandbits(size)
        pairs = [(a, b) for a in members(some) for b in members(others & layout.nodes) if a != b]
        assert layout.arrows_between(some, others) == bitset(layout.arrow(*pair) for pair in pairs)
        assert layout.confounders_between(some, others) == bitset(layout.confounder(*pair) for pair in pairs)
