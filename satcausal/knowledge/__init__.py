"""Formulas about graphs, what they mean, and the language in which users write them."""
