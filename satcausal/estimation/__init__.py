"""Sizes from one data set: partial correlations and regressions. Nothing here knows of graphs."""
