"""Measures how far the brain's edge moved between two aligned visits."""
