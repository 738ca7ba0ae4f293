"""Independence tests that are run one by one, for the exact and the weighted reasoner."""
