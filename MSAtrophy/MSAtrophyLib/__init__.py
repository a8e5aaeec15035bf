"""Volumes, lesion load and atrophy: one visit, change between visits, and cohorts."""
