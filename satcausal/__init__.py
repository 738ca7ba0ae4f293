"""Exact causal discovery with feedback loops, hidden confounders and overlapping experiments."""
