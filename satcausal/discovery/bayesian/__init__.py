"""Evidence as probabilities: graphs are scored by the independences they imply, and sampled."""
