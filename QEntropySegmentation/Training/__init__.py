"""Makes the anatomy network's weights. Needs PyTorch, and is not shipped."""
