"""Turns time series and panels into a problem about a window of steps."""
