"""Rigid transforms, their files, and their errors."""
