"""Makes the networks' weights. Needs PyTorch, and is not shipped."""
