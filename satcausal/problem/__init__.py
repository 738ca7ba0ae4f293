"""Joins data, design and knowledge into the one problem that every question is about."""
