"""A result as a drawn graph."""
