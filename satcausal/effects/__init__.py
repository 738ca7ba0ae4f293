"""The effect of one variable on another, over all the graphs that fit. docs/effects.md has the method."""
