"""Files to model objects. Readers know no solver."""
