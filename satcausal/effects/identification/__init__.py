"""Which estimand gives an effect in every graph that fits, or why none does."""
