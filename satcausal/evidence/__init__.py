"""Oracles and data to independence relations."""
