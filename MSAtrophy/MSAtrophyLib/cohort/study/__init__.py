"""Reads and checks the list of a study's visits, from a table or a BIDS folder."""
