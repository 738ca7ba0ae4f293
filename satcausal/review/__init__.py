"""Holds the user's own graph against the data, and suggests what to do next."""
