"""The likelihood and the prior. docs/method/data-model.md and score.md describe them."""
