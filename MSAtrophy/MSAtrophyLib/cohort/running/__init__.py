"""Runs jobs in child processes, here or on a cluster, and keeps what they finish."""
