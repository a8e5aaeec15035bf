"""Turns the jobs' results into tables, statistics and a page."""
