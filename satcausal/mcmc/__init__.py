"""Markov chains over graphs, and the searches that start them."""
