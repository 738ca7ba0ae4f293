"""The one place where rows become evidence. docs/sampling.md describes the model."""
