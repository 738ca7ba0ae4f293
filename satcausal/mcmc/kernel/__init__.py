"""The inner loop of the sampler, compiled by numba. It allocates nothing: `state` lays out its memory."""


def words_for(nodes: int) -> int:
    """The 64-bit words of a node set: 1, 2, 4 or 8. The kernel is compiled for each when it is first needed."""
    return max(1 << (nodes - 1).bit_length(), 64) // 64
