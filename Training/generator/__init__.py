"""Endless variations of the training heads, as a scanner and a disease would make them."""
