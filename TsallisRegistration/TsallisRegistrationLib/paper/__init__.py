"""The published method: a discrete joint histogram and hill climbing."""
