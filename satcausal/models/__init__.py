"""The likelihood and the prior. docs/sampling.md describes them."""
