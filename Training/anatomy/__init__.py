"""The examples and the loss of the anatomy networks."""
