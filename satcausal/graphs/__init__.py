"""What atoms and formulas mean in one graph: paths, separation and bias."""
