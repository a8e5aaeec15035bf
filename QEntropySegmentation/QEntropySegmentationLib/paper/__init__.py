"""The published method, one step a file."""
