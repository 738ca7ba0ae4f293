"""Problems whose evidence conflicts: the cheapest graph, and the margin of each feature."""
