"""The effect of one variable on another, over all the graphs that fit. docs/method/effects.md has the method."""
