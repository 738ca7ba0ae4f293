"""The inner loop of the sampler, compiled by numba. It allocates nothing: `state` lays out its memory."""
