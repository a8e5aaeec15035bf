"""The default method, one step a file."""
