"""The first stage: opens files and objects, follows includes, and parses each once."""
