"""The logic: independence relations, and the engine that finds what follows from them."""
