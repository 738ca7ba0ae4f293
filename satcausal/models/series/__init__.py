"""What time series share for no causal reason: the calendar, and the levels of units."""
