"""The exact, weighted and Bayesian reasoners, the rule for a claim, and the result that they make."""
