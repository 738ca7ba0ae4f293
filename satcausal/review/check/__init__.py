"""Holds a user's own graph against the data. docs/effects.md has the method."""
