"""Holds a user's own graph against the data. docs/method/effects.md has the method."""
