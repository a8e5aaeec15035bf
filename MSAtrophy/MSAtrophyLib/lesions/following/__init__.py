"""Lesions between two visits, and over many."""
