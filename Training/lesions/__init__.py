"""The examples and the loss of the lesion network."""
