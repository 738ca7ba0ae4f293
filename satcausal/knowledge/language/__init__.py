"""The knowledge language: text to formulas."""
