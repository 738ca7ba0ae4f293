"""The inner loop of the sampler, compiled by numba. It allocates nothing: `state` lays out its memory."""

CAPACITY = 128
"""The most nodes that a node set holds."""
