"""The two scans, made ready to be sampled."""
