"""Sets of small integers, held as the bits of one `int`."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress, count

_DIGIT_VALUES = bytes.maketrans(b"01", b"\0\1")
_SHORT = 4096
"""Up to so many bits, making a new `int` for each member is quickest."""


def members(bits: int) -> list[int]:
    """The positions of the set bits, ascending."""
    size, length = bits.bit_count(), bits.bit_length()
    if size > 8 + length // 6:  # For dense sets, one pass over the digits is quicker.
        return list(compress(count(), bin(bits)[:1:-1].encode().translate(_DIGIT_VALUES)))
    if size > 256:  # The loop below copies the whole set for each member.
        return [match.start() for match in re.finditer("1", bin(bits)[:1:-1])]
    found = []
    while bits:
        found.append(highest := bits.bit_length() - 1)
        bits ^= 1 << highest
    found.reverse()
    return found


@lru_cache(maxsize=1 << 14)
def nodes_of(nodes: int) -> tuple[int, ...]:
    """`members`, remembered: the same few node sets come up again and again."""
    return tuple(members(nodes))


def bitset(positions: Iterable[int]) -> int:
    bits, octets = 0, bytearray()
    for position in positions:
        if position < _SHORT:
            bits |= 1 << position
        else:
            if (place := position >> 3) >= len(octets):
                octets += bytes(place + 1)
            octets[place] |= 1 << (position & 7)
    return bits | int.from_bytes(octets, "little") if octets else bits


class Lookup:
    """For many tests of one long set: `bits >> position & 1` would copy it each time.

    >>> 2 in Lookup(0b110), 9 in Lookup(0b110)
    (True, False)
    """

    def __init__(self, bits: int) -> None:
        self._digits = bin(bits)[:1:-1]

    def __contains__(self, position: int) -> bool:
        return self._digits[position : position + 1] == "1"


def lowest(bits: int) -> int:
    """The position of the lowest set bit."""
    return (bits & -bits).bit_length() - 1
