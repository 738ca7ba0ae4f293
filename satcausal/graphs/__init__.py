"""Causal graphs, and what holds in one: paths, separation and bias."""
