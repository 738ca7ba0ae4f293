"""Graphs from other tools, each format read as its own tool reads it."""
