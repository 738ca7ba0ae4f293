"""Reasoning about a problem, written once above the backends."""
