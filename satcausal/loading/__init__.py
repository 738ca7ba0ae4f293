"""Gathers what the user gave into one problem."""
