"""Lesions: finding them with a network, listing them, and following them over time."""
