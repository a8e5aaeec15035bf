"""The controls, and the self-test that drives them."""
