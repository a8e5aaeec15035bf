"""Stepping through lesions, their changes and a study's visits, with no widget."""
