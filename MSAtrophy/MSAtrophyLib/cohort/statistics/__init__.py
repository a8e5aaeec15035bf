"""A study's figures by group, adjusted ones, and the scans that stand out."""
