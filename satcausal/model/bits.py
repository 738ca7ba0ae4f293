"""Sets of small integers, held as the bits of one `int`."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress, count

_DIGIT_VALUES = bytes.maketrans(b"01", b"\0\1")


def members(bits: int) -> list[int]:
    """The positions of the set bits, ascending."""
    if bits.bit_count() > 8 + bits.bit_length() // 32:  # For dense sets, one pass over the digits is quicker.
        return list(compress(count(), bin(bits)[:1:-1].encode().translate(_DIGIT_VALUES)))
    found = []
    while bits:
        lowest = bits & -bits
        found.append(lowest.bit_length() - 1)
        bits ^= lowest
    return found


@lru_cache(maxsize=1 << 14)
def nodes_of(nodes: int) -> tuple[int, ...]:
    """`members`, remembered: the same few node sets come up again and again."""
    return tuple(members(nodes))


def bitset(positions: Iterable[int]) -> int:
    bits = 0
    for position in positions:
        bits |= 1 << position
    return bits


def lowest(bits: int) -> int:
    """The position of the lowest set bit."""
    return (bits & -bits).bit_length() - 1
