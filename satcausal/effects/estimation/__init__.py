"""Effects in the units of the data, by regression on the rows. Nothing here knows of graphs."""
