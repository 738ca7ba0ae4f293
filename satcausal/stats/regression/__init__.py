"""Weighted least squares with robust errors, for effects and for graph checks."""
